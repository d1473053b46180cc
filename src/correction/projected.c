/* y = (I - G z ud^H / (ud^H G z)) G x inverts the projected preconditioner. For the squares z is ud. */
#include "correction/projected.h"

static PetscErrorCode SolveVec(void *K, PetscBool adjoint, MJDVec *x, MJDVec *y)
{
  return MJDPreconditionerApply(K, adjoint, x, y);
}

/* y = K^-1 x or K^-H x */
static PetscErrorCode Solve(const MJDProjected *projected, PetscBool adjoint, PetscScalar *x, PetscScalar *y)
{
  MJDGroup *group = &projected->equation->group;

  if (group->count == 1) return MJDGroupMap(group, SolveVec, projected->K, adjoint, x, y);
  PetscFunctionBegin;
  PetscCall(MJDGroupCopy(group, x, y));
  PetscCall(MJDPreconditionerApplyBlock(projected->K, adjoint && !group->pencil->hermitian, group->columns,
                                        MJDGroupColumns(group, y)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   y = G x or G^H x. If K is nearly singular along a locked vector, its first solve leaves much of that vector, which
   the second would magnify beyond what a deflation can remove. So the locked vectors are also deflated in between.
*/
static PetscErrorCode Invert(const MJDProjected *projected, PetscBool adjoint, PetscScalar *x, PetscScalar *y)
{
  const MJDEquation *eq     = projected->equation;
  const PetscBool    square = MJDIsSquare(eq->form), twice = square && !projected->K->square;
  PetscScalar       *between = eq->work[3];

  PetscFunctionBegin;
  if (twice) PetscCall(Solve(projected, PETSC_TRUE, x, between));
  if (twice && projected->flexible) PetscCall(MJDDeflate(eq, &eq->left, PETSC_FALSE, between));
  PetscCall(Solve(projected, adjoint && !square, twice ? between : x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = the projected preconditioner's inverse times x, for the selected tasks. x stays as it is. */
PetscErrorCode MJDProjectedApply(const MJDProjected *projected, PetscScalar *x, PetscScalar *y)
{
  const MJDEquation *eq = projected->equation;
  MJDScalars         c;

  if (projected->K->identity) return MJDGroupCopy(&eq->group, x, y);
  PetscFunctionBegin;
  PetscCall(Invert(projected, PETSC_FALSE, x, y));
  PetscCall(MJDDeflate(eq, &eq->right, PETSC_FALSE, y));
  if (eq->rankone) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDGroupDot(&eq->group, eq->ud, y, &c));
  for (PetscInt k = 0; k < eq->group.count; k++) c.of[k] *= projected->pivot.of[k];
  MJDGroupAXPY(&eq->group, y, -1, &c, eq->Gz);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Projected(PC pc, Vec x, Vec y)
{
  MJDProjected *projected;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &projected));
  const MJDEquation *eq = projected->equation;
  if (projected->K->identity) PetscCall(VecCopy(x, y));
  else {
    PetscCall(MJDEquationFromVec(eq, x, eq->work[0]));
    PetscCall(MJDProjectedApply(projected, eq->work[0], eq->work[1]));
    PetscCall(MJDEquationToVec(eq, eq->work[1], y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_Projected(PC pc, Vec x, Vec y)
{
  MJDProjected *projected;
  MJDScalars    c;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &projected));
  PetscCall(VecCopy(x, y));
  if (projected->K->identity) PetscFunctionReturn(PETSC_SUCCESS);
  const MJDEquation *eq = projected->equation;
  PetscScalar       *p  = eq->work[0];
  PetscCall(VecConjugate(y));
  PetscCall(MJDEquationFromVec(eq, y, p));
  if (!eq->rankone) {
    PetscCall(MJDGroupDot(&eq->group, eq->Gz, p, &c));
    c.of[0] *= conj(projected->pivot.of[0]);
    MJDGroupAXPY(&eq->group, p, -1, &c, eq->ud);
  }
  PetscCall(MJDDeflate(eq, &eq->right, PETSC_TRUE, p));
  PetscCall(Invert(projected, PETSC_TRUE, p, eq->work[1]));
  PetscCall(MJDEquationToVec(eq, eq->work[1], y));
  PetscCall(VecConjugate(y));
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
  const MJDEquation *eq = projected->equation;
  MJDScalars         udGz, length;

  PetscFunctionBegin;
  if (eq->rankone || projected->K->identity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Invert(projected, PETSC_FALSE, MJDIsSquare(eq->form) ? eq->ud : eq->z, eq->Gz));
  PetscCall(MJDDeflate(eq, &eq->right, PETSC_FALSE, eq->Gz));
  PetscCall(MJDGroupDot(&eq->group, eq->ud, eq->Gz, &udGz));
  PetscCall(MJDGroupDot(&eq->group, eq->Gz, eq->Gz, &length));
  for (PetscInt k = 0; k < eq->group.count; k++) {
    const PetscBool too_oblique = !(cabs(udGz.of[k]) > PETSC_SQRT_MACHINE_EPSILON * sqrt(creal(length.of[k])));

    projected->pivot.of[k] = too_oblique ? 0 : 1 / udGz.of[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
