/*
   Checks the balance of a scaled pencil against its inverse.

   The scaling sees only neighbouring entries. Along a chain its small misjudgements add up to a similarity
   D of many decades, under which a small residual says nothing of the eigenvalue. If K^-1 = D G D^-1 with a
   balanced G, the rows of K^-1 have sizes p ~ D and its columns q ~ D^-1, so D is the root of p / q.
*/
#include "search/search.h"

/* The norms of the rows of K^-1 X, or of K^-H X, for a random X */
static PetscErrorCode RowNorms(MJDPreconditioner *K, PetscBool adjoint, Vec norms)
{
  const PetscInt rows = K->pencil->nlocal;
  MJDColumns     X    = {.stride = rows};
  PetscScalar   *norm;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)rows * BALANCE_COLUMNS + 1, &X.entries));
  for (PetscInt j = 0; j < BALANCE_COLUMNS; j++) {
    PetscCall(MJDRandomize(K->pencil, norms));
    PetscCall(MJDColumnFromVec(norms, X, j));
  }
  PetscCall(MJDPreconditionerApplyBlock(K, adjoint, BALANCE_COLUMNS, X));
  PetscCall(VecGetArrayWrite(norms, &norm));
  for (PetscInt i = 0; i < rows; i++) {
    norm[i] = 0;
    for (PetscInt j = 0; j < BALANCE_COLUMNS; j++) norm[i] += PetscAbsScalar(X.entries[(size_t)j * rows + i]);
  }
  PetscCall(VecRestoreArrayWrite(norms, &norm));
  PetscCall(PetscFree(X.entries));
  PetscCall(VecNormalize(norms, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* p <- the power of two next to the root of p / q */
static PetscErrorCode Root(PetscInt rows, Vec p, Vec q)
{
  const PetscScalar *below;
  PetscScalar       *d;

  PetscFunctionBegin;
  PetscCall(VecGetArray(p, &d));
  PetscCall(VecGetArrayRead(q, &below));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal half = log2(PetscRealPart(d[i]) / PetscRealPart(below[i])) / 2;

    d[i] = MJDFinite(half) ? exp2(round(half)) : 1;
  }
  PetscCall(VecRestoreArrayRead(q, &below));
  PetscCall(VecRestoreArray(p, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Comes before a search. The last factor stays, for a route that has the same pole. */
PetscErrorCode MJDRebalance(const MJDRequest *request)
{
  const MJDWish     *wish   = &request->wish;
  MJDPencil         *pencil = request->pencil;
  MJDPreconditioner *K      = &request->K[MJD_PRECONDITIONER_FACTOR];
  MJDFacts           facts  = MJDFactsOf(pencil);
  char               choice[MJD_LINE];
  PetscScalar        overlap;
  Vec                p, q;

  PetscFunctionBegin;
  if (!pencil->skewed || wish->pc != MJD_PC_OURS || wish->settings.simplified) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDForecastFactor(request, &facts, choice));
  if (!(MJDFactorRatio(wish, &facts) <= ROUGH_FORECAST)) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDRecipe recipe = {.shift  = MJDFinite(cabs(wish->pole)) ? wish->pole : 0,
                            .single = wish->settings.precision == EPS_MJD_PRECISION_AUTO,
                            .budget = facts.memory};
  PetscCall(MatCreateVecs(pencil->A.mat, &p, &q));
  for (int round = 0; round < BALANCE_ROUNDS; round++) {
    PetscCall(MJDPreconditionerSetUp(K, recipe));
    if (K->broken) break;
    PetscCall(RowNorms(K, PETSC_FALSE, p));
    PetscCall(RowNorms(K, PETSC_TRUE, q));
    PetscCall(VecDot(p, q, &overlap));
    if (K->broken || !(PetscRealPart(overlap) < LEAST_OVERLAP)) break;
    PetscCall(PetscInfo(K->owner, "The inverse's rows and columns overlap by %g; rebalancing\n",
                        (double)PetscRealPart(overlap)));
    PetscCall(Root(pencil->nlocal, p, q));
    PetscCall(MJDPencilTransform(pencil, p));
    PetscCall(MJDRangeScaleRows(p, -1, request->fixed));
    PetscCall(MJDRangeScaleRows(p, -1, request->seeds));
    PetscCall(MJDPreconditionerRetire(K));
  }
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
