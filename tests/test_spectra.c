/* Hard spectra, sizes and scales, solved with no option of the solver's own. */
/* long */
#include "support/cases.h"

/* The summary names the precision that ran: extreme scales must not force double. */
static PetscErrorCode InSinglePrecision(Trial *trial)
{
  const char *summary;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(Mentions(summary, "single"), "the summary is \"%s\"", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsPairWhole(Trial *trial)
{
  PetscInt nconv;
  Complex  value, sum = 0;

  PetscFunctionBeginUser;
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  for (PetscInt i = 0; i < nconv; i++) {
    PetscCall(TrialGetValue(trial, i, &value));
    sum += value;
  }
  Expect(PetscDefined(USE_COMPLEX) || fabs(cimag(sum)) < 1e-12, "a value lacks its conjugate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Case cases[] = {
  {"double_eigenvalues", SolveAndJudge, "-grid 12,12 -eps_smallest_real -eps_nev 6"},
  {"tenfold_interior", SolveAndJudge, "-grid 10,10 -eps_target 4.01 -eps_nev 10"},
  {"copies_beyond_any_block", SolveAndJudge, "-model multiple -n 160 -copies 35 -eps_target 10.2 -eps_nev 36"},
  {"copies_beyond_block_one", SolveAndJudge,
   "-model multiple -copies 6 -eps_target 10.2 -eps_nev 7 -eps_mjd_blocksize 1"},
  {"copies_at_the_end", SolveAndJudge, "-model multiple -n 150 -copies 20 -eps_smallest_real -eps_nev 30"},
  {"copies_cut_by_nev", SolveAndJudge, "-model multiple -copies 12 -eps_target 10.4 -eps_nev 5"},
  {"copies_in_a_pencil", SolveAndJudge, "-model multiple_pencil -copies 7 -eps_target 10.2 -eps_nev 8"},
  {"copies_nonnormal", SolveAndJudge, "-model multiple_nonnormal -copies 5 -eps_target 10.2 -eps_nev 6"},
  {"copies_in_a_shell", SolveAndJudge, "-model multiple -copies 5 -storage forward_shell -eps_target 10.2 -eps_nev 6"},
  {"cluster_below_tolerance", SolveAndJudge, "-model multiple -copies 18 -spread 1e-10 -eps_target 9.8 -eps_nev 19"},
  {"cluster_cut_by_nev", SolveAndJudge, "-model multiple -copies 18 -spread 1e-5 -eps_target 10.3 -eps_nev 4"},
  {"null_space_lowest", SolveAndJudge, "-model cycles -n 150 -copies 6 -eps_smallest_real -eps_nev 8"},
  {"null_space_target", SolveAndJudge, "-model cycles -n 160 -copies 20 -eps_target 0 -eps_nev 21"},
  {"null_space_shell", SolveAndJudge,
   "-model cycles -n 90 -copies 3 -storage forward_shell -eps_smallest_magnitude -eps_nev 4"},

  {"target_on_eigenvalue", SolveAndJudge, "-model diagonal -spread 1 -eps_target 50 -eps_nev 3"},
  {"target_on_eigenvalue_nonnormal", SolveAndJudge, "-model bidiagonal -drift 0.5 -eps_target 20 -eps_nev 3"},
  {"target_on_eigenvalue_pencil", SolveAndJudge, "-model multiple_pencil -eps_target 20 -eps_nev 3"},
  {"target_midway", SolveAndJudge, "-model multiple -eps_target 50.5 -eps_nev 1"},
  {"target_just_off_midway", SolveAndJudge, "-model multiple -eps_target 50.501 -eps_nev 1"},
  {"target_at_centre_of_symmetry", SolveAndJudge, "-n 100 -eps_target 2 -eps_nev 4"},
  {"target_below_spectrum", SolveAndJudge, "-grid 11,12 -eps_target -50 -eps_nev 3"},
  {"target_far_above_spectrum", SolveAndJudge, "-grid 11,12 -eps_target 1e6 -eps_nev 3"},
  {"pair_beside_reals", SolveAndJudge, "-model pairs -eps_target 10.4 -eps_nev 5"},
  {"pair_cut_by_nev", KeepsPairWhole, "-model pairs -eps_smallest_real -eps_nev 3"},
  {"only_pairs", SolveAndJudge, "-model skew -n 60 -eps_largest_magnitude -eps_nev 4"},

  {"order_one", SolveAndJudge, "-model diagonal -n 1"},
  {"order_one_pencil", SolveAndJudge, "-model multiple_pencil -n 1 -eps_target 3"},
  {"order_one_nonhermitian", SolveAndJudge, "-model diagonal -n 1 -eps_non_hermitian"},
  {"order_two", SolveAndJudge, "-n 2 -eps_smallest_real"},
  {"order_two_pair", KeepsPairWhole, "-model skew -n 2"},
  {"whole_spectrum", SolveAndJudge, "-n 24 -eps_nev 24 -eps_target 1.3"},
  {"whole_spectrum_nonnormal", SolveAndJudge, "-model pairs -n 12 -eps_nev 12"},
  {"all_but_one", SolveAndJudge, "-model elements -n 24 -eps_nev 23 -eps_smallest_real"},
  {"tiny_ncv", SolveAndJudge, "-grid 8,8 -eps_smallest_real -eps_ncv 3 -eps_max_it 5000"},
  {"tiny_ncv_interior", SolveAndJudge, "-model multiple -n 60 -eps_target 20.3 -eps_nev 2 -eps_ncv 6 -eps_max_it 5000"},
  {"many_pairs_small_mpd", SolveAndJudge, "-grid 12,13 -eps_smallest_real -eps_nev 40 -eps_mpd 10"},
  {"many_pairs_small_mpd_interior", SolveAndJudge, INTERIOR "-eps_nev 30 -eps_mpd 12"},
  {"rank_without_rows", SolveAndJudge, INTERIOR "-empty_rank"},
  {"rank_without_rows_pencil", SolveAndJudge, PENCIL "-empty_rank"},
  {"rank_without_rows_nonnormal", SolveAndJudge, CONVECTION "-empty_rank"},
  {"zero_matrix", SolveAndJudge, "-model diagonal -scale 0 -eps_nev 3"},
  {"zero_matrix_interior", SolveAndJudge, "-model diagonal -scale 0 -eps_nev 3 -eps_target 1"},
  {"zero_matrix_nonhermitian", SolveAndJudge, "-model skew -scale 0 -eps_nev 3"},
  {"identity", SolveAndJudge, "-model diagonal -eps_nev 5"},
  {"identity_on_target", SolveAndJudge, "-model diagonal -eps_nev 5 -eps_target 1"},
  {"rank_one", SolveAndJudge, "-model low_rank -copies 1 -eps_nev 2"},
  {"rank_three_near_zero", SolveAndJudge, "-model low_rank -copies 3 -eps_nev 4 -eps_target 0.6"},

  {"tiny_scale_interior", InSinglePrecision, INTERIOR "-eps_mjd_blocksize 4 -scale 1e-100 -eps_target 5.5e-100"},
  {"tiny_scale_krylov", SolveAndJudge, INTERIOR "-scale 1e-100 -eps_target 5.5e-100"},
  {"huge_scale_interior", InSinglePrecision, INTERIOR "-eps_mjd_blocksize 4 -scale 1e100 -eps_target 5.5e100"},
  {"huge_scale_krylov", SolveAndJudge, INTERIOR "-scale 1e100 -eps_target 5.5e100"},
  {"tiny_scale_lowest", SolveAndJudge, LOWEST "-scale 1e-100"},
  {"huge_scale_lowest", SolveAndJudge, LOWEST "-scale 1e100"},
  {"tiny_scale_nonnormal", SolveAndJudge, CONVECTION "-scale 1e-100"},
  {"huge_scale_nonnormal", SolveAndJudge, CONVECTION "-scale 1e100"},
  {"tiny_scale_shell", SolveAndJudge, INTERIOR "-storage shell -scale 1e-100 -eps_target 5.5e-100"},
  {"huge_scale_shell", SolveAndJudge, INTERIOR "-storage shell -scale 1e100 -eps_target 5.5e100"},
  {"tiny_scale_pencil", SolveAndJudge, PENCIL "-scale 1e-100 -scale_b 1e-100 -eps_conv_norm"},
  {"huge_mass", SolveAndJudge, PENCIL "-scale_b 1e100 -eps_target 2.2e-100 -eps_conv_norm"},
  {"stiff_pencil", SolveAndJudge, "-model stiff -grid 10,11 -eps_smallest_real -eps_nev 4"},
  {"stiff_pencil_interior", SolveAndJudge, "-model stiff -grid 10,11 -eps_target 30 -eps_nev 4"},
  {"singular_mass", SolveAndJudge, "-model massless -grid 10,11 -eps_smallest_real -eps_nev 4"},
  {"singular_mass_nonhermitian", SolveAndJudge, "-model massless -grid 8,9 -drift 0.1 -eps_smallest_real -eps_nev 4"},
  {"singular_mass_rightmost", SolveAndJudge, "-model massless -grid 8,9 -drift 0.1 -eps_largest_real -eps_nev 4"},
  {"tiny_masses_are_finite", SolveAndJudge, "-model stiff -grid 8,9 -drift 0.1 -eps_largest_magnitude -eps_nev 4"},
  {"singular_mass_interior", SolveAndJudge, "-model massless -grid 10,11 -eps_target 3 -eps_nev 4"},
  {"constraint_rows", SolveAndJudge, "-model constrained -n 70 -copies 6 -eps_smallest_real -eps_nev 9"},
  {"lagrange_multipliers_nonhermitian", SolveAndJudge,
   "-model saddle_point -grid 9,10 -copies 8 -drift 0.1 -eps_mpd 48 -eps_target 0 -eps_nev 4"},
  {"lagrange_multipliers_lowest", SolveAndJudge,
   "-model saddle_point -grid 9,10 -copies 1 -eps_smallest_real -eps_nev 3"},
  {"lagrange_multipliers_all_finite", SolveAndJudge,
   "-model saddle_point -grid 4,5 -copies 2 -drift 0.1 -eps_target 0 -eps_nev 16"},
  {"lagrange_multipliers", SolveAndJudge, "-model saddle_point -grid 9,10 -copies 4 -eps_target 0 -eps_nev 4"},
  {"strong_convection", SolveAndJudge, "-grid 10,11 -drift 0.6 -eps_smallest_real -eps_nev 3 -eps_tol 1e-11"},
  {"strongly_nonnormal", SolveAndJudge, "-model bidiagonal -drift 4 -eps_target 10.3 -eps_nev 3 -eps_tol 1e-11"},

  {"indefinite_pencil", SolveAndJudge, "-model indefinite_mass -grid 9,10 -eps_target 0 -eps_nev 4"},
  {"nonhermitian_pencil", SolveAndJudge, "-model lopsided_mass -grid 9,10 -drift 0.1 -eps_target 1 -eps_nev 4"},
  {"nonhermitian_pencil_definite_mass", SolveAndJudge,
   "-model elements -grid 9,10 -drift 0.1 -eps_target 1 -eps_nev 4"},

  /* Beyond order 256 no basis spans everything, and the compact, lumped and iterative-inverse routes run. */
  {"large_double_eigenvalues", SolveAndJudge, "-grid 18,18 -eps_smallest_real -eps_nev 6"},
  {"large_copies_interior", SolveAndJudge, "-model multiple -n 300 -copies 20 -eps_target 10.4 -eps_nev 22"},
  {"large_null_space", SolveAndJudge, "-model cycles -n 300 -copies 20 -eps_smallest_real -eps_nev 22"},
  {"large_pencil_lowest", SolveAndJudge, "-model elements -grid 17,18 -eps_smallest_real -eps_nev 5"},
  {"large_pencil_interior", SolveAndJudge, "-model elements -grid 17,18 -eps_target 2.2 -eps_nev 5"},
  {"large_stiff_pencil", SolveAndJudge, "-model stiff -grid 17,18 -eps_smallest_real -eps_nev 4"},
  {"large_lagrange_multipliers", SolveAndJudge, "-model saddle_point -grid 16,17 -copies 8 -eps_smallest_real"},
  {"large_convection", SolveAndJudge, "-grid 16,17 -drift 0.1 -eps_target 1 -eps_nev 3"},
};

int main(int argc, char **argv)
{
  return RunCasesBothWays(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
