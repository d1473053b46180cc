/*
   One level by Crout's method. The columns of block k are

     W = M(:, k) - sum over j of L(:, j) D(j) V(k, j)^H,    D(k) = W(k),    L(:, k) = W D(k)^-1,

   and the same with the sides exchanged for V. Small entries of W are dropped, and these are the error of the
   factorization. A block is put off if it would make L^-1 or V^-1 large. Its rows stay in the later columns, and the
   same sum over the blocks that were put off gives the Schur complement.
*/
#include "precond/multilevel/update.h"

/* The next level adds to the entries of the Schur complement before it judges them, so more are kept than of W. */
#define SCHUR_DROP 0.2f

/* Forward substitution with the scaled L, and a right side of modulus 1 chosen to make each unknown large, estimates
   the norms of the rows of its inverse. This is the unknown at position p. */
static MJDEntry Estimate(const MJDSide *side, int32_t p)
{
  const MJDEntry sum  = side->growth[p] * side->scale[p];
  const float    size = MJDMagnitude(sum);

  return size > FLT_EPSILON ? sum * (1 + 1 / size) : 1;
}

static bool InverseIsBounded(const MJDCrout *c, int32_t p, int width)
{
  for (const MJDSide *side = c->side; side < c->side + c->rules.sides; side++)
    for (int k = 0; k < width; k++)
      if (!(1 + MJDMagnitude(side->growth[p + k]) * side->scale[p + k] <= c->rules.inverse_bound)) return false;
  return true;
}

static bool PivotIsLarge(const MJDCrout *c, int32_t p, int width)
{
  const MJDEntry *inverse = c->level->side[0].inverse + 2 * (size_t)c->level->eliminated;
  const float    *rows = c->side[0].scale + p, *columns = c->side[MJDOtherSide(c, 0)].scale + p;

  for (int r = 0; r < width; r++)
    for (int k = 0; k < width; k++)
      if (!(MJDMagnitude(inverse[2 * r + k]) <= c->rules.inverse_bound * columns[r] * rows[k])) return false;
  return true;
}

/* Makes room for `needed` rows and values. */
static PetscErrorCode Reserve(MJDSide *side, size_t needed, int32_t **row, MJDEntry **value)
{
  PetscFunctionBeginHot;
  if (needed <= side->room) PetscFunctionReturn(PETSC_SUCCESS);
  side->room = needed + needed / 2;
  PetscCall(PetscRealloc(side->room * sizeof **row, row));
  PetscCall(PetscRealloc(side->room * sizeof **value, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends W D^-1 to the triangle of a side. */
static PetscErrorCode Append(MJDCrout *c, int s, int32_t p, int width, const MJDEntry D[4])
{
  MJDSide        *side = &c->side[s];
  MJDTriangle    *t    = side->triangle;
  const int32_t   b = c->level->blocks, first = t->start[b];
  const MJDEntry *inverse = t->inverse + 2 * (size_t)c->level->eliminated;
  MJDColumn      *column  = &side->column[b];
  MJDEntry        unknown[2];

  PetscFunctionBeginHot;
  PetscCall(Reserve(side, (size_t)t->values + (size_t)width * side->count, &t->row, &t->value));
  *column = (MJDColumn){first, first, first, first + side->count, t->values - width * first, MJD_NONE, width, {0}};
  for (int r = 0; r < width; r++) {
    unknown[r] = Estimate(side, p + r) / side->scale[p + r];
    for (int k = 0; k < width; k++) column->D[2 * r + k] = s ? MJDConjugate(D[2 * k + r]) : D[2 * r + k];
  }
  for (int32_t e = 0; e < side->count; e++) {
    const MJDEntry *w = side->gathered + (ptrdiff_t)width * e;
    const int32_t   i = (int32_t)side->kept[e];

    t->row[first + e] = i;
    column->held += i < p;
    for (int k = 0; k < width; k++) {
      const MJDEntry l = MJDTimes(w[0], inverse[k]) + (width == 2 ? MJDTimes(w[1], inverse[2 + k]) : 0);

      t->value[t->values++] = l;
      side->growth[i] -= MJDTimes(l, unknown[k]);
    }
  }
  column->next    = column->held;
  t->start[b + 1] = column->end;
  MJDEnlist(side, b);
  c->spent->entries += (double)width * side->count * (3 - c->rules.sides);
  c->spent->bytes += (double)side->count * (sizeof(int32_t) + width * sizeof(MJDEntry));
  if (t->values > MJD_MAX_ENTRIES) c->spent->bytes = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryPivot(MJDCrout *c, int32_t p, int width)
{
  MJDLevel *level    = c->level;
  MJDEntry  D[4]     = {0};
  bool      accepted = InverseIsBounded(c, p, width);

  PetscFunctionBeginHot;
  if (accepted) {
    PetscCall(MJDFormBlock(c, p, width, D));
    MJDLevelSetPivot(level, c->rules.sides, level->eliminated, width, D);
    accepted = PivotIsLarge(c, p, width);
  }
  for (int s = 0; s < c->rules.sides; s++) {
    for (int k = 0; k < width; k++) MJDAdvance(&c->side[s], p + k, !accepted);
    if (accepted) PetscCall(Append(c, s, p, width, D));
  }
  for (int k = 0; k < width; k++) {
    if (!accepted) c->waited[c->waiters++] = p + k;
    else
      for (int s = 0; s < 2; s++) level->position[s][c->order[s][p + k]] = MJD_NONE;
  }
  if (!accepted) PetscFunctionReturn(PETSC_SUCCESS);
  level->width[level->blocks++] = (uint8_t)width;
  level->eliminated += width;
  c->spent->entries += width * width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the positions that were put off to the end, and winds the finished blocks back to their entries there. */
static void Renumber(MJDCrout *c)
{
  MJDLevel *level = c->level;
  int32_t  *moved = c->list;

  for (int32_t p = 0, k = 0; p < level->n; p++)
    moved[p] = k < c->waiters && c->waited[k] == p ? level->eliminated + k++ : p - k;
  for (int s = 0; s < 2; s++) {
    for (int32_t p = 0; p < level->n; p++) level->position[s][c->order[s][p]] = moved[p];
    for (int32_t i = 0; i < level->n; i++) c->order[s][level->position[s][i]] = i;
  }
  for (MJDSide *side = c->side; side < c->side + c->rules.sides; side++) {
    for (int32_t k = c->waiters - 1; k >= 0; k--) side->weight[level->eliminated + k] = side->weight[c->waited[k]];
    for (int32_t p = 0; p < level->n; p++) side->waiting[p] = MJD_NONE;
    for (int32_t e = 0; e < side->triangle->start[level->blocks]; e++)
      side->triangle->row[e] = moved[side->triangle->row[e]];
    for (int32_t j = 0; j < level->blocks; j++) {
      side->column[j].end  = side->column[j].held;
      side->column[j].next = side->column[j].held = side->column[j].first;
      MJDEnlist(side, j);
    }
  }
  c->waiters = 0;
  c->lowest  = level->eliminated;
}

/* Appends the block at position p to the lower triangle of the Schur complement. A diagonal entry is never zero, so
   that neither dropping nor an exact cancellation makes the next level structurally singular. */
static PetscErrorCode AppendSchur(MJDCrout *c, int s, int32_t p, int width, const MJDEntry D[4], MJDSparse *lower)
{
  MJDSide      *side   = &c->side[s];
  const int32_t offset = c->level->eliminated, before = lower->start[p - offset];
  int32_t       at = before;

  PetscFunctionBeginHot;
  PetscCall(Reserve(side, (size_t)at + (size_t)width * (side->count + 2), &lower->row, &lower->value));
  for (int k = 0; k < width; k++) {
    const float limit = c->rules.drop_tolerance / c->side[MJDOtherSide(c, s)].weight[p + k];

    for (int r = k; r < width; r++) {
      const MJDEntry d = s ? MJDConjugate(D[2 * k + r]) : D[2 * r + k];

      lower->row[at]     = p + r - offset;
      lower->value[at++] = r == k && MJDMagnitude(d) < FLT_EPSILON * FLT_EPSILON ? FLT_EPSILON : d;
    }
    for (int32_t e = 0; e < side->count; e++) {
      lower->row[at]   = (int32_t)side->kept[e] - offset;
      lower->value[at] = side->gathered[width * e + k];
      at += !(MJDMagnitude(lower->value[at]) * side->weight[side->kept[e]] <= limit);
    }
    lower->start[p + k - offset + 1] = at;
  }
  c->spent->bytes += (double)(at - before) * MJD_ENTRY_BYTES;
  if (at > MJD_MAX_ENTRIES) c->spent->bytes = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two columns at a time, since neighbours share most of their terms. */
static PetscErrorCode FormSchur(MJDCrout *c, MJDSparse lower[2])
{
  const int32_t n = c->level->n;

  PetscFunctionBegin;
  Renumber(c);
  c->rules.drop_tolerance *= SCHUR_DROP;
  for (int s = 0; s < c->rules.sides; s++) {
    c->side[s].room = 0;
    PetscCall(MJDSparseCreate(n - c->lowest, 0, &lower[s]));
  }
  for (int32_t p = c->lowest; p < n && MJDAffordable(*c->spent, c->rules.budget); p += 2) {
    const int width = PetscMin(n - p, 2);
    MJDEntry  D[4]  = {0};

    PetscCall(MJDFormBlock(c, p, width, D));
    for (int s = 0; s < c->rules.sides; s++) {
      for (int k = 0; k < width; k++) MJDAdvance(&c->side[s], p + k, false);
      PetscCall(AppendSchur(c, s, p, width, D, &lower[s]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSide(MJDCrout *c, int s, const MJDSparse *source)
{
  const size_t n    = source->n;
  MJDSide     *side = &c->side[s];

  PetscFunctionBegin;
  *side = (MJDSide){.source = source, .triangle = &c->level->side[s]};
  PetscCall(PetscMalloc6(c->pivots->blocks, &side->column, n, &side->waiting, n, &side->scale, n, &side->weight, n + 1,
                         &side->kept, 2 * n + 2, &side->gathered));
  PetscCall(PetscCalloc2(n, &side->growth, 2 * n, &side->W));
  PetscCall(PetscMalloc1(1, &side->triangle->row));
  PetscCall(PetscMalloc1(1, &side->triangle->value));
  for (size_t p = 0; p < n; p++) {
    side->waiting[p] = MJD_NONE;
    side->scale[p]   = c->pivots->scale[s][c->order[s][p]];
    side->weight[p]  = PetscMax(side->scale[p], 1.0f);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEliminate(const MJDSparse *M, const MJDPivots *pivots, MJDRules rules, MJDLevel *level,
                            MJDSparse lower[2], MJDExpense *spent)
{
  const int32_t n       = M->n;
  MJDCrout      c       = {.pivots = pivots, .rules = rules, .level = level, .spent = spent};
  MJDSparse     adjoint = {0};

  PetscFunctionBegin;
  PetscCall(MJDLevelCreate(n, rules.sides, level));
  PetscCall(PetscCalloc5(n + 1, &c.list, n, &c.order[0], n, &c.order[1], n, &c.waited, n, &c.touched));
  for (int s = 0; s < 2; s++) {
    PetscCall(PetscArraycpy(c.order[s], pivots->order[s], n));
    for (int32_t p = 0; p < n; p++) level->position[s][c.order[s][p]] = p;
  }
  if (rules.sides == 2) PetscCall(MJDSparseAddAdjoint(NULL, M, &adjoint));
  for (int s = 0; s < rules.sides; s++) PetscCall(CreateSide(&c, s, s ? &adjoint : M));
  for (int32_t b = 0, p = 0; b < pivots->blocks && MJDAffordable(*spent, rules.budget); p += pivots->width[b++])
    PetscCall(TryPivot(&c, p, pivots->width[b]));
  if (level->eliminated && MJDAffordable(*spent, rules.budget)) PetscCall(FormSchur(&c, lower));
  PetscCall(MJDLevelTrim(level, rules.sides));
  for (MJDSide *side = c.side; side < c.side + rules.sides; side++) {
    PetscCall(PetscFree6(side->column, side->waiting, side->scale, side->weight, side->kept, side->gathered));
    PetscCall(PetscFree2(side->growth, side->W));
  }
  PetscCall(MJDSparseDestroy(&adjoint));
  PetscCall(PetscFree5(c.list, c.order[0], c.order[1], c.waited, c.touched));
  PetscFunctionReturn(PETSC_SUCCESS);
}
