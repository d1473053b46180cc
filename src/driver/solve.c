/* A whole solve: the search, and auxiliary solves where it cannot see. */
#include "driver/auxiliary.h"

struct MJDSolver {
  MJDSearch    search;
  MJDAuxiliary auxiliary;
  BV           seeds; /* the user's with those of the last solve */
};

static PetscErrorCode Begin(const MJDRequest *request, MJDResult *result, MJDSearch *search)
{
  PetscBool stands = PETSC_FALSE;

  PetscFunctionBegin;
  if (MJDFinite(cabs(request->options.line))) PetscCall(MJDSearchNearLine(request, result, search, &stands));
  if (stands) PetscFunctionReturn(PETSC_SUCCESS);
  MJDRequest again = *request;
  again.its        = search->it ? MJDStatusOf(search).its : result->its;
  PetscCall(MJDSearchDestroy(search));
  PetscCall(MJDSearchBegin(&again, result, search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds what the last solve has left to the initial vectors, if it applies. */
static PetscErrorCode Inherit(MJDSolver *solver, MJDRequest *request)
{
  const MJDOptions *options = &request->options;
  MJDSlice          seeds;

  PetscFunctionBegin;
  if (request->fixed.count || options->nev > request->recycled->found) PetscCall(MJDRecycledClear(request->recycled));
  PetscCall(MJDRecycledInitial(request->pencil, options, request->seeds, request->recycled, &seeds));
  if (!request->recycled->cache.present) PetscCall(MJDPreconditionersDropKept(request->K));
  if (seeds.bv) request->seeds = seeds;
  solver->seeds = seeds.bv;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The recycled V is of use only if nothing was locked after it was taken, and every pair that was found beside it is
   returned. The cache then gets what the search has built for its corrections.
*/
static PetscErrorCode ConfirmRecycled(MJDSearch *search, MJDRecycled *recycled)
{
  MJDCache *cache = &recycled->cache;

  PetscFunctionBegin;
  if (!recycled->V || !(recycled->budget > 0) || search->validation.recycled_at != search->result->its ||
      recycled->found != search->result->count || !search->outcome.enough) {
    PetscCall(MJDRecycledClear(recycled));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  cache->present = PETSC_TRUE;
  cache->unit    = MJDPencilUnit(search->request.pencil);
  cache->memory  = search->plan.options.settings.memory;
  cache->bounds  = search->filtering.bounds;
  cache->density = search->filtering.density;
  cache->lumping = search->filtering.lumping;
  if (!(cache->slack > 0))
    cache->slack = (MJDCorrectorMethod(search->corrector).lumped ? LUMPED_STALE : STALE_SHARE) * recycled->budget;
  search->filtering.density.moments = NULL;
  PetscCall(MJDCorrectorExportMatrix(search->corrector, &cache->filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const MJDRequest *request, MJDSolver *solver, MJDResult *result)
{
  MJDSearch *search = &solver->search;

  PetscFunctionBegin;
  PetscCall(Begin(request, result, search));
  PetscCall(BVDestroy(&solver->seeds));
  PetscCall(MJDSearchRun(search, MJDLookInside, &solver->auxiliary));
  PetscCall(MJDSearchFinish(search));
  PetscCall(ConfirmRecycled(search, request->recycled));
  PetscCall(MJDSolverRelease(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces *solver and the result. The request must have a place for what is recycled. */
PetscErrorCode MJDSolve(const MJDRequest *request, MJDSolver **solver, MJDResult *result)
{
  MJDRequest warm   = *request;
  MJDPencil *pencil = request->pencil;
  PetscBool  again  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MJDSolverDestroy(solver));
  PetscCall(MJDResultClear(result));
  PetscCall(PetscNew(solver));
  PetscCall(Inherit(*solver, &warm));
  PetscCall(MJDSliceScaleRows(pencil->right, -1, warm.fixed));
  PetscCall(MJDSliceScaleRows(pencil->right, -1, warm.seeds));
  PetscCall(MJDRebalance(&warm));
  PetscCall(Run(&warm, *solver, result));
  if ((*solver)->search.outcome.drowned) PetscCall(MJDDropSimilarity(request, &again));
  if (again) PetscCall(Run(request, *solver, result));
  PetscCall(MJDResultToUnits(pencil, request->Q, result));
  const MJDSlice eigenvectors = MJDLeading(result->vectors ? result->vectors : request->Q, result->count);
  if (request->recycled->V) PetscCall(MJDRecycledSeal(pencil, eigenvectors, request->recycled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the correction shell, if a route has been taken. */
PetscErrorCode MJDSolverView(const MJDSolver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (solver) PetscCall(MJDCorrectorView(solver->search.corrector, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that a solve needs only while it runs, and gives the user's KSP back. */
PetscErrorCode MJDSolverRelease(MJDSolver *solver)
{
  PetscFunctionBegin;
  if (solver) PetscCall(BVDestroy(&solver->seeds));
  if (solver) PetscCall(MJDAuxiliaryDestroy(&solver->auxiliary));
  if (solver) PetscCall(MJDSearchRelease(&solver->search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSolverDestroy(MJDSolver **solver)
{
  PetscFunctionBegin;
  PetscCall(MJDSolverRelease(*solver));
  if (*solver) PetscCall(MJDSearchDestroy(&(*solver)->search));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
