/*
   Dropping pays when the entries of the factors decay with distance in the graph. Then the work for each row levels
   off as the matrix grows, while for a complete factorization of a 3-D problem it grows like the order. So we factor
   ever larger neighbourhoods of one row, fit a power of the order to the last two, and extrapolate.
*/
#include "precond/multilevel/forecast.h"

#define FIRST_ORDER 500 /* in a smaller sample most rows are near its boundary */
#define STRIDE      4
#define CHEAP_SHARE (1.0 / 12) /* of the rows, up to which a sample costs little beside the factorization */

/* Exponents of the work for each row. Small samples overstate them, and a wrong refusal is dear. */
#define DOUBTFUL 0.4  /* from here on, a larger sample is worth its cost */
#define FILLS_IN 0.75 /* from here on, dropping does not pay */
#define BLATANT  1.1  /* and from here on, we do not even ask a larger sample that is cheap */

/* With fewer eigenvalues on one side of the shift, the sample is nearly definite. The eigenvectors near the shift are
   then smooth as a rule, and the dropped entries add up on them instead of cancelling. */
#define FEW 0.002

typedef struct {
  double              order, nonzeros, entries, bytes, operations; /* the last four for each row */
  double              minority;                                    /* the share of eigenvalues with the rarer sign */
  MJDMultilevelStatus status;
} Sample;

/* By Sylvester's law of inertia */
static double Minority(const MJDLevels *levels)
{
  double negative = 0;

  for (const MJDLevel *level = levels->level; level < levels->level + levels->count; level++) {
    const MJDEntry *d = level->side[0].inverse;

    for (int32_t b = 0; b < level->blocks; d += 2 * level->width[b++]) {
      if (level->width[b] == 2 && crealf(d[0] * d[3] - d[1] * d[2]) < 0) negative++;
      else if (crealf(d[0]) < 0) negative += level->width[b];
    }
  }
  return PetscMin(negative, levels->level[0].n - negative) / levels->level[0].n;
}

/* The rank with the most rows takes the samples, and tells the others. */
static PetscErrorCode TakeSample(MJDSource source, MJDRules rules, PetscInt order, PetscMPIInt sampler, Sample *sample)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)source.A);
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *sample = (Sample){0};
  if (rank == sampler) {
    MJDScaled           scaled;
    MJDLevels           levels;
    MJDExpense          cost = {0};
    MJDMultilevelStatus status;

    PetscCall(MJDSourceSample(source, order, &scaled, &cost.operations));
    cost.bytes = MJDSparseBytes(&scaled.adjoint);
    PetscCall(MJDLevelsCreate(&scaled.adjoint, rules, &levels, &cost, &status));

    const double n = scaled.adjoint.n;

    *sample = (Sample){n,
                       scaled.adjoint.start[scaled.adjoint.n] / n,
                       cost.entries / n,
                       cost.bytes / n,
                       cost.operations / n,
                       status == MJD_MULTILEVEL_DONE && source.hermitian ? Minority(&levels) : NAN,
                       status};
    PetscCall(MJDLevelsDestroy(&levels));
    PetscCall(MJDScaledDestroy(&scaled));
  }
  PetscCallMPI(MPI_Bcast(sample, sizeof *sample, MPI_BYTE, sampler, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Exponent(double small, double large)
{
  return PetscMax(log(large / small) / log(STRIDE), 0.0);
}

PetscErrorCode MJDForecastCost(MJDSource source, MJDRules rules, MJDLevelsForecast *forecast, double *operations)
{
  PetscLayout layout;
  PetscMPIInt sampler = 0;
  PetscInt    rows    = 0;
  Sample      small   = {0}, large;

  PetscFunctionBegin;
  *forecast = (MJDLevelsForecast){0};
  PetscCall(MatGetLayouts(source.A, &layout, NULL));
  for (PetscMPIInt r = 0; r < layout->size; r++) {
    if (layout->range[r + 1] - layout->range[r] <= rows) continue;
    rows    = layout->range[r + 1] - layout->range[r];
    sampler = r;
  }

  const double n = layout->N, largest = PetscMin(n / STRIDE, rows), budget = rules.budget.operations;

  if (largest < FIRST_ORDER * STRIDE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt order = FIRST_ORDER; order <= largest; order *= STRIDE, small = large) {
    const bool next_is_cheap = order * STRIDE <= CHEAP_SHARE * n;

    rules.budget.operations = budget / STRIDE;
    if (small.order)
      rules.budget.operations =
        PetscMin(rules.budget.operations, order * small.operations * pow(STRIDE, next_is_cheap ? BLATANT : FILLS_IN));
    PetscCall(TakeSample(source, rules, order, sampler, &large));
    *operations += large.order * large.operations;
    forecast->fills_in = large.status == MJD_MULTILEVEL_FILLS_IN ? PETSC_TRUE : PETSC_FALSE;
    if (large.status == MJD_MULTILEVEL_BREAKDOWN) *forecast = (MJDLevelsForecast){0};
    if (large.status != MJD_MULTILEVEL_DONE) break;
    if (!small.order) continue;

    const double exponent = Exponent(small.operations, large.operations);
    const double growth   = pow(n / large.order, exponent / 2); /* of the fill, whose square the work is */

    forecast->fill            = large.entries / large.nonzeros * growth;
    forecast->bytes           = n * large.bytes * growth;
    forecast->operations      = n * large.operations * growth * growth;
    forecast->nearly_definite = large.minority < FEW ? PETSC_TRUE : PETSC_FALSE;
    if (forecast->nearly_definite || (exponent < DOUBTFUL && !next_is_cheap)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
