/* The sizes of the basis: its limit, its beginning, and what a restart keeps. */
#include "strategy/strategy.h"

PetscInt MJDDefaultBasis(const MJDWish *wish, const MJDFacts *facts)
{
  const MJDSettings *s      = &wish->settings;
  const PetscInt     needed = PetscMax(s->minv, 1) + PetscMax(s->plusk, 0) + PetscMax(s->blocksize, 1);
  PetscInt           basis  = PetscMax(LEAST_BASIS, PetscMin(2 * wish->nev, MOST_BASIS));

  if (facts->hermitian && !facts->generalized && wish->aim == MJD_AIM_TARGET) basis = PetscMax(basis, WINDOW_BASIS);
  if (wish->aim == MJD_AIM_UNKNOWN) /* what restarts discard is then easily missed */
    basis = facts->n <= LARGEST_BASIS ? facts->n : MOST_BASIS;
  basis = PetscMax(basis, PetscMax(needed + 2 * PetscMax(s->blocksize, 4), s->initial_size));
  return PetscMin(basis, facts->n);
}

/* The vectors of the iteration before act as the search direction does in conjugate gradients. */
MJDShape MJDShapeOf(const MJDPlan *plan, PetscInt route, PetscInt limit)
{
  const MJDSettings *s     = &plan->wish.settings;
  const MJDRoute    *r     = &plan->routes[route];
  MJDShape           shape = {limit, r->block, s->minv, s->plusk, r->test, r->twofold, r->lean, r->compact};

  if (s->plusk < 0) {
    const PetscInt room = limit - r->block - PetscMax(s->minv, r->block);

    shape.previous = !plan->facts.hermitian || r->forgetful ? 0 : PetscMax(PetscMin(r->block, room), 0);
  }
  if (s->minv < 0)
    shape.kept = PetscMax(
      PetscMin((PetscInt)(r->kept_share * (PetscReal)limit), limit - (1 + r->twofold) * r->block - shape.previous), 1);
  return shape;
}

/* The size of a new basis. Where no correction can be trusted to lead the way, one that can span everything does. */
PetscInt MJDFirstSize(const MJDPlan *plan, const MJDCourse *course, PetscBool seeded)
{
  const PetscBool unguided = course->enlarged || (!seeded && plan->wish.aim == MJD_AIM_UNKNOWN);

  if (unguided && course->limit >= plan->facts.n && !plan->wish.settings.equation) return plan->facts.n;
  return seeded && !course->enlarged ? 1 : MJDCurrentRoute(plan, course)->block;
}

PetscReal MJDFirstStrictness(const MJDPlan *plan)
{
  if (plan->wish.nev == 1) return 1; /* no other vector's error can mix in */
  return plan->facts.hermitian ? HERMITIAN_STRICTNESS : SCHUR_STRICTNESS;
}
