/* The user's two criteria, applied to the scaled pencil: which eigenvalues are wanted, and when one has converged. */
#include "eps/mjdimpl.h"

#define DIRECTIONS 8

PetscErrorCode EPSSetUpSort_MJD(EPS eps)
{
  static PetscErrorCode (*const comparisons[])(PetscScalar, PetscScalar, PetscScalar, PetscScalar, PetscInt *,
                                               void *) = {
    [EPS_LARGEST_MAGNITUDE]  = SlepcCompareLargestMagnitude,
    [EPS_SMALLEST_MAGNITUDE] = SlepcCompareSmallestMagnitude,
    [EPS_LARGEST_REAL]       = SlepcCompareLargestReal,
    [EPS_SMALLEST_REAL]      = SlepcCompareSmallestReal,
    [EPS_LARGEST_IMAGINARY]  = SlepcCompareLargestImaginary,
    [EPS_SMALLEST_IMAGINARY] = SlepcCompareSmallestImaginary,
    [EPS_TARGET_MAGNITUDE]   = SlepcCompareTargetMagnitude,
    [EPS_TARGET_REAL]        = SlepcCompareTargetReal,
#if defined(PETSC_USE_COMPLEX)
    [EPS_TARGET_IMAGINARY] = SlepcCompareTargetImaginary,
#endif
  };

  PetscFunctionBegin;
  eps->sc->map    = NULL;
  eps->sc->mapobj = NULL;
  if (eps->which == EPS_WHICH_USER) PetscFunctionReturn(PETSC_SUCCESS);
  eps->sc->comparison    = comparisons[eps->which];
  eps->sc->comparisonctx = &eps->target;
  PetscFunctionReturn(PETSC_SUCCESS);
}

MJDAim MJDUserAim(EPS eps)
{
  if (eps->arbitrary) return MJD_AIM_UNKNOWN;
  switch (eps->which) {
  case EPS_TARGET_MAGNITUDE:
  case EPS_SMALLEST_MAGNITUDE:
    return MJD_AIM_TARGET;
  case EPS_TARGET_REAL:
    return ((EPS_MJD *)eps->data)->pencil.hermitian ? MJD_AIM_TARGET : MJD_AIM_UNKNOWN;
  case EPS_SMALLEST_REAL:
    return MJD_AIM_LOWEST;
  case EPS_LARGEST_REAL:
    return MJD_AIM_HIGHEST;
  case EPS_LARGEST_MAGNITUDE:
    return MJD_AIM_LARGEST;
  default:
    return MJD_AIM_UNKNOWN;
  }
}

static PetscErrorCode Compare(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  EPS             eps  = context;
  const PetscReal unit = eps->arbitrary ? 1 : MJDPencilUnit(&((EPS_MJD *)eps->data)->pencil);

  PetscFunctionBegin;
  PetscCall(SlepcSCCompare(eps->sc, MJDScalar(unit * a), MJDRemainder(unit * a), MJDScalar(unit * b),
                           MJDRemainder(unit * b), sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArbitraryKey(void *context, MJDComplex value, const MJDVec *x, MJDComplex *key)
{
  EPS              eps    = context;
  const MJDComplex lambda = value * MJDPencilUnit(&((EPS_MJD *)eps->data)->pencil);
  PetscScalar      re = 0, im = 0;

  PetscFunctionBegin;
  PetscCall(
    eps->arbitrary(MJDScalar(lambda), MJDRemainder(lambda), x->part[0], x->part[1], &re, &im, eps->arbitraryctx));
  *key = MJDJoin(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}

MJDOrder MJDUserOrder(EPS eps)
{
  return (MJDOrder){Compare, eps->arbitrary ? ArbitraryKey : NULL, eps};
}

/*
   What SLEPc's three tests should mean at any scale, as a residual for a unit vector. They are
   not invariant: with a tiny A or B any vector would pass, whatever its eigenvalue.
*/
static PetscReal ScaleFreeGoal(EPS eps, const MJDPair *pair)
{
  const MJDPencil *pencil = &((EPS_MJD *)eps->data)->pencil;

  return eps->tol *
         (eps->conv == EPS_CONV_REL ? cabs(pair->theta) * pencil->B.norm : MJDPencilSize(pencil, pair->theta));
}

/*
   Sets the error, the goal and the verdict. The user's test must pass. Beyond that the residual
   must meet the stricter goals too, as far as rounding lets it.
*/
PetscErrorCode MJDJudge(EPS eps, PetscReal strictness, MJDPair *pair)
{
  const EPS_MJD   *mjd    = eps->data;
  const MJDPencil *pencil = &mjd->pencil;
  const MJDComplex lambda = pair->theta * MJDPencilUnit(pencil);

  PetscFunctionBegin;
  pair->converged = PETSC_FALSE;
  pair->error     = PETSC_MAX_REAL;
  pair->goal      = 0;
  if (!MJDFinite(cabs(lambda))) PetscFunctionReturn(PETSC_SUCCESS);

  /* A definite pencil returns x with x^H B x = 1. SLEPc's absolute error is that of x; its others divide by |x|. */
  const PetscReal length   = MJDSpaceIsDefinite(&mjd->space) ? 1 / sqrt(pair->weight * pencil->B.scale) : 1;
  const PetscReal rounding = MJDRoundingLevel(mjd, pair->theta);
  PetscCall(eps->converged(eps, MJDScalar(lambda), MJDRemainder(lambda),
                           pair->residual * pencil->A.scale * (eps->conv == EPS_CONV_ABS ? length : 1), &pair->error,
                           eps->convergedctx));
  PetscReal goal = pair->error > 0 ? pair->residual * eps->tol / pair->error : INFINITY;
  if (eps->conv != EPS_CONV_USER)
    goal = PetscMin(goal / (eps->conv == EPS_CONV_ABS ? 1 : PetscMax(length, 1)), ScaleFreeGoal(eps, pair));
  goal            = PetscMax(goal / strictness, rounding * PetscMin(1, 2 / strictness + 0.3));
  pair->converged = pair->error < eps->tol && pair->residual <= goal;
  pair->goal =
    pair->error < eps->tol || !(pair->error > 0) ? goal : PetscMin(goal, pair->residual * eps->tol / pair->error);

  /* No residual is small beside an eigenvalue that is zero to working precision. */
  if (eps->conv == EPS_CONV_REL && !pair->converged && cabs(pair->theta) * pair->weight <= 10 * rounding) {
    pair->error     = pair->residual / pencil->A.norm;
    pair->goal      = goal;
    pair->converged = pair->residual <= goal;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the points at distance `reach` from `key` that go before `last`, of those tried. */
static PetscErrorCode CountBetter(EPS eps, MJDComplex key, PetscReal reach, MJDComplex last, PetscInt *better,
                                  PetscInt *tried)
{
  PetscInt sign;

  PetscFunctionBegin;
  *tried  = ((EPS_MJD *)eps->data)->pencil.hermitian ? 2 : DIRECTIONS;
  *better = 0;
  for (PetscInt k = 0; k < *tried; k++) {
    const MJDComplex point = key + reach * cexp(CMPLX(0, 2 * PETSC_PI * (PetscReal)k / (PetscReal)*tried));

    PetscCall(Compare(eps, *tried == 2 ? creal(point) : point, last, &sign));
    *better += sign < 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether `pair` has no claim to the place of `last`. A converged one has none if they tie within
   their errors. Any other must be behind by `margin` times its own error.
*/
PetscErrorCode MJDIsBeyond(EPS eps, const MJDPair *pair, const MJDPair *last, PetscReal margin, PetscBool *beyond)
{
  PetscReal reach = margin > 0 ? margin * MJDPairRadius(pair) : 0;
  PetscInt  better, tried;

  PetscFunctionBegin;
  *beyond = !MJDFinite(cabs(pair->theta));
  if (*beyond || (eps->arbitrary && !pair->converged && margin > 0))
    PetscFunctionReturn(PETSC_SUCCESS); /* a residual says nothing about an arbitrary key */
  if (pair->converged)
    reach = eps->arbitrary
              ? eps->tol * cabs(last->key)
              : MJDPairRadius(pair) + MJDPairRadius(last) + MJDRoundingLevel(eps->data, last->theta) / last->weight;
  else if (reach > cabs(pair->key - last->key)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountBetter(eps, pair->key, reach, last->key, &better, &tried));
  *beyond = pair->converged ? better < tried || cabs(pair->key - last->key) <= reach : !better;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a value that has no error. Every value has a claim while `last` is NULL. */
PetscErrorCode MJDValueIsBeyond(EPS eps, MJDComplex value, const MJDPair *last, PetscBool *beyond)
{
  PetscFunctionBegin;
  *beyond = PETSC_FALSE;
  if (last)
    PetscCall(MJDIsBeyond(eps, &(MJDPair){.theta = value, .key = value, .weight = 1, .converged = PETSC_TRUE}, last, 0,
                          beyond));
  PetscFunctionReturn(PETSC_SUCCESS);
}
