/* The loop of the Krylov phase. */
#include "davidson/krylov/krylovimpl.h"

/* How the wanted residuals have fallen from restart to restart */
typedef struct {
  PetscReal best;
  PetscInt  wanted, idle;
} Progress;

/* The locked vectors apart, the columns of a basis for that many pairs, in whole blocks */
static PetscInt Basis(const MJDKrylov *krylov, PetscInt pairs)
{
  const PetscInt block = krylov->request.block;
  const PetscInt spare = PetscMax(KRYLOV_SPARE_BLOCKS * block, KRYLOV_SPARE_COLUMNS);

  return ((PetscInt)(KRYLOV_BASIS_RATIO * (PetscReal)pairs) + spare + block - 1) / block * block;
}

/* Whether V may have that limit. Near the dimension of the space, new blocks would be mostly rounding errors. */
static PetscBool Fits(const MJDKrylov *krylov, PetscInt limit)
{
  return limit + krylov->request.block <=
         PetscMin((krylov->pencil->n - krylov->request.fixed.count) / 2, krylov->request.limit);
}

/*
   Takes steps until an extraction is due. The first follows the first step, for the monitor's sake. The others wait for
   Ritz values enough, and then until V is full or the steps have cost several times as much as the extraction will.
*/
static PetscErrorCode Grow(MJDKrylov *krylov)
{
  const MJDPencil *pencil = krylov->pencil;
  const PetscInt   block  = krylov->request.block;
  const PetscInt   enough = PetscMax(krylov->request.expected - krylov->locked.count, 0) + 2 * block;
  const PetscReal  price  = pencil->hermitian ? KRYLOV_HERMITIAN_EXTRACTION : KRYLOV_GENERAL_EXTRACTION;
  PetscReal        spent  = 0;

  PetscFunctionBegin;
  while (!krylov->broken && MJDKrylovSize(krylov) + block <= krylov->limit) {
    PetscCall(MJDKrylovStep(krylov));
    spent += (PetscReal)pencil->n / pencil->ranks * (PetscReal)block * (PetscReal)(krylov->m + KRYLOV_SOLVE_COLUMNS);
    if (!krylov->extraction.room || (krylov->m >= enough && spent > price * pow((PetscReal)krylov->m, 3))) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The leading Ritz values that have converged and are so large that their rounding errors drown the next wanted ones.
   A pole on an eigenvalue gives such. Once they are locked, a new decomposition is free of them if the problem is
   Hermitian. Otherwise T gives every vector a large share of them, and only another pole helps.
*/
static PetscInt Dominant(const MJDKrylov *krylov)
{
  PetscInt next = 0, count = 0;

  while (next < krylov->wanted - 1 &&
         MJDKrylovResidual(krylov, next) <= KRYLOV_LEAST_ACCURACY * MJDKrylovMagnitude(krylov, next))
    next++;
  while (count < next && MJDKrylovMagnitude(krylov, count) > KRYLOV_DOMINANCE * MJDKrylovMagnitude(krylov, next))
    count++;
  return count;
}

/* Counts the restarts in a row that have not lowered the shortfall. */
static void NoteProgress(const MJDKrylov *krylov, PetscReal shortfall, Progress *progress)
{
  if (krylov->wanted > progress->wanted || shortfall < progress->best - KRYLOV_LEAST_GAIN)
    *progress = (Progress){shortfall, PetscMax(krylov->wanted, progress->wanted), 0};
  else progress->idle++;
}

/*
   Makes room for more steps, usually by a restart. The basis grows instead if the wanted set has outgrown it, or if
   restarts bring no progress: they then discard part of a cluster that V has to hold whole.
*/
static PetscErrorCode MakeRoom(MJDKrylov *krylov, PetscReal shortfall, Progress *progress, MJDKrylovEnding *ending)
{
  const PetscInt  block = krylov->request.block, room = krylov->limit - krylov->locked.count;
  const PetscInt  needed = krylov->locked.count + Basis(krylov, krylov->wanted), doubled = krylov->limit + room;
  const PetscReal entries = (PetscReal)doubled * (PetscReal)krylov->pencil->n / krylov->pencil->ranks;

  PetscFunctionBegin;
  if (krylov->m + block <= room) PetscFunctionReturn(PETSC_SUCCESS);
  NoteProgress(krylov, shortfall, progress);
  if (needed - krylov->limit > (room - krylov->wanted) / 2) {
    if (Fits(krylov, needed)) PetscCall(MJDKrylovReserve(krylov, needed));
    else *ending = MJD_KRYLOV_STALLED;
  } else if (progress->idle && room - krylov->wanted < LARGEST_BASIS && entries < MJD_LARGEST_ARRAY &&
             Fits(krylov, doubled)) {
    PetscCall(MJDKrylovReserve(krylov, doubled));
    progress->idle = 0;
  } else if (progress->idle >= KRYLOV_STAGNATION) *ending = MJD_KRYLOV_STALLED;
  else {
    const PetscInt steps = (PetscInt)((1 - KRYLOV_KEPT_SHARE) * (PetscReal)(room - krylov->wanted)) / block;

    PetscCall(MJDKrylovRestart(krylov, room - steps * block - (krylov->pencil->pairs ? 1 : 0)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks the leading vectors, and goes on from a new random block. */
static PetscErrorCode LockAndStartAnew(MJDKrylov *krylov, PetscInt count, Progress *progress, MJDKrylovEnding *ending)
{
  const PetscInt locked = krylov->locked.count + count;
  const PetscInt least  = locked + Basis(krylov, 0);

  PetscFunctionBegin;
  if (!Fits(krylov, least)) {
    *ending = MJD_KRYLOV_STALLED;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDKrylovLock(krylov, count));
  PetscCall(MJDKrylovReserve(krylov, least));
  PetscCall(MJDKrylovStart(krylov, (MJDSlice){0}));
  *progress = (Progress){.best = INFINITY};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decide(MJDKrylov *krylov, Progress *progress, MJDKrylovEnding *ending)
{
  const PetscBool converged =
    krylov->edge > 0 && krylov->converged == krylov->wanted && krylov->wanted <= krylov->extraction.sorted;
  const PetscInt dominant = Dominant(krylov);
  PetscReal      doubt    = INFINITY;

  PetscFunctionBegin;
  if (converged) PetscCall(MJDKrylovWeighEvidence(krylov, &doubt));
  if (dominant && !krylov->pencil->hermitian && krylov->request.movable) {
    krylov->cleared = MJDKrylovMagnitude(krylov, dominant);
    *ending         = MJD_KRYLOV_DROWNED;
  } else if (dominant) PetscCall(LockAndStartAnew(krylov, dominant, progress, ending));
  else if (krylov->extra > krylov->request.spare && krylov->converged > krylov->wanted - krylov->extra)
    *ending = MJD_KRYLOV_BLURRED;
  else if (converged && MJDKrylovMayLackCopies(krylov))
    PetscCall(LockAndStartAnew(krylov, krylov->converged, progress, ending));
  else if (doubt <= 0) *ending = MJD_KRYLOV_WHOLE;
  else
    PetscCall(
      MakeRoom(krylov, converged ? doubt : krylov->shortfall - log(MJD_EPS) * krylov->request.block, progress, ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(const MJDKrylov *krylov, MJDKrylovEnding *ending)
{
  const MJDStatus status = {.block       = krylov->pairs,
                            .block_count = MJDWhole(&krylov->extraction, PetscMin(krylov->wanted + 1, krylov->m)),
                            .wanted      = krylov->request.wanted,
                            .unexplored  = krylov->pencil->n - MJDKrylovSize(krylov)};
  PetscBool       stop   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(krylov->request.watch(krylov->request.context, &status, &stop));
  if (stop) *ending = MJD_KRYLOV_STOPPED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces *state, which holds the result's vectors until it is destroyed. */
PetscErrorCode MJDKrylovRun(const MJDKrylovRequest *request, MJDKrylov **state, MJDKrylovResult *result)
{
  MJDPencil *pencil   = request->K->pencil;
  Progress   progress = {.best = INFINITY};

  PetscFunctionBegin;
  PetscCall(MJDKrylovDestroy(state));
  PetscCall(PetscNew(state));
  MJDKrylov *krylov    = *state;
  *krylov              = (MJDKrylov){.request       = *request,
                                     .pencil        = pencil,
                                     .inverted      = MJDFinite(cabs(request->K->shift)),
                                     .metric        = pencil->hermitian && pencil->B.mat,
                                     .extraction.ds = request->ds};
  const PetscInt limit = Basis(krylov, request->expected);
  *result              = (MJDKrylovResult){.ending = Fits(krylov, limit) ? MJD_KRYLOV_GOING : MJD_KRYLOV_BREAKDOWN};
  if (result->ending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDKrylovReserve(krylov, limit));
  PetscCall(MJDKrylovStart(krylov, request->seeds));
  while (!result->ending) {
    PetscCall(Grow(krylov)); /* 1. T U = U H + N C, for more blocks of U */
    if (krylov->broken) break;
    PetscCall(MJDKrylovExtract(krylov)); /* 2. the Ritz pairs of H, and their residuals from C */
    PetscCall(Report(krylov, &result->ending));
    if (!result->ending) PetscCall(Decide(krylov, &progress, &result->ending)); /* 3. end, lock or restart */
  }
  result->steps = krylov->steps;
  result->edge  = krylov->cleared;
  if (krylov->broken) result->ending = MJD_KRYLOV_BREAKDOWN;
  else if (result->ending != MJD_KRYLOV_DROWNED) PetscCall(MJDKrylovHandOver(krylov, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDKrylovDestroy(MJDKrylov **state)
{
  MJDKrylov *krylov = *state;

  PetscFunctionBegin;
  if (!krylov) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDestroy(&krylov->V));
  PetscCall(BVDestroy(&krylov->W));
  PetscCall(BVDestroy(&krylov->BW));
  PetscCall(PetscFree(krylov->locked.ritz));
  PetscCall(PetscFree(krylov->discarded.ritz));
  PetscCall(PetscFree(krylov->H.entries));
  PetscCall(PetscFree(krylov->S.entries));
  PetscCall(PetscFree(krylov->R.entries));
  PetscCall(PetscFree(krylov->extraction.Y.entries));
  PetscCall(PetscFree3(krylov->extraction.ritz, krylov->pairs, krylov->accuracy));
  PetscCall(PetscFree(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
