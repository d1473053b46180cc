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
  if (request->recall->V && search->closing.bequeathed == search->it.its && request->recall->found == result->count &&
      search->outcome.enough) {
    request->recall->density          = search->filtering.density;
    request->recall->unit             = MJDPencilUnit(request->pencil);
    search->filtering.density.moments = NULL;
  } else PetscCall(MJDRecallClear(request->recall));
  PetscCall(MJDSolverRelease(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces *solver and the result. */
PetscErrorCode MJDSolve(const MJDRequest *asked, MJDSolver **solver, MJDResult *result)
{
  MJDRequest own = *asked, *request = &own;
  MJDRange   seeds;
  PetscBool  again = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MJDSolverDestroy(solver));
  PetscCall(PetscNew(solver));
  if (request->fixed.count || request->wish.nev > request->recall->found) PetscCall(MJDRecallClear(request->recall));
  PetscCall(
    MJDRecallSeeds(request->pencil, request->wish.aim, request->wish.target, request->seeds, request->recall, &seeds));
  if (seeds.bv) request->seeds = seeds;
  (*solver)->seeds = seeds.bv;
  PetscCall(MJDRangeScaleRows(request->pencil->right, -1, request->fixed));
  PetscCall(MJDRangeScaleRows(request->pencil->right, -1, request->seeds));
  PetscCall(MJDRebalance(request));
  PetscCall(Run(request, *solver, result));
  if ((*solver)->search.outcome.drowned) PetscCall(MJDDropSimilarity(request, &again));
  if (again) PetscCall(Run(request, *solver, result));
  PetscCall(MJDResultToUnits(request->pencil, request->Q, result));
  if (request->recall->V)
    PetscCall(MJDRecallSeal(request->pencil, MJDLeading(result->vectors ? result->vectors : request->Q, result->count),
                            request->recall));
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
