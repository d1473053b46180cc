/*
   Checks the balance of a scaled pencil against its inverse.

   The scaling sees only neighbouring entries. Along a chain its small misjudgements add up to a similarity
   D of many decades, under which a small residual says nothing of the eigenvalue. If K^-1 = D G D^-1 with a
   balanced G, the rows of K^-1 have sizes p ~ D and its columns q ~ D^-1, so D is the root of p / q.

   Where G decays faster than D grows, all rows look alike. One column of K^-1 and the same row still show D,
   however small their entries: along a chain a factor gives those with few digits lost.
*/
#include "matrix/scaling/sizes.h"
#include "driver/search.h"

typedef struct {
  const MJDRequest  *request;
  MJDPreconditioner *K;
  MJDRecipe          recipe;
  Mat                sizes; /* |A| and |B|, each over its norm, added up */
  Vec                p, q, work;
} Balance;

static PetscErrorCode Begin(const MJDRequest *request, Balance *b)
{
  const MJDPencil *pencil = request->pencil;
  Mat              masses;

  PetscFunctionBegin;
  *b = (Balance){.request = request, .K = &request->K[MJD_PRECONDITIONER_FACTOR]};
  PetscCall(MatCreateVecs(pencil->A.mat, &b->p, &b->q));
  PetscCall(VecDuplicate(b->p, &b->work));
  PetscCall(MJDEntrySizes(pencil->A.mat, &b->sizes));
  PetscCall(MatScale(b->sizes, 1 / (pencil->A.norm * pencil->A.scale)));
  if (!pencil->B.mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDEntrySizes(pencil->B.mat, &masses));
  PetscCall(MatSetOption(b->sizes, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatAXPY(b->sizes, 1 / (pencil->B.norm * pencil->B.scale), masses, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatDestroy(&masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Balance *b)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&b->sizes));
  PetscCall(VecDestroy(&b->p));
  PetscCall(VecDestroy(&b->q));
  PetscCall(VecDestroy(&b->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

/* The sizes in one column of K^-1, or of K^-H. Sums over each row's neighbours fill in where it changes sign. */
static PetscErrorCode Response(Balance *b, PetscInt source, PetscBool adjoint, Vec sizes)
{
  PetscFunctionBegin;
  PetscCall(VecSet(b->work, 0));
  PetscCall(VecSetValue(b->work, source, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b->work));
  PetscCall(VecAssemblyEnd(b->work));
  PetscCall(MJDPreconditionerApply(b->K, adjoint, &(MJDVec){.width = 1, .part = {b->work}},
                                   &(MJDVec){.width = 1, .part = {sizes}}));
  PetscCall(VecAbs(sizes));
  for (int sweep = 0; sweep < RESPONSE_SWEEPS; sweep++) {
    PetscCall(MatMult(b->sizes, sizes, b->work));
    PetscCall(MatMultTransposeAdd(b->sizes, sizes, b->work, b->work));
    PetscCall(VecAXPY(sizes, 1, b->work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* p <- the power of two next to the root of p / q, or 1 where either is below `least` */
static PetscErrorCode Root(Balance *b, PetscReal least)
{
  const PetscScalar *q;
  PetscScalar       *p;

  PetscFunctionBegin;
  PetscCall(VecGetArray(b->p, &p));
  PetscCall(VecGetArrayRead(b->q, &q));
  for (PetscInt i = 0; i < b->K->pencil->nlocal; i++) {
    const PetscReal above = PetscRealPart(p[i]), below = PetscRealPart(q[i]), half = (log2(above) - log2(below)) / 2;

    p[i] = MJDFinite(half) && PetscMin(above, below) >= least ? exp2(round(half)) : 1;
  }
  PetscCall(VecRestoreArrayRead(b->q, &q));
  PetscCall(VecRestoreArray(b->p, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About the factor by which the similarity d raises the norm of A or B */
static PetscErrorCode Growth(Balance *b, Vec d, PetscReal *growth)
{
  PetscFunctionBegin;
  PetscCall(MatMult(b->sizes, d, b->work));
  PetscCall(VecPointwiseDivide(b->work, b->work, d));
  PetscCall(VecMax(b->work, NULL, growth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the similarity p, which it spends. */
static PetscErrorCode Transform(Balance *b)
{
  PetscFunctionBegin;
  PetscCall(MJDPencilTransform(b->request->pencil, b->p));
  PetscCall(MJDSliceScaleRows(b->p, -1, b->request->fixed));
  PetscCall(MJDSliceScaleRows(b->p, -1, b->request->seeds));
  PetscCall(MJDPreconditionersRetire(b->request->K, PETSC_FALSE));
  PetscCall(MatDiagonalScale(b->sizes, NULL, b->p));
  PetscCall(VecReciprocal(b->p));
  PetscCall(MatDiagonalScale(b->sizes, b->p, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *source is the row where the balanced inverse is largest, or -1 if it did not come to one. */
static PetscErrorCode BalanceRows(Balance *b, PetscInt *source)
{
  PetscScalar overlap;
  PetscReal   growth, largest;

  PetscFunctionBegin;
  *source = -1;
  for (int round = 0; round < BALANCE_ROUNDS; round++) {
    PetscCall(MJDPreconditionerSetUp(b->K, b->recipe));
    PetscCall(RowNorms(b->K, PETSC_FALSE, b->p));
    PetscCall(RowNorms(b->K, PETSC_TRUE, b->q));
    if (b->K->broken) break;
    PetscCall(VecPointwiseMult(b->work, b->p, b->q));
    PetscCall(VecSum(b->work, &overlap));
    if (!(PetscRealPart(overlap) < LEAST_OVERLAP)) {
      PetscCall(VecMax(b->work, source, &largest));
      break;
    }
    PetscCall(Root(b, 0));
    PetscCall(Growth(b, b->p, &growth));
    PetscCall(PetscInfo(b->K->owner,
                        "The inverse's rows and columns overlap by %g; balancing them raises the norms by %g\n",
                        (double)PetscRealPart(overlap), (double)growth));
    if (!(growth < MOST_GROWTH)) break;
    PetscCall(Transform(b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in p the similarity that the source shows, and tells how far its entries differ. */
static PetscErrorCode MeasureDrift(Balance *b, PetscInt source, PetscReal *spread)
{
  PetscFunctionBegin;
  PetscCall(MJDPreconditionerSetUp(b->K, b->recipe));
  PetscCall(Response(b, source, PETSC_FALSE, b->p));
  PetscCall(Response(b, source, PETSC_TRUE, b->q));
  PetscCall(Root(b, (b->K->single ? FLT_MIN / FLT_EPSILON : DBL_MIN / DBL_EPSILON)));
  PetscCall(MJDSizeSpread(b->p, spread));
  if (b->K->broken) *spread = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A drift is smooth. A step in it comes from a one-way coupling or a closed flow, which no similarity mends. */
static PetscErrorCode RemoveDrift(Balance *b, PetscInt source)
{
  PetscReal spread, forward, backward;

  PetscFunctionBegin;
  PetscCall(MeasureDrift(b, source, &spread));
  if (spread > HARMFUL_DRIFT && b->K->single) { /* the range of double precision reaches eight times as far */
    b->recipe.single = PETSC_FALSE;
    PetscCall(MeasureDrift(b, source, &spread));
  }
  if (!(spread > HARMFUL_DRIFT)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(b->p, b->q));
  PetscCall(VecReciprocal(b->q));
  PetscCall(Growth(b, b->p, &forward));
  PetscCall(Growth(b, b->q, &backward));
  PetscCall(PetscInfo(b->K->owner, "The inverse drifts by %g, in steps of up to %g\n", (double)spread,
                      (double)PetscMax(forward, backward)));
  if (forward < SMOOTH_STEP && backward < SMOOTH_STEP) PetscCall(Transform(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Comes before a search. The last factor stays, for a route that has the same pole. */
PetscErrorCode MJDRebalance(const MJDRequest *request)
{
  const MJDOptions *options    = &request->options;
  MJDPencil        *pencil     = request->pencil;
  MJDProperties     properties = MJDPropertiesOf(pencil);
  Balance           balance;
  char              choice[MJD_LINE];
  PetscInt          source;

  PetscFunctionBegin;
  if (!pencil->balanced || options->pc != MJD_PC_OURS || options->settings.simplified)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDForecastFactor(request, &properties, choice));
  if (!(MJDFactorRatio(options, &properties) <= ROUGH_FORECAST)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Begin(request, &balance));
  balance.recipe = (MJDRecipe){.shift   = MJDFinite(cabs(options->pole)) ? options->pole : 0,
                               .single  = options->settings.precision == EPS_MJD_PRECISION_AUTO,
                               .budget  = properties.memory,
                               .scratch = options->settings.scratch};
  PetscCall(BalanceRows(&balance, &source));
  if (source >= 0) PetscCall(RemoveDrift(&balance, source));
  PetscCall(End(&balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Takes the similarity out of the scaling, unless the pencil needs it to keep its norms. One-way couplings give a
   similarity that grows along their chain, and in the user's units it raises a vector's rounding above its entries.
*/
PetscErrorCode MJDDropSimilarity(const MJDRequest *request, PetscBool *dropped)
{
  MJDPencil *pencil = request->pencil;
  Balance    balance;
  PetscReal  growth;

  PetscFunctionBegin;
  PetscCall(Begin(request, &balance));
  PetscCall(VecCopy(pencil->left, balance.p));
  PetscCall(VecCopy(pencil->right, balance.q));
  PetscCall(Root(&balance, 0));
  PetscCall(Growth(&balance, balance.p, &growth));
  PetscCall(PetscInfo(request->owner, "Without its similarity the pencil's norms rise by %g\n", (double)growth));
  *dropped = growth < MOST_GROWTH;
  if (*dropped) {
    PetscCall(Transform(&balance));
    pencil->balanced = PETSC_FALSE;
  }
  if (*dropped) PetscCall(MJDPreconditionersRetire(request->K, PETSC_FALSE));
  PetscCall(End(&balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}
