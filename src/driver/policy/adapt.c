/* Changes the effort, the route, the precision or the size of the basis when there is too little progress. */
#include "driver/policy/policy.h"

MJDAdaptive MJDFirstAdaptive(const MJDPlan *plan)
{
  return (MJDAdaptive){.single        = plan->options.settings.precision == EPS_MJD_PRECISION_AUTO,
                       .single_factor = plan->options.settings.precision == EPS_MJD_PRECISION_AUTO &&
                                        !MJDPurifies(plan->routes[0].method) && !MJDPrefersDouble(plan),
                       .pole      = MJDFirstPole(plan),
                       .reduction = FIRST_REDUCTION,
                       .steps     = plan->routes[0].steps,
                       .restart   = GMRES_RESTART,
                       .limit     = plan->routes[0].limit,
                       .progress  = {.best = INFINITY}};
}

/* A new leading pair is judged by its own progress. */
void MJDResetProgress(MJDAdaptive *adaptive)
{
  adaptive->progress = (MJDProgress){.best = INFINITY};
}

static void Enter(const MJDPlan *plan, MJDAdaptive *adaptive, PetscInt route)
{
  if (route != adaptive->route) adaptive->steps = plan->routes[route].steps;
  adaptive->route                  = route;
  adaptive->limit                  = PetscMax(adaptive->limit, plan->routes[route].limit);
  adaptive->progress.failed_solves = adaptive->progress.capped_filters = 0;
}

/* The routes go round. Every plan has one that needs no preconditioner and holds everywhere. */
void MJDNextRoute(const MJDPlan *plan, MJDAdaptive *adaptive)
{
  PetscInt next = adaptive->route;

  do next = (next + 1) % plan->count;
  while ((plan->reserve && next >= plan->reserve && !adaptive->released) || plan->routes[next].outside ||
         adaptive->broken[plan->routes[next].method.preconditioner]);
  Enter(plan, adaptive, next);
}

static void Leave(const MJDPlan *plan, MJDAdaptive *adaptive, MJDAction *action)
{
  MJDNextRoute(plan, adaptive);
  action->redo = MJD_REDO_ROUTE;
}

/* Takes the first route in reserve, if there is one that has not been released yet. */
static PetscBool Release(const MJDPlan *plan, MJDAdaptive *adaptive)
{
  if (!plan->reserve || adaptive->released) return PETSC_FALSE;
  adaptive->released = PETSC_TRUE;
  Enter(plan, adaptive, plan->reserve);
  MJDResetProgress(adaptive);
  return PETSC_TRUE;
}

static PetscInt StagnationWindow(const MJDPlan *plan, const MJDAdaptive *adaptive)
{
  return MJDCurrentRoute(plan, adaptive)->stagnation * PetscMax(1, SMALL_BASIS / adaptive->limit) *
         (1 + PetscMin(adaptive->progress.stalls / plan->count, MOST_STAGNATION_GROWTH));
}

/* The most vectors of the problem's order that the solver allocates without being asked */
static PetscInt Affordable(const MJDProperties *properties, PetscInt most)
{
  return (PetscInt)PetscMin((PetscReal)PetscMin(most, properties->n),
                            MJD_LARGEST_ARRAY * properties->ranks / (PetscReal)properties->n);
}

static void Enlarge(const MJDPlan *plan, MJDAdaptive *adaptive)
{
  const PetscInt n = plan->properties.n;
  const PetscInt limit =
    n > LARGEST_BASIS ? Affordable(&plan->properties, PetscMin(2 * adaptive->limit, LARGEST_BASIS)) : n;

  if ((MJDCurrentRoute(plan, adaptive)->method.inverse ? plan->options.firm_limit : plan->options.own_limit) ||
      limit <= adaptive->limit)
    return;
  adaptive->limit    = limit;
  adaptive->enlarged = PETSC_TRUE;
}

/* Whether a plan that knew B to be singular would keep infinite eigenvalues out of V */
static PetscBool MayPurify(const MJDPlan *plan)
{
  return !plan->properties.singular && plan->options.which != MJD_WHICH_TARGET &&
         (MJDFactorFits(plan) || MJDMayInvertIteratively(plan));
}

/* Infinite eigenvalues have drawn the solve off. In a basis that spans everything, simple ones show as such. */
MJDAction MJDYieldToInfinite(const MJDPlan *plan, MJDAdaptive *adaptive)
{
  const MJDOptions *options = &plan->options;

  if (MayPurify(plan)) return (MJDAction){.redo = MJD_REDO_PLAN, .restart = MJD_FROM_SCRATCH};
  if (options->which == MJD_WHICH_TARGET || options->own_limit || plan->properties.n > LARGEST_BASIS ||
      adaptive->enlarged || options->settings.simplified)
    return (MJDAction){.ending = MJD_END_INFINITE};
  adaptive->limit    = plan->properties.n;
  adaptive->enlarged = PETSC_TRUE;
  MJDResetProgress(adaptive);
  return (MJDAction){.restart = MJD_FROM_SCRATCH};
}

static PetscBool IsGMRES(MJDMethod method)
{
  return method.inner == MJD_INNER_KRYLOV && !strcmp(method.krylov, KSPGMRES);
}

static PetscReal MostSteps(const MJDPlan *plan, const MJDAdaptive *adaptive)
{
  const MJDMethod method = MJDCurrentRoute(plan, adaptive)->method;
  const PetscBool first  = adaptive->progress.stalls < plan->count && !adaptive->rounds;
  const PetscReal most =
    IsGMRES(method) ? GMRES_CYCLES * adaptive->restart : STEPS_PER_ROW * plan->properties.n + SPARE_STEPS;

  return MJDIsPreconditioned(method) && first ? PetscMin(most, IsGMRES(method) ? PC_GMRES_STEPS : PC_CG_STEPS) : most;
}

/* The inner solves fail at their greatest length. */
static void TreatFailedSolves(const MJDPlan *plan, MJDAdaptive *adaptive, MJDAction *action)
{
  const MJDMethod method  = MJDCurrentRoute(plan, adaptive)->method;
  const PetscInt  restart = Affordable(&plan->properties, PetscMin(GMRES_GROWTH * adaptive->restart, LONGEST_GMRES));

  if (adaptive->progress.in_null_of_b &&
      !plan->properties.hermitian) { /* B is singular, so no effort will solve with it */
    *action = MJDYieldToInfinite(plan, adaptive);
  } else if (IsGMRES(method) && !MJDIsPreconditioned(method) && restart > adaptive->restart &&
             !plan->properties.bounds.surrounded) {
    adaptive->restart                = restart;
    adaptive->progress.failed_solves = 0;
    action->redo                     = MJD_REDO_ROUTE;
  } else if (adaptive->route + 1 == plan->reserve && Release(plan, adaptive)) { /* no other route gains anything */
    action->redo = MJD_REDO_ROUTE;
  } else {
    if (adaptive->route + 1 == plan->count) adaptive->rounds++;
    if (adaptive->route && !plan->options.settings.simplified) action->restart = MJD_FROM_BEST;
    if (action->restart) Enlarge(plan, adaptive); /* what the inner solvers cannot resolve, V must */
    Leave(plan, adaptive, action);
  }
}

/*
   An inner solve that its limit cut short gets a longer one. If that does not help, the route does not suit. What a
   short solve of a squared equation leaves lies along a few singular vectors, which V resolves for less. So that solve
   stays short until V fails to. A closing search on a narrow block cannot afford that: those are the nearest vectors.
*/
static void AdjustEffort(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status, MJDAction *action)
{
  const MJDMethod method = MJDCurrentRoute(plan, adaptive)->method;
  const PetscBool least_squares =
    method.inner == MJD_INNER_CGLS || (method.inner == MJD_INNER_KRYLOV && MJDIsSquare(method.form) &&
                                       !MJDIsPreconditioned(method) && !status->validating);
  const PetscReal most   = MostSteps(plan, adaptive);
  const PetscInt  idle   = adaptive->progress.idle;
  const PetscBool waits  = method.inner == MJD_INNER_CGLS ? idle < CGLS_GRACE : (idle + 1) % CG_GRACE != 0;
  const PetscBool helped = least_squares && !plan->options.thorough && adaptive->steps < most &&
                           (waits || status->block->residual < adaptive->progress.best / 2);

  if (!status->cut || helped || !(status->attained > sqrt(adaptive->reduction))) adaptive->progress.failed_solves = 0;
  else if (adaptive->steps < most)
    adaptive->steps = (PetscInt)PetscMin(2 * (PetscReal)adaptive->steps, PetscMin(most, MOST_INNER_STEPS));
  else if (status->attained > FAILED_SOLVE && ++adaptive->progress.failed_solves == FAILURES)
    TreatFailedSolves(plan, adaptive, action);
}

/* The leading residual must halve within the stagnation window. */
static void CountProgress(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status, MJDAction *action)
{
  MJDProgress    *progress = &adaptive->progress;
  const PetscReal level    = MJDRoundingOf(status->block->size);

  progress->iterations++;
  if (status->block->residual < progress->best / 2) {
    progress->best = status->block->residual;
    progress->idle = 0;
    if (progress->stalls) progress->stalls--;
  } else if (++progress->idle >= (!status->unexplored ? 2 : StagnationWindow(plan, adaptive))) {
    progress->idle = 0;
    action->stall  = !status->unexplored || PetscMax(status->block->residual, progress->best) <= NEAR_ROUNDING * level
                       ? MJD_STALL_ROUNDING
                       : MJD_STALL_STAGNATION;
  }
}

MJDAction MJDAdapt(const MJDPlan *plan, MJDAdaptive *adaptive, const MJDStatus *status)
{
  const MJDConfig *route  = MJDCurrentRoute(plan, adaptive);
  const MJDComplex pole   = MJDBetterPole(plan, adaptive, status);
  MJDAction        action = {0};

  /*
     A Hermitian iteration may yet come back, once V holds the null vectors that drew it off. Under an inverse, which
     favours any finite eigenvalue, none is left.
  */
  adaptive->progress.in_null_of_b += status->in_null_of_b;
  if (status->in_null_of_b &&
      (MayPurify(plan) || adaptive->progress.in_null_of_b >= (route->method.inverse        ? STAGNATION_INVERSE / 2
                                                              : plan->properties.hermitian ? PETSC_MAX_INT
                                                                                           : MOST_IN_NULL_OF_B)))
    return MJDYieldToInfinite(plan, adaptive);

  if (status->in_null_of_b && MJDPurifies(route->method)) return (MJDAction){.restart = MJD_FROM_BEST};
  if (status->products > plan->reserve_price && Release(plan, adaptive)) return (MJDAction){.redo = MJD_REDO_ROUTE};
  if (MJDHasPole(route->method) && pole != adaptive->pole && !adaptive->broken[route->method.preconditioner]) {
    adaptive->pole = pole;
    adaptive->pole_moves++;
    MJDResetProgress(adaptive);
    return (MJDAction){.redo = MJD_REDO_ROUTE};
  }

  /* A filter pays for the whole width of the spectrum, outliers included, and so may need too high a degree. */
  if (adaptive->broken[route->method.preconditioner] ||
      (route->outside && MJDIsStraddled(status, plan->options.target)) || adaptive->progress.capped_filters >= FAILURES)
    Leave(plan, adaptive, &action);
  else AdjustEffort(plan, adaptive, status, &action);
  if (!action.restart && !action.ending) CountProgress(plan, adaptive, status, &action);
  return action;
}

/* The remedies, in order: double precision (even near rounding), more inner steps, a larger basis, the next route */
MJDAction MJDTreatStall(const MJDPlan *plan, MJDAdaptive *adaptive, MJDStall stall)
{
  const PetscBool  rounding   = stall == MJD_STALL_ROUNDING;
  const MJDConfig *route      = MJDCurrentRoute(plan, adaptive);
  const MJDInner   inner      = route->method.inner;
  const PetscBool  simplified = plan->options.settings.simplified;
  const PetscInt   limit      = adaptive->limit;
  MJDAction        action     = {0};

  if (route->method.preconditioner == MJD_PRECONDITIONER_FACTOR && adaptive->single_factor) {
    adaptive->single_factor = PETSC_FALSE;
    return (MJDAction){.redo = MJD_REDO_ROUTE, .restart = MJD_FROM_BEST};
  }
  if (!rounding && MJDFactorRatio(&plan->options, &plan->properties) <= ROUGH_FORECAST && Release(plan, adaptive))
    return (MJDAction){.redo = MJD_REDO_ROUTE};
  if (++adaptive->progress.stalls > (simplified ? 1 : rounding ? 2 : plan->count + SPARE_STALLS)) {
    if (!rounding && Release(plan, adaptive)) return (MJDAction){.redo = MJD_REDO_ROUTE};
    return (MJDAction){.ending = rounding ? MJD_END_ROUNDING : MJD_END_STALLED};
  }
  if (simplified) return action;
  if (adaptive->single && plan->properties.host_aij && (inner == MJD_INNER_CHEBYSHEV || inner == MJD_INNER_CGLS)) {
    adaptive->single                 = PETSC_FALSE;
    adaptive->progress.failed_solves = adaptive->progress.capped_filters = 0;
    return (MJDAction){.redo = MJD_REDO_ROUTE};
  }
  if (inner == MJD_INNER_NONE && !MJDIsArnoldi(route->method) && !route->method.inverse &&
      !rounding) { /* K alone is too weak */
    Leave(plan, adaptive, &action);
    return action;
  }
  adaptive->reduction = PetscMax(adaptive->reduction / REDUCTION_STEP, LEAST_REDUCTION);
  action.restart      = MJD_FROM_BEST; /* which also clears the rounding errors of the images */
  if (!rounding) Enlarge(plan, adaptive);

  /* A Krylov method with a larger basis is safer than any shift that chases an uncertain theta. */
  if (route->method.inverse && (rounding || MJDPurifies(route->method)))
    return action; /* no other route would do better */
  if ((route->shifting != MJD_SHIFT_HELD && !route->method.inverse) || inner == MJD_INNER_CHEBYSHEV ||
      adaptive->limit == limit)
    Leave(plan, adaptive, &action);
  else adaptive->progress.stalls--;
  return action;
}
