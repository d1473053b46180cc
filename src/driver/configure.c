/* Carries out what the policy has decided: sets up the preconditioner, the corrector and the basis for a route. */
#include "driver/search.h"
#include "matrix/bounds.h"

/* The iteration's status, with what only the driver knows */
MJDStatus MJDStatusOf(const MJDSearch *search)
{
  const MJDSearchEvidence *evidence = &search->evidence;
  const PetscBool          recycled = evidence->origin == MJD_FROM_RECYCLED;
  MJDStatus                status   = MJDDavidsonStatus(search->it);

  status.validating  = status.verified && !search->validation.complete;
  status.catching_up = !recycled && evidence->given && evidence->unbiased > 0;
  status.resolved    = recycled ? PetscMin(evidence->given - status.found_count, search->config.kept) : 0;
  status.products    = (PetscReal)search->request.pencil->products;
  return status;
}

static const char *ExtractionName(const MJDOptions *options, MJDExtractionType test)
{
  if (options->settings.simplified) return "none (simplified)";
  if (test == MJD_EXTRACT_FOLDED) return "refined at the target";
  if (options->refined) return test == MJD_EXTRACT_HARMONIC ? "refined harmonic" : "refined Ritz";
  return test == MJD_EXTRACT_HARMONIC ? "harmonic" : "Ritz";
}

/* Describes the route that has just been taken. */
PetscErrorCode MJDSummarize(const MJDSearch *search)
{
  MJDResult          *result = search->result;
  MJDCorrectorSummary used;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorSummarize(search->corrector, &used));
  PetscCall(PetscSNPrintf(result->summary, MJD_LINE,
                          "equation %s, extraction %s, inner solver %s, preconditioner %s%s, block size %" PetscInt_FMT
                          ", kernel %s, precision %s, %s %s",
                          MJDEquationNames[MJDCorrectorMethod(search->corrector).form],
                          ExtractionName(&search->plan.options, search->config.extraction), used.inner,
                          used.preconditioner, used.kept ? " (kept)" : "", search->config.block, used.kernel,
                          used.single ? "single" : "double", used.shortcut ? "run as" : "run",
                          used.shortcut ? used.shortcut : "as written"));
  const size_t length = strlen(result->summary);
  if (search->krylov_steps)
    PetscCall(PetscSNPrintf(result->summary + length, MJD_LINE - length, ", after %" PetscInt_FMT " block Krylov steps",
                            search->krylov_steps));
  result->fallback = search->adaptive.route > 0;
  PetscCall(PetscInfo(search->request.owner, "Iteration %" PetscInt_FMT ", route %" PetscInt_FMT ": %s\n",
                      MJDStatusOf(search).its, search->adaptive.route, result->summary));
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
  const MJDConfig   *route    = MJDRouteOf(search);
  const MJDOptions  *options  = &search->plan.options;
  const MJDRecycled *recycled = search->request.recycled;
  const PetscBool    factor   = route->method.preconditioner == MJD_PRECONDITIONER_FACTOR;
  MJDRecipe          recipe   = {.shift  = factor || route->method.inverse ? search->adaptive.pole : options->target,
                                 .single = search->adaptive.single_factor && !MJDPurifies(route->method) &&
                                           !MJDIsSquare(options->settings.equation),
                                 .exact      = MJDPrefersDouble(&search->plan) && !(recycled && recycled->taken),
                                 .budget     = search->plan.properties.memory,
                                 .scratch    = options->settings.scratch,
                                 .operations = MJDIncompleteAllowance(options, &search->plan.properties),
                                 .progress   = search->request.monitor.wait,
                                 .context    = search->request.monitor.context};
  PetscBool          clear    = PETSC_TRUE;

  PetscFunctionBegin;
  if (route->shifting == MJD_SHIFT_THETA && options->which != MJD_WHICH_TARGET) recipe.shift = 0;
  PetscCall(MJDPreconditionerSetUp(K, recipe));
  if (MJDAvoidsSingularB(&search->plan, &search->adaptive, K->broken || K->null) ||
      MJDKeepPoleOff(&search->plan, &search->adaptive, K->null)) {
    recipe.shift = search->adaptive.pole;
    PetscCall(MJDPreconditionerSetUp(K, recipe));
  }
  if (factor && MJDIsMonotone(&search->plan)) PetscCall(ClearPole(search, K, recipe, &clear));
  if (factor && !K->single) search->adaptive.single_factor = PETSC_FALSE;
  search->adaptive.pole_clear = factor && MJDIsMonotone(&search->plan) && clear;
  search->evidence.order      = clear ? route->order : MJD_ORDER_ARBITRARY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the adaptive state's limit into force. Returns whether V must then be started anew. */
static PetscBool Configure(MJDSearch *search, MJDMethod method)
{
  search->config        = MJDConfigAt(&search->plan, search->adaptive.route, search->adaptive.limit);
  search->config.method = method;
  if (MJDAimsAtPole(&search->plan, &search->adaptive)) search->config.extraction = MJD_EXTRACT_HARMONIC;
  return MJDDavidsonConfigure(search->it, &search->config);
}

/* The one way to a new basis. The evidence begins anew with it, unless the caller is about to import vectors. */
PetscErrorCode MJDStartBasis(MJDSearch *search, MJDOrigin origin)
{
  MJDSearchEvidence *evidence = &search->evidence;

  PetscFunctionBegin;
  Configure(search, search->config.method);
  search->result->limit = search->adaptive.limit;
  const PetscInt size   = MJDFirstSize(&search->plan, &search->adaptive, origin);
  PetscCall(MJDDavidsonStart(search->it, origin, size));
  if (origin == MJD_FROM_IMPORT) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDStatus status  = MJDStatusOf(search);
  const PetscInt  columns = origin == MJD_FROM_KRYLOV ? PetscMin(size, status.size) : status.size;
  evidence->origin        = origin;
  evidence->given         = status.given;
  evidence->random        = columns - status.given;
  evidence->unbiased      = PetscMin(columns, search->config.block) - status.given;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the corrector the method in force, with kernels of the adaptive state's precision. */
PetscErrorCode MJDSetUpCorrector(MJDSearch *search)
{
  const MJDMethod method = search->config.method;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorSetUp(search->corrector, method, Kernels(search), &search->request.K[method.preconditioner],
                              search->adaptive.restart));
  PetscCall(MJDSummarize(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Warn(const MJDSearch *search)
{
  const MJDRequest *request = &search->request;
  char              text[MJD_LINE];

  PetscFunctionBegin;
  if (!request->warned || *request->warned) PetscFunctionReturn(PETSC_SUCCESS);
  *request->warned = MJDWarnOfRoute(&search->plan, &search->adaptive, text);
  if (*request->warned) PetscCall(PetscFPrintf(request->pencil->comm, PETSC_STDERR, "mjd: warning: %s\n", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Estimates the bounds that a factor did not need, plans again with them, and moves to the first route without one. */
static PetscErrorCode PlanWithoutFactor(MJDSearch *search)
{
  MJDPlan before = search->plan;

  PetscFunctionBegin;
  PetscCall(MJDEstimateBounds(&search->request, &before.properties.bounds));
  MJDMakePlan(&before.options, &before.properties, &search->plan);
  search->filtering.bounds = before.properties.bounds;
  search->adaptive.route   = search->plan.count - 1;
  for (PetscInt k = 0; k < search->plan.count; k++) {
    MJDNextRoute(&search->plan, &search->adaptive);
    if (MJDRouteOf(search)->method.preconditioner != MJD_PRECONDITIONER_FACTOR) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets everything up for the adaptive state's route, or for the next one whose preconditioner works. */
PetscErrorCode MJDTakeRoute(MJDSearch *search)
{
  const PetscBool    purified = MJDPurifies(search->config.method);
  MJDMethod          method;
  MJDPreconditioner *K;

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(search->corrector));
  for (;; MJDNextRoute(&search->plan, &search->adaptive)) {
    if (MJDRouteOf(search)->method.preconditioner != MJD_PRECONDITIONER_FACTOR &&
        MJDArePending(&search->plan.properties.bounds))
      PetscCall(PlanWithoutFactor(search));
    method = MJDRouteOf(search)->method;
    K      = &search->request.K[method.preconditioner];
    PetscCall(SetUpPreconditioner(search, K));
    if (!K->broken || method.preconditioner == MJD_PRECONDITIONER_EXACT) break;
    search->adaptive.broken[method.preconditioner] = PETSC_TRUE;
  }
  PetscCall(Warn(search));
  method = MJDMethodAfterInertia(&search->plan, method, K->negative);
  if (MJDIsMonotone(&search->plan)) {
    search->request.criterion.by_distance = MJDAimsAtPole(&search->plan, &search->adaptive);
    search->request.criterion.centre      = search->adaptive.pole;
    if (search->request.criterion.by_distance) method.purification = MJD_PURIFY_NEVER;
  }
  /* From a pole that may lie on an eigenvalue, inverse iteration would wipe out all other vectors. */
  if (!method.purification && MJDHasPole(method) && search->adaptive.pole_distance > 0)
    method.purification = MJD_PURIFY_RESTARTS;
  const PetscBool unsuited = Configure(search, method);
  PetscCall(MJDSetUpCorrector(search));
  if (unsuited) PetscCall(MJDStartBasis(search, MJDPurifies(method) && !purified ? MJD_FROM_RANDOM : MJD_FROM_BEST));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries out the action. A stall in it stays pending. */
PetscErrorCode MJDFollow(MJDSearch *search, MJDAction action)
{
  const MJDProgress *progress = &search->adaptive.progress;
  const MJDStatus    status   = MJDStatusOf(search);
  const MJDPair     *lead     = status.block;

  PetscFunctionBegin;
  search->action = (MJDAction){.stall = action.stall};
  if (action.ending) search->outcome.ending = action.ending;
  if (action.ending && status.block_count) {
    search->outcome.attainable = lead->error * (lead->residual > 0 ? PetscMin(1, progress->best / lead->residual) : 1);
    search->outcome.infinite   = !MJDFinite(cabs(lead->theta)) || progress->in_null_of_b;
  }
  if (action.redo == MJD_REDO_PLAN) {
    MJDPlan before = search->plan;

    before.properties.singular = PETSC_TRUE;
    MJDMakePlan(&before.options, &before.properties, &search->plan);
    search->adaptive = MJDFirstAdaptive(&search->plan);
  }
  if (action.redo) PetscCall(MJDTakeRoute(search));
  /* Without a block, the new route has restarted V from its best vectors already. */
  if (action.restart && (action.restart != MJD_FROM_BEST || MJDStatusOf(search).block_count))
    PetscCall(MJDStartBasis(search, action.restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}
