/* Changes the effort, the route, the precision or the size of the basis when there is too little progress. */
#include "strategy/strategy.h"

MJDCourse MJDFirstCourse(const MJDPlan *plan)
{
  return (MJDCourse){.single = plan->wish.settings.precision == EPS_MJD_PRECISION_AUTO,
                     .single_factor =
                       plan->wish.settings.precision == EPS_MJD_PRECISION_AUTO && !plan->routes[0].method.purify,
                     .pole      = MJDFirstPole(plan),
                     .reduction = FIRST_REDUCTION,
                     .steps     = plan->routes[0].steps,
                     .restart   = GMRES_RESTART,
                     .limit     = plan->routes[0].limit,
                     .progress  = {.best = INFINITY}};
}

/* A new leading pair is judged by its own progress. */
void MJDResetProgress(MJDCourse *course)
{
  course->progress = (MJDProgress){.best = INFINITY};
}

static void Enter(const MJDPlan *plan, MJDCourse *course, PetscInt route)
{
  if (route != course->route) course->steps = plan->routes[route].steps;
  course->route                  = route;
  course->limit                  = PetscMax(course->limit, plan->routes[route].limit);
  course->progress.failed_solves = course->progress.capped_filters = 0;
}

/* The routes go round. Every plan has one that needs no preconditioner and holds everywhere. */
void MJDNextRoute(const MJDPlan *plan, MJDCourse *course)
{
  PetscInt next = course->route;

  do next = (next + 1) % plan->count;
  while ((plan->reserve && next >= plan->reserve && !course->released) || plan->routes[next].outside ||
         course->broken[plan->routes[next].method.preconditioner]);
  Enter(plan, course, next);
}

static void Leave(const MJDPlan *plan, MJDCourse *course, MJDAction *action)
{
  MJDNextRoute(plan, course);
  action->retake = PETSC_TRUE;
}

/* Takes the first route in reserve, if there is one that has not been released yet. */
static PetscBool Release(const MJDPlan *plan, MJDCourse *course)
{
  if (!plan->reserve || course->released) return PETSC_FALSE;
  course->released = PETSC_TRUE;
  Enter(plan, course, plan->reserve);
  MJDResetProgress(course);
  return PETSC_TRUE;
}

static PetscInt Patience(const MJDPlan *plan, const MJDCourse *course)
{
  return MJDCurrentRoute(plan, course)->patience * PetscMax(1, SMALL_BASIS / course->limit) *
         (1 + PetscMin(course->progress.stalls / plan->count, 3));
}

/* The most vectors of the problem's order that we may ask for unbidden */
static PetscInt Affordable(const MJDFacts *facts, PetscInt most)
{
  return (PetscInt)PetscMin((PetscReal)PetscMin(most, facts->n),
                            MJD_LARGEST_ARRAY * facts->ranks / (PetscReal)facts->n);
}

static void Enlarge(const MJDPlan *plan, MJDCourse *course)
{
  const PetscInt n     = plan->facts.n;
  const PetscInt limit = n > LARGEST_BASIS ? Affordable(&plan->facts, PetscMin(2 * course->limit, LARGEST_BASIS)) : n;

  if ((MJDCurrentRoute(plan, course)->method.inverse ? plan->wish.firm_limit : plan->wish.own_limit) ||
      limit <= course->limit)
    return;
  course->limit    = limit;
  course->enlarged = PETSC_TRUE;
}

/* Whether a plan that knew B to be singular would keep infinite eigenvalues out of V */
static PetscBool MayPurify(const MJDPlan *plan)
{
  return !plan->facts.singular && plan->wish.aim != MJD_AIM_TARGET &&
         (MJDFactorFits(plan) || MJDMayInvertIteratively(plan));
}

/* Infinite eigenvalues have drawn the solve off. In a basis that spans everything, simple ones show as such. */
MJDAction MJDYieldToInfinite(const MJDPlan *plan, MJDCourse *course)
{
  const MJDWish *wish = &plan->wish;

  if (MayPurify(plan)) return (MJDAction){.replan = PETSC_TRUE};
  if (wish->aim == MJD_AIM_TARGET || wish->own_limit || plan->facts.n > LARGEST_BASIS || course->enlarged ||
      wish->settings.simplified)
    return (MJDAction){.ending = MJD_END_INFINITE};
  course->limit    = plan->facts.n;
  course->enlarged = PETSC_TRUE;
  MJDResetProgress(course);
  return (MJDAction){.discard = PETSC_TRUE};
}

static PetscBool IsGMRES(MJDMethod method)
{
  return method.inner == MJD_INNER_KRYLOV && !strcmp(method.krylov, KSPGMRES);
}

static PetscReal MostSteps(const MJDPlan *plan, const MJDCourse *course)
{
  const MJDMethod method = MJDCurrentRoute(plan, course)->method;
  const PetscBool first  = course->progress.stalls < plan->count && !course->rounds;
  const PetscReal most =
    IsGMRES(method) ? GMRES_CYCLES * course->restart : 10.0 * plan->facts.n + 100; /* n only without rounding */

  return MJDIsPreconditioned(method) && first ? PetscMin(most, IsGMRES(method) ? PC_GMRES_STEPS : PC_CG_STEPS) : most;
}

/* The inner solves fail at their greatest length. */
static void TreatFailedSolves(const MJDPlan *plan, MJDCourse *course, MJDAction *action)
{
  const MJDMethod method  = MJDCurrentRoute(plan, course)->method;
  const PetscInt  restart = Affordable(&plan->facts, PetscMin(4 * course->restart, LONGEST_GMRES));

  if (course->progress.astray && !plan->facts.hermitian) { /* B is singular, so no effort will solve with it */
    *action = MJDYieldToInfinite(plan, course);
  } else if (IsGMRES(method) && !MJDIsPreconditioned(method) && restart > course->restart &&
             !plan->facts.survey.surrounded) {
    course->restart                = restart;
    course->progress.failed_solves = 0;
    action->retake                 = PETSC_TRUE;
  } else {
    if (course->route + 1 == plan->count) course->rounds++;
    action->reopen = course->route && !plan->wish.settings.simplified;
    if (action->reopen) Enlarge(plan, course); /* what the inner solvers cannot resolve, V must */
    Leave(plan, course, action);
  }
}

/*
   An inner solve that its limit cut short gets a longer one. If that does not help, the route does not suit. What a
   short CGLS solve leaves lies along a few singular vectors, which V resolves for less; so it waits until V fails to.
*/
static void AdjustEffort(const MJDPlan *plan, MJDCourse *course, MJDObservation seen, MJDAction *action)
{
  const PetscReal most   = MostSteps(plan, course);
  const PetscBool helped = MJDCurrentRoute(plan, course)->method.inner == MJD_INNER_CGLS && !plan->wish.thorough &&
                           course->steps < most &&
                           (course->progress.idle < CGLS_GRACE || seen.lead.residual < course->progress.best / 2);

  if (!seen.cut || helped || !(seen.attained > sqrt(course->reduction))) course->progress.failed_solves = 0;
  else if (course->steps < most) course->steps = (PetscInt)PetscMin(2.0 * course->steps, PetscMin(most, 1e8));
  else if (seen.attained > FAILED_SOLVE && ++course->progress.failed_solves == FAILURES)
    TreatFailedSolves(plan, course, action);
}

/* The leading residual must halve within the patience. */
static void CountProgress(const MJDPlan *plan, MJDCourse *course, MJDObservation seen, MJDAction *action)
{
  MJDProgress    *progress = &course->progress;
  const PetscReal level    = MJDRoundingOf(seen.lead.size);

  progress->iterations++;
  if (seen.lead.residual < progress->best / 2) {
    progress->best = seen.lead.residual;
    progress->idle = 0;
    if (progress->stalls) progress->stalls--;
  } else if (++progress->idle >= (seen.exhaustive ? 2 : Patience(plan, course))) {
    progress->idle   = 0;
    action->stalled  = PETSC_TRUE;
    action->rounding = seen.exhaustive || PetscMax(seen.lead.residual, progress->best) <= NEAR_ROUNDING * level;
  }
}

MJDAction MJDSteer(const MJDPlan *plan, MJDCourse *course, MJDObservation seen)
{
  const MJDRoute *route  = MJDCurrentRoute(plan, course);
  MJDAction       action = {0};

  /*
     A Hermitian iteration may yet come back, once V holds the null vectors that drew it off. Under an inverse, which
     favours any finite eigenvalue, none is left.
  */
  course->progress.astray += seen.astray;
  if (seen.astray && (MayPurify(plan) || course->progress.astray >= (route->method.inverse   ? PATIENCE_INVERSE / 2
                                                                     : plan->facts.hermitian ? PETSC_MAX_INT
                                                                                             : MOST_ASTRAY)))
    return MJDYieldToInfinite(plan, course);

  if (seen.astray && route->method.purify) return (MJDAction){.reopen = PETSC_TRUE};
  if (seen.products > plan->reserve_price && Release(plan, course)) return (MJDAction){.retake = PETSC_TRUE};
  if (MJDHasPole(route->method) && seen.pole != course->pole && !course->broken[route->method.preconditioner]) {
    course->pole = seen.pole;
    course->pole_moves++;
    MJDResetProgress(course);
    return (MJDAction){.retake = PETSC_TRUE};
  }

  /* A filter pays for the whole width of the spectrum, outliers included, and so may need too high a degree. */
  if (course->broken[route->method.preconditioner] || (route->outside && seen.straddled) ||
      course->progress.capped_filters >= FAILURES)
    Leave(plan, course, &action);
  else AdjustEffort(plan, course, seen, &action);
  if (!action.reopen && !action.discard && !action.replan && !action.ending) CountProgress(plan, course, seen, &action);
  return action;
}

/* The remedies, in order: double precision, inner steps, a larger basis, the next route */
MJDAction MJDTreatStall(const MJDPlan *plan, MJDCourse *course, PetscBool rounding)
{
  const MJDRoute *route      = MJDCurrentRoute(plan, course);
  const MJDInner  inner      = route->method.inner;
  const PetscBool simplified = plan->wish.settings.simplified;
  const PetscInt  limit      = course->limit;
  MJDAction       action     = {0};

  if (route->method.preconditioner == MJD_PRECONDITIONER_FACTOR && course->single_factor && !rounding) {
    course->single_factor = PETSC_FALSE;
    return (MJDAction){.retake = PETSC_TRUE, .reopen = PETSC_TRUE};
  }
  if (!rounding && MJDFactorRatio(&plan->wish, &plan->facts) <= ROUGH_FORECAST && Release(plan, course))
    return (MJDAction){.retake = PETSC_TRUE};
  if (++course->progress.stalls > (simplified ? 1 : rounding ? 2 : plan->count + SPARE_STALLS)) {
    if (!rounding && Release(plan, course)) return (MJDAction){.retake = PETSC_TRUE};
    return (MJDAction){.ending = rounding ? MJD_END_ROUNDING : MJD_END_STALLED};
  }
  if (simplified) return action;
  if (course->single && plan->facts.packable && (inner == MJD_INNER_CHEBYSHEV || inner == MJD_INNER_CGLS)) {
    course->single                 = PETSC_FALSE;
    course->progress.failed_solves = course->progress.capped_filters = 0;
    return (MJDAction){.retake = PETSC_TRUE};
  }
  if (inner == MJD_INNER_NONE && !MJDIsArnoldi(route->method) && !route->method.inverse &&
      !rounding) { /* K alone is too weak */
    Leave(plan, course, &action);
    return action;
  }
  course->reduction = PetscMax(course->reduction / 10, LEAST_REDUCTION);
  action.reopen     = PETSC_TRUE; /* which also clears the rounding errors of the images */
  if (!rounding) Enlarge(plan, course);

  /* A Krylov method with a larger basis is safer than any shift that chases an uncertain theta. */
  if (route->method.inverse && (rounding || route->method.purify)) return action; /* no other route would do better */
  if ((route->shifting != MJD_SHIFT_HELD && !route->method.inverse) || inner == MJD_INNER_CHEBYSHEV ||
      course->limit == limit)
    Leave(plan, course, &action);
  else course->progress.stalls--;
  return action;
}
