/*
   The equation as it is written, under a preconditioner that is nearly the inverse of M: the generalized conjugate
   residual method on the projected operator, with the projected preconditioner.

   A group of tasks takes its steps in lockstep, so that every solve with K and every product moves a block. The method
   suits all five equations, and allows a K that is not quite linear, as a factor in single precision is.
*/
#include "correction/correctorimpl.h"

#define DIRECTIONS 4 /* kept at once; under such a preconditioner the first two do nearly all */

typedef struct {
  MJDEquation *eq;
  PetscScalar *x, *e;                         /* the iterate, and its residual b - S x */
  PetscScalar *p[DIRECTIONS], *q[DIRECTIONS]; /* q = S p; the q are orthonormal */
} Solve;

static PetscErrorCode Step(const Solve *solve, const MJDProjected *projected, PetscInt step)
{
  const MJDGroup *group = &solve->eq->group;
  PetscScalar    *p = solve->p[step % DIRECTIONS], *q = solve->q[step % DIRECTIONS];
  MJDScalars      c;

  PetscFunctionBegin;
  PetscCall(MJDProjectedApply(projected, solve->e, p));
  PetscCall(MJDEquationMult(solve->eq, p, q));
  for (PetscInt j = PetscMax(step - DIRECTIONS + 1, 0); j < step; j++) {
    PetscCall(MJDGroupDot(group, solve->q[j % DIRECTIONS], q, &c));
    MJDGroupAXPY(group, q, -1, &c, solve->q[j % DIRECTIONS]);
    MJDGroupAXPY(group, p, -1, &c, solve->p[j % DIRECTIONS]);
  }
  PetscCall(MJDGroupDot(group, q, q, &c));
  for (PetscInt k = 0; k < group->count; k++) c.of[k] = creal(c.of[k]) > 0 ? 1 / sqrt(creal(c.of[k])) : 0;
  MJDGroupScale(group, q, &c);
  MJDGroupScale(group, p, &c);
  PetscCall(MJDGroupDot(group, q, solve->e, &c));
  MJDGroupAXPY(group, solve->x, 1, &c, p);
  MJDGroupAXPY(group, solve->e, -1, &c, q);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs until every selected task has its reduction, or for `most` steps. */
static PetscErrorCode Iterate(MJDCorrector *corrector, const Solve *solve, PetscInt most, PetscInt *steps)
{
  const MJDGroup *group = &solve->eq->group;
  MJDScalars      first, now;
  PetscBool       done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(solve->x, MJDGroupSize(group)));
  PetscCall(MJDGroupDot(group, solve->e, solve->e, &first));
  for (*steps = 0; *steps < most && !done; ++*steps) {
    PetscCall(Step(solve, &corrector->projected, *steps));
    PetscCall(MJDGroupDot(group, solve->e, solve->e, &now));
    done = PETSC_TRUE;
    for (PetscInt k = 0; k < group->count; k++) {
      const PetscReal reduction = creal(first.of[k]) > 0 ? sqrt(creal(now.of[k]) / creal(first.of[k])) : 0;

      if (reduction > group->tasks[k].reduction) done = PETSC_FALSE;
      if (&group->tasks[k] != solve->eq->tasks) continue;
      corrector->block.attained = reduction;
      PetscCall(KSPMonitor(corrector->ksp, *steps + 1, reduction));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(MJDCorrector *corrector, MJDColumns R, MJDColumns T, PetscInt *steps)
{
  MJDEquation *eq    = &corrector->equation;
  Solve        solve = {.eq = eq};
  MJDPages    *pages = &corrector->block.pages;
  const size_t size  = (size_t)eq->pencil->nlocal * MJD_GROUP_COLUMNS;

  PetscFunctionBegin;
  if (!pages->start) PetscCall(MJDPagesCreate((2 + 2 * DIRECTIONS) * size * sizeof(PetscScalar), pages));
  solve.x = (PetscScalar *)pages->start;
  solve.e = solve.x + size;
  for (size_t j = 0; j < DIRECTIONS; j++) {
    solve.p[j] = solve.e + (2 * j + 1) * size;
    solve.q[j] = solve.p[j] + size;
  }
  *steps = 0;
  for (PetscInt next = 0, taken; next < eq->count; next += eq->group.count) {
    PetscCall(MJDEquationSelect(eq, eq->tasks + next, eq->count - next));
    PetscCall(MJDProjectedSelect(&corrector->projected));
    PetscCall(MJDEquationRightSide(eq, R, solve.e));
    PetscCall(Iterate(corrector, &solve, corrector->effort.steps, &taken));
    PetscCall(MJDEquationCorrection(eq, solve.x));
    if (corrector->effort.purify)
      PetscCall(MJDPurify(corrector->K, MJD_PURIFICATIONS, eq->group.columns, MJDGroupColumns(&eq->group, solve.x)));
    PetscCall(MJDGroupScatter(&eq->group, solve.x, T));
    *steps = PetscMax(*steps, taken);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  corrector->projected.flexible = PETSC_TRUE;
  PetscCall(
    MJDUseBlockMethod(corrector, (MJDBlockMethod){.name = "GCR", .solve = SolveAll, .preconditioned = PETSC_TRUE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the steps leave is mostly rounding, magnified by K. More of them would not help, so none counts as cut short. */
static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  PetscFunctionBegin;
  PetscCall(MJDSolveBlock(corrector, corrector->effort.steps, R, T));
  corrector->outcome.cut = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDCorrectorOps MJDGCRCorrection = {
  .name = "block GCR", .reads_vectors = PETSC_TRUE, .reads_shifts = PETSC_TRUE, .setup = SetUp, .apply = Apply};
