/* Applies the user's criteria to the scaled pencil. */
#include "davidson/criterion.h"

#define DIRECTIONS 8

/* Negative if the key a goes before b */
PetscErrorCode MJDCompare(const MJDCriterion *criterion, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  const PetscReal unit = criterion->order.key ? 1 : MJDPencilUnit(criterion->pencil);
  const PetscReal lead = cabs(a - criterion->centre) - cabs(b - criterion->centre);

  PetscFunctionBegin;
  *sign = (lead > 0) - (lead < 0);
  if (!criterion->by_distance) PetscCall(criterion->order.compare(criterion->order.context, unit * a, unit * b, sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void *criterion, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  return MJDCompare(criterion, a, b, sign);
}

static PetscErrorCode Key(void *context, MJDComplex value, const MJDVec *x, MJDComplex *key)
{
  const MJDCriterion *criterion = context;

  return criterion->order.key(criterion->order.context, value * MJDPencilUnit(criterion->pencil), x, key);
}

MJDOrder MJDScaledOrder(MJDCriterion *criterion)
{
  return (MJDOrder){Compare, criterion->order.key ? Key : NULL, criterion};
}

/*
   What SLEPc's three tests should mean at any scale, as a residual for a unit vector. They are
   not invariant: with a tiny A or B any vector would pass, whatever its eigenvalue.
*/
static PetscReal ScaleFreeGoal(const MJDCriterion *criterion, const MJDPair *pair)
{
  const MJDPencil *pencil = criterion->pencil;
  const PetscReal  image  = pencil->hermitian ? sqrt(pair->weight * pencil->B.norm) : pair->weight; /* bounds |B u| */

  return criterion->tol * (criterion->test == EPS_CONV_REL ? cabs(pair->theta) * image : pair->size);
}

/* The residual that shows on which side of the nearer end a pair lies. It keeps well above rounding. */
static PetscReal ResolvingGoal(const MJDCriterion *criterion, const MJDPair *pair)
{
  const PetscReal distance = PetscMin(cabs(pair->theta - criterion->ends[0]), cabs(pair->theta - criterion->ends[1]));

  return PetscMax(criterion->resolution * distance * pair->weight, 30 * MJDRoundingOf(pair->size));
}

/* Whether, in the user's units, a wide similarity has raised the residual above what rounding excuses there */
static PetscBool IsDrowned(const MJDCriterion *criterion, const MJDPair *pair)
{
  const MJDPencil *pencil = criterion->pencil;
  const PetscReal  size   = pencil->A.given_norm + cabs(pair->theta) * MJDPencilUnit(pencil) * pencil->B.given_norm;

  return pencil->balanced && pair->shown * pencil->A.scale > MJDRoundingOf(size);
}

/*
   Sets the error, the goal and the verdict. The user's test must pass, in the user's units. Beyond that
   the residual of the scaled pencil must meet the stricter goals too, as far as rounding lets it.
*/
PetscErrorCode MJDJudge(const MJDCriterion *criterion, PetscReal strictness, MJDPair *pair)
{
  const MJDPencil *pencil   = criterion->pencil;
  const MJDComplex lambda   = pair->theta * MJDPencilUnit(pencil);
  const PetscReal  tol      = criterion->tol;
  const PetscReal  rounding = strictness == MJD_LENIENT ? MJDWorstRounding(pencil, pair)
                                                        : MJDRoundingOf(pair->size) * PetscMin(1, 2 / strictness + 0.3);

  PetscFunctionBegin;
  pair->converged = pair->at_rounding = PETSC_FALSE;
  pair->error                         = PETSC_MAX_REAL;
  pair->goal                          = 0;
  if (!MJDFinite(cabs(lambda))) PetscFunctionReturn(PETSC_SUCCESS);

  /* A definite pencil returns x with x^H B x = 1. SLEPc's absolute error is that of x; its others divide by |x|. */
  const PetscBool definite = pencil->hermitian && pencil->B.mat && !pencil->found_hermitian,
                  absolute = criterion->test == EPS_CONV_ABS;
  const PetscReal length   = definite ? pair->stretch / sqrt(pair->weight * pencil->B.scale) : 1;
  pair->error              = pair->residual;
  if (criterion->error)
    PetscCall(criterion->error(criterion->order.context, lambda,
                               pair->shown * pencil->A.scale * (absolute ? length : 1), &pair->error));
  const PetscReal passing = pair->error > 0 ? pair->residual * tol / pair->error : INFINITY;
  PetscReal       goal    = passing;
  if (criterion->test != EPS_CONV_USER)
    goal = PetscMin(goal / (absolute ? 1 : PetscMax(length, 1)), ScaleFreeGoal(criterion, pair));
  goal /= PetscMax(strictness, 1);
  if (criterion->resolution > 0 && strictness != MJD_LENIENT) goal = PetscMin(goal, ResolvingGoal(criterion, pair));
  goal = PetscMax(goal, rounding);

  /* Under a symmetrizing similarity it is enough to pass in the solver's basis. The vector is mended afterwards. */
  const PetscBool excused = pencil->excess
                              ? MJDExcusesRounding(criterion) || pair->error * pair->residual < tol * pair->shown
                              : MJDExcusesRounding(criterion) && !IsDrowned(criterion, pair);
  pair->converged         = pair->residual <= goal && (pair->error < tol || excused);
  pair->at_rounding       = pair->converged && !(pair->error < tol);
  pair->goal              = pair->error < tol || excused ? goal : PetscMin(goal, passing);
  if (pair->at_rounding) pair->error = pair->residual / pair->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the points at distance `reach` from `key` that go before `last`, of those tried. */
static PetscErrorCode CountBetter(const MJDCriterion *criterion, MJDComplex key, PetscReal reach, MJDComplex last,
                                  PetscInt *better, PetscInt *tried)
{
  PetscInt sign;

  PetscFunctionBegin;
  *tried  = criterion->pencil->hermitian ? 2 : DIRECTIONS;
  *better = 0;
  for (PetscInt k = 0; k < *tried; k++) {
    const MJDComplex point = key + reach * cexp(CMPLX(0, 2 * PETSC_PI * (PetscReal)k / (PetscReal)*tried));

    PetscCall(MJDCompare(criterion, *tried == 2 ? creal(point) : point, last, &sign));
    *better += sign < 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Whether `pair` has no claim to the place of `last`. A converged one has none if they tie within
   their errors. Any other must be behind by `margin` times its own error.
*/
PetscErrorCode MJDIsBeyond(const MJDCriterion *criterion, const MJDPair *pair, const MJDPair *last, PetscReal margin,
                           PetscBool *beyond)
{
  PetscReal reach = margin > 0 ? margin * MJDPairRadius(pair) : 0;
  PetscInt  better, tried;

  PetscFunctionBegin;
  *beyond = !MJDFinite(cabs(pair->theta));
  if (*beyond || (criterion->order.key && !pair->converged && margin > 0))
    PetscFunctionReturn(PETSC_SUCCESS); /* a residual says nothing about an arbitrary key */
  if (pair->converged)
    reach = criterion->order.key ? criterion->tol * cabs(last->key)
                                 : MJDPairRadius(pair) + MJDPairRadius(last) + MJDRoundingOf(last->size) / last->weight;
  else if (reach > cabs(pair->key - last->key)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountBetter(criterion, pair->key, reach, last->key, &better, &tried));
  *beyond = pair->converged ? better < tried || cabs(pair->key - last->key) <= reach : !better;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a value that has no error. Every value has a claim while `last` is NULL. */
PetscErrorCode MJDValueIsBeyond(const MJDCriterion *criterion, MJDComplex value, const MJDPair *last, PetscBool *beyond)
{
  PetscFunctionBegin;
  *beyond = PETSC_FALSE;
  if (last)
    PetscCall(MJDIsBeyond(criterion, &(MJDPair){.theta = value, .key = value, .weight = 1, .converged = PETSC_TRUE},
                          last, 0, beyond));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The found pair in the last wanted place. NULL while there are too few. */
PetscErrorCode MJDLastWanted(const MJDCriterion *criterion, const MJDStatus *status, const MJDPair **last)
{
  const MJDPair *found = status->found;
  PetscInt       best  = status->found_count + 1, sign;

  PetscFunctionBegin;
  *last = NULL;
  if (status->found_count < status->wanted) PetscFunctionReturn(PETSC_SUCCESS);
  *last = &found[status->wanted - 1];
  for (PetscInt i = 0; i < status->found_count && !status->verified; i++) {
    PetscInt no_worse = 0;

    for (PetscInt j = 0; j < status->found_count; j++) {
      PetscCall(MJDCompare(criterion, found[j].key, found[i].key, &sign));
      no_worse += sign <= 0;
    }
    if (no_worse < status->wanted || no_worse >= best) continue;
    best  = no_worse;
    *last = &found[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
