/* mjd as the inner solver of SLEPc's SVD, PEP and NEP. With -svd_cross_eps_type krylovschur and its like, the same
   cases check SLEPc's own solver. */
#include <slepcnep.h>
#include <slepcpep.h>
#include <slepcsvd.h>
#include "support/cases.h"

/* The outer solvers get the second difference of order ORDER, whose eigenvalues are known, as the trial's matrix. */
enum {
  ORDER = 60
};
#define LINE "-n 60 "

static PetscReal LineEigenvalue(PetscInt k)
{
  return 2 - 2 * cos((double)(k + 1) * PETSC_PI / (ORDER + 1));
}

static PetscErrorCode ExpectInnerType(EPS inner, const char *option)
{
  char      type[32] = "";
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, type, sizeof type, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)inner, type, &same));
  Expect(same, "the inner solver is not %s", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsideSVD(Trial *trial)
{
  SVD       svd;
  EPS       inner;
  SVDWhich  which;
  PetscInt  wanted, found;
  PetscBool is_cross;

  PetscFunctionBeginUser;
  PetscCall(SVDCreate(trial->comm, &svd));
  PetscCall(SVDSetOperators(svd, trial->A, NULL));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDSolve(svd));
  PetscCall(PetscObjectTypeCompare((PetscObject)svd, SVDCROSS, &is_cross));
  PetscCall(is_cross ? SVDCrossGetEPS(svd, &inner) : SVDCyclicGetEPS(svd, &inner));
  PetscCall(ExpectInnerType(inner, is_cross ? "-svd_cross_eps_type" : "-svd_cyclic_eps_type"));
  PetscCall(SVDGetWhichSingularTriplets(svd, &which));
  PetscCall(SVDGetDimensions(svd, &wanted, NULL, NULL));
  PetscCall(SVDGetConverged(svd, &found));
  Expect(found >= wanted, "%" PetscInt_FMT " of %" PetscInt_FMT " singular values", found, wanted);
  for (PetscInt k = 0; k < wanted; k++) {
    const PetscReal expected = LineEigenvalue(which == SVD_LARGEST ? ORDER - 1 - k : k);
    PetscReal       value, error;

    PetscCall(SVDGetSingularTriplet(svd, k, &value, NULL, NULL));
    PetscCall(SVDComputeError(svd, k, SVD_ERROR_ABSOLUTE, &error));
    Expect(fabs(value - expected) < 1e-7 && error < 1e-5, "found %.10g with residual %.1e, expected %.10g",
           (double)value, (double)error, (double)expected);
  }
  PetscCall(SVDDestroy(&svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateIdentity(Mat like, PetscReal factor, Mat *M)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(like, MAT_DO_NOT_COPY_VALUES, M));
  PetscCall(MatShift(*M, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T + c k + k^2, whose eigenvalues are -c/2 +- i sqrt(mu - c^2/4). Their moduli and distances from 0 go with mu. */
static PetscErrorCode JudgePEP(PEP pep, PetscReal damping)
{
  EPS       inner;
  PEPWhich  which;
  PetscInt  wanted, found;
  PetscReal last = 0;

  PetscFunctionBeginUser;
  PetscCall(PEPSolve(pep));
  PetscCall(PEPLinearGetEPS(pep, &inner));
  PetscCall(ExpectInnerType(inner, "-pep_linear_eps_type"));
  PetscCall(PEPGetWhichEigenpairs(pep, &which));
  PetscCall(PEPGetDimensions(pep, &wanted, NULL, NULL));
  PetscCall(PEPGetConverged(pep, &found));
  Expect(found >= wanted, "%" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues", found, wanted);
  for (PetscInt k = 0; k < wanted; k++) {
    const PetscReal mu = LineEigenvalue(which == PEP_LARGEST_MAGNITUDE ? ORDER - 1 - k / 2 : k / 2);
    PetscScalar     re, im;
    PetscReal       error;

    PetscCall(PEPGetEigenpair(pep, k, &re, &im, NULL, NULL));
    PetscCall(PEPComputeError(pep, k, PEP_ERROR_BACKWARD, &error));
    const Complex   value     = re + I * im;
    const PetscReal frequency = copysign(sqrt(mu - damping * damping / 4), k % 2 ? -last : cimag(value));

    Expect(cabs(value + damping / 2 - I * frequency) < 1e-6 && error < 1e-6,
           "value %" PetscInt_FMT " is %.8g%+.8gi with error %.1e, expected %.8g%+.8gi", k, creal(value), cimag(value),
           (double)error, -damping / 2, frequency);
    last = frequency;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc allows solvers other than Krylov-Schur only with explicit matrices. With -says, a refusal is right too. */
static PetscErrorCode InsidePEP(Trial *trial)
{
  const PetscReal damping  = 0.05;
  Mat             terms[3] = {trial->A};
  PEP             pep;

  PetscFunctionBeginUser;
  PetscCall(CreateIdentity(trial->A, damping, &terms[1]));
  PetscCall(CreateIdentity(trial->A, 1, &terms[2]));
  PetscCall(PEPCreate(trial->comm, &pep));
  PetscCall(PEPSetOperators(pep, 3, terms));
  PetscCall(PEPSetType(pep, PEPLINEAR));
  PetscCall(PEPSetFromOptions(pep));
  if (PEPSetUp(pep) != PETSC_SUCCESS) PetscCall(ExpectSays(LastError()));
  else PetscCall(JudgePEP(pep, damping));
  PetscCall(PEPDestroy(&pep));
  PetscCall(MatDestroy(&terms[1]));
  PetscCall(MatDestroy(&terms[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T - k + g exp(-k). A real eigenvalue k has k - g exp(-k) = mu, which grows with k. */
static PetscErrorCode InsideNEP(Trial *trial)
{
  const PetscReal gain  = 0.1;
  PetscScalar     one[] = {1}, minus_k[] = {-1, 0};
  Mat             terms[3] = {trial->A};
  FN              functions[3];
  NEP             nep;
  EPS             inner;
  PetscInt        wanted, found;

  PetscFunctionBeginUser;
  PetscCall(CreateIdentity(trial->A, 1, &terms[1]));
  PetscCall(CreateIdentity(trial->A, gain, &terms[2]));
  for (int k = 0; k < 3; k++) {
    PetscCall(FNCreate(trial->comm, &functions[k]));
    PetscCall(FNSetType(functions[k], k < 2 ? FNRATIONAL : FNEXP));
  }
  PetscCall(FNRationalSetNumerator(functions[0], 1, one));
  PetscCall(FNRationalSetNumerator(functions[1], 2, minus_k));
  PetscCall(FNSetScale(functions[2], -1, 1));
  PetscCall(NEPCreate(trial->comm, &nep));
  PetscCall(NEPSetSplitOperator(nep, 3, terms, functions, SAME_NONZERO_PATTERN));
  PetscCall(NEPSetType(nep, NEPSLP));
  PetscCall(NEPSetFromOptions(nep));
  PetscCall(NEPSolve(nep));
  PetscCall(NEPSLPGetEPS(nep, &inner));
  PetscCall(ExpectInnerType(inner, "-nep_slp_eps_type"));
  PetscCall(NEPGetDimensions(nep, &wanted, NULL, NULL));
  PetscCall(NEPGetConverged(nep, &found));
  Expect(found >= wanted, "%" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues", found, wanted);
  for (PetscInt k = 0; k < wanted; k++) {
    PetscScalar re, im;

    PetscCall(NEPGetEigenpair(nep, k, &re, &im, NULL, NULL));
    const Complex value = re + I * im;
    Expect(cabs(value - gain * cexp(-value) - LineEigenvalue(k)) < 1e-7, "value %" PetscInt_FMT " is %.10g%+.3gi", k,
           creal(value), cimag(value));
  }
  PetscCall(NEPDestroy(&nep));
  for (int k = 0; k < 3; k++) PetscCall(FNDestroy(&functions[k]));
  PetscCall(MatDestroy(&terms[1]));
  PetscCall(MatDestroy(&terms[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CROSS  LINE "-svd_type cross -svd_cross_eps_type mjd -svd_nsv 3 "
#define CYCLIC LINE "-svd_type cyclic -svd_cyclic_eps_type mjd -svd_nsv 3 "
#define LINEAR LINE "-pep_linear_explicitmatrix -pep_linear_eps_type mjd -pep_nev 4 "
#define SLP    LINE "-nep_slp_eps_type mjd -nep_target 0.05 "

static const Case cases[] = {
  {"svd_cross", InsideSVD, CROSS},
  {"svd_cross_smallest", InsideSVD, CROSS "-svd_smallest -svd_cross_explicitmatrix -svd_ncv 40"},
  {"svd_cross_sinvert", InsideSVD,
   CROSS "-svd_smallest -svd_cross_explicitmatrix -svd_cross_st_type sinvert -svd_cross_eps_target 0 "
         "-svd_cross_eps_target_magnitude"},
  {"svd_cross_monitor", InsideSVD, CROSS "-svd_nsv 10 -svd_ncv 12 -svd_max_it 5000 -svd_monitor_all ascii:/dev/null"},
  {"svd_cyclic", InsideSVD, CYCLIC},
  {"svd_cyclic_explicit", InsideSVD, CYCLIC "-svd_cyclic_explicitmatrix"},
  {"pep_linear", InsidePEP, LINEAR "-pep_largest_magnitude"},
  {"pep_linear_target", InsidePEP, LINEAR "-pep_target -0.025 -pep_linear_st_type sinvert"},
  {"pep_linear_cut_pair", InsidePEP, LINEAR "-pep_largest_magnitude -pep_nev 15 -pep_ncv 15 -says ncv"},
  {"nep_slp", InsideNEP, SLP},
  {"nep_slp_deflated", InsideNEP, SLP "-nep_nev 2"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
