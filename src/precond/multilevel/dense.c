/* The last level: LAPACK factors it in double precision, and it is stored like the others. */
#include "precond/multilevel/level.h"
#include <petscblaslapack.h>

#define BLAS_SPEED 16 /* dense multiply-adds in the time of a sparse one */

#if defined(PETSC_USE_COMPLEX)
  #define HermitianFactor LAPACKhetrf_
#else
  #define HermitianFactor LAPACKsytrf_
#endif

typedef struct {
  PetscBLASInt n, *swaps;
  PetscScalar *a;
  int32_t     *order; /* the row at each position */
} Dense;

static PetscScalar *At(const Dense *d, ptrdiff_t i, ptrdiff_t j)
{
  return d->a + i + j * d->n;
}

/* A zero pivot is no error: Store() replaces it. */
static PetscErrorCode Factor(Dense *d, int sides)
{
  PetscBLASInt info, room = 64 * d->n;
  PetscScalar *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(room, &work));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (sides == 1) PetscCallBLAS("LAPACKhetrf", HermitianFactor("L", &d->n, d->a, &d->n, d->swaps, work, &room, &info));
  else PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&d->n, &d->n, d->a, &d->n, d->swaps, &info));
  PetscCall(PetscFPTrapPop());
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK refused argument %d", (int)-info);
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the blocks and the permutation. The Hermitian routine leaves the exchanges in earlier columns to us. */
static void Unscramble(Dense *d, int sides, MJDLevel *level)
{
  for (int32_t p = 0; p < d->n; p++) d->order[p] = p;
  for (int32_t p = 0; p < d->n; p += level->width[level->blocks++]) {
    const int     width = d->swaps[p] < 0 ? 2 : 1;
    const int32_t i = p + width - 1, k = (int32_t)PetscAbs(d->swaps[p]) - 1, row = d->order[i];

    level->width[level->blocks] = (uint8_t)width;
    d->order[i]                 = d->order[k];
    d->order[k]                 = row;
    for (int32_t j = 0; j < p && sides == 1 && i != k; j++) {
      const PetscScalar value = *At(d, i, j);

      *At(d, i, j) = *At(d, k, j);
      *At(d, k, j) = value;
    }
  }
  for (int32_t p = 0; p < d->n; p++) {
    level->position[0][d->order[p]]                  = p;
    level->position[1][sides == 1 ? d->order[p] : p] = p;
  }
}

/* A pivot at the rounding level of the scaled matrix has no correct digit. Raising it to that level keeps the
   factor of a singular matrix finite. */
static void Store(const Dense *d, int sides, MJDLevel *level)
{
  for (int32_t b = 0, p = 0; b < level->blocks; p += level->width[b++]) {
    const int width = level->width[b];
    MJDEntry  D[4]  = {(MJDEntry)*At(d, p, p)};

    if (width == 2) {
      D[2] = (MJDEntry)*At(d, p + 1, p);
      D[1] = MJDConjugate(D[2]);
      D[3] = (MJDEntry)*At(d, p + 1, p + 1);
    } else if (MJDMagnitude(D[0]) < FLT_EPSILON) D[0] = FLT_EPSILON;
    MJDLevelSetPivot(level, sides, p, width, D);
    for (int s = 0; s < sides; s++) {
      MJDTriangle *t  = &level->side[s];
      int32_t      at = t->start[b];

      for (int32_t i = p + width; i < d->n; i++) {
        t->row[at++] = i;
        for (int k = 0; k < width; k++)
          t->value[t->values++] = (MJDEntry)(s ? PetscConj(*At(d, p, i) / D[0]) : *At(d, i, p + k));
      }
      t->start[b + 1] = at;
    }
  }
  level->eliminated = d->n;
}

PetscErrorCode MJDEliminateDense(const MJDSparse *M, MJDRules rules, MJDLevel *level, MJDExpense *spent)
{
  const size_t n = M->n, triangle = n * (n - 1) / 2;
  const double scratch = (double)n * n * sizeof(PetscScalar);
  Dense        d       = {.n = M->n};

  PetscFunctionBegin;
  *level = (MJDLevel){0};
  spent->entries += (double)n * n;
  spent->operations += (double)n * n * n * rules.sides / (6 * BLAS_SPEED);
  spent->bytes += triangle > MJD_MAX_ENTRIES ? INFINITY : scratch + (double)triangle * rules.sides * MJD_ENTRY_BYTES;
  if (!MJDAffordable(*spent, rules.budget)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(n * n, &d.a));
  PetscCall(PetscMalloc2(n, &d.swaps, n, &d.order));
  for (int32_t j = 0; j < M->n; j++)
    for (int32_t e = M->start[j]; e < M->start[j + 1]; e++)
      if (rules.sides == 2 || M->row[e] >= j) *At(&d, M->row[e], j) = M->value[e];
  PetscCall(Factor(&d, rules.sides));
  PetscCall(MJDLevelCreate(M->n, rules.sides, level));
  for (int s = 0; s < rules.sides; s++) {
    PetscCall(PetscMalloc1(triangle + 1, &level->side[s].row));
    PetscCall(PetscMalloc1(triangle + 1, &level->side[s].value));
  }
  Unscramble(&d, rules.sides, level);
  Store(&d, rules.sides, level);
  PetscCall(MJDLevelTrim(level, rules.sides));
  PetscCall(PetscFree2(d.swaps, d.order));
  PetscCall(PetscFree(d.a));
  MJDRelease(spent, scratch);
  PetscFunctionReturn(PETSC_SUCCESS);
}
