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
                          "equation %s, extraction %s, inner solver %s, preconditioner %s, block size %" PetscInt_FMT
                          ", kernel %s, precision %s",
                          MJDEquationNames[corrector->method.form],
                          ExtractionName(&search->plan.wish, search->it.shape.test), inner,
                          corrector->projected.K->name, search->it.shape.block, kernels ? kernels->name : "MatMult",
                          kernels && search->course.single ? "single" : "double"));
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

/* Sets the corrector and the iteration up for the course's route. */
PetscErrorCode MJDTakeRoute(MJDSearch *search)
{
  const MJDRoute    *route = MJDRouteOf(search);
  const MJDWish     *wish  = &search->plan.wish;
  MJDPreconditioner *K     = &search->request.K[route->method.preconditioner];
  MJDIteration      *it    = &search->it;
  MJDRecipe recipe = {.shift = route->shifting == MJD_SHIFT_THETA && wish->aim != MJD_AIM_TARGET ? 0 : wish->target};

  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(&search->corrector));
  PetscCall(MJDPreconditionerSetUp(K, recipe));
  search->corrector.restart = search->course.restart;
  PetscCall(MJDCorrectorUse(&search->corrector, route->method, Kernels(search), K));
  if (route->method.inner != MJD_INNER_CHEBYSHEV) PetscCall(MJDBlockKeepVectors(&it->block));
  it->shape = MJDShapeOf(&search->plan, search->course.route, it->shape.limit);
  if (route->test != it->space.test) PetscCall(MJDSpaceSetTest(&it->space, route->test, it->space.tau));
  PetscCall(Summarize(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one way to a new basis. It brings the course's limit into force. */
PetscErrorCode MJDBeginAnew(MJDSearch *search, MJDOrigin origin)
{
  const MJDCourse *course = &search->course;

  PetscFunctionBegin;
  search->it.shape      = MJDShapeOf(&search->plan, course->route, course->limit);
  search->result->limit = course->limit;
  if (origin == MJD_FROM_SEEDS && search->plan.wish.settings.initial_size > 0)
    PetscCall(MJDReopen(&search->it, origin, search->plan.wish.settings.initial_size));
  else
    PetscCall(MJDReopen(&search->it, origin,
                        MJDFirstSize(&search->plan, course, origin == MJD_FROM_BEST || origin == MJD_FROM_FOUND)));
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
  if (action.reopen || action.discard)
    PetscCall(MJDBeginAnew(search, action.discard ? MJD_FROM_NOTHING : MJD_FROM_BEST));
  if (action.retake) PetscCall(MJDTakeRoute(search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
