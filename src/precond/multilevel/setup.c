/* Checks the matrices and the budgets, predicts the fill, and has every rank factor the whole matrix. */
#include "matrix/scaled.h"
#include "precond/multilevel/data.h"
#include "precond/multilevel/forecast.h"

#if defined(__GLIBC__)
  #include <malloc.h>
#endif

#define TRIAL_COLUMNS   4
#define TRIAL_STEPS     30
#define TRIAL_REDUCTION 0.01
#define GOLDEN_RATIO    0x9E3779B97F4A7C15U /* in 64 bits: a multiplier that mixes them well */
#define REFINEMENT      5.0                 /* the most by which the drop tolerance changes at a time */
#define MAX_ATTEMPTS    3
#define FILL_EXPONENT                                                                                                  \
  0.4 /* the fill grows about as the drop tolerance to minus this power, and the work as its square */

MJDMultilevelSettings MJDMultilevelDefaults(void)
{
  return (MJDMultilevelSettings){
    .drop_tolerance = -1, .inverse_bound = 2, .max_fill = INFINITY, .max_bytes = INFINITY, .max_operations = INFINITY};
}

/* Errors of size e at random places mix about n e^2 eigenvectors near the shift, and each of those costs a Krylov
   step. So e must fall as the root of n. The factor is the fastest for the Anderson model. */
static PetscReal ChooseDropTolerance(PetscInt n)
{
  return PetscMin(0.4 / sqrt((double)n + 1), 0.01);
}

static PetscErrorCode CheckMatrix(Mat matrix, Mat A)
{
  PetscLayout rows, columns, wanted;
  PetscBool   aij, square, same;
  Vec         left, right;

  PetscFunctionBegin;
  PetscCall(MJDScaledParts(matrix, &matrix, &left, &right));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCheck(aij, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The multilevel factorization needs an AIJ matrix. Convert it with MatConvert()");
  PetscCall(MatGetLayouts(A, &wanted, NULL));
  PetscCall(MatGetLayouts(matrix, &rows, &columns));
  PetscCall(PetscLayoutCompare(rows, wanted, &same));
  PetscCall(PetscLayoutCompare(columns, wanted, &square));
  PetscCheck(same && square, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ,
             "The multilevel factorization needs square matrices whose rows and columns are all split alike");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks' processors may round differently, so each figure is the worst of them. */
static PetscErrorCode Agree(MPI_Comm comm, MJDMultilevelReport *report)
{
  double worst[] = {report->status, report->levels, report->dense_order,
                    report->fill,   report->bytes,  report->operations};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, worst, PETSC_STATIC_ARRAY_LENGTH(worst), MPI_DOUBLE, MPI_MAX, comm));
  report->status      = (MJDMultilevelStatus)worst[0];
  report->levels      = (PetscInt)worst[1];
  report->dense_order = (PetscInt)worst[2];
  report->fill        = worst[3];
  report->bytes       = worst[4];
  report->operations  = worst[5];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Schur complements leave large holes in the heap, which the caller's still larger arrays cannot use. */
static void ReturnFreeMemory(void)
{
#if defined(__GLIBC__)
  (void)malloc_trim(0);
#endif
}

static PetscErrorCode Build(MJDSource source, MJDRules rules, PetscReal max_fill, MJDMultilevel *multilevel,
                            MJDMultilevelReport *report)
{
  MJDExpense    spent = {.operations = report->operations};
  MJDMultilevel built;

  PetscFunctionBegin;
  PetscCall(PetscNew(multilevel));
  built         = *multilevel;
  built->sweeps = MJDSweepsFor(MJDWidestIsa());

  MJDSparse  *H      = &built->scaled.adjoint;
  MJDLevels  *levels = &built->levels;
  PetscLayout layout;

  PetscCall(MatGetLayouts(source.A, &layout, NULL));
  PetscCall(PetscLayoutReference(layout, &built->layout));
  PetscCall(MJDSourceGather(source, &built->scaled, &spent.operations));

  const double nonzeros = PetscMax(H->start[H->n], 1);

  rules.drop_tolerance = (float)report->drop_tolerance;
  rules.budget.entries = max_fill * nonzeros;
  spent.bytes          = MJDSparseBytes(H) + 2.0 * H->n * sizeof(PetscReal);
  PetscCall(MJDLevelsCreate(H, rules, levels, &spent, &report->status));
  if (report->status == MJD_MULTILEVEL_DONE) {
    spent.bytes += MJDPanelBytes(layout, rules.sides);
    if (!MJDAffordable(spent, rules.budget)) report->status = MJD_MULTILEVEL_FILLS_IN;
    else PetscCall(MJDSparsePermute(H, (int32_t *[]){levels->level[0].position[1], levels->level[0].position[0]}));
  }
  built->entries      = spent.entries;
  report->fill        = spent.entries / nonzeros;
  report->levels      = levels->count;
  report->dense_order = levels->dense_order;
  report->bytes       = PetscMax(spent.bytes, spent.peak);
  report->operations  = spent.operations;
  PetscCall(Agree(layout->comm, report));
  if (report->status != MJD_MULTILEVEL_DONE) PetscCall(MJDMultilevelDestroy(multilevel));
  ReturnFreeMemory();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with right sides that are random after scaling, and the same however the rows are split. */
static PetscErrorCode RunTrial(MJDMultilevel multilevel, MJDMultilevelReport *report)
{
  const PetscLayout layout = multilevel->layout;
  PetscScalar      *X;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)TRIAL_COLUMNS * layout->n + 1, &X));
  for (PetscInt i = layout->rstart; i < layout->rend; i++) {
    uint64_t bits = (uint64_t)i + 1;

    for (size_t c = 0; c < TRIAL_COLUMNS; c++) {
      for (int round = 0; round < 2; round++) bits = (bits ^ bits >> 31) * GOLDEN_RATIO;
      X[c * layout->n + i - layout->rstart] =
        ((double)bits / (double)UINT64_MAX - 0.5) / multilevel->scaled.scale[0][i];
    }
  }
  PetscCall(MJDMultilevelSolve(multilevel, PETSC_FALSE, TRIAL_COLUMNS, X, layout->n, X, layout->n,
                               (MJDMultilevelEffort){TRIAL_STEPS, TRIAL_REDUCTION}, &report->trial));
  PetscCall(PetscFree(X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors again with a smaller drop tolerance, for as long as the solves are slow and the budgets leave room. */
static PetscErrorCode BuildAdaptively(MJDSource source, MJDRules rules, PetscReal max_fill, MJDMultilevel *multilevel,
                                      MJDMultilevelReport *report)
{
  const double growth = pow(REFINEMENT, FILL_EXPONENT);

  PetscFunctionBegin;
  for (int attempt = 1;; attempt++) {
    const double before = report->operations;

    PetscCall(Build(source, rules, max_fill, multilevel, report));
    if (!*multilevel) break;
    PetscCall(RunTrial(*multilevel, report));
    if (report->trial.reduction <= TRIAL_REDUCTION || attempt == MAX_ATTEMPTS) break;

    const double panels = MJDPanelBytes((*multilevel)->layout, rules.sides);

    if (growth * report->fill > max_fill || panels + growth * (report->bytes - panels) > rules.budget.bytes) break;
    if (report->operations + growth * growth * (report->operations - before) > rules.budget.operations) break;
    PetscCall(MJDMultilevelDestroy(multilevel));
    report->drop_tolerance /= REFINEMENT;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A drop tolerance of our own choice is raised, within limits, if that brings the forecast within the budgets. */
static PetscErrorCode Predict(MJDSource source, MJDRules rules, MJDMultilevelSettings settings,
                              MJDMultilevelReport *report)
{
  MJDLevelsForecast forecast;
  PetscLayout       layout;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(source.A, &layout, NULL));
  rules.drop_tolerance = (float)report->drop_tolerance;
  PetscCall(MJDForecastCost(source, rules, &forecast, &report->operations));

  const double room   = PetscMax(settings.max_bytes - MJDPanelBytes(layout, rules.sides), DBL_MIN);
  const double excess = PetscMax(PetscMax(forecast.fill / settings.max_fill, forecast.bytes / room),
                                 sqrt(forecast.operations / settings.max_operations));
  const double raise  = pow(excess, 1 / FILL_EXPONENT);

  report->nearly_definite = forecast.nearly_definite;
  if (forecast.fills_in || forecast.nearly_definite || raise > REFINEMENT) report->status = MJD_MULTILEVEL_FILLS_IN;
  else if (settings.drop_tolerance < 0 && raise > 1) report->drop_tolerance *= raise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMultilevelCreate(Mat A, Mat B, PetscScalar shift, MJDMultilevelSettings settings,
                                   MJDMultilevel *multilevel, MJDMultilevelReport *report)
{
  const MJDSource source = {A, B, shift,
                            settings.hermitian && PetscImaginaryPart(shift) == 0 ? PETSC_TRUE : PETSC_FALSE};
  const MJDRules  rules  = {.sides         = source.hermitian ? 1 : 2,
                            .inverse_bound = (float)settings.inverse_bound,
                            .budget = {INFINITY, PetscMin(settings.max_bytes, DBL_MAX), settings.max_operations, 0}};
  PetscLayout     layout;
  double          nonzeros;

  PetscFunctionBegin;
  *multilevel = NULL;
  *report     = (MJDMultilevelReport){.drop_tolerance = settings.drop_tolerance};
  PetscCall(CheckMatrix(A, A));
  if (B) PetscCall(CheckMatrix(B, A));
  PetscCall(MatGetLayouts(A, &layout, NULL));
  if (settings.drop_tolerance < 0) report->drop_tolerance = ChooseDropTolerance(layout->N);
  PetscCall(MJDSourceCount(source, &nonzeros));
  report->bytes = PetscMax(nonzeros * (MJD_ENTRY_BYTES + sizeof(PetscScalar)), MJDPanelBytes(layout, rules.sides));
  if (nonzeros > MJD_MAX_ENTRIES || report->bytes > settings.max_bytes) report->status = MJD_MULTILEVEL_FILLS_IN;
  PetscCall(Agree(layout->comm, report));
  if (report->status == MJD_MULTILEVEL_DONE && settings.predict) PetscCall(Predict(source, rules, settings, report));
  PetscCall(Agree(layout->comm, report));
  if (report->status == MJD_MULTILEVEL_DONE)
    PetscCall(
      (settings.drop_tolerance < 0 ? BuildAdaptively : Build)(source, rules, settings.max_fill, multilevel, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMultilevelDestroy(MJDMultilevel *multilevel)
{
  PetscFunctionBegin;
  if (!*multilevel) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutDestroy(&(*multilevel)->layout));
  PetscCall(MJDScaledDestroy(&(*multilevel)->scaled));
  PetscCall(MJDLevelsDestroy(&(*multilevel)->levels));
  PetscCall(MJDPagesDestroy(&(*multilevel)->work));
  PetscCall(PetscFree(*multilevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
