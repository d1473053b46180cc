/*
   On each level, for the right-hand side b, with the smoother S and the cycle C of the next coarser level:

     x = S b,   x += P C R (b - A x),   x += S (b - A x)

   Chebyshev's or Richardson's iteration with Jacobi is p(D^-1 A) D^-1, and so takes block products. PETSc does not tell
   p, so that is fitted to one solve. Any other smoother, and the coarsest solver, runs on each column in turn.
*/
#include "precond/cycle.h"
#include <petscblaslapack.h>
#include "matrix/aij.h"

#define MOST_TERMS 6    /* more powers are too nearly dependent for the fit */
#define SAME       1e-9 /* relative: what the fit and the whole cycle may differ by from PETSc's */

typedef struct {
  Mat         A, P, R;
  PetscInt    rows;
  Vec         b, x;
  KSP         smoother;
  Vec         jacobi;        /* D^-1 */
  PetscInt    terms;         /* of p, or 0 if the smoother is no polynomial */
  PetscScalar p[MOST_TERMS]; /* from the constant up */
  MJDPages   *panel;         /* the cycle's */
} Level;

struct MJDCycle {
  PetscInt count;
  Level   *levels; /* the coarsest first */
  MJDPages panel;  /* work space of the products */
};

/* Whether x is y, which it spends */
static PetscErrorCode Agree(Vec x, Vec y, PetscBool *agree)
{
  PetscReal size, error;

  PetscFunctionBegin;
  PetscCall(VecNorm(y, NORM_2, &size));
  PetscCall(VecAXPY(y, -1.0, x));
  PetscCall(VecNorm(y, NORM_2, &error));
  PetscCall(MJDAll(PetscObjectComm((PetscObject)x), error < SAME * size, agree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level's x from its b */
static PetscErrorCode Solve(const Level *level)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(level->x));
  PetscCall(KSPSolve(level->smoother, level->b, level->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the p with x = p(D^-1 A) D^-1 b, from the normal equations. */
static PetscErrorCode Fit(Level *level, PetscInt terms)
{
  const PetscBLASInt order = (PetscBLASInt)terms, one = 1;
  PetscScalar        gram[MOST_TERMS * MOST_TERMS];
  PetscBLASInt       info;
  PetscBool          fits;
  Vec               *powers;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(level->b, terms, &powers));
  PetscCall(VecSetRandom(level->b, NULL));
  PetscCall(Solve(level));
  for (PetscInt k = 0; k < terms; k++) {
    if (k) PetscCall(MatMult(level->A, powers[k - 1], level->b));
    PetscCall(VecPointwiseMult(powers[k], level->jacobi, level->b));
  }
  for (PetscInt k = 0; k < terms; k++) PetscCall(VecMDot(powers[k], terms, powers, gram + (size_t)k * terms));
  PetscCall(VecMDot(level->x, terms, powers, level->p));
  PetscCallBLAS("LAPACKpotrf", LAPACKpotrf_("U", &order, gram, &order, &info));
  if (!info) PetscCallBLAS("LAPACKpotrs", LAPACKpotrs_("U", &order, &one, gram, &order, level->p, &order, &info));
  PetscCall(VecZeroEntries(level->b));
  PetscCall(VecMAXPY(level->b, terms, level->p, powers));
  PetscCall(Agree(level->b, level->x, &fits));
  level->terms = fits ? terms : 0;
  PetscCall(VecDestroyVecs(terms, &powers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSmoother(Level *level)
{
  PetscBool polynomial, jacobi;
  PetscInt  steps;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(level->smoother, &pc));
  PetscCall(KSPGetTolerances(level->smoother, NULL, NULL, NULL, &steps));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)level->smoother, &polynomial, KSPCHEBYSHEV, KSPRICHARDSON, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCJACOBI, &jacobi));
  if (!polynomial || !jacobi || steps < 1 || steps > MOST_TERMS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(level->b, &level->jacobi));
  PetscCall(VecSet(level->b, 1.0));
  PetscCall(PCApply(pc, level->b, level->jacobi));
  PetscCall(Fit(level, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asking for the smoother of the way up would give the PC a new one. If that differs, the whole cycle will. */
static PetscErrorCode ReadLevel(PC pc, PetscInt l, Level *level)
{
  PetscFunctionBegin;
  PetscCall(PCMGGetSmoother(pc, l, &level->smoother));
  PetscCall(KSPGetOperators(level->smoother, &level->A, NULL));
  PetscCall(MatCreateVecs(level->A, &level->x, &level->b));
  PetscCall(VecGetLocalSize(level->b, &level->rows));
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetInterpolation(pc, l, &level->P));
  PetscCall(PCMGGetRestriction(pc, l, &level->R));
  PetscCall(ReadSmoother(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateColumns(const Level *level, PetscInt count, MJDColumns *X)
{
  X->stride = level->rows;
  return PetscMalloc1((size_t)level->rows * count + 1, &X->entries);
}

/* z <- D^-1 (c b + z), a step of Horner's rule. The first takes z for zero. */
static void Horner(PetscInt rows, const PetscScalar *restrict jacobi, PetscScalar c, const PetscScalar *restrict b,
                   PetscBool first, PetscScalar *restrict z)
{
  if (first)
    for (PetscInt i = 0; i < rows; i++) z[i] = jacobi[i] * (c * b[i]);
  else
    for (PetscInt i = 0; i < rows; i++) z[i] = jacobi[i] * (c * b[i] + z[i]);
}

/* Z = S B */
static PetscErrorCode Smooth(const Level *level, PetscInt count, MJDColumns B, MJDColumns Z)
{
  const PetscScalar *jacobi;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count && !level->terms; j++) {
    PetscCall(MJDColumnToVec(B, j, level->b));
    PetscCall(Solve(level));
    PetscCall(MJDColumnFromVec(level->x, Z, j));
  }
  for (PetscInt k = level->terms - 1; k >= 0; k--) {
    const PetscBool first = k == level->terms - 1;

    if (!first) PetscCall(MJDMultAIJColumns(level->A, 1, count, Z, Z, level->panel));
    PetscCall(VecGetArrayRead(level->jacobi, &jacobi));
    for (PetscInt j = 0; j < count; j++)
      Horner(level->rows, jacobi, level->p[k], MJDColumnsFrom(B, j).entries, first, MJDColumnsFrom(Z, j).entries);
    PetscCall(VecRestoreArrayRead(level->jacobi, &jacobi));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y += X */
static void Add(const Level *level, PetscInt count, MJDColumns X, MJDColumns Y)
{
  const PetscBLASInt rows = (PetscBLASInt)level->rows, step = 1;
  const PetscScalar  one = 1;

  for (PetscInt j = 0; j < count; j++)
    BLASaxpy_(&rows, &one, MJDColumnsFrom(X, j).entries, &step, MJDColumnsFrom(Y, j).entries, &step);
}

/* The blocks of one level, while a cycle runs */
typedef struct {
  MJDColumns B, X, residual;
} Blocks;

static PetscErrorCode Residual(const Level *level, PetscInt count, Blocks own)
{
  PetscFunctionBegin;
  PetscCall(MJDMultAIJColumns(level->A, -1, count, own.X, own.residual, level->panel));
  Add(level, count, own.B, own.residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smooths, and gives the next coarser level its right-hand sides. */
static PetscErrorCode Descend(const Level *level, PetscInt count, Blocks *own)
{
  PetscFunctionBegin;
  PetscCall(CreateColumns(level, count, &own->X));
  PetscCall(CreateColumns(level, count, &own->residual));
  PetscCall(CreateColumns(level - 1, count, &own[-1].B));
  PetscCall(Smooth(level, count, own->B, own->X));
  PetscCall(Residual(level, count, *own));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MJDColumnToVec(own->residual, j, level->b));
    PetscCall(MatRestrict(level->R, level->b, level[-1].b));
    PetscCall(MJDColumnFromVec(level[-1].b, own[-1].B, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the coarser level's solutions from its B, and leaves this one's in its own. */
static PetscErrorCode Ascend(const Level *level, PetscInt count, Blocks *own)
{
  PetscFunctionBegin;
  PetscCall(MJDMultAIJColumns(level->P, 1, count, own[-1].B, own->residual, level->panel));
  Add(level, count, own->residual, own->X);
  PetscCall(Residual(level, count, *own));
  PetscCall(Smooth(level, count, own->residual, own->B));
  Add(level, count, own->X, own->B);
  PetscCall(PetscFree(own[-1].B.entries));
  PetscCall(PetscFree(own->residual.entries));
  PetscCall(PetscFree(own->X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCycleApply(const MJDCycle *cycle, PetscInt count, MJDColumns X)
{
  Blocks *blocks;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(cycle->count, &blocks));
  blocks[cycle->count - 1].B = X;
  for (PetscInt l = cycle->count - 1; l > 0; l--) PetscCall(Descend(&cycle->levels[l], count, &blocks[l]));
  PetscCall(Smooth(cycle->levels, count, blocks->B, blocks->B));
  for (PetscInt l = 1; l < cycle->count; l++) PetscCall(Ascend(&cycle->levels[l], count, &blocks[l]));
  PetscCall(PetscFree(blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether each P is stored as it acts, and the finest level, which is most of the work, takes block products */
static PetscErrorCode Gains(const MJDCycle *cycle, PetscBool *gains)
{
  const Level *finest = &cycle->levels[cycle->count - 1];
  PetscInt     rows[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)finest->A, gains, MATSEQAIJ, MATMPIAIJ, ""));
  *gains = *gains && finest->terms;
  for (const Level *level = cycle->levels + 1; level <= finest && *gains; level++) {
    PetscCall(MatGetSize(level->A, &rows[0], NULL));
    PetscCall(MatGetSize(level->P, &rows[1], NULL));
    *gains = rows[0] == rows[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the cycle does to a random vector what the PC does. That rules out all other kinds of cycle. */
static PetscErrorCode Matches(const MJDCycle *cycle, PC pc, PetscBool *matches)
{
  const Level *finest = &cycle->levels[cycle->count - 1];
  MJDColumns   X;
  Vec          expected;

  PetscFunctionBegin;
  PetscCall(CreateColumns(finest, 1, &X));
  PetscCall(VecDuplicate(finest->x, &expected));
  PetscCall(VecSetRandom(finest->b, NULL));
  PetscCall(MJDColumnFromVec(finest->b, X, 0));
  PetscCall(PCApply(pc, finest->b, expected));
  PetscCall(MJDCycleApply(cycle, 1, X));
  PetscCall(MJDColumnToVec(X, 0, finest->x));
  PetscCall(Agree(finest->x, expected, matches));
  PetscCall(VecDestroy(&expected));
  PetscCall(PetscFree(X.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCycleCreate(PC pc, MJDCycle **cycle)
{
  PetscBool suits;
  PetscInt  count = 0;

  PetscFunctionBegin;
  *cycle = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &suits, PCGAMG, PCMG, ""));
  if (suits) PetscCall(PCMGGetLevels(pc, &count));
  if (count < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(cycle));
  PetscCall(PetscCalloc1(count, &(*cycle)->levels));
  (*cycle)->count = count;
  for (PetscInt l = 0; l < count; l++) {
    (*cycle)->levels[l].panel = &(*cycle)->panel;
    PetscCall(ReadLevel(pc, l, &(*cycle)->levels[l]));
  }
  PetscCall(Gains(*cycle, &suits));
  if (suits) PetscCall(Matches(*cycle, pc, &suits));
  PetscCall(PetscInfo(pc, "The multigrid cycle takes %s\n", suits ? "a block at once" : "one vector at a time"));
  if (!suits) PetscCall(MJDCycleDestroy(cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCycleDestroy(MJDCycle **cycle)
{
  PetscFunctionBegin;
  if (!*cycle) PetscFunctionReturn(PETSC_SUCCESS);
  for (Level *level = (*cycle)->levels; level < (*cycle)->levels + (*cycle)->count; level++) {
    PetscCall(VecDestroy(&level->b));
    PetscCall(VecDestroy(&level->x));
    PetscCall(VecDestroy(&level->jacobi));
  }
  PetscCall(MJDPagesDestroy(&(*cycle)->panel));
  PetscCall(PetscFree((*cycle)->levels));
  PetscCall(PetscFree(*cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
