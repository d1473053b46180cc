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
  MJDSmallSetIdentity(recall->size, recall->size, recall->Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the record once the solve has ended with those eigenvectors, in the user's units. */
PetscErrorCode MJDRecallSeal(MJDPencil *pencil, MJDRange eigenvectors, MJDRecall *recall)
{
  PetscScalar *weights;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)(recall->right = pencil->right)));
  if (!recall->imprints[0].diagonal) {
    PetscCall(MJDImprintTake(pencil, &pencil->A, recall->right, &recall->imprints[0]));
    PetscCall(MJDImprintTake(pencil, &pencil->B, recall->right, &recall->imprints[1]));
  }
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
             !pencil->B.given == !recall->imprints[1].diagonal;
  if (*applies) PetscCall(VecGetLocalSize(recall->mixture, &rows));
  if (*applies) PetscCall(MJDAll(pencil->comm, rows == pencil->nlocal, applies));
  if (*applies) PetscCall(HoldEigenvectors(given, recall, applies));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDImprintRenew(pencil, &pencil->A, recall->right, &recall->imprints[0], &change[0]));
  PetscCall(MJDImprintRenew(pencil, &pencil->B, recall->right, &recall->imprints[1], &change[1]));
  if (change[1] == 0.0) pencil->surveyed = PETSC_TRUE; /* B is the one that has been seen to be definite */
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

/* Moves what holds for this scaling to the rest: the imprints, and the tools if the target and the budget are too. */
static PetscErrorCode TakeTools(const MJDPencil *pencil, const MJDWish *wish, MJDRecall *recall, MJDRecall *rest)
{
  PetscBool same = !pencil->right == !recall->right;

  PetscFunctionBegin;
  if (same && pencil->right) PetscCall(VecEqual(pencil->right, recall->right, &same));
  if (!same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(rest->imprints, recall->imprints, 2));
  PetscCall(PetscArrayzero(recall->imprints, 2));
  if (recall->tools.unit != MJDPencilUnit(pencil) || recall->tools.memory != wish->settings.memory ||
      (wish->aim == MJD_AIM_TARGET && creal(wish->target) * MJDPencilUnit(pencil) != recall->target))
    PetscFunctionReturn(PETSC_SUCCESS);
  rest->tools   = recall->tools;
  recall->tools = (MJDTools){0};
  PetscCallMPI(MPI_Bcast(&rest->tools.slack, 1, MPIU_REAL, 0, pencil->comm));
  if (!(rest->tools.slack > 0)) PetscCall(MJDBlockSolverRelease(&rest->tools.filter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Gives a new BV with the initial vectors and then V's, in the user's units, or none if the record does not apply.
   Of the record there remain only its leeway, its imprints and its tools, or nothing.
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
    PetscCall(TakeTools(pencil, wish, recall, &rest));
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
  for (int k = 0; k < 2; k++) PetscCall(MJDImprintDestroy(&recall->imprints[k]));
  *recall = (MJDRecall){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
