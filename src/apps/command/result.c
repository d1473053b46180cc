/* Takes the wanted pairs from a solved EPS of any type, and checks them against the matrices. */
#include "command.h"

static const PetscReal rounding = 100 * PETSC_MACHINE_EPSILON;
/* A residual this many times the tolerance refutes a solver. Less can come from a spectral transformation or another
   norm. */
static const PetscReal refutation = 1000;

PetscErrorCode CountProducts(EPS eps, PetscInt64 *products)
{
  PetscBool is_mjd;

  PetscFunctionBeginUser;
  *products = -1;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &is_mjd));
  if (is_mjd) PetscCall(EPSMJDGetProductCount(eps, products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* a = |a + i b|, entry by entry. */
static PetscErrorCode TakeModuli(Vec a, Vec b)
{
  PetscInt           rows;
  PetscScalar       *re;
  const PetscScalar *im;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(a, &rows));
  PetscCall(VecGetArray(a, &re));
  PetscCall(VecGetArrayRead(b, &im));
  for (PetscInt i = 0; i < rows; i++) re[i] = hypot(PetscAbsScalar(re[i]), PetscAbsScalar(im[i]));
  PetscCall(VecRestoreArrayRead(b, &im));
  PetscCall(VecRestoreArray(a, &re));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropSmall(Vec x, PetscReal least)
{
  PetscInt     rows;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = 0; i < rows; i++) {
    if (PetscAbsScalar(values[i]) < least) values[i] = 0;
  }
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = A x - k B x, where each of the three comes as its real and imaginary part in a real build. */
static PetscErrorCode FormResidual(const Problem *problem, const PetscScalar k[2], Vec x[2], Vec r[2], Vec work)
{
  const int parts = k[1] == 0.0 ? 1 : 2;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(r[1]));
  for (int p = 0; p < parts; p++) PetscCall(MatMult(problem->A, x[p], r[p]));
  for (int p = 0; p < parts; p++) {
    PetscCall(problem->B ? MatMult(problem->B, x[p], work) : VecCopy(x[p], work));
    PetscCall(VecAXPY(r[p], -k[0], work));
    PetscCall(VecAXPY(r[1 - p], p ? k[1] : -k[1], work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures x with its entries below `least` times its length taken as zero. */
static PetscErrorCode MeasureVector(EPS eps, const Problem *problem, Yardstick *yardstick, PetscInt index,
                                    PetscReal least, Vec work[5], Pair *pair)
{
  Vec *const x = work, *const r = work + 2;
  PetscScalar k[2];
  PetscReal   real_length, imaginary_length, residual;
  Accuracy    accuracy;

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenpair(eps, index, &k[0], &k[1], x[0], x[1]));
  pair->re = PetscRealPart(k[0]);
  pair->im = PetscImaginaryPart(k[0]) + PetscRealPart(k[1]);
  PetscCall(VecNorm(x[0], NORM_2, &real_length));
  PetscCall(VecNorm(x[1], NORM_2, &imaginary_length));
  const PetscReal length = hypot(real_length, imaginary_length);

  for (int p = 0; p < 2; p++) PetscCall(DropSmall(x[p], least * length));
  PetscCall(FormResidual(problem, k, x, r, work[4]));
  PetscCall(TakeModuli(x[0], x[1]));
  PetscCall(TakeModuli(r[0], r[1]));
  PetscCall(VecNorm(r[0], NORM_2, &residual));
  PetscCall(MeasureAccuracy(yardstick, hypot(pair->re, pair->im), x[0], r[0], &accuracy));
  pair->absolute = residual / length;
  pair->backward = accuracy.backward;
  pair->is_zero  = accuracy.share_b <= accuracy.backward + rounding;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver may leave noise in an entry that a penalty holds at zero, and the penalty magnifies it. So the backward
   error is that of x or of x without its entries below the tolerance, whichever is less: either vouches for k. */
static PetscErrorCode MeasurePair(EPS eps, const Problem *problem, Yardstick *yardstick, PetscInt index, Vec work[5],
                                  Pair *pair)
{
  PetscReal tol;
  Pair      cleaned;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTolerances(eps, &tol, NULL));
  PetscCall(MeasureVector(eps, problem, yardstick, index, 0, work, pair));
  if (pair->backward > tol) {
    PetscCall(MeasureVector(eps, problem, yardstick, index, PetscMax(tol, rounding), work, &cleaned));
    if (cleaned.backward < pair->backward) {
      pair->backward = cleaned.backward;
      pair->is_zero  = cleaned.is_zero;
    }
  }
  pair->relative    = pair->is_zero ? pair->backward : pair->absolute / hypot(pair->re, pair->im);
  pair->at_rounding = pair->relative > tol && pair->backward <= rounding;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a real build y^H B x = (yr - i yi)^T B (xr + i xi). */
static PetscErrorCode MeasureCondition(EPS eps, const Problem *problem, PetscInt index, Vec work[5], Pair *pair)
{
  PetscScalar dots[2][2];
  PetscReal   norms[4];

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenvector(eps, index, work[0], work[1]));
  PetscCall(EPSGetLeftEigenvector(eps, index, work[2], work[3]));
  for (int k = 0; k < 4; k++) PetscCall(VecNorm(work[k], NORM_2, &norms[k]));
  for (int p = 0; p < 2; p++) {
    PetscCall(problem->B ? MatMult(problem->B, work[p], work[4]) : VecCopy(work[p], work[4]));
    PetscCall(VecMDot(work[4], 2, work + 2, dots[p]));
  }
  pair->condition = hypot(norms[0], norms[1]) * hypot(norms[2], norms[3]) /
                    hypot(PetscAbsScalar(dots[0][0] + dots[1][1]), PetscAbsScalar(dots[1][0] - dots[0][1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasurePairs(EPS eps, const Problem *problem, Result *result)
{
  Yardstick yardstick;
  Vec      *work;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(result->count + 1, &result->pairs));
  PetscCall(YardstickCreate(problem, &yardstick));
  PetscCall(VecDuplicateVecs(yardstick.rows, 5, &work));
  for (PetscInt k = 0; k < result->count; k++)
    PetscCall(MeasurePair(eps, problem, &yardstick, k, work, &result->pairs[k]));
  for (PetscInt k = 0; k < result->count && result->two_sided; k++)
    PetscCall(MeasureCondition(eps, problem, k, work, &result->pairs[k]));
  PetscCall(VecDestroyVecs(5, &work));
  PetscCall(YardstickDestroy(&yardstick));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interval or a threshold asks for whatever lies there. Otherwise solvers may return more than nev, and those are
   left out. */
static PetscErrorCode CountPairs(EPS eps, const Problem *problem, Result *result)
{
  PetscInt  found;
  EPSWhich  which;
  EPSStop   test;
  PetscBool is_contour;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(eps, &found));
  PetscCall(EPSGetDimensions(eps, &result->wanted, NULL, NULL));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetStoppingTest(eps, &test));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSCISS, &is_contour));
  if (which == EPS_ALL || is_contour || (test != EPS_STOP_BASIC && test != EPS_STOP_USER)) result->wanted = found;
  result->wanted = PetscMin(result->wanted, problem->order);
  result->count  = PetscMin(result->wanted, found);
  if (result->count > 0 && result->count < found) {
    PetscScalar kr, ki;

    /* In real arithmetic a conjugate pair comes together, the positive imaginary part first. */
    PetscCall(EPSGetEigenvalue(eps, result->count - 1, &kr, &ki));
    if (PetscRealPart(ki) > 0) result->count++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first pair that is far from solving the equilibrated problem, or -1. An absolute test is taken at its word. */
static PetscInt FindRefutedPair(const Result *result, PetscReal tol, EPSConv test)
{
  for (PetscInt k = 0; k < result->count; k++) {
    const Pair *pair = &result->pairs[k];

    if (test == EPS_CONV_ABS && pair->absolute <= refutation * tol) continue;
    if (!(pair->backward <= refutation * PetscMax(tol, rounding))) return k;
  }
  return -1;
}

static const char *CauseOf(EPSConvergedReason reason)
{
  if (reason == EPS_DIVERGED_ITS) return "the iteration limit was reached (see -eps_max_it)";
  if (reason == EPS_DIVERGED_SYMMETRY_LOST) return "the solver lost symmetry";
  return reason < 0 ? "the solver could not go on" : "the solver found fewer pairs than wanted";
}

static PetscErrorCode Judge(EPS eps, const Problem *problem, const char *diagnosis, Result *result)
{
  char *const        text = result->explanation;
  const size_t       size = sizeof result->explanation;
  EPSConvergedReason reason;
  EPSConv            test;
  PetscReal          tol;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetConvergenceTest(eps, &test));
  PetscCall(EPSGetTolerances(eps, &tol, NULL));
  const PetscInt refuted = FindRefutedPair(result, tol, test);
  if (result->signal_number) snprintf(text, size, "interrupted; pairs that are more wanted than these may be missing");
  else if (reason < 0 || result->count < result->wanted)
    snprintf(text, size, "%s", *diagnosis ? diagnosis : CauseOf(reason));
  else if (refuted >= 0)
    snprintf(
      text, size,
      "the solver reports success, but the recomputed residual of pair %" PetscInt_FMT " is far above the tolerance%s",
      refuted + 1, result->type == problem->type ? "" : "; check the problem type, which is not the detected one");
  result->converged = !text[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a result that holds the time and the signal, and fills in the rest. The caller frees `pairs`. */
PetscErrorCode CollectResult(EPS eps, const Problem *problem, Result *result)
{
  const char *diagnosis = "";
  PetscBool   is_mjd, two_sided, proved = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTwoSided(eps, &two_sided));
  result->two_sided = two_sided;
  PetscCall(EPSGetType(eps, &result->solver));
  PetscCall(EPSGetProblemType(eps, &result->type));
  PetscCall(EPSGetIterationNumber(eps, &result->iterations));
  PetscCall(CountProducts(eps, &result->products));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &is_mjd));
  result->summary = result->warning = "";
  if (is_mjd) {
    PetscCall(EPSMJDGetSummary(eps, &result->summary));
    PetscCall(EPSMJDGetWarning(eps, &result->warning));
    PetscCall(EPSMJDGetDiagnosis(eps, &diagnosis));
    PetscCall(EPSMJDGetProved(eps, &proved));
  }

  PetscCall(CountPairs(eps, problem, result));
  PetscCall(MeasurePairs(eps, problem, result));
  PetscCall(Judge(eps, problem, diagnosis, result));
  result->proved = proved && result->converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}
