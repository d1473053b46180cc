/*
   Tells the infinite eigenvalues of a singular B from large finite ones.

   Their eigenvectors are B's null vectors. With a Jordan block of order k, as Lagrange multipliers give
   for k = 2 or 3, a backward error eta splits them into values of size eta^(-1/k), whose vectors lie
   eta^(1/k) from the null space. Those pass any test of the residual, and rank first at an end of the spectrum.
*/
#include "davidson/criterion.h"

/* Restarted GMRES does not speed up, so it ends once its pace cannot reach the goal in time. */
static PetscErrorCode KeepsPace(KSP ksp, PetscInt steps, PetscReal norm, KSPConvergedReason *reason, void *first)
{
  PetscReal goal;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, NULL, &goal, NULL, NULL));
  if (!steps) *(PetscReal *)first = norm;
  const PetscReal start = *(PetscReal *)first, due = start * pow(goal / start, (PetscReal)steps / (2 * NULL_STEPS));

  *reason = KSP_CONVERGED_ITERATING;
  if (!(norm > goal)) *reason = KSP_CONVERGED_ATOL;
  else if (steps >= NULL_TRIAL && norm > due) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |d| / |x| for a null vector x - d of B, found by solving B d = B x. Infinite if that gives none near x. */
static PetscErrorCode DistanceFromNull(MJDPencil *pencil, Vec x, PetscReal *distance)
{
  const MJDMatrix *B = &pencil->B;
  KSP              ksp;
  PC               pc;
  Vec              d, image;
  PetscBool        diagonal;
  PetscReal        length, step, left, first;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, &length));
  const PetscReal negligible = MJD_NULL_IMAGE * B->norm * B->scale * length;
  PetscCall(MatHasOperation(B->mat, MATOP_GET_DIAGONAL, &diagonal));
  PetscCall(KSPCreate(pencil->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, B->mat, B->mat));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(ksp, 0, negligible / 2, PETSC_DEFAULT, NULL_STEPS));
  PetscCall(KSPSetConvergenceTest(ksp, KeepsPace, &first, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, diagonal && B->entries ? PCJACOBI : PCNONE));
  PetscCall(MatCreateVecs(B->mat, &d, &image));
  PetscCall(MatMult(B->mat, x, image));
  PetscCall(KSPSolve(ksp, image, d));
  PetscCall(VecNorm(d, NORM_2, &step));
  PetscCall(VecAXPY(d, -1.0, x));
  PetscCall(MatMult(B->mat, d, image));
  PetscCall(VecNorm(image, NORM_2, &left));
  *distance = left <= negligible && step <= NEARLY_NULL * length ? step / length : INFINITY;
  PetscCall(VecDestroy(&d));
  PetscCall(VecDestroy(&image));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether theta lies beyond |A| / |B|, where only small masses have eigenvalues unless a scaling put them there */
static PetscBool IsLarge(const MJDPencil *pencil, MJDComplex theta)
{
  return pencil->B.mat && !(cabs(theta) * pencil->B.norm < (pencil->left ? SCALED_SPREAD : 1) * pencil->A.norm);
}

/* |B x| / |B| for the pair's unit vector, or a bound on it. It is at most the distance of x from the null space. */
static PetscReal Mass(const MJDPencil *pencil, const MJDPair *pair)
{
  const PetscReal share = PetscMax(pair->weight / pencil->B.norm, 0);

  return pencil->hermitian ? sqrt(share) : share;
}

/* Whether the pair's own error can have made it out of an infinite eigenvalue. x is its eigenvector. */
PetscErrorCode MJDIsInfinite(MJDPencil *pencil, const MJDPair *pair, const MJDVec *x, PetscBool *infinite)
{
  const PetscReal reach =
    pow(PetscMax(pair->residual / MJDPencilSize(pencil, pair->theta), MJD_EPS), 1.0 / JORDAN_ORDER);
  PetscReal norm[2] = {0}, distance;

  PetscFunctionBegin;
  *infinite = PETSC_FALSE;
  if (!IsLarge(pencil, pair->theta) || Mass(pencil, pair) > reach) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < x->width; k++) PetscCall(VecNorm(x->part[k], NORM_2, &norm[k]));
  PetscCall(DistanceFromNull(pencil, x->part[norm[1] > norm[0]], &distance));
  *infinite = distance <= reach;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first column of U, the vector of the pair `lead`, lies in the null space of B */
PetscErrorCode MJDIsInNullOfB(MJDPencil *pencil, const MJDPair *lead, BV U, PetscBool *in_null_of_b)
{
  PetscReal distance;
  Vec       u;

  PetscFunctionBegin;
  *in_null_of_b = PETSC_FALSE;
  if (!IsLarge(pencil, lead->theta) || Mass(pencil, lead) > FAINT_MASS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVGetColumn(U, 0, &u));
  PetscCall(PetscObjectStateIncrease((PetscObject)u)); /* a BV may leave it an old norm */
  PetscCall(DistanceFromNull(pencil, u, &distance));
  PetscCall(BVRestoreColumn(U, 0, &u));
  *in_null_of_b = MJDFinite(distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}
