/*
   Chooses the routes for a problem, the likely fastest first. What the user chose holds on all of
   them. docs/architecture.md has the table.
*/
#include "eps/mjdimpl.h"

#define THIN             0.02 /* a spectrum lower than this share of its width suits a filter on a real interval */
#define GMRES_RESTART    40
#define FIRST_REDUCTION  1e-2 /* asked of an inner solve, within these steps; steer.c adapts both */
#define FIRST_STEPS      40
#define FIRST_CGLS_STEPS 200 /* its steps are cheap beside an extraction from its wide block */

typedef struct {
  EPS_MJD  *mjd;
  PetscInt  nev;
  MJDTest   test;     /* for a route that has no better idea */
  PetscBool own_test; /* the user chose it */
  PetscBool user_pc;  /* the user's preconditioner works */
  PetscBool
                        filters; /* the user set nothing that the Chebyshev solver cannot obey: it has no shift to move and no residual to test */
  PetscBool             incomplete; /* the choice is ours, and there are entries for an ILU */
  MJDPreconditionerKind otherwise;  /* the preconditioner in its absence */
} Planner;

/* The most columns that any route corrects at once */
PetscInt MJDLargestBlock(const EPS_MJD *mjd)
{
  PetscInt block = 1;

  for (PetscInt k = 0; k < mjd->plan.count; k++) block = PetscMax(block, mjd->plan.routes[k].block);
  return block;
}

/* Kernels take a whole panel for the price of one vector. Without them every column costs its products. */
static PetscInt DefaultBlock(const Planner *planner, MJDMethod method)
{
  const PetscInt panel = MJD_REAL_BUILD ? MJD_MAX_LANES : MJD_MAX_LANES / 2;

  if (planner->mjd->plan.aim == MJD_AIM_UNKNOWN && planner->mjd->plan.limit >= planner->mjd->pencil.n)
    return planner->nev + 2; /* all are exact at once */
  if (method.inner == MJD_INNER_CHEBYSHEV) return planner->mjd->pencil.packable ? panel : 2;
  if (method.inner == MJD_INNER_CGLS) return panel;
  if (method.inner == MJD_INNER_NONE)
    return method.preconditioner == MJD_PRECONDITIONER_NONE ? 1 : PetscMin(planner->nev, 4);
  if (planner->mjd->plan.aim == MJD_AIM_UNKNOWN && planner->mjd->pencil.B.mat)
    return 4; /* each extraction from its large basis is costly */
  return method.inner == MJD_INNER_EXACT ? 1 : PetscMin(planner->nev, 2);
}

static void Add(const Planner *planner, MJDMethod method, MJDShifting shifting)
{
  EPS_MJD           *mjd   = planner->mjd;
  const MJDSettings *s     = &mjd->settings;
  MJDPlan           *plan  = &mjd->plan;
  const PetscInt     room  = PetscMin(plan->limit / (plan->limit >= 2 * MJD_MAX_LANES ? 2 : 3),
                                      plan->limit - PetscMax(s->minv, 1) - PetscMax(s->plusk, 0));
  const PetscInt     block = s->blocksize > 0 ? s->blocksize : PetscMin(DefaultBlock(planner, method), room);
  MJDTest            test  = planner->test;

  /* The folded test squares the condition number, so the last resort does without it. */
  if (test == MJD_TEST_FOLDED && plan->count && !MJDIsSquare(method.form) &&
      method.preconditioner != MJD_PRECONDITIONER_PC)
    test = MJD_TEST_HARMONIC;
  plan->routes[plan->count++] = (MJDRoute){.method   = method,
                                           .shifting = shifting,
                                           .test     = test,
                                           .block    = s->simplified ? 1 : PetscMax(1, PetscMin(block, mjd->pencil.n))};
}

/* The PETSc solver that suits an equation */
static MJDMethod Krylov(const Planner *planner, EPSMJDEquation form, MJDPreconditionerKind preconditioner)
{
  const EPS_MJD  *mjd       = planner->mjd;
  const PetscBool user      = preconditioner == MJD_PRECONDITIONER_PC;
  const PetscBool symmetric = mjd->pencil.hermitian && !user;
  MJDMethod       method    = {MJD_INNER_KRYLOV, form, preconditioner, KSPGMRES};

  if (MJDIsSquare(form)) method.krylov = mjd->settings.rankone ? KSPGMRES : KSPCG;
  else if (symmetric) method.krylov = MJDIsMonotone(mjd) ? KSPCG : KSPMINRES;
  return method;
}

/* The best inner solver for `squared` or `normal` around a target, without the user's preconditioner */
static void AddLeastSquares(const Planner *planner, EPSMJDEquation form)
{
  const MJDPencil *pencil = &planner->mjd->pencil;

  if (!pencil->adjoint) return;
  if (pencil->hermitian && !pencil->B.mat && form == EPS_MJD_EQUATION_SQUARED && planner->filters)
    Add(planner, (MJDMethod){.inner = MJD_INNER_CHEBYSHEV, .form = form}, MJD_SHIFT_HELD);
  else if (pencil->packable)
    Add(planner, (MJDMethod){.inner = MJD_INNER_CGLS, .form = form, .preconditioner = planner->otherwise},
        MJD_SHIFT_RELEASED);
  else Add(planner, Krylov(planner, form, planner->otherwise), MJD_SHIFT_RELEASED);
}

/* A target that seems to lie outside a definite pencil's spectrum asks for an end of it. Ritz values show if it does not. */
static void AddOutside(const Planner *planner)
{
  MJDPlan *plan = &planner->mjd->plan;

  Add(planner, (MJDMethod){MJD_INNER_KRYLOV, EPS_MJD_EQUATION_STANDARD, planner->otherwise, KSPCG}, MJD_SHIFT_THETA);
  plan->routes[plan->count - 1].test    = MJD_TEST_RITZ;
  plan->routes[plan->count - 1].outside = PETSC_TRUE;
}

static void PlanForTarget(const Planner *planner)
{
  const EPS_MJD       *mjd       = planner->mjd;
  const PetscBool      hermitian = mjd->pencil.hermitian;
  const EPSMJDEquation square    = hermitian ? EPS_MJD_EQUATION_SQUARED : EPS_MJD_EQUATION_NORMAL;

  /* A preconditioner under which GMRES converges at once is wasted on the square; a weaker one soon fails there. */
  if (planner->user_pc)
    Add(planner, Krylov(planner, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_PC), MJD_SHIFT_RELEASED);
  if (planner->user_pc && mjd->pencil.adjoint && mjd->corrector.K.adjoint)
    Add(planner, Krylov(planner, square, MJD_PRECONDITIONER_PC), MJD_SHIFT_RELEASED);
  if (hermitian && mjd->pencil.B.mat && !mjd->plan.survey.surrounded && !planner->user_pc && !planner->own_test)
    AddOutside(planner);
  if (planner->incomplete && !hermitian && !mjd->plan.survey.surrounded)
    Add(planner, Krylov(planner, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_PC), MJD_SHIFT_RELEASED);
  if (hermitian && !mjd->pencil.B.mat && !mjd->plan.survey.surrounded && planner->filters)
    Add(planner, (MJDMethod){.inner = MJD_INNER_CHEBYSHEV, .form = EPS_MJD_EQUATION_STANDARD}, MJD_SHIFT_HELD);
  else if (mjd->plan.survey.surrounded) AddLeastSquares(planner, square);
  if (planner->incomplete && !hermitian && mjd->plan.survey.surrounded)
    Add(planner, Krylov(planner, EPS_MJD_EQUATION_STANDARD, MJD_PRECONDITIONER_PC), MJD_SHIFT_RELEASED);

  /* Scaling the rows of a nonsymmetric A can spoil the spectrum that GMRES sees. */
  Add(planner,
      Krylov(planner, EPS_MJD_EQUATION_STANDARD,
             hermitian || mjd->pencil.B.mat ? planner->otherwise : MJD_PRECONDITIONER_NONE),
      MJD_SHIFT_RELEASED);
  if (!mjd->plan.survey.surrounded || (hermitian && mjd->pencil.B.mat))
    AddLeastSquares(planner, EPS_MJD_EQUATION_NORMAL);
}

/* At an end of the spectrum squaring is ruinous, so every route has the standard equation. */
static void PlanForEnd(const Planner *planner)
{
  const EPS_MJD       *mjd    = planner->mjd;
  const MJDSurvey     *survey = &mjd->plan.survey;
  const EPSMJDEquation form   = EPS_MJD_EQUATION_STANDARD;
  const PetscBool      guided =
    mjd->plan.aim != MJD_AIM_UNKNOWN || mjd->settings.fix >= 0; /* else a shift would lead to whatever is near it */
  const PetscBool monotone = MJDIsMonotone(mjd);

  if (planner->user_pc && monotone)
    Add(planner, (MJDMethod){.form = form, .preconditioner = MJD_PRECONDITIONER_PC}, MJD_SHIFT_THETA);
  if (planner->user_pc && guided)
    Add(planner, Krylov(planner, form, MJD_PRECONDITIONER_PC), monotone ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED);
  if (!mjd->pencil.B.mat && mjd->plan.aim != MJD_AIM_UNKNOWN &&
      survey->height <= THIN * (survey->upper - survey->lower) && planner->filters)
    Add(planner, (MJDMethod){.inner = MJD_INNER_CHEBYSHEV, .form = form}, MJD_SHIFT_HELD);
  if (monotone) Add(planner, Krylov(planner, form, planner->otherwise), MJD_SHIFT_THETA);
  if (mjd->settings.fix < 0)
    Add(planner, mjd->pencil.B.mat ? Krylov(planner, form, planner->otherwise) : (MJDMethod){.form = form},
        MJD_SHIFT_HELD);
  if (!monotone && guided) Add(planner, Krylov(planner, form, planner->otherwise), MJD_SHIFT_RELEASED);
}

/* The user chose the equation, the inner solver or the simplified iteration. */
static void PlanAsTold(const Planner *planner, PetscBool own_ksp)
{
  const EPS_MJD     *mjd      = planner->mjd;
  const MJDSettings *s        = &mjd->settings;
  const PetscBool    interior = mjd->plan.aim == MJD_AIM_TARGET, hermitian = mjd->pencil.hermitian;
  const PetscBool    squares = hermitian && (s->simplified || (interior && mjd->plan.survey.surrounded));
  const MJDShifting  shifting =
    s->simplified || (MJDIsMonotone(mjd) && s->fix < 0) ? MJD_SHIFT_THETA : MJD_SHIFT_RELEASED;
  const EPSMJDEquation form  = s->equation ? s->equation
                               : squares   ? EPS_MJD_EQUATION_SQUARED
                                           : EPS_MJD_EQUATION_STANDARD;
  const PetscBool      plain = !own_ksp && !s->exact && !s->simplified && !s->rankone && s->tikhonov == 0.0;

  for (int with_user = planner->user_pc && (!MJDIsSquare(form) || mjd->corrector.K.adjoint); with_user >= 0;
       with_user--) {
    MJDMethod method = Krylov(planner, form, with_user ? MJD_PRECONDITIONER_PC : planner->otherwise);

    if (own_ksp) method.inner = MJD_INNER_USER;
    if (s->exact)
      method = (MJDMethod){.inner = MJD_INNER_EXACT, .form = form, .preconditioner = MJD_PRECONDITIONER_FACTOR};
    if (plain && interior && !with_user && (form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_NORMAL))
      AddLeastSquares(planner, form);
    Add(planner, method, shifting);
    if (!with_user && shifting == MJD_SHIFT_RELEASED && s->fix < 0 && mjd->plan.aim != MJD_AIM_UNKNOWN)
      Add(planner, method, MJD_SHIFT_THETA);
  }
}

static PetscErrorCode Survey(EPS eps, const Planner *planner)
{
  EPS_MJD   *mjd     = eps->data;
  MJDPencil *pencil  = &mjd->pencil;
  MJDPlan   *plan    = &mjd->plan;
  Vec        weights = NULL;

  PetscFunctionBegin;
  if (pencil->hermitian && pencil->B.mat) {
    PetscCall(MJDSurveyHermitian(pencil, &pencil->B, PETSC_MAX_REAL, &plan->survey));
    PetscCheck(plan->survey.lowest > -1e4 * MJD_EPS * pencil->B.norm, pencil->comm, PETSC_ERR_USER_INPUT,
               MJD_INDEFINITE_B);
  }
  if (mjd->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  if (pencil->hermitian && !pencil->B.mat) {
    PetscCall(MJDSurveyHermitian(pencil, &pencil->A, creal(plan->target), &plan->survey));
    plan->survey.surrounded = plan->survey.lowest < creal(plan->target) && creal(plan->target) < plan->survey.highest;
  } else if (plan->aim == MJD_AIM_TARGET) {
    if (planner->otherwise == MJD_PRECONDITIONER_ROWS) PetscCall(MJDPencilEquilibrate(pencil, plan->target, &weights));
    PetscCall(MJDSurveyGeneral(pencil, eps->V, plan->target, weights, &plan->survey));
    PetscCall(VecDestroy(&weights));
  } else if (!pencil->B.mat) PetscCall(MJDSurveyGeneral(pencil, eps->V, 0, NULL, &plan->survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDTest ChooseTest(EPS eps)
{
  const EPS_MJD *mjd = eps->data;

  if (eps->extraction == EPS_HARMONIC || eps->extraction == EPS_REFINED_HARMONIC) return MJD_TEST_HARMONIC;
  if (eps->extraction == EPS_REFINED || mjd->settings.simplified) return MJD_TEST_RITZ;
  if (mjd->plan.aim != MJD_AIM_TARGET)
    return mjd->pencil.B.mat && !mjd->pencil.hermitian ? MJD_TEST_HARMONIC
                                                       : MJD_TEST_RITZ; /* V^H B V may be singular */
  if (mjd->pencil.B.mat || !mjd->pencil.hermitian) return MJD_TEST_HARMONIC;
  return mjd->plan.survey.surrounded ? MJD_TEST_FOLDED : MJD_TEST_RITZ;
}

/* A complete factorization that the user asked for may meet a zero pivot: PETSc's does not pivot, and the target may be an eigenvalue. Then we make it. */
static PetscErrorCode TryPreconditioner(EPS eps, PC pc)
{
  EPS_MJD           *mjd = eps->data;
  MJDPreconditioner *K   = &mjd->corrector.K;
  PetscBool          complete;
  PetscScalar        sigma;

  PetscFunctionBegin;
  PetscCall(MJDPreconditionerTry(K, pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &complete, PCLU, PCCHOLESKY, ""));
  if (!complete || !mjd->pencil.A.entries || !mjd->pencil.B.entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STGetShift(eps->st, &sigma));
  const MJDComplex shift = sigma / MJDPencilUnit(&mjd->pencil);
  if (K->broken) PetscCall(MJDPreconditionerBuild(K, (PetscObject)eps, shift, PETSC_TRUE));
  if (K->broken)
    PetscCall(MJDPreconditionerBuild(K, (PetscObject)eps, MJDPencilNudge(&mjd->pencil, shift), PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMakePlan(EPS eps)
{
  EPS_MJD           *mjd     = eps->data;
  const MJDSettings *s       = &mjd->settings;
  MJDPlan           *plan    = &mjd->plan;
  Planner            planner = {.mjd = mjd, .nev = eps->nev, .own_test = eps->extraction != EPS_RITZ};
  PetscBool          own_ksp, automatic;
  PC                 pc;
  PetscReal          rtol;
  PetscInt           max_it;

  PetscFunctionBegin;
  *plan       = (MJDPlan){.aim       = MJDUserAim(eps),
                          .target    = INFINITY,
                          .single    = s->precision == EPS_MJD_PRECISION_AUTO,
                          .reduction = FIRST_REDUCTION};
  plan->limit = s->simplified ? 1 : PetscMin(eps->ncv, eps->mpd);
  if (plan->aim == MJD_AIM_TARGET)
    plan->target = eps->which == EPS_SMALLEST_MAGNITUDE ? 0 : eps->target / MJDPencilUnit(&mjd->pencil);
  PetscCheck(plan->aim != MJD_AIM_TARGET || MJDFinite(cabs(plan->target)), mjd->pencil.comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-eps_target is NaN, or too large for these matrices");
  if (mjd->pencil.hermitian) plan->target = creal(plan->target);

  PetscCall(MJDUserKSP(eps, &own_ksp, &rtol, &max_it));
  PetscCall(MJDUserPC(eps, &pc, &automatic));
  if (pc) PetscCall(TryPreconditioner(eps, pc));
  if (pc && (plan->aim == MJD_AIM_TARGET || own_ksp || s->equation || s->simplified))
    PetscCall(MJDPreconditionerTryAdjoint(&mjd->corrector.K));
  planner.user_pc    = pc && !mjd->corrector.K.broken;
  planner.filters    = s->fix < 0 && rtol < 0;
  planner.incomplete = automatic && mjd->pencil.packable;
  planner.otherwise  = pc || automatic ? MJD_PRECONDITIONER_ROWS : MJD_PRECONDITIONER_NONE;
  PetscCall(Survey(eps, &planner));
  planner.test = ChooseTest(eps);

  if (own_ksp || s->equation || s->exact || s->simplified) PlanAsTold(&planner, own_ksp);
  else if (plan->aim == MJD_AIM_TARGET) PlanForTarget(&planner);
  else PlanForEnd(&planner);
  mjd->corrector.restart = GMRES_RESTART;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDTakeRoute(EPS eps, PetscInt route)
{
  EPS_MJD           *mjd    = eps->data;
  MJDPlan           *plan   = &mjd->plan;
  const EPSMJDKernel kernel = mjd->settings.kernel;
  const MJDIsa       isa = kernel == EPS_MJD_KERNEL_AUTO ? MJDWidestIsa() : (MJDIsa)(kernel - EPS_MJD_KERNEL_PORTABLE);

  PetscFunctionBegin;
  if (route != plan->current || !mjd->corrector.steps)
    mjd->corrector.steps = plan->routes[route].method.inner == MJD_INNER_CGLS ? FIRST_CGLS_STEPS : FIRST_STEPS;
  plan->current            = route;
  const MJDRoute  *r       = MJDCurrentRoute(mjd);
  const MJDComplex weights = r->shifting == MJD_SHIFT_THETA && plan->aim != MJD_AIM_TARGET ? 0 : plan->target;
  PetscCall(MJDCorrectorUse(&mjd->corrector, r->method, mjd->pencil.packable ? MJDKernelsFor(isa, plan->single) : NULL,
                            weights));
  if (r->method.inner != MJD_INNER_CHEBYSHEV) PetscCall(MJDBlockKeepVectors(&mjd->block));
  if (r->test != mjd->space.test) PetscCall(MJDSpaceSetTest(&mjd->space, r->test, mjd->space.tau));
  mjd->progress.failed_solves = mjd->progress.capped_filters = 0;
  PetscCall(MJDSummarize(eps));
  PetscCall(
    PetscInfo(eps, "Iteration %" PetscInt_FMT ", route %" PetscInt_FMT ": %s\n", eps->its, route, mjd->summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}
