/* Hands V on to the next solve, if the matrices have changed little enough by then. */
#include "driver/recycle.h"

/* Takes V, for its `count` best Ritz vectors, from an iteration whose found pairs are about to be verified. */
PetscErrorCode MJDRecycleSpace(const MJDPencil *pencil, MJDDavidson *it, PetscInt count, MJDRecycled *recycled)
{
  const MJDBasis  basis  = MJDDavidsonExport(it);
  const MJDStatus status = MJDDavidsonStatus(it);

  PetscFunctionBegin;
  recycled->size    = basis.V.count;
  recycled->count   = PetscMin(count, recycled->size);
  recycled->found   = status.found_count;
  recycled->largest = 0;
  for (const MJDPair *pair = status.found; pair < status.found + status.found_count; pair++)
    recycled->largest = PetscMax(recycled->largest, cabs(pair->theta) * MJDPencilUnit(pencil));
  PetscCall(MJDDenseCreate(recycled->size, recycled->count, &recycled->Y));
  MJDDenseCopy(recycled->size, recycled->count, basis.Y, recycled->Y);
  PetscCall(BVDestroy(&recycled->V));
  PetscCall(PetscObjectReference((PetscObject)(recycled->V = basis.V.bv)));
  PetscCall(MJDDavidsonRelease(it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the rest of V, before a closing search needs room for another. */
PetscErrorCode MJDRecycledShrink(MJDRecycled *recycled)
{
  PetscFunctionBegin;
  if (!recycled->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSliceRotate(MJDLeading(recycled->V, recycled->size), recycled->Y, recycled->count));
  PetscCall(BVSetActiveColumns(recycled->V, 0, recycled->count));
  PetscCall(BVResize(recycled->V, PetscMax(recycled->count, 1), PETSC_TRUE));
  recycled->size = recycled->count;
  PetscCall(MJDDenseCreate(recycled->size, recycled->size, &recycled->Y));
  MJDDenseSetIdentity(recycled->size, recycled->size, recycled->Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S = diag(B)^(-1/2) in the user's units, or R if that is not known or not finite. Without B it is NULL. */
static PetscErrorCode CreateWeights(const MJDPencil *pencil, Vec *weights)
{
  PetscReal least = 0;

  PetscFunctionBegin;
  *weights = NULL;
  if (!pencil->B.given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(pencil->B.given, weights, NULL));
  if (pencil->host_aij) PetscCall(MatGetDiagonal(pencil->B.mat, *weights));
  if (pencil->host_aij) PetscCall(VecMin(*weights, NULL, &least));
  if (!(least > 0)) PetscCall(VecSet(*weights, 1.0));
  PetscCall(VecSqrtAbs(*weights));
  PetscCall(VecReciprocal(*weights));
  if (pencil->right) PetscCall(VecPointwiseMult(*weights, *weights, pencil->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_SquaredWeights(PC pc, Vec x, Vec y)
{
  Vec weights;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &weights));
  PetscCall(VecPointwiseMult(y, x, weights));
  PetscCall(VecPointwiseMult(y, y, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   A lower bound on the eigenvalues of S B S, or 0 if none is found soon. CG runs on that matrix until a random right
   side has fallen far below the share 1 / sqrt(n) that each eigenvector has in it. An eigenvalue much below the least
   Ritz value would have kept that share.
*/
static PetscErrorCode BoundLeastMass(MJDPencil *pencil, Vec weights, PetscReal *least)
{
  KSP                ksp;
  PC                 pc;
  Vec                b, x;
  KSPConvergedReason reason;
  PetscReal          largest;

  PetscFunctionBegin;
  *least = pencil->B.given ? 0 : 1;
  if (!pencil->B.given || pencil->rows.massless) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(pencil->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, pencil->B.given, pencil->B.given));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(ksp, MASS_REDUCTION / sqrt((PetscReal)pencil->n), 0, PETSC_DEFAULT, MASS_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, weights));
  PetscCall(PCShellSetApply(pc, PCApply_SquaredWeights));
  PetscCall(MatCreateVecs(pencil->B.given, &x, &b));
  PetscCall(MJDRandomize(pencil, b));
  PetscCall(VecPointwiseDivide(b, b, weights));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason > 0) PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, least));
  *least *= MASS_SHARE;
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the record once the solve has ended with those eigenvectors, in the user's units. */
PetscErrorCode MJDRecycledSeal(MJDPencil *pencil, MJDSlice eigenvectors, MJDRecycled *recycled)
{
  PetscScalar *weights;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)(recycled->right = pencil->right)));
  if (!recycled->sketches[0].diagonal) {
    PetscCall(CreateWeights(pencil, &recycled->weights));
    PetscCall(MJDSketchTake(pencil, &pencil->A, recycled->weights, &recycled->sketches[0]));
    PetscCall(MJDSketchTake(pencil, &pencil->B, recycled->weights, &recycled->sketches[1]));
  }
  PetscCall(PetscMalloc1(eigenvectors.count, &weights));
  for (PetscInt j = 0; j < eigenvectors.count; j++) weights[j] = 2 + cos((PetscReal)(j + 1) * (PetscReal)(j + 1));
  PetscCall(BVCreateVec(eigenvectors.bv, &recycled->mixture));
  PetscCall(BVSetActiveColumns(eigenvectors.bv, 0, eigenvectors.count));
  PetscCall(BVMultVec(eigenvectors.bv, 1.0, 0.0, recycled->mixture, weights));
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the orthonormal vectors span the old eigenvectors. It spends the mixture. */
static PetscErrorCode HoldEigenvectors(MJDSlice given, MJDRecycled *recycled, PetscBool *hold)
{
  PetscScalar *overlap;
  PetscReal    norm[2];
  Vec          scaled;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(given.count, &overlap));
  PetscCall(VecDuplicate(recycled->mixture, &scaled));
  PetscCall(BVSetActiveColumns(given.bv, given.first, given.first + given.count));
  for (int k = 0; k < 2; k++) {
    if (k) PetscCall(BVDotVec(given.bv, recycled->mixture, overlap));
    if (k) PetscCall(BVMultVec(given.bv, -1.0, 1.0, recycled->mixture, overlap));
    PetscCall(recycled->right ? VecPointwiseDivide(scaled, recycled->mixture, recycled->right)
                              : VecCopy(recycled->mixture, scaled));
    PetscCall(VecNorm(scaled, NORM_2, &norm[k]));
  }
  *hold = norm[1] < SAME_SPACE * norm[0];
  PetscCall(VecDestroy(&scaled));
  PetscCall(PetscFree(overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* More initial vectors than the old ones might keep some of those waiting outside V until the solve has ended. */
static PetscErrorCode Applies(MJDPencil *pencil, const MJDOptions *options, MJDSlice given, MJDRecycled *recycled,
                              PetscBool *applies)
{
  PetscReal change[2];
  PetscInt  rows;

  PetscFunctionBegin;
  *applies = recycled->mixture && pencil->hermitian && options->which == recycled->which &&
             given.count == recycled->found && !pencil->B.given == !recycled->sketches[1].diagonal;
  if (*applies) PetscCall(VecGetLocalSize(recycled->mixture, &rows));
  if (*applies) PetscCall(MJDAll(pencil->comm, rows == pencil->nlocal, applies));
  if (*applies) PetscCall(HoldEigenvectors(given, recycled, applies));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSketchRenew(pencil, &pencil->A, recycled->weights, &recycled->sketches[0], &change[0]));
  PetscCall(MJDSketchRenew(pencil, &pencil->B, recycled->weights, &recycled->sketches[1], &change[1]));
  if (change[1] == 0.0) pencil->bounded = PETSC_TRUE; /* B is the one that has been seen to be definite */
  PetscReal moved = change[0] + recycled->largest * change[1];
  recycled->mass -= change[1];
  if (moved != 0.0 && !(recycled->mass > change[1]))
    PetscCall(BoundLeastMass(pencil, recycled->weights, &recycled->mass));
  if (moved != 0.0) moved /= recycled->mass;
  if (options->which == MJD_WHICH_TARGET)
    moved += fabs(creal(options->target) * MJDPencilUnit(pencil) - recycled->target);
  recycled->budget -= moved;
  recycled->gap -= moved;
  recycled->cache.slack -= moved;
  recycled->cache.bounds.lower -= moved / MJDPencilUnit(pencil);
  recycled->cache.bounds.upper += moved / MJDPencilUnit(pencil);
  PetscCall(MJDAll(pencil->comm, recycled->budget > 0, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearCache(MJDCache *cache)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cache->density.moments));
  PetscCall(MJDFilterMatrixDestroy(&cache->filter));
  *cache = (MJDCache){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves what holds for this scaling to the rest: the sketches, and the cache if target and memory are the same too. */
static PetscErrorCode TakeCache(const MJDPencil *pencil, const MJDOptions *options, MJDRecycled *recycled,
                                MJDRecycled *rest)
{
  PetscBool same = !pencil->right == !recycled->right;

  PetscFunctionBegin;
  if (same && pencil->right) PetscCall(VecEqual(pencil->right, recycled->right, &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(rest->sketches, recycled->sketches, 2));
  PetscCall(PetscArrayzero(recycled->sketches, 2));
  rest->weights     = recycled->weights;
  rest->mass        = recycled->mass;
  recycled->weights = NULL;
  if (recycled->cache.unit != MJDPencilUnit(pencil) || recycled->cache.memory != options->settings.memory ||
      (options->which == MJD_WHICH_TARGET && creal(options->target) * MJDPencilUnit(pencil) != recycled->target))
    PetscFunctionReturn(PETSC_SUCCESS);
  rest->cache     = recycled->cache;
  recycled->cache = (MJDCache){0};
  PetscCallMPI(MPI_Bcast(&rest->cache.slack, 1, MPIU_REAL, 0, pencil->comm));
  if (!(rest->cache.slack > 0)) PetscCall(MJDFilterMatrixDestroy(&rest->cache.filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Gives a new BV with the initial vectors and then V's, in the user's units, or none if the record does not apply.
   Of the record there remain only its perturbation budget, its sketches and its cache, or nothing.
*/
PetscErrorCode MJDRecycledInitial(MJDPencil *pencil, const MJDOptions *options, MJDSlice given, MJDRecycled *recycled,
                                  MJDSlice *seeds)
{
  MJDRecycled rest = {0};
  PetscBool   applies;

  PetscFunctionBegin;
  *seeds = (MJDSlice){0};
  PetscCall(Applies(pencil, options, given, recycled, &applies));
  if (applies) {
    seeds->count = given.count + recycled->count;
    PetscCall(BVDuplicateResize(given.bv, seeds->count, &seeds->bv));
    const MJDSlice old = {seeds->bv, given.count, recycled->count};
    PetscCall(MJDSliceCopy(given, seeds->bv, 0));
    PetscCall(MJDSliceMult(1.0, MJDLeading(recycled->V, recycled->size), recycled->Y, 0.0, old));
    PetscCall(MJDSliceScaleRows(recycled->right, 1, old));
    rest = (MJDRecycled){
      .taken = PETSC_TRUE, .budget = recycled->budget, .gap = options->nev == recycled->found ? recycled->gap : 0};
    PetscCall(TakeCache(pencil, options, recycled, &rest));
  }
  PetscCall(MJDRecycledClear(recycled));
  *recycled = rest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRecycledClear(MJDRecycled *recycled)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&recycled->V));
  PetscCall(PetscFree(recycled->Y.entries));
  PetscCall(ClearCache(&recycled->cache));
  PetscCall(VecDestroy(&recycled->mixture));
  PetscCall(VecDestroy(&recycled->right));
  PetscCall(VecDestroy(&recycled->weights));
  for (int k = 0; k < 2; k++) PetscCall(MJDSketchDestroy(&recycled->sketches[k]));
  *recycled = (MJDRecycled){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
