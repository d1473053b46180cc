/* For -hertz: an eigenvalue k is the square of an angular frequency. A negative k has a negative frequency. */
#include "command.h"

PetscReal FrequencyOf(const Pair *pair)
{
  const PetscReal root = PetscSqrtReal((hypot(pair->re, pair->im) + PetscAbsReal(pair->re)) / 2);

  if (pair->re >= 0) return root / (2 * PETSC_PI); /* the real part of the square root */
  return (pair->im == 0 ? -root : PetscAbsReal(pair->im) / (2 * root)) / (2 * PETSC_PI);
}

/* An open end of an interval stays open. */
static PetscReal EigenvalueAt(PetscReal frequency)
{
  return copysign(PetscMin(PetscSqr(2 * PETSC_PI * frequency), PETSC_MAX_REAL), frequency);
}

/* Takes the target and the interval that the options have set for frequencies. */
PetscErrorCode ConvertFromHertz(EPS eps)
{
  PetscScalar target;
  PetscReal   low, high;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTarget(eps, &target));
  if (PetscImaginaryPart(target) != 0) PetscCall(EPSSetTarget(eps, PetscSqr(2 * PETSC_PI * target)));
  else if (target != 0.0) PetscCall(EPSSetTarget(eps, EigenvalueAt(PetscRealPart(target))));
  PetscCall(EPSGetInterval(eps, &low, &high));
  if (low < high) PetscCall(EPSSetInterval(eps, EigenvalueAt(low), EigenvalueAt(high)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
