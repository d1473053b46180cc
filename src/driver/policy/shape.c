/* The sizes of the basis: its limit, its beginning, and what a restart keeps. */
#include "driver/policy/policy.h"

PetscInt MJDDefaultBasis(const MJDOptions *options, const MJDProperties *properties)
{
  const MJDSettings *s      = &options->settings;
  const PetscInt     needed = PetscMax(s->minv, 1) + PetscMax(s->plusk, 0) + PetscMax(s->blocksize, 1);
  PetscInt           basis  = PetscMax(LEAST_BASIS, PetscMin(2 * options->nev, MOST_BASIS));

  if (properties->hermitian && !properties->generalized && options->which == MJD_WHICH_TARGET)
    basis = PetscMax(basis, WINDOW_BASIS);
  if (options->which == MJD_WHICH_UNKNOWN) /* what restarts discard is then easily missed */
    basis = properties->n <= LARGEST_BASIS ? properties->n : MOST_BASIS;
  basis = PetscMax(basis, PetscMax(needed + 2 * PetscMax(s->blocksize, 4), s->initial_size));
  return PetscMin(basis, properties->n);
}

/* The vectors of the iteration before act as the search direction does in conjugate gradients. */
MJDShape MJDShapeOf(const MJDPlan *plan, PetscInt route, PetscInt limit)
{
  const MJDSettings *s     = &plan->options.settings;
  const MJDConfig   *r     = &plan->routes[route];
  MJDShape           shape = {limit, r->block, s->minv, s->plusk, r->test, r->companion, r->lean, r->compact};

  if (s->plusk < 0) {
    const PetscInt room = limit - r->block - PetscMax(s->minv, r->block);

    shape.previous = !plan->properties.hermitian || r->forgetful ? 0 : PetscMax(PetscMin(r->block, room), 0);
  }
  if (s->minv < 0)
    shape.kept = PetscMax(
      PetscMin((PetscInt)(r->kept_share * (PetscReal)limit), limit - (1 + r->companion) * r->block - shape.previous),
      1);
  return shape;
}

/* The size of a new basis. Where no correction can be trusted to lead the way, one that can span everything does. */
PetscInt MJDFirstSize(const MJDPlan *plan, const MJDAdaptive *adaptive, PetscBool seeded)
{
  const PetscBool undirected = adaptive->enlarged || (!seeded && plan->options.which == MJD_WHICH_UNKNOWN);

  if (undirected && adaptive->limit >= plan->properties.n && !plan->options.settings.equation)
    return plan->properties.n;
  return seeded && !adaptive->enlarged ? 1 : MJDCurrentRoute(plan, adaptive)->block;
}

PetscReal MJDFirstStrictness(const MJDPlan *plan)
{
  if (plan->options.nev == 1) return 1; /* no other vector's error can mix in */
  return plan->properties.hermitian ? HERMITIAN_STRICTNESS : SCHUR_STRICTNESS;
}
