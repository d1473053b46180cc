/* When a route with an inverse begins with the Krylov phase, on which factor, and with how wide a block. */
#include "driver/policy/rules.h"

/* Whether the pole is infinite: the largest eigenvalues, at both ends, are then the dominant ones of B^-1 A. */
PetscBool MJDFactorsB(const MJDPlan *plan)
{
  return plan->options.which == MJD_WHICH_LARGEST && plan->properties.generalized && !plan->properties.singular &&
         !MJDIsTold(&plan->options) && !MJDFinite(cabs(plan->options.pole));
}

/*
   Whether a route with an inverse may begin with the Krylov phase. The wanted eigenvalues must be the dominant ones of
   its operator, and the user must not have shaped the Davidson iteration.
*/
static PetscBool HasKrylovPhase(const MJDPlan *plan)
{
  const MJDOptions  *options = &plan->options;
  const MJDSettings *s       = &options->settings;

  if (MJDIsTold(options) || options->harmonic || options->refined) return PETSC_FALSE;
  if (s->blocksize > 0 || s->minv > 0 || s->plusk >= 0 || s->initial_size > 0) return PETSC_FALSE;
  return options->which == MJD_WHICH_TARGET ? options->pole == options->target
                                            : MJDIsMonotone(plan) || MJDFactorsB(plan);
}

PetscBool MJDDoubleFactorFits(const MJDPlan *plan)
{
  return plan->properties.factor.double_peak <= plan->properties.memory;
}

/*
   With a factor in double precision the Krylov phase finishes the pairs alone. That is preferred where it saves more
   work on the Davidson iteration's bases than the factor costs beyond one in single precision.
*/
PetscBool MJDPrefersDouble(const MJDPlan *plan)
{
  const MJDProperties *properties = &plan->properties;
  const PetscReal      pairs = (PetscReal)plan->options.nev, parts = properties->complex_scalars ? 2 : 1;
  const PetscReal      row_cost = properties->hermitian ? DAVIDSON_ROW_COST : SCHUR_ROW_COST;
  const PetscReal saved = row_cost * parts * parts * (PetscReal)properties->n * pairs * (1 + pairs / DAVIDSON_PAIRS);

  return HasKrylovPhase(plan) && MJDDoubleFactorFits(plan) &&
         properties->factor.setup + DOUBLE_ENTRY_COST * parts * properties->factor.entries < saved;
}

/*
   The columns of a step of the Krylov phase under an inverse with that error, or 0 if the phase would not pay. The few
   pairs of a Hermitian problem that a blur leaves to be corrected are found as fast by corrections alone.
*/
PetscInt MJDKrylovBlock(const MJDPlan *plan, PetscReal blur)
{
  const PetscInt nev   = plan->options.nev;
  PetscInt       block = LEAST_INVERSE_BLOCK;

  if (!HasKrylovPhase(plan) || !(blur < KRYLOV_MOST_BLUR)) return 0;
  if (blur > 0 && plan->properties.hermitian && nev < DAVIDSON_PAIRS && !MJDFactorsB(plan)) return 0;
  while (block < MJDPanelColumns(&plan->properties) && KRYLOV_PAIRS_FOR_COLUMN * block < nev) block *= 2;
  return block;
}
