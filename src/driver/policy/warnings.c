/* Tells the user beforehand that a lack of memory will make a solve slow, and what would help. */
#include "driver/policy/rules.h"

/*
   A few Krylov steps miss the eigenvalues below a target that lies low in a wide spectrum, such as the null space of a
   Maxwell pencil. That shows when a route that was chosen for an end of the spectrum has failed.
*/
static PetscBool IsInside(const MJDPlan *plan, const MJDAdaptive *adaptive)
{
  const PetscBool failed =
    adaptive->route > 0 && !adaptive->broken[plan->routes[adaptive->route - 1].method.preconditioner];

  return plan->options.which == MJD_WHICH_TARGET &&
         (plan->properties.bounds.surrounded ||
          (failed && plan->properties.generalized && creal(plan->options.target) > 0));
}

/* Multigrid stands in for the factor only at an end of the spectrum. */
static PetscBool StandsIn(MJDPreconditionerKind kind, PetscBool inside)
{
  return kind == MJD_PRECONDITIONER_FACTOR || kind == MJD_PRECONDITIONER_INCOMPLETE ||
         (kind == MJD_PRECONDITIONER_MULTIGRID && !inside);
}

/* `text` has MJD_LINE characters. A budget of zero shows that the user wants no factor. */
PetscBool MJDWarnOfRoute(const MJDPlan *plan, const MJDAdaptive *adaptive, char *text)
{
  const MJDCost  *factor                = &plan->properties.factor;
  const PetscReal memory                = plan->properties.memory;
  MJDProperties   ample                 = plan->properties;
  char            scratch[MJD_LINE / 2] = "";

  if (!MJDMayFactor(&plan->options, &ample) || !(memory > 0 && memory < factor->peak)) return PETSC_FALSE;
  if (MJDFactorFits(plan) && !adaptive->broken[MJD_PRECONDITIONER_FACTOR]) return PETSC_FALSE;
  ample.bounds.surrounded = IsInside(plan, adaptive);
  if (StandsIn(MJDCurrentRoute(plan, adaptive)->method.preconditioner, ample.bounds.surrounded)) return PETSC_FALSE;
  ample.memory            = INFINITY;
  const PetscReal slowing = 1 / MJDFactorRatio(&plan->options, &ample);
  if (!(slowing > SLOW_ROUTE && factor->setup > NOTABLE_SETUP)) return PETSC_FALSE;
#if defined(MJD_HAVE_MUMPS)
  if (!plan->options.settings.scratch && IN_CORE_SHARE * factor->bytes <= memory)
    snprintf(scratch, sizeof scratch, ", or give -eps_mjd_scratch a folder with %.0f MB free",
             ceil(factor->bytes * ample.ranks / MJD_MEGABYTE));
#endif
  snprintf(text, MJD_LINE,
           "a factor does not fit in the %.0f MB of -eps_mjd_memory, and without one the solve may take %.0f times as "
           "long; allow about %.0f MB on each rank%s",
           ceil(memory / MJD_MEGABYTE), slowing, ceil(factor->peak / MJD_MEGABYTE), scratch);
  return PETSC_TRUE;
}
