/* Carries out what steering has decided. */
#include "search/search.h"

static const char *ExtractionName(const MJDWish *wish, MJDTest test)
{
  if (wish->settings.simplified) return "none (simplified)";
  if (test == MJD_TEST_FOLDED) return "refined at the target";
  if (wish->refined) return test == MJD_TEST_HARMONIC ? "refined harmonic" : "refined Ritz";
  return test == MJD_TEST_HARMONIC ? "harmonic" : "Ritz";
}

/* Describes the route that has just been taken. */
static PetscErrorCode Summarize(const MJDSearch *search)
{
  static const char *const inners[]  = {"none", "block Chebyshev", "block CGLS", NULL, NULL, "exact"};
  const MJDCorrector      *corrector = &search->corrector;
  const MJDKernels        *kernels   = corrector->block.kernels;
  const char              *inner     = inners[corrector->method.inner];
  MJDResult               *result    = search->result;

  PetscFunctionBegin;
  if (!inner) PetscCall(KSPGetType(corrector->ksp, &inner));
  PetscCall(PetscSNPrintf(result->summary, MJD_LINE,
                          "equation %s, extraction %s, inner solver %s, preconditioner %s%s, block size %" PetscInt_FMT
                          ", kernel %s, precision %s",
                          MJDEquationNames[corrector->method.form],
                          ExtractionName(&search->plan.wish, search->it.shape.test), inner,
                          corrector->projected.K->name, corrector->projected.K->kept ? " (kept)" : "",
                          search->it.shape.block, kernels ? kernels->name : "MatMult",
                          (kernels && search->course.single) || corrector->projected.K->single ? "single" : "double"));
  result->fallback = search->course.route > 0;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT ", route %" PetscInt_FMT ": %s\n",
                      search->it.its, search->course.route, result->summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const MJDKernels *Kernels(const MJDSearch *search)
{
  const EPSMJDKernel kernel = search->plan.wish.settings.kernel;
  const MJDIsa       isa = kernel == EPS_MJD_KERNEL_AUTO ? MJDWidestIsa() : (MJDIsa)(kernel - EPS_MJD_KERNEL_PORTABLE);

  return search->plan.facts.packable ? MJDKernelsFor(isa, search->course.single) : NULL;
}

/* The eigenvalues on the wrong side of the pole, plus a number that only a singular B adds; negative if unknown */
static PetscInt Overtaken(const MJDSearch *search, const MJDPreconditioner *K)
{
  if (K->broken || K->negative < 0) return -1;
  return MJDPoleSide(&search->plan) < 0 ? K->negative : search->plan.facts.n - K->negative;
}

/* At an end of a Hermitian spectrum, moves the pole outwards until the inertia shows that it is clear of it. */
static PetscErrorCode ClearPole(MJDSearch *search, MJDPreconditioner *K, MJDRecipe recipe, PetscBool *clear)
{
  const MJDPlan   *plan  = &search->plan;
  const MJDComplex first = recipe.shift;
  const MJDComplex far =
    MJDPoleSide(plan) * POLE_GROWTH * MJDSteepest(&plan->facts.rows, plan->facts.norm_a / plan->facts.norm_b);

  PetscFunctionBegin;
  if (Overtaken(search, K) > 0 && plan->facts.singular && !search->infinite_side) {
    recipe.shift = far;
    PetscCall(MJDPreconditionerSetUp(K, recipe));
    search->infinite_side = Overtaken(search, K);
    recipe.shift          = first;
    PetscCall(MJDPreconditionerSetUp(K, recipe));
  }
  while (Overtaken(search, K) > PetscMax(search->infinite_side, 0) && cabs(recipe.shift) < POLE_GROWTH * cabs(far)) {
    recipe.shift = MJDPoleFurtherOut(plan, first, recipe.shift);
    PetscCall(MJDPreconditionerSetUp(K, recipe));
  }
  search->course.pole = recipe.shift;
  *clear              = Overtaken(search, K) == PetscMax(search->infinite_side, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpPreconditioner(MJDSearch *search, MJDPreconditioner *K)
{
  const MJDRoute *route  = MJDRouteOf(search);
  const MJDWish  *wish   = &search->plan.wish;
  const PetscBool factor = route->method.preconditioner == MJD_PRECONDITIONER_FACTOR;
  MJDRecipe       recipe = {.shift  = factor || route->method.inverse ? search->course.pole : wish->target,
                            .single = search->course.single_factor && !route->method.purify &&
                                      (route->method.inverse || !MJDIsSquare(route->method.form)),
                            .budget     = search->plan.facts.memory,
                            .operations = MJDIncompleteAllowance(wish, &search->plan.facts),
                            .progress   = search->request.listener.wait,
                            .context    = search->request.listener.context};
  PetscBool       clear  = PETSC_TRUE;

  PetscFunctionBegin;
  if (route->shifting == MJD_SHIFT_THETA && wish->aim != MJD_AIM_TARGET) recipe.shift = 0;
  PetscCall(MJDPreconditionerSetUp(K, recipe));
  if (MJDKeepPoleOff(&search->plan, &search->course, K->null)) {
    recipe.shift = search->course.pole;
    PetscCall(MJDPreconditionerSetUp(K, recipe));
  }
  if (factor && MJDIsMonotone(&search->plan)) PetscCall(ClearPole(search, K, recipe, &clear));
  if (factor && !K->single) search->course.single_factor = PETSC_FALSE;
  search->course.pole_clear = factor && MJDIsMonotone(&search->plan) && clear;
  search->fair              = route->fair && clear;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDShape Shape(const MJDSearch *search)
{
  MJDShape shape = MJDShapeOf(&search->plan, search->course.route, search->course.limit);

  if (MJDAimsAtPole(&search->plan, &search->course)) shape.test = MJD_TEST_HARMONIC;
  return shape;
}

/* The one way to a new basis. It brings the course's limit into force. */
PetscErrorCode MJDBeginAnew(MJDSearch *search, MJDOrigin origin)
{
  const MJDCourse *course = &search->course;

  PetscFunctionBegin;
  search->it.shape      = Shape(search);
  search->result->limit = course->limit;
  if (origin == MJD_FROM_SEEDS && search->plan.wish.settings.initial_size > 0)
    PetscCall(MJDReopen(&search->it, origin, search->plan.wish.settings.initial_size));
  else
    PetscCall(MJDReopen(&search->it, origin,
                        MJDFirstSize(&search->plan, course, origin == MJD_FROM_BEST || origin == MJD_FROM_FOUND)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the corrector and the iteration up for the course's route, or for the next one whose preconditioner works. */
PetscErrorCode MJDTakeRoute(MJDSearch *search)
{
  MJDIteration      *it = &search->it;
  const MJDRoute    *route;
  MJDPreconditioner *K;
  const PetscBool    was_pure = search->corrector.method.purify;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(&search->corrector));
  for (;; MJDNextRoute(&search->plan, &search->course)) {
    route = MJDRouteOf(search);
    K     = &search->request.K[route->method.preconditioner];
    PetscCall(SetUpPreconditioner(search, K));
    if (!K->broken || route->method.inner == MJD_INNER_EXACT) break;
    search->course.broken[route->method.preconditioner] = PETSC_TRUE;
  }
  search->corrector.restart = search->course.restart;
  MJDMethod method          = MJDMethodAfterInertia(&search->plan, route->method, K->negative);
  if (MJDIsMonotone(&search->plan)) {
    search->request.criterion.by_distance = MJDAimsAtPole(&search->plan, &search->course);
    search->request.criterion.centre      = search->course.pole;
    if (search->request.criterion.by_distance) method.purify = PETSC_FALSE;
  }
  /* From a pole that may lie on an eigenvalue, inverse iteration would wipe out all other vectors. */
  method.purge = method.purify || (MJDHasPole(method) && search->course.pole_distance > 0);
  PetscCall(MJDCorrectorUse(&search->corrector, method, Kernels(search), K));
  const MJDShape before = it->shape;
  it->shape             = Shape(search);
  if (it->space.room &&
      (it->shape.limit > before.limit || it->shape.block > before.block || it->shape.test != before.test ||
       it->shape.lean != before.lean || it->shape.compact != before.compact || (method.purify && !was_pure)))
    PetscCall(MJDBeginAnew(search, method.purify && !was_pure ? MJD_FROM_CHANCE : MJD_FROM_BEST));
  PetscCall(Summarize(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stall in the action stays pending. */
PetscErrorCode MJDFollow(MJDSearch *search, MJDAction action)
{
  const MJDProgress *progress = &search->course.progress;
  const MJDPair     *lead     = search->it.block.pairs;

  PetscFunctionBegin;
  search->action = (MJDAction){.stalled = action.stalled, .rounding = action.rounding};
  if (action.ending) search->outcome.ending = action.ending;
  if (action.ending && search->it.block.count) {
    search->outcome.attainable = lead->error * (lead->residual > 0 ? PetscMin(1, progress->best / lead->residual) : 1);
    search->outcome.infinite   = !MJDFinite(cabs(lead->theta)) || progress->astray;
  }
  if (action.replan) {
    MJDPlan before = search->plan;

    before.facts.singular = PETSC_TRUE;
    MJDMakePlan(&before.wish, &before.facts, &search->plan);
    search->course = MJDFirstCourse(&search->plan);
  }
  if (action.retake || action.replan) PetscCall(MJDTakeRoute(search));
  if (action.discard || action.replan) PetscCall(MJDBeginAnew(search, MJD_FROM_NOTHING));
  else if (action.reopen && search->it.block.count)
    PetscCall(MJDBeginAnew(search, MJD_FROM_BEST)); /* unless the route did */
  PetscFunctionReturn(PETSC_SUCCESS);
}
