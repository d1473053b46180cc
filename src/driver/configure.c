/* Carries out what steering has decided. */
#include "driver/search.h"

static const char *ExtractionName(const MJDOptions *options, MJDExtractionType test)
{
  if (options->settings.simplified) return "none (simplified)";
  if (test == MJD_EXTRACT_FOLDED) return "refined at the target";
  if (options->refined) return test == MJD_EXTRACT_HARMONIC ? "refined harmonic" : "refined Ritz";
  return test == MJD_EXTRACT_HARMONIC ? "harmonic" : "Ritz";
}

/* Describes the route that has just been taken. */
static PetscErrorCode Summarize(const MJDSearch *search)
{
  MJDResult          *result = search->result;
  MJDCorrectorSummary used;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorSummarize(search->corrector, &used));
  PetscCall(PetscSNPrintf(result->summary, MJD_LINE,
                          "equation %s, extraction %s, inner solver %s, preconditioner %s%s, block size %" PetscInt_FMT
                          ", kernel %s, precision %s, %s %s",
                          MJDEquationNames[MJDCorrectorMethod(search->corrector).form],
                          ExtractionName(&search->plan.options, search->it.shape.test), used.inner, used.preconditioner,
                          used.kept ? " (kept)" : "", search->it.shape.block, used.kernel,
                          used.single ? "single" : "double", used.shortcut ? "run as" : "run",
                          used.shortcut ? used.shortcut : "as written"));
  result->fallback = search->adaptive.route > 0;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT ", route %" PetscInt_FMT ": %s\n",
                      search->it.its, search->adaptive.route, result->summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const MJDKernels *Kernels(const MJDSearch *search)
{
  const EPSMJDKernel kernel = search->plan.options.settings.kernel;
  const MJDIsa       isa = kernel == EPS_MJD_KERNEL_AUTO ? MJDWidestIsa() : (MJDIsa)(kernel - EPS_MJD_KERNEL_PORTABLE);

  return search->plan.properties.host_aij ? MJDKernelsFor(isa, search->adaptive.single) : NULL;
}

/* The eigenvalues on the wrong side of the pole, plus a number that only a singular B adds; negative if unknown */
static PetscInt Overtaken(const MJDSearch *search, const MJDPreconditioner *K)
{
  if (K->broken || K->negative < 0) return -1;
  return MJDPoleSide(&search->plan) < 0 ? K->negative : search->plan.properties.n - K->negative;
}

/* At an end of a Hermitian spectrum, moves the pole outwards until the inertia shows that it is clear of it. */
static PetscErrorCode ClearPole(MJDSearch *search, MJDPreconditioner *K, MJDRecipe recipe, PetscBool *clear)
{
  const MJDPlan   *plan  = &search->plan;
  const MJDComplex first = recipe.shift;
  const MJDComplex far   = MJDPoleSide(plan) * POLE_GROWTH *
                         MJDSteepest(&plan->properties.rows, plan->properties.norm_a / plan->properties.norm_b);

  PetscFunctionBegin;
  if (Overtaken(search, K) > 0 && plan->properties.singular && !search->infinite_side) {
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
  search->adaptive.pole = recipe.shift;
  *clear                = Overtaken(search, K) == PetscMax(search->infinite_side, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpPreconditioner(MJDSearch *search, MJDPreconditioner *K)
{
  const MJDConfig  *route   = MJDRouteOf(search);
  const MJDOptions *options = &search->plan.options;
  const PetscBool   factor  = route->method.preconditioner == MJD_PRECONDITIONER_FACTOR;
  MJDRecipe         recipe  = {.shift  = factor || route->method.inverse ? search->adaptive.pole : options->target,
                               .single = search->adaptive.single_factor && !route->method.purify &&
                                         !MJDIsSquare(options->settings.equation),
                               .budget     = search->plan.properties.memory,
                               .operations = MJDIncompleteAllowance(options, &search->plan.properties),
                               .progress   = search->request.monitor.wait,
                               .context    = search->request.monitor.context};
  PetscBool         clear   = PETSC_TRUE;

  PetscFunctionBegin;
  if (route->shifting == MJD_SHIFT_THETA && options->which != MJD_WHICH_TARGET) recipe.shift = 0;
  PetscCall(MJDPreconditionerSetUp(K, recipe));
  if (MJDKeepPoleOff(&search->plan, &search->adaptive, K->null)) {
    recipe.shift = search->adaptive.pole;
    PetscCall(MJDPreconditionerSetUp(K, recipe));
  }
  if (factor && MJDIsMonotone(&search->plan)) PetscCall(ClearPole(search, K, recipe, &clear));
  if (factor && !K->single) search->adaptive.single_factor = PETSC_FALSE;
  search->adaptive.pole_clear = factor && MJDIsMonotone(&search->plan) && clear;
  search->fair                = route->fair && clear;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDShape Shape(const MJDSearch *search)
{
  MJDShape shape = MJDShapeOf(&search->plan, search->adaptive.route, search->adaptive.limit);

  if (MJDAimsAtPole(&search->plan, &search->adaptive)) shape.test = MJD_EXTRACT_HARMONIC;
  return shape;
}

/* The one way to a new basis. It brings the course's limit into force. */
PetscErrorCode MJDBeginAnew(MJDSearch *search, MJDOrigin origin)
{
  const MJDAdaptive *adaptive = &search->adaptive;

  PetscFunctionBegin;
  search->it.shape      = Shape(search);
  search->result->limit = adaptive->limit;
  if (origin == MJD_FROM_SEEDS && search->plan.options.settings.initial_size > 0)
    PetscCall(MJDRestartExplicitly(&search->it, origin, search->plan.options.settings.initial_size));
  else
    PetscCall(MJDRestartExplicitly(
      &search->it, origin, MJDFirstSize(&search->plan, adaptive, origin == MJD_FROM_BEST || origin == MJD_FROM_FOUND)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the corrector and the iteration up for the course's route, or for the next one whose preconditioner works. */
PetscErrorCode MJDTakeRoute(MJDSearch *search)
{
  MJDIteration      *it = &search->it;
  const MJDConfig   *route;
  MJDPreconditioner *K;
  const PetscBool    was_pure = MJDCorrectorMethod(search->corrector).purify;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->corrector));
  for (;; MJDNextRoute(&search->plan, &search->adaptive)) {
    route = MJDRouteOf(search);
    K     = &search->request.K[route->method.preconditioner];
    PetscCall(SetUpPreconditioner(search, K));
    if (!K->broken || route->method.preconditioner == MJD_PRECONDITIONER_EXACT) break;
    search->adaptive.broken[route->method.preconditioner] = PETSC_TRUE;
  }
  MJDMethod method = MJDMethodAfterInertia(&search->plan, route->method, K->negative);
  if (MJDIsMonotone(&search->plan)) {
    search->request.criterion.by_distance = MJDAimsAtPole(&search->plan, &search->adaptive);
    search->request.criterion.centre      = search->adaptive.pole;
    if (search->request.criterion.by_distance) method.purify = PETSC_FALSE;
  }
  /* From a pole that may lie on an eigenvalue, inverse iteration would wipe out all other vectors. */
  method.purge = method.purify || (MJDHasPole(method) && search->adaptive.pole_distance > 0);
  PetscCall(MJDCorrectorSetUp(search->corrector, method, Kernels(search), K, search->adaptive.restart));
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
  const MJDProgress *progress = &search->adaptive.progress;
  const MJDPair     *lead     = search->it.block.pairs;

  PetscFunctionBegin;
  search->action = (MJDAction){.stalled = action.stalled, .rounding = action.rounding};
  if (action.ending) search->outcome.ending = action.ending;
  if (action.ending && search->it.block.count) {
    search->outcome.attainable = lead->error * (lead->residual > 0 ? PetscMin(1, progress->best / lead->residual) : 1);
    search->outcome.infinite   = !MJDFinite(cabs(lead->theta)) || progress->in_null_of_b;
  }
  if (action.replan) {
    MJDPlan before = search->plan;

    before.properties.singular = PETSC_TRUE;
    MJDMakePlan(&before.options, &before.properties, &search->plan);
    search->adaptive = MJDFirstAdaptive(&search->plan);
  }
  if (action.retake || action.replan) PetscCall(MJDTakeRoute(search));
  if (action.discard || action.replan) PetscCall(MJDBeginAnew(search, MJD_FROM_NOTHING));
  else if (action.explicit_restart && search->it.block.count)
    PetscCall(MJDBeginAnew(search, MJD_FROM_BEST)); /* unless the route did */
  PetscFunctionReturn(PETSC_SUCCESS);
}
