/* The five correction equations, each computed as equation.h writes it. */
#include "correction/equation.h"

/* x <- (I - X Y^H) x, or with X and Y exchanged for the adjoint */
PetscErrorCode MJDDeflate(const MJDDeflation *locked, PetscBool adjoint, MJDVec *x)
{
  PetscFunctionBegin;
  if (!locked->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVSetActiveColumns(locked->X, 0, locked->count));
  PetscCall(BVSetActiveColumns(locked->Y, 0, locked->count));
  for (PetscInt k = 0; k < x->width; k++) {
    PetscCall(BVDotVec(adjoint ? locked->X : locked->Y, x->part[k], locked->overlap));
    PetscCall(BVMultVec(adjoint ? locked->Y : locked->X, -1.0, 1.0, x->part[k], locked->overlap));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- (I - v dual^H) x */
static PetscErrorCode Remove(const MJDVec *v, const MJDVec *dual, MJDVec *x)
{
  MJDComplex overlap;

  PetscFunctionBegin;
  PetscCall(MJDVecDot(dual, x, &overlap));
  PetscCall(MJDVecAXPY(x, -overlap, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- P x or P^H x */
static PetscErrorCode Right(const MJDEquation *eq, PetscBool adjoint, MJDVec *x)
{
  PetscFunctionBegin;
  PetscCall(MJDDeflate(&eq->right, adjoint, x));
  PetscCall(adjoint ? Remove(&eq->ud, &eq->u, x) : Remove(&eq->u, &eq->ud, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x <- L x or L^H x */
static PetscErrorCode Left(const MJDEquation *eq, PetscBool adjoint, MJDVec *x)
{
  PetscFunctionBegin;
  PetscCall(MJDDeflate(&eq->left, adjoint, x));
  PetscCall(adjoint ? Remove(&eq->zd, &eq->z, x) : Remove(&eq->z, &eq->zd, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   y = (A - shift B) x. Locked Schur vectors are deflated from the image; eigenvectors of a
   Hermitian pencil need not be.
*/
static PetscErrorCode Forward(MJDEquation *eq, MJDComplex shift, const MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  PetscCall(MJDPencilMultShifted(eq->pencil, shift, PETSC_FALSE, x, y, &eq->work[3]));
  if (!eq->pencil->hermitian && MJDIsSquare(eq->form)) PetscCall(MJDDeflate(&eq->left, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Backward(MJDEquation *eq, MJDComplex shift, const MJDVec *x, MJDVec *y)
{
  PetscFunctionBegin;
  PetscCall(MJDPencilMultShifted(eq->pencil, shift, PETSC_TRUE, x, y, &eq->work[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (M^H M + u w^H) p, on the complement of the locked vectors */
static PetscErrorCode ApplyRankOne(MJDEquation *eq, MJDVec *p, MJDVec *v, MJDVec *y)
{
  MJDComplex wp;

  PetscFunctionBegin;
  PetscCall(MJDDeflate(&eq->right, PETSC_FALSE, p));
  PetscCall(Forward(eq, eq->shift, p, v));
  PetscCall(Backward(eq, eq->shift, v, y));
  PetscCall(MJDDeflate(&eq->right, PETSC_TRUE, y));
  PetscCall(MJDVecDot(&eq->w, p, &wp));
  PetscCall(MJDVecAXPY(y, wp, &eq->ud));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = the part of the operator that stands between projectors, applied to p */
static PetscErrorCode ApplyProjected(MJDEquation *eq, MJDVec *p, MJDVec *v, MJDVec *y)
{
  PetscFunctionBegin;
  PetscCall(Right(eq, PETSC_FALSE, p));
  switch (eq->form) {
  case EPS_MJD_EQUATION_SQUARED:
    PetscCall(Forward(eq, eq->shift, p, v));  /* v = M p         */
    PetscCall(Backward(eq, eq->shift, v, y)); /* y = M^H M p     */
    break;
  case EPS_MJD_EQUATION_NORMAL:
    PetscCall(Forward(eq, eq->shift, p, v)); /* v = L^H L M p   */
    PetscCall(Left(eq, PETSC_FALSE, v));
    if (eq->left.X != eq->left.Y) PetscCall(Left(eq, PETSC_TRUE, v));
    PetscCall(Backward(eq, eq->shift, v, y)); /* y = M^H v       */
    break;
  case EPS_MJD_EQUATION_SQUARED_SPLIT:
    PetscCall(Forward(eq, 0, p, v));               /* v = A p                */
    PetscCall(Backward(eq, 0, v, y));              /* y = A^H A p            */
    PetscCall(MJDVecAXPY(y, -conj(eq->shift), v)); /*     - conj(shift) A p  */
    PetscCall(Backward(eq, 0, p, v));
    PetscCall(MJDVecAXPY(y, -eq->shift, v)); /*     - shift A^H p      */
    break;
  default:
    PetscCall(Forward(eq, eq->form == EPS_MJD_EQUATION_STANDARD_SPLIT ? 0 : eq->shift, p, y)); /* y = A p or M p */
  }
  PetscCall(MJDIsSquare(eq->form) ? Right(eq, PETSC_TRUE, y) : Left(eq, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multiple of the identity that stands outside the projectors */
static MJDComplex Unprojected(const MJDEquation *eq)
{
  if (eq->form == EPS_MJD_EQUATION_STANDARD_SPLIT) return -eq->shift;
  return eq->tikhonov * eq->tikhonov + (eq->form == EPS_MJD_EQUATION_SQUARED_SPLIT ? eq->shift * conj(eq->shift) : 0);
}

static PetscErrorCode MatMult_Equation(Mat shell, Vec x, Vec result)
{
  MJDEquation *eq;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &eq));
  PetscCall(PetscLogEventBegin(MJD_Operator, shell, x, result, 0));
  MJDVec *p = &eq->work[0], *v = &eq->work[1], *y = &eq->work[2];
  PetscCall(MJDVecFromHalves(x, eq->u.width, p));
  PetscCall(eq->rankone ? ApplyRankOne(eq, p, v, y) : ApplyProjected(eq, p, v, y));
  if (Unprojected(eq) != 0.0) {
    PetscCall(MJDVecFromHalves(x, eq->u.width, p));
    PetscCall(MJDVecAXPY(y, Unprojected(eq), p));
  }
  PetscCall(MJDVecToHalves(y, result));
  PetscCall(PetscLogEventEnd(MJD_Operator, shell, x, result, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S^H p for the operators S that are not Hermitian */
static PetscErrorCode ApplyAdjoint(MJDEquation *eq, MJDVec *p, MJDVec *v, MJDVec *y)
{
  MJDComplex up;

  PetscFunctionBegin;
  if (eq->rankone) {
    PetscCall(MJDVecDot(&eq->ud, p, &up));
    PetscCall(MJDDeflate(&eq->right, PETSC_FALSE, p));
    PetscCall(Forward(eq, eq->shift, p, v));
    PetscCall(Backward(eq, eq->shift, v, y));
    PetscCall(MJDVecAXPY(y, up, &eq->w));
    PetscCall(MJDDeflate(&eq->right, PETSC_TRUE, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDVecCopy(p, v));
  PetscCall(Left(eq, PETSC_TRUE, v));
  PetscCall(Backward(eq, eq->form == EPS_MJD_EQUATION_STANDARD_SPLIT ? 0 : eq->shift, v, y));
  PetscCall(Right(eq, PETSC_TRUE, y));
  PetscCall(MJDVecAXPY(y, conj(Unprojected(eq)), p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S^T x = conj(S^H conj(x)), for KSP types such as bicg and lsqr */
static PetscErrorCode MatMultTranspose_Equation(Mat shell, Vec x, Vec result)
{
  MJDEquation *eq;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &eq));
  PetscCheck(eq->pencil->adjoint, eq->pencil->comm, PETSC_ERR_SUP,
             "This -st_ksp_type needs the transpose, which the shell matrix lacks; give it one, or use gmres or bcgsl");
  PetscCall(VecCopy(x, result));
  PetscCall(VecConjugate(result));
  if (MJDIsSquare(eq->form) && !eq->rankone) PetscCall(MatMult_Equation(shell, result, result));
  else {
    PetscCall(MJDVecFromHalves(result, eq->u.width, &eq->work[0]));
    PetscCall(ApplyAdjoint(eq, &eq->work[0], &eq->work[1], &eq->work[2]));
    PetscCall(MJDVecToHalves(&eq->work[2], result));
  }
  PetscCall(VecConjugate(result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationCreate(MJDPencil *pencil, MJDEquation *eq)
{
  const PetscInt halves = pencil->pairs ? 2 : 1;

  PetscFunctionBegin;
  *eq = (MJDEquation){.pencil = pencil};
  PetscCall(MatCreateShell(pencil->comm, halves * pencil->nlocal, halves * pencil->nlocal, halves * pencil->n,
                           halves * pencil->n, eq, &eq->shell));
  PetscCall(PetscObjectSetName((PetscObject)eq->shell, "projected correction operator"));
  PetscCall(MatShellSetOperation(eq->shell, MATOP_MULT, (MJDFunction)MatMult_Equation));
  PetscCall(MatShellSetOperation(eq->shell, MATOP_MULT_TRANSPOSE, (MJDFunction)MatMultTranspose_Equation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define EQUATION_VECTORS(eq)                                                                                           \
  {                                                                                                                    \
    &(eq)->u, &(eq)->ud, &(eq)->z, &(eq)->zd, &(eq)->w, &(eq)->work[0], &(eq)->work[1], &(eq)->work[2], &(eq)->work[3] \
  }

PetscErrorCode MJDEquationReleaseVectors(MJDEquation *eq)
{
  MJDVec *const vectors[] = EQUATION_VECTORS(eq);

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(MJDVecDestroy(vectors[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDEquationDestroy(MJDEquation *eq)
{
  PetscFunctionBegin;
  PetscCall(MJDEquationReleaseVectors(eq));
  PetscCall(MatDestroy(&eq->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MJDEquationSetBlock(MJDEquation *eq, const MJDCorrectionBlock *block)
{
  eq->U     = block->U;
  eq->Z     = block->Z;
  eq->right = block->right;
  eq->left  = block->left;
  eq->tasks = block->tasks;
  eq->count = block->count;
}

/* A definite pencil has the B-orthogonal P and L = P^H; otherwise both projectors are orthogonal. */
static PetscErrorCode SelectProjectors(MJDEquation *eq, const MJDTask *task)
{
  MJDComplex uz;
  PetscReal  norm;

  PetscFunctionBegin;
  PetscCall(MJDVecFromColumns(eq->U, task->first, task->width, &eq->u));
  PetscCall(MJDVecFromColumns(eq->Z, task->first, task->width, &eq->z));
  PetscCall(MJDVecNorm(&eq->z, &norm));
  PetscCall(MJDVecDot(&eq->u, &eq->z, &uz));
  const PetscBool oblique = eq->pencil->hermitian && creal(uz) > MJD_EPS * eq->pencil->B.norm;
  if (norm > 0) PetscCall(MJDVecScale(&eq->z, 1 / (oblique ? creal(uz) : norm)));
  PetscCall(MJDVecCopy(oblique ? &eq->z : &eq->u, &eq->ud));
  PetscCall(MJDVecCopy(oblique ? &eq->u : &eq->z, &eq->zd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   w = alpha u + (M^H M - |M u|^2) u. Any alpha >= |M u|^2 keeps M^H M + u w^H regular;
   |M|^2 also keeps it well scaled.
*/
static PetscErrorCode SelectRankOne(MJDEquation *eq)
{
  const PetscReal size = MJDPencilSize(eq->pencil, MJDFinite(cabs(eq->shift)) ? eq->shift : 1);
  PetscReal       norm;

  PetscFunctionBegin;
  PetscCall(Forward(eq, eq->shift, &eq->u, &eq->work[0]));
  PetscCall(MJDVecNorm(&eq->work[0], &norm));
  PetscCall(Backward(eq, eq->shift, &eq->work[0], &eq->w));
  PetscCall(MJDVecAXPY(&eq->w, size * size - norm * norm, &eq->ud));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the shell that of one task. */
PetscErrorCode MJDEquationSelect(MJDEquation *eq, const MJDTask *task)
{
  MJDVec *const vectors[] = EQUATION_VECTORS(eq);

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++)
    if (!vectors[k]->part[0]) PetscCall(MJDVecCreate(eq->pencil->A.mat, eq->pencil->pairs, vectors[k]));
  eq->shift = task->shift;
  PetscCall(SelectProjectors(eq, task));
  if (eq->rankone) PetscCall(SelectRankOne(eq));
  PetscCall(PetscObjectStateIncrease((PetscObject)eq->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = -r, or -P^H M^H r for the squares, or u for the rank-one form */
PetscErrorCode MJDEquationRightSide(MJDEquation *eq, Mat R, const MJDTask *task, Vec b)
{
  MJDVec *r = &eq->work[0], *y = MJDIsSquare(eq->form) ? &eq->work[1] : r;

  PetscFunctionBegin;
  PetscCall(MJDVecExchange(r, PETSC_FALSE, R, task->first, task->width));
  PetscCall(MJDVecScale(r, -1.0));
  if (!MJDIsSquare(eq->form) || eq->form == EPS_MJD_EQUATION_NORMAL) PetscCall(Left(eq, PETSC_FALSE, r));
  if (eq->form == EPS_MJD_EQUATION_NORMAL && eq->left.X != eq->left.Y) PetscCall(Left(eq, PETSC_TRUE, r));
  if (MJDIsSquare(eq->form)) {
    PetscCall(Backward(eq, eq->shift, r, y));
    PetscCall(Right(eq, PETSC_TRUE, y));
  }
  PetscCall(MJDVecToHalves(eq->rankone ? &eq->ud : y, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes t = factor P x into the task's columns of T; for the rank-one form t = x / (u^H x) - u. */
PetscErrorCode MJDEquationStore(MJDEquation *eq, Vec x, PetscReal factor, const MJDTask *task, Mat T)
{
  MJDVec    *p = &eq->work[0], *t = &eq->work[1];
  MJDComplex scale = factor;

  PetscFunctionBegin;
  PetscCall(MJDVecFromHalves(x, task->width, p));
  if (eq->rankone) {
    PetscCall(MJDVecDot(&eq->ud, p, &scale));
    scale = scale != 0.0 ? 1 / scale : 0;
  }
  PetscCall(Right(eq, PETSC_FALSE, p));
  t->width = task->width;
  PetscCall(MJDVecScale(t, 0.0));
  PetscCall(MJDVecAXPY(t, scale, p));
  PetscCall(MJDVecExchange(t, PETSC_TRUE, T, task->first, task->width));
  PetscFunctionReturn(PETSC_SUCCESS);
}
