/* Pencils and outliers without a factor: the filter on the lumped matrix, and the way on where that does not suit. */
/* long */
#include "support/cases.h"

static PetscErrorCode EndsWith(Trial *trial, const char *inner)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(strstr(summary, inner), "the solve ended with %s", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByFilter(Trial *trial)
{
  return EndsWith(trial, "block Chebyshev");
}

static PetscErrorCode ByLeastSquares(Trial *trial)
{
  return EndsWith(trial, "block CGLS");
}

/* Some rows get a stiffness of up to -outlier. The products must not follow it. */
static PetscErrorCode BoundsOutliers(Trial *trial)
{
  Pencil    *p    = &trial->pencil;
  PetscReal  size = 0;
  PetscInt64 plain, steep;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-outlier", &size, NULL));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &plain));
  for (PetscInt i = 11; i < p->n; i += 47) EntryA(p, i, i) += size * RandomReal(0.3, 1);
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &steep));
  Expect(steep < 4 * plain, "%" PetscInt64_FMT " products with outliers, %" PetscInt64_FMT " without", steep, plain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of the solve takes less than one filter of the longest degree on a whole block. */
static PetscErrorCode StaysCheap(Trial *trial)
{
  PetscInt64 products;

  PetscFunctionBeginUser;
  PetscCall(ByFilter(trial));
  PetscCall(EPSMJDGetProductCount(trial->eps, &products));
  Expect(products < 4 * 16 * (PetscInt64)trial->pencil.n, "%" PetscInt64_FMT " products", products);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A + -lift B, whose lumped matrix at the shift zero would put the roughest vectors first */
static PetscErrorCode FollowsTheEnd(Trial *trial)
{
  Pencil   *p    = &trial->pencil;
  PetscReal lift = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-lift", &lift, NULL));
  for (PetscInt k = 0; k < p->n * p->n; k++) p->A[k] += lift * p->B[k];
  PetscCall(TrialLoad(trial));
  PetscCall(StaysCheap(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every fourth unknown loses its stiffness, so that copies of zero fill the block. */
static PetscErrorCode TakesANullSpace(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i += 4)
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = 0;
  PetscCall(TrialLoad(trial));
  PetscCall(StaysCheap(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define END   NO_FACTOR "-model elements -grid 19,20 "
#define PLANE NO_FACTOR "-model elements -grid 19,20 -eps_target 2.2 "

static const Case cases[] = {
  {"plane", ByFilter, PLANE "-eps_nev 4"},
  {"more_pairs_than_the_window", ByFilter, PLANE "-eps_nev 40"},
  {"double_precision", ByFilter, PLANE "-eps_nev 4 -eps_mjd_precision double"},
  {"target_near_the_low_end", ByFilter, NO_FACTOR "-model elements -grid 19,20 -eps_target 0.15 -eps_nev 4"},
  {"multiple_eigenvalues", SolveAndJudge, NO_FACTOR "-model elements -grid 7,7,7 -eps_target 6 -eps_nev 8"},
  {"basis_too_small_for_a_window", ByLeastSquares, PLANE "-eps_nev 4 -eps_ncv 20"},
  {"lowest", StaysCheap, END "-eps_smallest_real -eps_nev 6"},
  {"highest", StaysCheap, END "-eps_largest_real -eps_nev 6"},
  {"many_at_an_end", ByFilter, END "-eps_smallest_real -eps_nev 40"},
  {"target_below_the_spectrum", StaysCheap, END "-eps_target 0 -eps_nev 4"},
  {"target_above_the_spectrum", StaysCheap, END "-eps_target 40 -eps_nev 4"},
  {"end_far_above_zero", FollowsTheEnd, END "-eps_smallest_real -eps_nev 4 -lift 1000"},
  {"end_far_below_zero", FollowsTheEnd, END "-eps_smallest_real -eps_nev 4 -lift -1000"},
  {"null_space_at_the_end", TakesANullSpace, END "-eps_smallest_real -eps_nev 4"},
  {"penalty_at_the_end", BoundsOutliers, END "-eps_smallest_real -eps_nev 4 -outlier 1e6"},
  {"outliers_inside", BoundsOutliers, NO_FACTOR "-grid 19,20 -disorder 4 -eps_target 4.2 -eps_nev 4 -outlier 1e4"},
  {"outliers_at_an_end", BoundsOutliers, NO_FACTOR "-grid 19,20 -eps_smallest_real -eps_nev 4 -outlier 1e5"},
  {"penalty_in_a_pencil", BoundsOutliers, PLANE "-eps_nev 4 -outlier 1e6"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
