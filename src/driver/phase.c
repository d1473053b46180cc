/* Runs the Krylov phase ahead of the iteration, which then gets its vectors and its evidence. */
#include "driver/search.h"

static void MovePole(MJDSearch *search, MJDComplex pole)
{
  search->adaptive.pole = pole;
  search->adaptive.pole_moves++;
  search->action.redo = MJD_REDO_ROUTE;
}

/* Asks for the factor in double precision, if it is one of ours in single and the larger one fits. */
static void GoToDouble(MJDSearch *search)
{
  const MJDPreconditionerKind kind = search->config.method.preconditioner;

  if (!search->adaptive.single_factor || kind != MJD_PRECONDITIONER_FACTOR || !MJDDoubleFactorFits(&search->plan))
    return;
  search->adaptive.single_factor = PETSC_FALSE;
  search->action.redo            = MJD_REDO_ROUTE;
}

/*
   The phase's watcher. Each extraction is an iteration for the monitor, and may show a better place for the pole. Pairs
   that are slow to converge here would be slower still under the corrections that a blur makes necessary.
*/
static PetscErrorCode Watch(void *context, const MJDStatus *status, PetscBool *stop)
{
  MJDSearch       *search  = context;
  const MJDMonitor monitor = search->request.monitor;

  PetscFunctionBegin;
  MJDDavidsonCountIteration(search->it);
  search->adaptive.progress.iterations++;
  PetscCall(MJDRecordRitzPairs(search, status));
  PetscCall(monitor.hear(monitor.context, MJDStatusOf(search).its, status, PETSC_FALSE, &search->outcome.ending));
  const MJDComplex pole = MJDBetterPole(&search->plan, &search->adaptive, status);
  if (!search->outcome.ending && MJDHasPole(search->config.method) && pole != search->adaptive.pole)
    MovePole(search, pole);
  if (!search->outcome.ending && search->adaptive.progress.iterations > KRYLOV_BLURRED_ITERATIONS) GoToDouble(search);
  *stop = search->outcome.ending || search->action.redo;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative error of K. A new factor in double precision has only the rounding that any solver has to accept. */
static PetscReal Blur(const MJDSearch *search)
{
  const MJDPreconditionerKind kind = search->config.method.preconditioner;
  const MJDPreconditioner    *K    = &search->request.K[kind];
  const PetscBool             own  = kind == MJD_PRECONDITIONER_FACTOR;

  return (own && !K->single && !K->kept) || K->error < KRYLOV_EXACT ? 0 : K->error;
}

/*
   Whether K is a fixed matrix that gives the wanted eigenvalues the largest mu. The eigenvalues of T with a deflation
   space projected out are those of the deflated pencil only if that space is invariant.
*/
static PetscBool Suits(const MJDSearch *search)
{
  const MJDMethod method = search->config.method;

  if (search->request.invariant < search->request.fixed.count || !method.inverse) return PETSC_FALSE;
  if (method.preconditioner != MJD_PRECONDITIONER_FACTOR && method.preconditioner != MJD_PRECONDITIONER_USER)
    return PETSC_FALSE;
  return search->plan.options.which == MJD_WHICH_TARGET || search->adaptive.pole_clear ||
         !MJDFinite(cabs(search->adaptive.pole));
}

/* A pole at an end of the spectrum moves by MJDBetterPole() instead. */
static PetscBool IsMovable(const MJDSearch *search)
{
  return MJDHasPole(search->config.method) && search->plan.options.which == MJD_WHICH_TARGET &&
         search->adaptive.pole_moves < KRYLOV_POLE_MOVES;
}

/* How far the pole has moved from the target */
static PetscReal Offset(const MJDSearch *search)
{
  return search->plan.options.which == MJD_WHICH_TARGET ? cabs(search->adaptive.pole - search->plan.options.target) : 0;
}

/* One run from random vectors, at the present pole. It leaves no vectors if the phase does not suit. */
static PetscErrorCode Run(MJDSearch *search, MJDKrylovResult *result)
{
  static const char *const    endings[] = {NULL,         "is whole", "is blurred", "is drowned",
                                           "is stopped", "stalls",   "breaks down"};
  const MJDRequest           *request   = &search->request;
  const MJDOptions           *options   = &search->plan.options;
  const MJDPreconditionerKind kind      = search->config.method.preconditioner;
  MJDKrylovRequest            phase     = {.K         = &request->K[kind],
                                           .criterion = &request->criterion,
                                           .ds        = request->ds,
                                           .fixed     = MJDDavidsonExport(search->it).locked,
                                           .seeds     = request->seeds,
                                           .wanted    = options->reach > 0 ? options->most : options->nev,
                                           .reach     = options->reach,
                                           .expected  = options->nev,
                                           .spare     = PetscMin(search->config.block, USUAL_INVERSE_BLOCK),
                                           .limit     = options->firm_limit ? options->limit : PETSC_MAX_INT,
                                           .offset    = Offset(search),
                                           .movable   = IsMovable(search),
                                           .singular  = search->plan.properties.singular,
                                           .watch     = Watch,
                                           .context   = search};

  PetscFunctionBegin;
  *result     = (MJDKrylovResult){0};
  phase.blur  = Blur(search);
  phase.block = MJDKrylovBlock(&search->plan, phase.blur);
  if (!Suits(search) || !phase.block) PetscFunctionReturn(PETSC_SUCCESS);
  if (request->fixed.count) { /* The iteration orthonormalizes the deflation space at its first start. */
    PetscCall(MJDStartBasis(search, MJD_FROM_IMPORT));
    PetscCall(MJDDavidsonRelease(search->it));
    phase.fixed = MJDDavidsonExport(search->it).locked;
  }
  PetscCall(MJDKrylovRun(&phase, &search->krylov, result));
  search->krylov_steps += result->steps;
  PetscCall(PetscInfo(request->owner,
                      "The Krylov phase %s after %" PetscInt_FMT " steps of %" PetscInt_FMT
                      " columns, with %" PetscInt_FMT " pairs converged and the blur %g\n",
                      endings[result->ending], result->steps, phase.block, result->converged, (double)phase.blur));
  if (result->ending == MJD_KRYLOV_DROWNED)
    MovePole(search, search->adaptive.pole - KRYLOV_POLE_OFFSET / PetscMax(result->edge, MJD_EPS));
  if (result->ending == MJD_KRYLOV_BLURRED || result->ending == MJD_KRYLOV_STALLED) GoToDouble(search);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The phase has counted the eigenvalues beyond its edge, as an inertia count would. */
static void TakeEvidence(MJDSearch *search, const MJDKrylovResult *result)
{
  const MJDPlan   *plan = &search->plan;
  const MJDComplex pole = search->adaptive.pole;
  const MJDComplex edge = MJDFinite(cabs(pole)) ? pole - MJDPoleSide(plan) / result->edge : result->edge;

  search->evidence = (MJDSearchEvidence){.origin = MJD_FROM_IMPORT, .order = search->evidence.order};
  if (result->ending != MJD_KRYLOV_WHOLE) return;
  search->evidence.counted = result->counted;
  search->evidence.reach =
    plan->options.which == MJD_WHICH_TARGET ? 1 / result->edge - Offset(search) : MJDRemoteness(&plan->options, edge);
}

/*
   Hands the vectors to the iteration. If they are likely to pass as they are, V gets room only for the spare ones,
   and its full limit only when some have to be corrected.
*/
static PetscErrorCode Import(MJDSearch *search, const MJDKrylovResult *result)
{
  const PetscInt limit = search->adaptive.limit;

  PetscFunctionBegin;
  if (result->ending == MJD_KRYLOV_WHOLE && Blur(search) == 0.0)
    search->adaptive.limit = PetscMin(limit, 2 * search->config.block);
  PetscCall(MJDStartBasis(search, MJD_FROM_IMPORT));
  search->adaptive.limit = search->result->limit = limit;
  PetscCall(MJDDavidsonImport(search->it, MJDLeading(result->V, result->size), result->converged, result->values));
  PetscCall(MJDKrylovDestroy(&search->krylov));
  const MJDStatus status = MJDStatusOf(search);
  if (status.found_count < status.wanted && search->config.limit < limit)
    PetscCall(MJDStartBasis(search, MJD_FROM_BEST));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the first V from the Krylov phase. *done is false where the route has none, or it has left no vectors. */
PetscErrorCode MJDStartFromKrylov(MJDSearch *search, PetscBool *done)
{
  MJDKrylovResult result;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(Run(search, &result));
    MJDResetProgress(&search->adaptive);
    if (!search->action.redo) break;
    PetscCall(MJDKrylovDestroy(&search->krylov));
    PetscCall(MJDFollow(search, search->action));
  }
  *done = result.size > 0;
  if (*done) {
    PetscCall(Import(search, &result));
    TakeEvidence(search, &result);
    PetscCall(MJDSummarize(search));
  }
  PetscCall(MJDKrylovDestroy(&search->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}
