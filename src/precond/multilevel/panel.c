/*
   Krylov methods with short recurrences, run in lockstep on the vectors of a panel: each has its own scalars. A vector
   whose recurrence breaks down gets zeros for scalars, and so keeps what it has.

   Each row of a triangular sweep waits for the rows before it. So two threads take half of the vectors each, and never
   wait for each other. With fewer vectors the threads share the rows of all that is not such a sweep.
*/
#include <string.h>
#include "matrix/packed.h"
#include "matrix/threads.h"
#include "precond/multilevel/panel.h"

#define LAG       10
#define HUGE_STEP 200 /* where a good K makes the steps near 1 */

#define EACH_COLUMN(c) for (int c = 0; c < MJD_PANEL_COLUMNS; c++) /* NOLINT(bugprone-macro-parentheses) */

typedef struct {
  PetscScalar of[MJD_PANEL_COLUMNS];
} Scalars;

typedef struct {
  Scalars wy;
  double  norm[MJD_PANEL_COLUMNS];
} Sums;

void MJDPanelPrecondition(const MJDPanelSystem *system, float *x)
{
  const MJDLevels *levels = system->levels;
  const int        first = system->adjoint ? levels->sides - 1 : 0, second = levels->sides - 1 - first;

  for (int k = 0; k < levels->count; k++) system->sweeps->forward(&levels->level[k], first, system->shape, x);
  for (int k = levels->count - 1; k >= 0; k--) system->sweeps->backward(&levels->level[k], second, system->shape, x);
}

static size_t Bytes(const MJDPanelSystem *system)
{
  return (size_t)system->shape.rows * system->shape.lanes * sizeof(float);
}

static int PartsFor(const MJDPanelSystem *system)
{
  return MJDPartsFor(2.0 * (double)Bytes(system));
}

/* An operation from x to y, or a combination, for threads to share by rows */
typedef struct {
  const MJDPanelSystem *system;
  const float          *x;
  float                *y;
  const MJDCombination *combination;
  MJDLanes             *yy, *wy; /* of each part */
} Operation;

static void CopyPart(void *context, int part, int parts)
{
  const Operation *op    = context;
  const MJDShare   bytes = MJDShareOf(Bytes(op->system), MJD_ROW_BYTES, part, parts);

  if (op->x) memcpy((char *)op->y + bytes.first, (const char *)op->x + bytes.first, bytes.end - bytes.first);
  else memset((char *)op->y + bytes.first, 0, bytes.end - bytes.first);
}

/* y = x, or 0 if x is NULL */
static void Copy(const MJDPanelSystem *system, const float *x, float *y)
{
  MJDRunParts(PartsFor(system), CopyPart, &(Operation){.system = system, .x = x, .y = y});
}

static void Precondition(const MJDPanelSystem *system, const float *x, float *y)
{
  Copy(system, x, y);
  MJDPanelPrecondition(system, y);
}

/* Each column of H gives one row of H^H x. */
static void GatherPart(void *context, int part, int parts)
{
  const Operation      *op     = context;
  const MJDPanelSystem *system = op->system;
  const MJDShare        rows   = MJDShareOf((size_t)system->shape.rows, 2, part, parts);
  MJDSparse             H      = *system->H;

  H.n = (int32_t)(rows.end - rows.first);
  H.start += rows.first;
  system->sweeps->multiply(&H, true, system->shape, op->x, op->y + rows.first * system->shape.lanes);
}

static void Multiply(const MJDPanelSystem *system, const float *x, float *y)
{
  if (system->adjoint && system->levels->sides == 2) system->sweeps->multiply(system->H, false, system->shape, x, y);
  else MJDRunParts(PartsFor(system), GatherPart, &(Operation){.system = system, .x = x, .y = y});
}

static void CombinePart(void *context, int part, int parts)
{
  const Operation *op    = context;
  const int        lanes = op->system->shape.lanes;
  const MJDShare   rows  = MJDShareOf((size_t)op->system->shape.rows, 2, part, parts);
  MJDCombination   step  = *op->combination;

  if (step.x) step.x += rows.first * lanes;
  if (step.w) step.w += rows.first * lanes;
  step.y += rows.first * lanes;
  op->system->sweeps->combine(&step, (MJDPanelShape){(int32_t)(rows.end - rows.first), lanes});
  op->yy[part] = step.yy;
  op->wy[part] = step.wy;
}

static Scalars All(PetscScalar value)
{
  Scalars s;

  EACH_COLUMN(c) s.of[c] = value;
  return s;
}

static PetscScalar Quotient(PetscScalar a, PetscScalar b)
{
  return PetscAbsScalar(a) < PetscAbsScalar(b) / (FLT_EPSILON * FLT_EPSILON) ? a / b : 0;
}

static MJDLanes ToLanes(Scalars s)
{
  MJDLanes lanes;

  for (int l = 0; l < MJD_MAX_LANES; l++) {
    lanes.direct[l]  = PetscRealPart(s.of[l / MJD_ENTRY_FLOATS]);
    lanes.crossed[l] = PetscImaginaryPart(s.of[l / MJD_ENTRY_FLOATS]) * (l % 2 ? 1 : -1);
  }
  return lanes;
}

/* y = a x + b y. Returns |y| and w^H y. Either x or w may be NULL. */
static Sums Combine(const MJDPanelSystem *system, Scalars a, const float *x, Scalars b, float *y, const float *w)
{
  MJDCombination step  = {.x = x, .w = w, .y = y, .a = ToLanes(a), .b = ToLanes(b)};
  const int      parts = PartsFor(system);
  MJDLanes       yy[MJD_MOST_THREADS], wy[MJD_MOST_THREADS];
  Sums           sums;

  MJDRunParts(parts, CombinePart, &(Operation){.system = system, .combination = &step, .yy = yy, .wy = wy});
  MJDAddLanes(parts, yy, &step.yy);
  MJDAddLanes(parts, wy, &step.wy);
  EACH_COLUMN(c)
  {
#if defined(PETSC_USE_COMPLEX)
    const int re = 2 * c, im = re + 1;

    sums.wy.of[c] = CMPLX(step.wy.direct[re] + step.wy.direct[im], step.wy.crossed[re] - step.wy.crossed[im]);
    sums.norm[c]  = sqrt(step.yy.direct[re] + step.yy.direct[im]);
#else
    sums.wy.of[c] = step.wy.direct[c];
    sums.norm[c]  = sqrt(step.yy.direct[c]);
#endif
  }
  return sums;
}

static Sums Dot(const MJDPanelSystem *system, const float *w, float *y)
{
  return Combine(system, All(0), NULL, All(1), y, w);
}

/* Records the reductions, and tells whether their geometric mean meets the goal, with none far behind. Zero
   columns take no part. */
static bool Reached(int columns, const double *initial, const double *norm, double goal, double *reduction)
{
  double excess  = 0;
  bool   lagging = false;

  goal = PetscMax(goal, FLT_EPSILON);

  for (int c = 0; c < columns; c++) {
    reduction[c] = initial[c] > 0 ? PetscMax(norm[c] / initial[c], FLT_EPSILON) : 0;
    if (initial[c] > 0) excess += log(reduction[c] / goal);
    lagging |= reduction[c] > LAG * goal;
  }
  return !(excess > 0) && !lagging;
}

/* With an indefinite K, q^H M q can vanish by chance. The huge step that follows would cost all digits of single
   precision, and the vector would stall. So its first such step is skipped, and it starts afresh after a step of least
   residual, which keeps it from meeting the same fate. A later huge step is taken: then M is nearly singular. */
typedef enum {
  RUNNING,
  SKIPPED,
  MOVED,
  RESTARTED
} Recovery;

static PetscScalar Recover(Recovery *recovery, PetscScalar alpha, PetscScalar least_residual)
{
  if (*recovery == RUNNING && PetscAbsScalar(alpha) <= HUGE_STEP) return alpha;
  if (*recovery != RESTARTED) (*recovery)++;
  return *recovery == SKIPPED ? 0 : *recovery == MOVED ? least_residual : alpha;
}

/* Freund and Nachtigal's symmetric QMR, which allows K to be indefinite: conjugate gradients, with the iterates
   averaged. tau is the quasi-residual norm; after k steps the true norm is at most sqrt(k + 1) tau. */
static PetscInt SymmetricQMR(const MJDPanelSystem *system, int columns, float *const *panel, MJDMultilevelEffort limit,
                             double *reduction)
{
  float     *x = panel[0], *r = panel[1], *q = panel[2], *t = panel[3], *d = panel[4];
  const Sums initial = Dot(system, NULL, x);
  double     tau[MJD_PANEL_COLUMNS], theta[MJD_PANEL_COLUMNS] = {0};
  Scalars    rho                         = All(0), alpha, a, b;
  Recovery   recovery[MJD_PANEL_COLUMNS] = {RUNNING};

  Copy(system, x, r);
  Copy(system, NULL, x);
  Copy(system, NULL, d);
  memcpy(tau, initial.norm, sizeof tau);
  for (PetscInt step = 1;; step++) {
    Precondition(system, r, step == 1 ? q : t);
    Sums sums    = Dot(system, r, step == 1 ? q : t); /* rho = r^H K^-1 r */
    bool skipped = false;

    EACH_COLUMN(c)
    {
      b.of[c]   = Quotient(PetscRealPart(sums.wy.of[c]), rho.of[c]);
      rho.of[c] = PetscRealPart(sums.wy.of[c]);
      if (recovery[c] == SKIPPED || recovery[c] == MOVED) b.of[c] = 0;
      skipped |= recovery[c] == SKIPPED;
    }
    if (step > 1) Combine(system, All(1), t, b, q, NULL); /* q = K^-1 r + beta q */
    Multiply(system, q, t);
    sums = Dot(system, q, t);

    const Scalars rt = skipped ? Dot(system, r, t).wy : All(0);

    EACH_COLUMN(c)
    {
      alpha.of[c] = Recover(&recovery[c], Quotient(rho.of[c], PetscRealPart(sums.wy.of[c])),
                            Quotient(PetscConj(rt.of[c]), sums.norm[c] * sums.norm[c]));
      a.of[c]     = -alpha.of[c];
    }
    sums = Combine(system, a, t, All(1), r, NULL); /* r -= alpha M q */
    EACH_COLUMN(c)
    {
      const double tangent = tau[c] > 0 ? sums.norm[c] / tau[c] : 0, cosine2 = 1 / (1 + tangent * tangent);

      a.of[c]  = cosine2 * alpha.of[c];
      b.of[c]  = cosine2 * theta[c] * theta[c];
      theta[c] = tangent;
      if (alpha.of[c] != 0.0) tau[c] *= tangent * sqrt(cosine2);
    }
    Combine(system, a, q, b, d, NULL);
    Combine(system, All(1), d, All(1), x, NULL);
    if (Reached(columns, initial.norm, tau, limit.reduction, reduction) || step >= limit.steps) return step;
  }
}

/* Van der Vorst's BiCGStab, preconditioned from the right. Each half of an iteration is a step. The shadow residual is
   the first one. */
static PetscInt BiCGStab(const MJDPanelSystem *system, int columns, float *const *panel, MJDMultilevelEffort limit,
                         double *reduction)
{
  float *x = panel[0], *r = panel[1], *shadow = panel[2], *p = panel[3], *z = panel[4], *v = panel[5], *t = panel[6];
  const Sums initial = Dot(system, x, x);
  Scalars    rho     = initial.wy, alpha, omega, a;

  for (int k = 1; k <= 3; k++) Copy(system, x, panel[k]);
  Copy(system, NULL, x);
  for (PetscInt step = 1;; step += 2) {
    Precondition(system, p, z);
    Multiply(system, z, v);
    Sums sums = Dot(system, shadow, v);

    EACH_COLUMN(c)
    {
      alpha.of[c] = Quotient(rho.of[c], sums.wy.of[c]);
      a.of[c]     = -alpha.of[c];
    }
    Combine(system, alpha, z, All(1), x, NULL);    /* x += alpha K^-1 p */
    sums = Combine(system, a, v, All(1), r, NULL); /* r -= alpha v */
    if (Reached(columns, initial.norm, sums.norm, limit.reduction, reduction) || step >= limit.steps) return step;

    Precondition(system, r, z);
    Multiply(system, z, t);
    sums = Dot(system, r, t);
    EACH_COLUMN(c)
    {
      omega.of[c] = Quotient(PetscConj(sums.wy.of[c]), sums.norm[c] * sums.norm[c]);
      a.of[c]     = -omega.of[c];
    }
    Combine(system, omega, z, All(1), x, NULL);      /* x += omega K^-1 r */
    Combine(system, a, v, All(1), p, NULL);          /* p -= omega v */
    sums = Combine(system, a, t, All(1), r, shadow); /* r -= omega t */
    if (Reached(columns, initial.norm, sums.norm, limit.reduction, reduction) || step + 1 >= limit.steps)
      return step + 1;
    EACH_COLUMN(c) a.of[c] = Quotient(sums.wy.of[c], rho.of[c]) * Quotient(alpha.of[c], omega.of[c]);
    rho                    = sums.wy;
    Combine(system, All(1), r, a, p, NULL); /* p = r + beta p */
  }
}

static PetscInt Solve(const MJDPanelSystem *system, int columns, float *const *panel, MJDMultilevelEffort limit,
                      double *reduction)
{
  return (system->levels->sides == 1 ? SymmetricQMR : BiCGStab)(system, columns, panel, limit, reduction);
}

/* A solve as two of half the lanes. Their vectors lie in the memory of the second panel, and use the first for work. */
typedef struct {
  MJDPanelSystem      system; /* of a half */
  int                 columns;
  float *const       *panel;
  MJDMultilevelEffort limit;
  double             *reduction;
  PetscInt            steps[2];
  bool                joining;
} Halves;

static void MovePart(void *context, int part, int parts)
{
  const Halves  *halves = context;
  const size_t   n = (size_t)halves->system.shape.rows, lanes = MJD_MAX_LANES / 2;
  const MJDShare rows = MJDShareOf(n, 2, part, parts);

  for (size_t i = rows.first; i < rows.end; i++)
    for (size_t h = 0; h < 2; h++) {
      float *whole = halves->panel[0] + (2 * i + h) * lanes, *half = halves->panel[1] + (h * n + i) * lanes;

      memcpy(halves->joining ? whole : half, halves->joining ? half : whole, lanes * sizeof(float));
    }
}

static void SolveHalf(void *context, int h, PETSC_UNUSED int parts)
{
  Halves   *halves = context;
  const int first  = h * MJD_PANEL_COLUMNS / 2;
  float    *panel[MJD_SOLVE_PANELS(2)];

  for (int k = 0; k < MJD_SOLVE_PANELS(halves->system.levels->sides); k++)
    panel[k] = halves->panel[k < 2 ? 1 - k : k] + h * Bytes(&halves->system) / sizeof(float);
  halves->steps[h] = Solve(&halves->system, h ? halves->columns - first : MJD_PANEL_COLUMNS / 2, panel, halves->limit,
                           halves->reduction + first);
}

PetscInt MJDPanelSolve(const MJDPanelSystem *system, int columns, float *const *panel, MJDMultilevelEffort limit,
                       double *reduction)
{
  Halves halves = {.system = *system, .columns = columns, .panel = panel, .limit = limit, .reduction = reduction};

  if (columns <= MJD_PANEL_COLUMNS / 2 || PartsFor(system) == 1) return Solve(system, columns, panel, limit, reduction);
  halves.system.shape.lanes = MJD_MAX_LANES / 2;
  MJDRunParts(PartsFor(system), MovePart, &halves);
  MJDRunParts(2, SolveHalf, &halves);
  halves.joining = true;
  MJDRunParts(PartsFor(system), MovePart, &halves);
  return PetscMax(halves.steps[0], halves.steps[1]);
}
