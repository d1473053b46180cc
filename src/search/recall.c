/* Hands V on to the next solve, if the matrices have changed little enough by then. */
#include "search/recall.h"

#define SAME_SPACE 1e-5 /* of the mixture: what the initial vectors may leave of it */

/* Takes V from an iteration whose found pairs are about to be settled. */
PetscErrorCode MJDRecallSpace(MJDIteration *it, MJDRecall *recall)
{
  const MJDPencil *pencil = it->space.pencil;
  const MJDScene   scene  = MJDSceneOf(it);

  PetscFunctionBegin;
  recall->size    = it->space.size;
  recall->count   = PetscMin(MJDRecalledVectors(it->shape, scene.found_count), recall->size);
  recall->found   = scene.found_count;
  recall->largest = 0;
  recall->mass    = INFINITY;
  for (const MJDPair *pair = scene.found; pair < scene.found + scene.found_count; pair++) {
    recall->largest = PetscMax(recall->largest, cabs(pair->theta) * MJDPencilUnit(pencil));
    recall->mass    = PetscMin(recall->mass, pair->weight * pencil->B.scale);
  }
  PetscCall(MJDSmallCreate(recall->size, recall->count, &recall->Y));
  MJDSmallCopy(recall->size, recall->count, it->extraction.Y, recall->Y);
  PetscCall(BVDestroy(&recall->V));
  PetscCall(MJDSpaceSurrender(&it->space, &recall->V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the rest of V, before a closing search needs room for another. */
PetscErrorCode MJDRecallShrink(MJDRecall *recall)
{
  PetscFunctionBegin;
  if (!recall->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDRangeRotate(MJDLeading(recall->V, recall->size), recall->Y, recall->count));
  PetscCall(BVSetActiveColumns(recall->V, 0, recall->count));
  PetscCall(BVResize(recall->V, PetscMax(recall->count, 1), PETSC_TRUE));
  recall->size = recall->count;
  PetscCall(MJDSmallCreate(recall->size, recall->size, &recall->Y));
  for (PetscInt j = 0; j < recall->size; j++) *MJDAt(recall->Y, j, j) = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries of either sign and of sizes from 1 to 2, so that no change of a single entry goes unseen */
static PetscErrorCode Sample(MJDPencil *pencil, PetscInt k, Vec x)
{
  const uint64_t draws = pencil->draws;
  PetscScalar   *entries;
  PetscReal      most;

  PetscFunctionBegin;
  pencil->draws = (uint64_t)k;
  PetscCall(MJDRandomize(pencil, x));
  pencil->draws = draws;
  PetscCall(VecNorm(x, NORM_INFINITY, &most));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < pencil->nlocal; i++)
    entries[i] = copysign(1, PetscRealPart(entries[i])) + PetscRealPart(entries[i]) / most;
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Replaces the images by those under the present M, and bounds the norm of its change. The largest change of an entry
   of an image is about the largest norm of a row of that change. A shell's rows may be full, so all of them count.
*/
static PetscErrorCode Resample(MJDPencil *pencil, const MJDMatrix *matrix, Vec right, Vec images[MJD_SAMPLES],
                               PetscReal *change)
{
  const PetscReal row = pencil->rows.entries / (PetscReal)pencil->n / (pencil->B.mat ? 2 : 1);
  PetscReal       norm;
  Vec             x, y;

  PetscFunctionBegin;
  *change = 0;
  for (PetscInt k = 0; k < MJD_SAMPLES && matrix->given; k++) {
    PetscCall(MatCreateVecs(matrix->given, &x, &y));
    PetscCall(Sample(pencil, k, x));
    if (right) PetscCall(VecPointwiseMult(x, x, right));
    PetscCall(MatMult(matrix->given, x, y));
    pencil->products += matrix == &pencil->A;
    if (right) PetscCall(VecPointwiseMult(y, y, right));
    if (images[k]) {
      PetscCall(VecAXPY(images[k], -1.0, y));
      PetscCall(VecNorm(images[k], pencil->packable ? NORM_INFINITY : NORM_2, &norm));
      if (pencil->packable) norm *= sqrt(PetscMax(row, 1));
      if (!(norm <= *change)) *change = norm;
    }
    PetscCall(VecDestroy(&images[k]));
    PetscCall(VecDestroy(&x));
    images[k] = y;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the record once the solve has ended with those eigenvectors, in the user's units. */
PetscErrorCode MJDRecallSeal(MJDPencil *pencil, MJDRange eigenvectors, MJDRecall *recall)
{
  PetscScalar *weights;
  PetscReal    unused;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)(recall->right = pencil->right)));
  PetscCall(Resample(pencil, &pencil->A, recall->right, recall->images[0], &unused));
  PetscCall(Resample(pencil, &pencil->B, recall->right, recall->images[1], &unused));
  PetscCall(PetscMalloc1(eigenvectors.count, &weights));
  for (PetscInt j = 0; j < eigenvectors.count; j++) weights[j] = 2 + cos((PetscReal)(j + 1) * (PetscReal)(j + 1));
  PetscCall(BVCreateVec(eigenvectors.bv, &recall->mixture));
  PetscCall(BVSetActiveColumns(eigenvectors.bv, 0, eigenvectors.count));
  PetscCall(BVMultVec(eigenvectors.bv, 1.0, 0.0, recall->mixture, weights));
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the orthonormal vectors span the old eigenvectors. It spends the mixture. */
static PetscErrorCode HoldEigenvectors(MJDRange given, MJDRecall *recall, PetscBool *hold)
{
  PetscScalar *overlap;
  PetscReal    norm[2];
  Vec          scaled;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(given.count, &overlap));
  PetscCall(VecDuplicate(recall->mixture, &scaled));
  PetscCall(BVSetActiveColumns(given.bv, given.first, given.first + given.count));
  for (int k = 0; k < 2; k++) {
    if (k) PetscCall(BVDotVec(given.bv, recall->mixture, overlap));
    if (k) PetscCall(BVMultVec(given.bv, -1.0, 1.0, recall->mixture, overlap));
    PetscCall(recall->right ? VecPointwiseDivide(scaled, recall->mixture, recall->right)
                            : VecCopy(recall->mixture, scaled));
    PetscCall(VecNorm(scaled, NORM_2, &norm[k]));
  }
  *hold = norm[1] < SAME_SPACE * norm[0];
  PetscCall(VecDestroy(&scaled));
  PetscCall(PetscFree(overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* More initial vectors than the old ones might keep some of those waiting outside V until the solve has ended. */
static PetscErrorCode Applies(MJDPencil *pencil, const MJDWish *wish, MJDRange given, MJDRecall *recall,
                              PetscBool *applies)
{
  PetscReal change[2];
  PetscInt  rows;

  PetscFunctionBegin;
  *applies = recall->mixture && pencil->hermitian && wish->aim == recall->aim && given.count == recall->found &&
             !pencil->B.given == !recall->images[1][0];
  if (*applies) PetscCall(VecGetLocalSize(recall->mixture, &rows));
  if (*applies) PetscCall(MJDAll(pencil->comm, rows == pencil->nlocal, applies));
  if (*applies) PetscCall(HoldEigenvectors(given, recall, applies));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Resample(pencil, &pencil->A, recall->right, recall->images[0], &change[0]));
  PetscCall(Resample(pencil, &pencil->B, recall->right, recall->images[1], &change[1]));
  PetscReal moved = (change[0] + recall->largest * change[1]) / recall->mass;
  if (wish->aim == MJD_AIM_TARGET) moved += fabs(creal(wish->target) * MJDPencilUnit(pencil) - recall->target);
  recall->leeway -= moved;
  recall->gap -= moved;
  recall->tools.slack -= moved;
  recall->tools.survey.lower -= moved / MJDPencilUnit(pencil);
  recall->tools.survey.upper += moved / MJDPencilUnit(pencil);
  PetscCall(MJDAll(pencil->comm, recall->leeway > 0, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearTools(MJDTools *tools)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(tools->density.moments));
  PetscCall(MJDBlockSolverRelease(&tools->filter));
  *tools = (MJDTools){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the tools out of the record, if they were built for this scaling, target and budget. */
static PetscErrorCode TakeTools(const MJDPencil *pencil, const MJDWish *wish, MJDRecall *recall, MJDTools *tools)
{
  PetscBool same = recall->tools.unit == MJDPencilUnit(pencil) && recall->tools.memory == wish->settings.memory &&
                   !pencil->right == !recall->right &&
                   (wish->aim != MJD_AIM_TARGET || creal(wish->target) * MJDPencilUnit(pencil) == recall->target);

  PetscFunctionBegin;
  if (same && pencil->right) PetscCall(VecEqual(pencil->right, recall->right, &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  *tools        = recall->tools;
  recall->tools = (MJDTools){0};
  PetscCallMPI(MPI_Bcast(&tools->slack, 1, MPIU_REAL, 0, pencil->comm));
  if (!(tools->slack > 0)) PetscCall(MJDBlockSolverRelease(&tools->filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Gives a new BV with the initial vectors and then V's, in the user's units, or none if the record does not apply.
   Of the record there remain only its leeway and its tools, or nothing.
*/
PetscErrorCode MJDRecallSeeds(MJDPencil *pencil, const MJDWish *wish, MJDRange given, MJDRecall *recall,
                              MJDRange *seeds)
{
  MJDRecall rest = {0};
  PetscBool applies;

  PetscFunctionBegin;
  *seeds = (MJDRange){0};
  PetscCall(Applies(pencil, wish, given, recall, &applies));
  if (applies) {
    seeds->count = given.count + recall->count;
    PetscCall(BVDuplicateResize(given.bv, seeds->count, &seeds->bv));
    const MJDRange old = {seeds->bv, given.count, recall->count};
    PetscCall(MJDRangeCopy(given, seeds->bv, 0));
    PetscCall(MJDRangeMult(1.0, MJDLeading(recall->V, recall->size), recall->Y, 0.0, old));
    PetscCall(MJDRangeScaleRows(recall->right, 1, old));
    rest =
      (MJDRecall){.taken = PETSC_TRUE, .leeway = recall->leeway, .gap = wish->nev == recall->found ? recall->gap : 0};
    PetscCall(TakeTools(pencil, wish, recall, &rest.tools));
  }
  PetscCall(MJDRecallClear(recall));
  *recall = rest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDRecallClear(MJDRecall *recall)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&recall->V));
  PetscCall(PetscFree(recall->Y.entries));
  PetscCall(ClearTools(&recall->tools));
  PetscCall(VecDestroy(&recall->mixture));
  PetscCall(VecDestroy(&recall->right));
  for (int k = 0; k < 2 * MJD_SAMPLES; k++) PetscCall(VecDestroy(&recall->images[k / MJD_SAMPLES][k % MJD_SAMPLES]));
  *recall = (MJDRecall){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
