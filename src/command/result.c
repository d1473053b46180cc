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

static PetscErrorCode MeasurePair(EPS eps, const Problem *problem, PetscInt index, Vec xr, Vec xi, Pair *pair)
{
  PetscScalar kr, ki;
  PetscReal   norm_r, norm_i, residual;

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenpair(eps, index, &kr, &ki, xr, xi));
  PetscCall(VecNorm(xr, NORM_2, &norm_r));
  PetscCall(VecNorm(xi, NORM_2, &norm_i));
  PetscCall(EPSComputeError(eps, index, EPS_ERROR_ABSOLUTE, &residual));
  pair->re       = PetscRealPart(kr);
  pair->im       = PetscImaginaryPart(kr) + PetscRealPart(ki);
  pair->absolute = residual / hypot(norm_r, norm_i);

  const PetscReal modulus = hypot(pair->re, pair->im);
  pair->is_zero           = modulus * problem->norm_b <= pair->absolute + rounding * problem->norm_a;
  pair->relative          = pair->absolute == 0 ? 0 : pair->absolute / (pair->is_zero ? problem->norm_a : modulus);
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

/* The first pair whose recomputed residual is far from passing any of SLEPc's convergence tests, or -1. */
static PetscInt FindRefutedPair(const Problem *problem, const Result *result, PetscReal tol, EPSConv test)
{
  for (PetscInt k = 0; k < result->count; k++) {
    const Pair     *pair    = &result->pairs[k];
    const PetscReal modulus = hypot(pair->re, pair->im);
    const PetscReal scale =
      PetscMax(problem->norm_a + modulus * PetscMax(problem->norm_b, 1), test == EPS_CONV_ABS ? 1 : 0);

    if (!(pair->absolute <= refutation * PetscMax(tol, rounding) * scale) || PetscIsInfOrNanReal(pair->absolute))
      return k;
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
  const PetscInt refuted = FindRefutedPair(problem, result, tol, test);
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
  PetscBool   is_mjd;
  Vec         xr, xi;

  PetscFunctionBeginUser;
  PetscCall(EPSGetType(eps, &result->solver));
  PetscCall(EPSGetProblemType(eps, &result->type));
  PetscCall(EPSGetIterationNumber(eps, &result->iterations));
  PetscCall(CountProducts(eps, &result->products));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &is_mjd));
  result->summary = "";
  if (is_mjd) {
    PetscCall(EPSMJDGetSummary(eps, &result->summary));
    PetscCall(EPSMJDGetDiagnosis(eps, &diagnosis));
  }

  PetscCall(CountPairs(eps, problem, result));
  PetscCall(PetscCalloc1(result->count + 1, &result->pairs));
  PetscCall(MatCreateVecs(problem->A, &xr, &xi));
  for (PetscInt k = 0; k < result->count; k++) PetscCall(MeasurePair(eps, problem, k, xr, xi, &result->pairs[k]));
  PetscCall(VecDestroy(&xr));
  PetscCall(VecDestroy(&xi));
  PetscCall(Judge(eps, problem, diagnosis, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
