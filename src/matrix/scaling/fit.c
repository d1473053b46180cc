/*
   With l = 2^-x and r = 2^y, the entry (i, j) misses its goal by log2(m_ij / g_ij) + y_j - x_i bits. The weighted sum
   of the squares is least where a graph Laplacian's equations hold. Other units only shift their solution, so the
   scaled matrix does not depend on them; sweeps over rows and columns would leave a smooth error of many decades.
*/
#include "matrix/scaling/fit.h"

#define MODEST         0.25    /* an entry's size beside a row that sums to 1, or beside the diagonal */
#define LEAST_DIAGONAL 0x1p-7  /* below this, a diagonal entry says nothing of its row's own scale */
#define WEAK_WEIGHT    0x1p-10 /* of a tiny or one-way entry: it decides only what no stronger entry does */
#define LEAST_ANCHOR   1e-13   /* the pull towards the given units, which makes the Laplacian definite */
#define MOST_BITS      300     /* in a scale, so that the squares in a vector's norm stay finite */
#define ROUNDS         8       /* of reweighting, at most */
#define CG_STEPS       2000

typedef struct {
  PetscInt  row;            /* the local index of x_i */
  PetscReal excess;         /* log2(m_ij / g_ij) */
  PetscReal goal, strength; /* they differ for a one-way entry, whose strength is 0 */
  PetscReal weight;
} Edge;

typedef struct {
  PetscInt     stride; /* 1 if x is y, and 2 if they alternate in `bits` */
  PetscInt     count;
  Edge        *edges;
  Vec          bits, load;
  Vec          ends; /* y_j for each edge */
  VecScatter   to_ends;
  Mat          laplacian;
  PetscScalar *entries; /* of the Laplacian: four for each edge, then one for each unknown */
  KSP          cg;
} Fit;

/* Lists the edges, and the global index of each one's y_j. One-way entries are kept below the diagonal, since a
   cascade of larger ones would multiply up to a huge inverse. */
static PetscErrorCode ListEdges(Mat sizes, Mat goals, Fit *fit, PetscInt **ends)
{
  MatInfo  info;
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(sizes, MAT_LOCAL, &info));
  PetscCall(PetscMalloc1((size_t)info.nz_used, &fit->edges));
  PetscCall(PetscMalloc1((size_t)info.nz_used, ends));
  PetscCall(MatGetOwnershipRange(sizes, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *size, *goal;
    PetscInt           count;
    PetscReal          one_way = MODEST;

    PetscCall(MatGetRow(sizes, i, &count, &columns, &size));
    PetscCall(MatGetRow(goals, i, NULL, NULL, &goal));
    for (PetscInt k = 0; k < count; k++) {
      if (columns[k] == i && goal[k] != 0) one_way *= PetscMax(PetscRealPart(goal[k]), LEAST_DIAGONAL);
    }
    for (PetscInt k = 0; k < count; k++) {
      const PetscReal m = PetscRealPart(size[k]), g = PetscRealPart(goal[k]), wanted = g > 0 ? g : one_way;

      if (!(m > 0) || (fit->stride == 1 && columns[k] == i)) continue;
      (*ends)[fit->count]      = fit->stride * (columns[k] + 1) - 1;
      fit->edges[fit->count++] = (Edge){fit->stride * (i - first), log2(m) - log2(wanted), wanted, g, g + WEAK_WEIGHT};
    }
    PetscCall(MatRestoreRow(goals, i, NULL, NULL, &goal));
    PetscCall(MatRestoreRow(sizes, i, &count, &columns, &size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLaplacian(Fit *fit, const PetscInt *ends)
{
  PetscInt first, end, *rows, *columns;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(fit->bits, &first, &end));

  const PetscCount total = 4 * (PetscCount)fit->count + end - first;
  PetscCount       at    = 0;
  PetscCall(PetscMalloc1(total, &fit->entries));
  PetscCall(PetscMalloc2(total, &rows, total, &columns));
  for (PetscInt e = 0; e < fit->count; e++) {
    const PetscInt pair[2] = {first + fit->edges[e].row, ends[e]};

    for (int k = 0; k < 4; k++, at++) {
      rows[at]    = pair[k / 2];
      columns[at] = pair[k % 2];
    }
  }
  for (PetscInt i = first; i < end; i++, at++) rows[at] = columns[at] = i;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)fit->bits), &fit->laplacian));
  PetscCall(MatSetSizes(fit->laplacian, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(fit->laplacian, MATAIJ));
  PetscCall(MatSetPreallocationCOO(fit->laplacian, total, rows, columns));
  PetscCall(PetscFree2(rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An incomplete factor is exact on a chain, where CG alone would need a step for each link. */
static PetscErrorCode CreateSolver(Fit *fit)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)fit->bits), &fit->cg));
  PetscCall(KSPSetOptionsPrefix(fit->cg, "mjd_scaling_"));
  PetscCall(KSPSetType(fit->cg, KSPCG));
  PetscCall(KSPSetNormType(fit->cg, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(fit->cg, 1e-10, 1e-5, PETSC_MAX_REAL, CG_STEPS));
  PetscCall(KSPSetInitialGuessNonzero(fit->cg, PETSC_TRUE));
  PetscCall(KSPGetPC(fit->cg, &pc));
  PetscCall(PCSetType(pc, PCBJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitCreate(Mat sizes, Mat goals, PetscBool similarity, Fit *fit)
{
  PetscInt n, *ends;
  IS       is;

  PetscFunctionBegin;
  *fit = (Fit){.stride = similarity ? 1 : 2};
  PetscCall(MatGetLocalSize(sizes, &n, NULL));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)sizes), &fit->bits));
  PetscCall(VecSetSizes(fit->bits, fit->stride * n, PETSC_DETERMINE));
  PetscCall(VecSetType(fit->bits, VECSTANDARD));
  PetscCall(VecSet(fit->bits, 0));
  PetscCall(VecDuplicate(fit->bits, &fit->load));
  PetscCall(ListEdges(sizes, goals, fit, &ends));
  PetscCall(CreateLaplacian(fit, ends));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, fit->count, &fit->ends));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, fit->count, ends, PETSC_OWN_POINTER, &is));
  PetscCall(VecScatterCreate(fit->bits, is, fit->ends, NULL, &fit->to_ends));
  PetscCall(ISDestroy(&is));
  PetscCall(CreateSolver(fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitDestroy(Fit *fit)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&fit->cg));
  PetscCall(MatDestroy(&fit->laplacian));
  PetscCall(VecScatterDestroy(&fit->to_ends));
  PetscCall(VecDestroy(&fit->ends));
  PetscCall(VecDestroy(&fit->load));
  PetscCall(VecDestroy(&fit->bits));
  PetscCall(PetscFree(fit->entries));
  PetscCall(PetscFree(fit->edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak entry that stays far below its goal is harmless, and may be rounding noise. One far above 1 is harmful. */
static PetscReal Weight(const Edge *edge, PetscReal miss)
{
  const PetscReal above = miss + log2(edge->goal / MODEST);

  return edge->strength + WEAK_WEIGHT * ((miss < 0 ? 1 / (1 + miss * miss) : 1) + (above > 0 ? above * above : 0));
}

/* The normal equations, with the weights that the present misses give, or with the first ones. */
static PetscErrorCode Assemble(Fit *fit, PetscBool reweight, PetscReal anchor)
{
  const PetscScalar *bits;
  PetscScalar       *ends, *load, *entry = fit->entries;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecScatterBegin(fit->to_ends, fit->bits, fit->ends, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(fit->to_ends, fit->bits, fit->ends, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecSet(fit->load, 0));
  PetscCall(VecGetLocalSize(fit->bits, &n));
  PetscCall(VecGetArrayRead(fit->bits, &bits));
  PetscCall(VecGetArray(fit->ends, &ends));
  PetscCall(VecGetArray(fit->load, &load));
  for (PetscInt e = 0; e < fit->count; e++, entry += 4) {
    Edge *edge = &fit->edges[e];

    /* The mean damps the rounds, which would otherwise swing between two fits. */
    if (reweight)
      edge->weight = sqrt(edge->weight * Weight(edge, edge->excess + PetscRealPart(ends[e] - bits[edge->row])));

    const PetscReal weight = edge->weight;
    entry[0] = entry[3] = weight;
    entry[1] = entry[2] = -weight;
    load[edge->row] += weight * edge->excess;
    ends[e] = -weight * edge->excess;
  }
  for (PetscInt i = 0; i < n; i++) entry[i] = anchor;
  PetscCall(VecRestoreArray(fit->load, &load));
  PetscCall(VecRestoreArray(fit->ends, &ends));
  PetscCall(VecRestoreArrayRead(fit->bits, &bits));
  PetscCall(VecScatterBegin(fit->to_ends, fit->ends, fit->load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(fit->to_ends, fit->ends, fit->load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(MatSetValuesCOO(fit->laplacian, fit->entries, INSERT_VALUES));
  PetscCall(KSPSetOperators(fit->cg, fit->laplacian, fit->laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A steady drift asks for scales beyond any range. A firmer anchor leaves it alone, and still mends what is local. */
static PetscErrorCode Solve(Fit *fit, PetscReal most_bits)
{
  PetscReal anchor = LEAST_ANCHOR, change = 1, most = 0;
  Vec       before;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fit->bits, &before));
  for (int round = 0; (round < ROUNDS && change > 0.5) || (most > most_bits && anchor < 1e6); round++) {
    if (round > 1 && most > most_bits) anchor *= 100;
    PetscCall(VecCopy(fit->bits, before));
    PetscCall(Assemble(fit, (PetscBool)(round > 0), anchor));
    PetscCall(KSPSolve(fit->cg, fit->load, fit->bits));
    PetscCall(VecAXPY(before, -1, fit->bits));
    PetscCall(VecNorm(before, NORM_INFINITY, &change));
    PetscCall(VecNorm(fit->bits, NORM_INFINITY, &most));
  }
  PetscCall(VecDestroy(&before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFitScaling(Mat sizes, Mat goals, PetscBool similarity, Vec left, Vec right)
{
  Fit                fit;
  const PetscScalar *bits;
  PetscScalar       *l, *r;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(FitCreate(sizes, goals, similarity, &fit));
  PetscCall(Solve(&fit, MOST_BITS));
  PetscCall(VecGetLocalSize(left, &n));
  PetscCall(VecGetArrayRead(fit.bits, &bits));
  PetscCall(VecGetArray(left, &l));
  PetscCall(VecGetArray(right, &r));
  for (PetscInt i = 0; i < n; i++) {
    l[i] = exp2(-PetscRealPart(bits[fit.stride * i]));
    r[i] = exp2(PetscRealPart(bits[fit.stride * (i + 1) - 1]));
  }
  PetscCall(VecRestoreArray(right, &r));
  PetscCall(VecRestoreArray(left, &l));
  PetscCall(VecRestoreArrayRead(fit.bits, &bits));
  PetscCall(FitDestroy(&fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDFitLogarithms(Mat sizes, Mat goals, Vec *bits)
{
  Fit fit;

  PetscFunctionBegin;
  PetscCall(FitCreate(sizes, goals, PETSC_TRUE, &fit));
  PetscCall(Solve(&fit, INFINITY));
  PetscCall(PetscObjectReference((PetscObject)(*bits = fit.bits)));
  PetscCall(FitDestroy(&fit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
