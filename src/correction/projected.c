/* y = (I - G z ud^H / (ud^H G z)) G x inverts the projected preconditioner. For the squares z is ud. */
#include "correction/projected.h"

/* y = G x or G^H x */
static PetscErrorCode Invert(const MJDProjected *projected, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  const PetscBool square = MJDIsSquare(projected->equation->form), twice = square && !projected->K->square;
  MJDVec         *between = &projected->equation->work[3];

  PetscFunctionBegin;
  if (twice) PetscCall(MJDPreconditionerApply(projected->K, PETSC_TRUE, x, between));
  PetscCall(MJDPreconditionerApply(projected->K, adjoint && !square, twice ? between : x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Projected(PC pc, Vec x, Vec result)
{
  MJDProjected *projected;
  MJDComplex    overlap;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &projected));
  if (projected->K->identity) {
    PetscCall(VecCopy(x, result));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MJDEquation *eq = projected->equation;
  MJDVec      *p = &eq->work[0], *y = &eq->work[1];
  PetscCall(MJDVecFromHalves(x, eq->u.width, p));
  PetscCall(Invert(projected, PETSC_FALSE, p, y));
  PetscCall(MJDDeflate(&eq->right, PETSC_FALSE, y));
  if (projected->udGz != 0.0) {
    PetscCall(MJDVecDot(&eq->ud, y, &overlap));
    PetscCall(MJDVecAXPY(y, -overlap / projected->udGz, &projected->Gz));
  }
  PetscCall(MJDVecToHalves(y, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_Projected(PC pc, Vec x, Vec result)
{
  MJDProjected *projected;
  MJDComplex    overlap;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &projected));
  PetscCall(VecCopy(x, result));
  if (projected->K->identity) PetscFunctionReturn(PETSC_SUCCESS);
  MJDEquation *eq = projected->equation;
  MJDVec      *p = &eq->work[0], *y = &eq->work[1];
  PetscCall(VecConjugate(result));
  PetscCall(MJDVecFromHalves(result, eq->u.width, p));
  if (projected->udGz != 0.0) {
    PetscCall(MJDVecDot(&projected->Gz, p, &overlap));
    PetscCall(MJDVecAXPY(p, -overlap / conj(projected->udGz), &eq->ud));
  }
  PetscCall(MJDDeflate(&eq->right, PETSC_TRUE, p));
  PetscCall(Invert(projected, PETSC_TRUE, p, y));
  PetscCall(MJDVecToHalves(y, result));
  PetscCall(VecConjugate(result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDProjectedCreate(MJDEquation *equation, MJDProjected *projected)
{
  PetscFunctionBegin;
  *projected = (MJDProjected){.equation = equation};
  PetscCall(PCCreate(equation->pencil->comm, &projected->pc));
  PetscCall(PCSetType(projected->pc, PCSHELL));
  PetscCall(PCShellSetName(projected->pc, "projected preconditioner"));
  PetscCall(PCShellSetContext(projected->pc, projected));
  PetscCall(PCShellSetApply(projected->pc, PCApply_Projected));
  PetscCall(PCShellSetApplyTranspose(projected->pc, PCApplyTranspose_Projected));
  PetscCall(PCSetOperators(projected->pc, equation->shell, equation->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows MJDEquationSelect(). */
PetscErrorCode MJDProjectedSelect(MJDProjected *projected)
{
  MJDEquation *eq = projected->equation;
  MJDVec      *Gz = &projected->Gz;
  PetscReal    norm;

  PetscFunctionBegin;
  projected->udGz = 0;
  if (eq->rankone || projected->K->identity) PetscFunctionReturn(PETSC_SUCCESS);
  if (!Gz->part[0]) PetscCall(MJDVecCreate(eq->pencil->A.mat, eq->pencil->pairs, Gz));
  PetscCall(MJDVecCopy(MJDIsSquare(eq->form) ? &eq->ud : &eq->z, &eq->work[0]));
  PetscCall(Invert(projected, PETSC_FALSE, &eq->work[0], Gz));
  PetscCall(MJDDeflate(&eq->right, PETSC_FALSE, Gz));
  PetscCall(MJDVecDot(&eq->ud, Gz, &projected->udGz));
  PetscCall(MJDVecNorm(Gz, &norm));
  if (cabs(projected->udGz) <= PETSC_SQRT_MACHINE_EPSILON * norm) projected->udGz = 0; /* too oblique */
  PetscFunctionReturn(PETSC_SUCCESS);
}
