/* A whole solve: the search, and the probes where it is blind. */
#include "search/probe.h"

struct MJDSolver {
  MJDSearch search;
  MJDProbes probes;
  BV        seeds; /* the user's with those of the last solve */
};

static PetscErrorCode Begin(const MJDRequest *request, MJDResult *result, MJDSearch *search)
{
  PetscBool stands = PETSC_FALSE;

  PetscFunctionBegin;
  if (MJDFinite(cabs(request->wish.line))) PetscCall(MJDSearchNearLine(request, result, search, &stands));
  if (stands) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt its = search->it.its;
  PetscCall(MJDSearchDestroy(search));
  PetscCall(MJDSearchBegin(request, result, search));
  search->it.its = its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds what the last solve has left to the initial vectors, if it applies. */
static PetscErrorCode Inherit(MJDSolver *solver, MJDRequest *request)
{
  const MJDWish *wish = &request->wish;
  MJDRange       seeds;

  PetscFunctionBegin;
  if (request->fixed.count || wish->nev > request->recall->found) PetscCall(MJDRecallClear(request->recall));
  PetscCall(MJDRecallSeeds(request->pencil, wish, request->seeds, request->recall, &seeds));
  if (!request->recall->tools.present) PetscCall(MJDPreconditionersExpire(request->K));
  if (seeds.bv) request->seeds = seeds;
  solver->seeds = seeds.bv;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The recall is of use only if nothing was locked after V was taken, and every pair that was found beside it is
   returned. It then gets the search's tools.
*/
static PetscErrorCode ConfirmRecall(MJDSearch *search, MJDRecall *recall)
{
  MJDTools *tools = &recall->tools;

  PetscFunctionBegin;
  if (!recall->V || !(recall->leeway > 0) || search->closing.bequeathed != search->it.its ||
      recall->found != search->result->count || !search->outcome.enough) {
    PetscCall(MJDRecallClear(recall));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  tools->present = PETSC_TRUE;
  tools->unit    = MJDPencilUnit(search->request.pencil);
  tools->memory  = search->plan.wish.settings.memory;
  tools->survey  = search->filtering.survey;
  tools->density = search->filtering.density;
  tools->lumping = search->filtering.lumping;
  if (!(tools->slack > 0))
    tools->slack = (search->corrector.block.lumped ? LUMPED_STALE : STALE_SHARE) * recall->leeway;
  search->filtering.density.moments = NULL;
  PetscCall(MJDBlockSolverRelease(&tools->filter));
  tools->filter =
    (MJDBlockSolver){.kernels = search->corrector.block.kernels, .lumped = search->corrector.block.lumped};
  MJDBlockSolverHandOver(&search->corrector.block, &tools->filter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const MJDRequest *request, MJDSolver *solver, MJDResult *result)
{
  MJDSearch *search = &solver->search;

  PetscFunctionBegin;
  PetscCall(Begin(request, result, search));
  PetscCall(BVDestroy(&solver->seeds));
  while (!search->outcome.ending) {
    PetscCall(MJDPursue(search));                      /* until the set stands, or the iteration stalls */
    PetscCall(MJDLookInside(&solver->probes, search)); /* either may be because V cannot see inside */
    PetscCall(MJDResolve(search));                     /* report the one, or treat the other */
  }
  PetscCall(MJDSearchFinish(search));
  PetscCall(ConfirmRecall(search, request->recall));
  PetscCall(MJDSolverRelease(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces *solver and the result. The request must have a recall. */
PetscErrorCode MJDSolve(const MJDRequest *request, MJDSolver **solver, MJDResult *result)
{
  MJDRequest warm   = *request;
  MJDPencil *pencil = request->pencil;
  PetscBool  again  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MJDSolverDestroy(solver));
  PetscCall(PetscNew(solver));
  PetscCall(Inherit(*solver, &warm));
  PetscCall(MJDRangeScaleRows(pencil->right, -1, warm.fixed));
  PetscCall(MJDRangeScaleRows(pencil->right, -1, warm.seeds));
  PetscCall(MJDRebalance(&warm));
  PetscCall(Run(&warm, *solver, result));
  if ((*solver)->search.outcome.drowned) PetscCall(MJDDropSimilarity(request, &again));
  if (again) PetscCall(Run(request, *solver, result));
  PetscCall(MJDResultToUnits(pencil, request->Q, result));
  const MJDRange eigenvectors = MJDLeading(result->vectors ? result->vectors : request->Q, result->count);
  if (request->recall->V) PetscCall(MJDRecallSeal(pencil, eigenvectors, request->recall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the correction shell, if a route has been taken. */
PetscErrorCode MJDSolverView(const MJDSolver *solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (solver && solver->search.corrector.method.form) PetscCall(PCView(solver->search.corrector.pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that a solve needs only while it runs, and gives the user's KSP back. */
PetscErrorCode MJDSolverRelease(MJDSolver *solver)
{
  PetscFunctionBegin;
  if (solver) PetscCall(BVDestroy(&solver->seeds));
  if (solver) PetscCall(MJDProbesDestroy(&solver->probes));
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
