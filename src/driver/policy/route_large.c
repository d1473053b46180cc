/* The routes for matrices whose complete factor is costly or does not fit: an incomplete one, and multigrid. */
#include "driver/policy/rules.h"

/* The cheaper of a complete factor and none, for each entry of the matrices */
static PetscReal RivalCost(const MJDOptions *options, const MJDProperties *properties)
{
  return MJDPlainCost(options, properties) * PetscMin(1, MJDFactorRatio(options, properties)) /
         properties->rows.entries;
}

/* The sparse operations that an incomplete factor may take and still win, or 0. Only a trial tells if it fills in. */
PetscReal MJDIncompleteAllowance(const MJDOptions *options, const MJDProperties *properties)
{
  const PetscReal least =
    INCOMPLETE_ENTRY_COST * PetscMax(1, options->nev / 10.0) * (properties->complex_scalars ? 3 : 1);

  if (!MJDMayFactor(options, properties) || !MJDMayHoldShift(options) ||
      options->settings.precision == EPS_MJD_PRECISION_DOUBLE)
    return 0;
  if (options->which != MJD_WHICH_TARGET || !properties->bounds.surrounded || RivalCost(options, properties) < least)
    return 0;
  if (!(INCOMPLETE_ENTRY_BYTES * properties->rows.entries < properties->memory)) return 0;
  return RivalCost(options, properties) * properties->rows.entries / SPARSE_OPERATION_COST;
}

/*
   Its solves leave a tenth of the residual, so they favour nearer eigenvalues only on average. The Schur vectors of
   a problem that is not Hermitian converge one after another, so there a full panel would mostly wait.
*/
void MJDSelectIncomplete(MJDPlan *plan)
{
  const PetscInt panel =
    PetscMin(MJDPanelColumns(&plan->properties), PetscMax(plan->options.nev + 2, USUAL_INVERSE_BLOCK));
  const PetscInt block = plan->properties.hermitian ? panel : panel / 2;

  if (MJDIncompleteAllowance(&plan->options, &plan->properties) == 0.0) return;
  MJDPlanAdd(plan, (MJDConfig){.method = {.form           = EPS_MJD_EQUATION_STANDARD,
                                          .preconditioner = MJD_PRECONDITIONER_INCOMPLETE,
                                          .inverse        = PETSC_TRUE},
                               .block  = block,
                               .limit  = PetscMax(INCOMPLETE_BLOCKS * panel, PetscMin(plan->options.nev, MOST_BASIS)),
                               .forgetful = PETSC_TRUE,
                               .fair      = plan->properties.hermitian && plan->options.pole == plan->options.target,
                               .rough     = PETSC_TRUE});
}

/* A definite pencil with a positive diagonal is taken to be elliptic. */
void MJDSelectMultigrid(MJDPlan *plan)
{
  const MJDOptions    *options    = &plan->options;
  const MJDProperties *properties = &plan->properties;

  if (!MJDMayFactor(options, properties) || !properties->hermitian || !properties->generalized ||
      properties->rows.diagonal_sign <= 0)
    return;
  if (properties->singular || (options->which != MJD_WHICH_TARGET && options->which != MJD_WHICH_LOWEST)) return;
  if (MULTIGRID_ENTRY_BYTES * properties->rows.entries * (properties->complex_scalars ? 2 : 1) / properties->ranks >
      properties->memory)
    return;
  if (options->settings.equation) {
    MJDPlanAdd(plan,
               MJDKrylovRoute(plan, options->settings.equation, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED));
    return;
  }

  /* Without inner steps V itself must hold the eigenvectors below the target, which the cycle favours. */
  MJDConfig route = MJDDescentRoute(plan, MJD_PRECONDITIONER_MULTIGRID);
  if (options->which == MJD_WHICH_TARGET) {
    route.block      = DESCENT_BLOCK;
    route.limit      = options->own_limit ? 0 : PetscMax(options->limit, WINDOW_BASIS);
    route.kept_share = WINDOW_KEPT_SHARE;
    route.stagnation = STAGNATION_CHEAP;
  }
  if (MJDMayHoldShift(options)) MJDPlanAdd(plan, route);
  route = MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED);
  route.method.krylov = KSPMINRES;
  MJDPlanAdd(plan, route);
}
