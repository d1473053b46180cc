/* The routes for matrices whose complete factor is costly or does not fit: an incomplete one, and multigrid. */
#include "strategy/offers.h"

/* The cheaper of a complete factor and none, for each entry of the matrices */
static PetscReal RivalCost(const MJDWish *wish, const MJDFacts *facts)
{
  return MJDPlainCost(wish, facts) * PetscMin(1, MJDFactorRatio(wish, facts)) / facts->rows.entries;
}

/* The sparse operations that an incomplete factor may take and still win, or 0. Only a trial tells if it fills in. */
PetscReal MJDIncompleteAllowance(const MJDWish *wish, const MJDFacts *facts)
{
  const PetscReal least = INCOMPLETE_ENTRY_COST * PetscMax(1, wish->nev / 10.0) * (facts->complex_scalars ? 3 : 1);

  if (!MJDMayFactor(wish, facts) || !MJDMayHoldShift(wish) || wish->settings.precision == EPS_MJD_PRECISION_DOUBLE)
    return 0;
  if (wish->aim != MJD_AIM_TARGET || !facts->survey.surrounded || RivalCost(wish, facts) < least) return 0;
  if (!(INCOMPLETE_ENTRY_BYTES * facts->rows.entries < facts->memory)) return 0;
  return RivalCost(wish, facts) * facts->rows.entries / SPARSE_OPERATION_COST;
}

/*
   Its solves leave a tenth of the residual, so they favour nearer eigenvalues only on average. The Schur vectors of
   a problem that is not Hermitian converge one after another, so there a full panel would mostly wait.
*/
void MJDOfferIncomplete(MJDPlan *plan)
{
  const PetscInt panel = PetscMin(MJDPanelColumns(&plan->facts), PetscMax(plan->wish.nev + 2, USUAL_INVERSE_BLOCK));
  const PetscInt block = plan->facts.hermitian ? panel : panel / 2;

  if (MJDIncompleteAllowance(&plan->wish, &plan->facts) == 0.0) return;
  MJDPlanAdd(plan, (MJDRoute){.method    = {.form           = EPS_MJD_EQUATION_STANDARD,
                                            .preconditioner = MJD_PRECONDITIONER_INCOMPLETE,
                                            .inverse        = PETSC_TRUE},
                              .block     = block,
                              .limit     = PetscMax(INCOMPLETE_BLOCKS * panel, PetscMin(plan->wish.nev, MOST_BASIS)),
                              .forgetful = PETSC_TRUE,
                              .fair      = plan->facts.hermitian && plan->wish.pole == plan->wish.target,
                              .rough     = PETSC_TRUE});
}

/* A definite pencil with a positive diagonal is taken to be elliptic. */
void MJDOfferMultigrid(MJDPlan *plan)
{
  const MJDWish  *wish  = &plan->wish;
  const MJDFacts *facts = &plan->facts;

  if (!MJDMayFactor(wish, facts) || !facts->hermitian || !facts->generalized || facts->rows.diagonal_sign <= 0) return;
  if (facts->singular || (wish->aim != MJD_AIM_TARGET && wish->aim != MJD_AIM_LOWEST)) return;
  if (MULTIGRID_ENTRY_BYTES * facts->rows.entries * (facts->complex_scalars ? 2 : 1) / facts->ranks > facts->memory)
    return;
  if (wish->settings.equation) {
    MJDPlanAdd(plan, MJDKrylovRoute(plan, wish->settings.equation, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED));
    return;
  }

  /* Without inner steps V itself must hold the eigenvectors below the target, which the cycle favours. */
  MJDRoute route = MJDDescentRoute(plan, MJD_PRECONDITIONER_MULTIGRID);
  if (wish->aim == MJD_AIM_TARGET) {
    route.block      = DESCENT_BLOCK;
    route.limit      = wish->own_limit ? 0 : PetscMax(wish->limit, WINDOW_BASIS);
    route.kept_share = WINDOW_KEPT_SHARE;
    route.patience   = PATIENCE_CHEAP;
  }
  if (MJDMayHoldShift(wish)) MJDPlanAdd(plan, route);
  route = MJDKrylovRoute(plan, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_MULTIGRID, MJD_SHIFT_RELEASED);
  route.method.krylov = KSPMINRES;
  MJDPlanAdd(plan, route);
}
