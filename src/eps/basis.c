/* What goes into the search space, and what stays at a restart. */
#include "eps/mjdimpl.h"

/* The shares of V that a restart keeps. A window filter needs room for all eigenvalues that it passes. */
#define KEPT_SHARE        0.5
#define WINDOW_KEPT_SHARE 0.7

/* Appends what is new in the first `count` columns of block.T, and returns how many columns that was. */
static PetscErrorCode Append(EPS_MJD *mjd, PetscInt count, PetscInt *added)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Expand, 0, 0, 0, 0));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnNorm(mjd->block.T, j, &norm));
    if (norm > DBL_MIN) PetscCall(BVScaleColumn(mjd->block.T, j, 1 / norm));
  }
  PetscCall(MJDSpaceOrthonormalize(&mjd->space, mjd->block.T, &count));
  PetscCall(MJDSpaceAdopt(&mjd->space, MJDLeading(mjd->block.T, count)));
  if (added) *added = count;
  PetscCall(PetscLogEventEnd(MJD_Expand, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends what is new in X. */
PetscErrorCode MJDFeed(EPS eps, MJDRange X)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  for (PetscInt done = 0; done < X.count; done += mjd->space.width) {
    const MJDRange part = {X.bv, X.first + done, PetscMin(mjd->space.width, X.count - done)};

    PetscCall(MJDRangeCopy(part, mjd->block.T, 0));
    PetscCall(Append(mjd, part.count, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendRandom(EPS_MJD *mjd, PetscInt count)
{
  Vec t;

  PetscFunctionBegin;
  for (PetscInt done = 0; done < count; done += mjd->space.width) {
    const PetscInt part = PetscMin(mjd->space.width, count - done);

    for (PetscInt j = 0; j < part; j++) {
      PetscCall(BVGetColumn(mjd->block.T, j, &t));
      PetscCall(MJDRandomize(&mjd->pencil, t));
      PetscCall(BVRestoreColumn(mjd->block.T, j, &t));
    }
    PetscCall(Append(mjd, part, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seeds enter as locking makes room for them. Returns how many may now. */
static PetscInt SeedsDue(const EPS_MJD *mjd)
{
  const PetscInt window = PetscMax(mjd->plan.limit - MJDCurrentRoute(mjd)->block, 1);
  const PetscInt due    = PetscMin(mjd->seeds.count, mjd->found.count - mjd->seeds.found + window) - mjd->seeds.next;

  return PetscMin(due, mjd->plan.limit - mjd->space.size);
}

static PetscErrorCode Sow(EPS eps)
{
  EPS_MJD       *mjd = eps->data;
  const PetscInt due = SeedsDue(mjd);

  PetscFunctionBegin;
  if (due <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDFeed(eps, (MJDRange){mjd->seeds.vectors, mjd->seeds.next, due}));
  mjd->seeds.next += due;
  if (mjd->seeds.next == mjd->seeds.count) PetscCall(BVDestroy(&mjd->seeds.vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDClearBasis(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(MJDSpaceReserve(&mjd->space, MJDBasisRoom(mjd)));
  PetscCall(MJDSpaceSetTest(&mjd->space, MJDCurrentRoute(mjd)->test, mjd->space.tau));
  PetscCall(MJDSmallCreate(mjd->space.room, mjd->space.room, &mjd->previous));
  mjd->previous_count = mjd->block.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties V, and fills it from the seeds and then with random vectors. */
static PetscErrorCode Refill(EPS eps, PetscInt size)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(MJDClearBasis(eps));
  PetscCall(Sow(eps));
  const PetscInt sown = mjd->space.size;
  PetscCall(AppendRandom(mjd, PetscMin(size, mjd->plan.limit) - sown));
  mjd->found.given     = sown;
  mjd->found.starters  = mjd->space.size - sown;
  mjd->found.witnesses = PetscMin(mjd->space.size, MJDCurrentRoute(mjd)->block) - sown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of a new basis. Where no correction can be trusted to lead the way, one that can span everything does so at once. */
static PetscInt FirstSize(const EPS_MJD *mjd, PetscBool unguided)
{
  return unguided && mjd->plan.limit >= mjd->pencil.n && !mjd->settings.equation ? mjd->pencil.n
                                                                                 : MJDCurrentRoute(mjd)->block;
}

/* Makes seeds of the ranges, in their order. */
static PetscErrorCode Stash(EPS_MJD *mjd, PetscInt ranges, const MJDRange *X)
{
  MJDSeeds seeds = {.found = mjd->found.count};
  PetscInt total = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ranges; k++) total += X[k].count;
  if (total) PetscCall(BVDuplicateResize(mjd->space.Q, total, &seeds.vectors));
  for (PetscInt k = 0; k < ranges; seeds.count += X[k++].count)
    PetscCall(MJDRangeCopy(X[k], seeds.vectors, seeds.count));
  PetscCall(BVDestroy(&mjd->seeds.vectors));
  mjd->seeds = seeds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the deflation space and the initial vectors out of eps->V, which from now on holds Q. */
PetscErrorCode MJDCollectSeeds(EPS eps)
{
  EPS_MJD *mjd = eps->data;
  Vec      v;

  PetscFunctionBegin;
  mjd->seeds = (MJDSeeds){.count = eps->nds + eps->nini, .next = eps->nds};
  if (mjd->seeds.count) PetscCall(BVDuplicateResize(eps->V, mjd->seeds.count, &mjd->seeds.vectors));
  for (PetscInt j = -eps->nds; j < eps->nini; j++) {
    PetscCall(BVGetColumn(eps->V, j, &v));
    PetscCall(BVInsertVec(mjd->seeds.vectors, eps->nds + j, v));
    PetscCall(BVRestoreColumn(eps->V, j, &v));
  }
  if (eps->nds) PetscCall(BVSetNumConstraints(eps->V, 0));
  eps->nds = eps->nini = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDStart(EPS eps)
{
  EPS_MJD       *mjd   = eps->data;
  const PetscInt fixed = mjd->seeds.next;

  PetscFunctionBegin;
  PetscCall(MJDSpaceFix(&mjd->space, mjd->seeds.vectors, fixed));
  PetscCall(Stash(mjd, 1, &(MJDRange){mjd->seeds.vectors, fixed, mjd->seeds.count - fixed}));

  const PetscInt usual = FirstSize(mjd, mjd->plan.aim == MJD_AIM_UNKNOWN);
  PetscCall(Refill(eps, mjd->settings.initial_size > 0 ? mjd->settings.initial_size : usual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Begins again from random vectors alone. */
PetscErrorCode MJDStartAfresh(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(Stash(mjd, 0, NULL));
  PetscCall(Refill(eps, FirstSize(mjd, mjd->plan.aim == MJD_AIM_UNKNOWN || mjd->plan.enlarged)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors from the iteration before that a restart keeps. They act as the search direction does in conjugate gradients. */
static PetscInt PreviousKept(const EPS_MJD *mjd)
{
  const MJDRoute *route = MJDCurrentRoute(mjd);
  const PetscInt  room  = mjd->plan.limit - route->block - PetscMax(mjd->settings.minv, route->block);

  if (mjd->settings.plusk >= 0) return mjd->settings.plusk;
  if (!mjd->pencil.hermitian || MJDIsArnoldi(mjd) || (route->method.inner == MJD_INNER_CHEBYSHEV && MJDIsWide(route)))
    return 0;
  return PetscMax(PetscMin(route->block, room), 0);
}

PetscInt MJDCurrentKept(const EPS_MJD *mjd)
{
  const MJDRoute *route = MJDCurrentRoute(mjd);
  const PetscInt  room  = mjd->plan.limit - route->block - PreviousKept(mjd);
  const PetscReal share =
    route->method.inner == MJD_INNER_CHEBYSHEV && MJDIsSquare(route->method.form) ? WINDOW_KEPT_SHARE : KEPT_SHARE;

  if (mjd->settings.minv > 0) return mjd->settings.minv;
  return PetscMax(PetscMin((PetscInt)(share * (PetscReal)mjd->plan.limit), room), 1);
}

/* V <- the span of `keep` candidates after the `skip` that were just locked, and of `extra` previous vectors */
static PetscErrorCode Compress(EPS eps, PetscInt skip, PetscInt keep, PetscInt extra)
{
  EPS_MJD       *mjd   = eps->data;
  const PetscInt m     = mjd->space.size;
  const MJDSmall Y     = mjd->extraction.Y;
  MJDSmall       basis = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Restart, 0, 0, 0, 0));
  keep = MJDWhole(&mjd->extraction, PetscMin(skip + keep, m)) - skip;
  PetscCall(MJDSmallCreate(m, keep + extra, &basis));
  MJDSmallCopy(m, keep, MJDFrom(Y, 0, skip), basis);
  MJDSmallCopy(m, extra, mjd->previous, MJDFrom(basis, 0, keep));
  for (PetscInt j = 0; j < keep + extra; j++)
    MJDSmallRemove(m, Y, skip, MJDSpaceMetric(&mjd->space), MJDAt(basis, 0, j));
  const PetscInt count = MJDSmallOrthonormalize(m, basis, keep + extra, m - skip);

  if (count)
    PetscCall(MJDSmallMult(PETSC_TRUE, count, mjd->previous_count, m, basis, mjd->previous, mjd->space.scratch[0]));
  PetscCall(PetscArrayzero(mjd->previous.entries, (size_t)mjd->previous.ld * mjd->previous_count));
  MJDSmallCopy(count, mjd->previous_count, mjd->space.scratch[0], mjd->previous);
  MJDPlaceTestShift(eps);
  PetscCall(MJDSpaceRotate(&mjd->space, basis, count, skip));
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < count; i++) *MJDAt(Y, i, j) = i == j;
  PetscCall(PetscFree(basis.entries));
  PetscCall(PetscLogEventEnd(MJD_Restart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the vectors that were just locked out of V, and shrinks it if another block would not fit. */
PetscErrorCode MJDRestart(EPS eps, PetscInt newly_locked)
{
  EPS_MJD       *mjd  = eps->data;
  const PetscInt left = mjd->space.size - newly_locked;
  const PetscInt next = PetscMin(PetscMax(mjd->block.count, 1), MJDSpaceUnexplored(&mjd->space) + newly_locked);

  PetscFunctionBegin;
  if (left + next > mjd->plan.limit && !mjd->settings.simplified)
    PetscCall(Compress(eps, newly_locked, MJDCurrentKept(mjd), PetscMin(PreviousKept(mjd), mjd->previous_count)));
  else if (newly_locked) PetscCall(Compress(eps, newly_locked, left, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds V anew from its best vectors, or from the locked ones, which are then open again. */
PetscErrorCode MJDReopen(EPS eps, PetscBool unlock)
{
  EPS_MJD  *mjd   = eps->data;
  MJDSpace *space = &mjd->space;

  PetscFunctionBegin;
  if (unlock) {
    mjd->found.count = 0;
    PetscCall(Stash(mjd, 1, &(MJDRange){space->Q, space->fixed, space->locked - space->fixed}));
    space->locked = space->fixed;
  } else {
    PetscCall(MJDExtract(space, 0, &mjd->extraction));
    PetscCall(Compress(eps, 0, MJDCurrentKept(mjd), 0));
    PetscCall(Stash(mjd, 2,
                    (MJDRange[]){MJDLeading(space->V, space->size),
                                 {mjd->seeds.vectors, mjd->seeds.next, mjd->seeds.count - mjd->seeds.next}}));
  }
  PetscCall(Refill(eps, mjd->plan.enlarged ? FirstSize(mjd, PETSC_TRUE) : 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends V by up to that many vectors of the Krylov sequence of A - shift B from its last column. */
PetscErrorCode MJDKrylovSteps(EPS eps, PetscReal shift, PetscInt steps)
{
  EPS_MJD  *mjd   = eps->data;
  MJDSpace *space = &mjd->space;

  PetscFunctionBegin;
  for (PetscInt added = 1; added && steps-- > 0 && space->size && space->size < mjd->plan.limit;) {
    PetscCall(MJDRangeCopy((MJDRange){space->AV, space->size - 1, 1}, mjd->block.T, 0));
    if (mjd->pencil.B.mat)
      PetscCall(MJDRangeAdd(space->origin - shift, (MJDRange){space->BV, space->size - 1, 1}, mjd->block.T, 0));
    PetscCall(Append(mjd, 1, &added));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The simplified iteration: u + t replaces u. */
static PetscErrorCode Step(EPS eps, PetscBool moved)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  if (!moved) {
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscCall(PetscSNPrintf(mjd->diagnosis, MJD_LINE,
                            "The correction equation has no solution, or gives t = 0, at a vector that is no "
                            "eigenvector; start elsewhere, or leave out -eps_mjd_simplified"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDRangeAdd(1.0, MJDLeading(mjd->block.U, 1), mjd->block.T, 0));
  mjd->space.size = 0;
  PetscCall(Append(mjd, 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V <- orth([V T]) for the corrections T. If they add nothing, the residuals are tried, and then chance. */
PetscErrorCode MJDExpand(EPS eps)
{
  EPS_MJD       *mjd   = eps->data;
  const PetscInt count = mjd->block.count;
  PetscInt       added;
  PetscBool      moved;

  PetscFunctionBegin;
  mjd->previous_count = PetscMin(PreviousKept(mjd), mjd->space.size);
  PetscCall(PetscArrayzero(mjd->previous.entries, (size_t)mjd->previous.ld * mjd->previous_count));
  MJDSmallCopy(mjd->space.size, mjd->previous_count, mjd->extraction.Y, mjd->previous);
  if (!MJDSpaceUnexplored(&mjd->space) && !mjd->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDCorrect(eps, &moved));
  if (mjd->settings.simplified) {
    PetscCall(Step(eps, moved));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Append(mjd, count, &added));
  if (!added) {
    PetscCall(MJDRangeCopy(MJDLeading(mjd->block.R, count), mjd->block.T, 0));
    PetscCall(Append(mjd, count, &added));
  }
  if (!added) PetscCall(AppendRandom(mjd, 1));
  if (MJDIsArnoldi(mjd)) PetscCall(MJDKrylovSteps(eps, 0, mjd->plan.limit));
  PetscCall(Sow(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After locking has emptied V */
PetscErrorCode MJDReplenish(EPS eps)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  PetscCall(Sow(eps));
  if (!mjd->space.size) PetscCall(AppendRandom(mjd, MJDCurrentRoute(mjd)->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}
