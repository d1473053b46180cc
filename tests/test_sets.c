/* Intervals, regions, thresholds, proofs and left eigenvectors, against a dense solve. */
/* ranks: 1 3 */
/* long */
#include "support/cases.h"

#define SAME 1e-11 /* of the spectrum's size: reference values this close are one eigenvalue */

static PetscErrorCode ExpectProof(const Trial *trial)
{
  PetscBool proved, wanted = PETSC_FALSE, told;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-proved", &wanted, &told));
  PetscCall(EPSMJDGetProved(trial->eps, &proved));
  Expect(!told || proved == wanted, "the answer is %s", proved ? "proved" : "not proved");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the region and the closed interval hold the value */
static PetscErrorCode IsSelected(const Trial *trial, Complex value, PetscBool *selected)
{
  const PetscReal blur = SAME * trial->spectrum.norm_a / trial->spectrum.norm_b;
  PetscScalar     re = (PetscScalar)value, im = PetscDefined(USE_COMPLEX) ? 0 : cimag(value);
  PetscReal       low, high;
  PetscInt        side;
  PetscBool       nonzero = PETSC_FALSE;
  RG              region;

  PetscFunctionBeginUser;
  PetscCall(EPSGetRG(trial->eps, &region));
  PetscCall(RGCheckInside(region, 1, &re, &im, &side));
  PetscCall(EPSGetInterval(trial->eps, &low, &high));
  *selected = side >= 0 && (low == high || (creal(value) >= low - blur && creal(value) <= high + blur));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-eps_mjd_nonzero", &nonzero, NULL));
  if (nonzero && cabs(value) < blur) *selected = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the judge only the selected eigenvalues, so that any other is a fault. */
static PetscErrorCode Select(Trial *trial)
{
  Spectrum *spectrum = &trial->spectrum;
  PetscInt  count    = 0;
  PetscBool selected = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(SpectrumDestroy(spectrum));
  PetscCall(SpectrumCompute(trial->comm, &trial->pencil, spectrum));
  for (PetscInt k = 0; k < spectrum->count; k++) {
    PetscCall(IsSelected(trial, spectrum->eigenvalues[k].value, &selected));
    if (selected) spectrum->eigenvalues[count++] = spectrum->eigenvalues[k];
  }
  spectrum->count = count;
  PetscCall(EPSGetProblemType(trial->eps, &trial->pencil.type)); /* what is promised follows the declared one */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectCount(const Trial *trial, PetscInt count)
{
  PetscInt nconv;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv == count, "%" PetscInt_FMT " pairs, not %" PetscInt_FMT, nconv, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode All(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(Select(trial));
  PetscCall(ExpectCount(trial, trial->spectrum.count));
  PetscCall(JudgePairs(trial));
  PetscCall(ExpectProof(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Best(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSolve(trial->eps));
  PetscCall(Select(trial));
  PetscCall(JudgeAnswer(trial));
  PetscCall(ExpectProof(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor that shows the stiffness matrix to be definite also serves the search. */
static PetscErrorCode BestByOneFactor(Trial *trial)
{
  PetscInt before, after;

  PetscFunctionBeginUser;
  PetscCall(CountEvent("MJDFactor", &before));
  PetscCall(Best(trial));
  PetscCall(CountEvent("MJDFactor", &after));
  Expect(after == before + 1, "%" PetscInt_FMT " factors were made", after - before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each end lies on an eigenvalue, just beside it on either side, or midway to another. Most are multiple. */
static PetscErrorCode RandomEnds(Trial *trial)
{
  const PetscReal offsets[] = {0, 1e-9, -1e-9, 1e-6, -1e-6};
  Spectrum        whole;
  PetscInt        draws = 5, seed = 1;
  PetscReal       ends[2];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-draws", &draws, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(SpectrumCompute(trial->comm, &trial->pencil, &whole));
  RandomSeed((uint64_t)seed);
  for (PetscInt draw = 0; draw < draws; draw++) {
    for (int k = 0; k < 2; k++) {
      const PetscReal value = creal(whole.eigenvalues[RandomInt(0, whole.count - 1)].value);
      const PetscReal other = creal(whole.eigenvalues[RandomInt(0, whole.count - 1)].value);
      const PetscInt  kind  = RandomInt(0, 5);

      ends[k] = kind == 5 ? (value + other) / 2 : value + offsets[kind] * whole.norm_a / whole.norm_b;
    }
    if (ends[0] == ends[1]) continue;
    PetscCall(EPSSetInterval(trial->eps, PetscMin(ends[0], ends[1]), PetscMax(ends[0], ends[1])));
    PetscCall(EPSSetWhichEigenpairs(trial->eps, EPS_ALL));
    PetscCall(All(trial));
  }
  PetscCall(SpectrumDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenEnds(Trial *trial)
{
  PetscReal low, high;

  PetscFunctionBeginUser;
  PetscCall(EPSGetInterval(trial->eps, &low, &high));
  PetscCall(EPSSetInterval(trial->eps, PETSC_MIN_REAL, low));
  PetscCall(All(trial));
  PetscCall(EPSSetInterval(trial->eps, high, PETSC_MAX_REAL));
  PetscCall(All(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Poses the problem in a harder form. -offset S adds S B to A, and -penalty P adds P to A's first entry. -faint W
   joins the first two unknowns by a spring, and -rank R keeps only the first R rows of a diagonal B. -turns K
   mixes the unknowns by rotations, and -units U gives every third one another unit; neither changes an eigenvalue.
*/
static PetscErrorCode Disguise(Trial *trial)
{
  Pencil   *p      = &trial->pencil;
  PetscReal offset = 0, penalty = 0, faint = 0, units = 1;
  PetscInt  turns = 0, rank = p->n;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-offset", &offset, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-penalty", &penalty, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-units", &units, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-turns", &turns, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-faint", &faint, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rank", &rank, NULL));
  EntryA(p, 0, 0) += penalty;
  for (PetscInt k = 0; k < 4; k++) EntryA(p, k / 2, k % 2) += k % 3 ? -faint : faint;
  for (PetscInt i = rank; i < p->n; i++) EntryB(p, i, i) = 0;
  if (turns) PencilRotate(p, turns);
  for (PetscInt j = 0; j < p->n; j++)
    for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, j) += offset * (p->B ? EntryB(p, i, j) : i == j);
  PetscCall(SpectrumCompute(trial->comm, p, &trial->spectrum));
  for (PetscInt j = 0; j < p->n && units != 1; j++)
    for (PetscInt i = 0; i < p->n; i++) {
      EntryA(p, i, j) *= (i % 3 ? 1 : units) * (j % 3 ? 1 : units);
      EntryB(p, i, j) *= (i % 3 ? 1 : units) * (j % 3 ? 1 : units);
    }
  PetscCall(TrialLoad(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllDisguised(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(Disguise(trial));
  PetscCall(All(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BestDisguised(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(Disguise(trial));
  PetscCall(Best(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first nev values are those of the problem in its own units. */
static PetscErrorCode BestInOtherUnits(Trial *trial)
{
  PetscInt  nev, count = 0;
  PetscReal wanted[1024];
  PetscBool selected;
  Complex   value;

  PetscFunctionBeginUser;
  PetscCall(Disguise(trial));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(EPSGetDimensions(trial->eps, &nev, NULL, NULL));
  for (PetscInt k = 0; k < trial->spectrum.count; k++) {
    PetscCall(IsSelected(trial, trial->spectrum.eigenvalues[k].value, &selected));
    if (selected) wanted[count++] = cabs(trial->spectrum.eigenvalues[k].value);
  }
  PetscCall(PetscSortReal(count, wanted));
  for (PetscInt j = 0; j < nev; j++) {
    PetscCall(TrialGetValue(trial, j, &value));
    Expect(fabs(cabs(value) - wanted[j]) <= 1e-7 * wanted[j], "value %" PetscInt_FMT " has the size %.12g, not %.12g",
           j, cabs(value), wanted[j]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRefused(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(Disguise(trial));
  Expect(EPSSolve(trial->eps) != PETSC_SUCCESS, "the solve was not refused");
  PetscCall(ExpectSays(LastError()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepFirst(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PetscInt nconv, PetscScalar *re,
                                PETSC_UNUSED PetscScalar *im, PETSC_UNUSED PetscReal *errors,
                                PETSC_UNUSED PetscInt known, void *first)
{
  if (nconv) *(PetscScalar *)first = re[0];
  return PETSC_SUCCESS;
}

/* Monitors see the load factors and not their reciprocals. A second solve at another target is right too. */
static PetscErrorCode Monitored(Trial *trial)
{
  PetscScalar seen = 0;
  Complex     value;

  PetscFunctionBeginUser;
  PetscCall(EPSMonitorSet(trial->eps, KeepFirst, &seen, NULL));
  for (int k = 0; k < 3; k++) {
    PetscCall(TrialLoad(trial));
    PetscCall(EPSSetTarget(trial->eps, k == 1 ? 2.9 : 0.05 * k));
    PetscCall(SolveAndJudge(trial));
    PetscCall(TrialGetValue(trial, 0, &value));
    Expect(cabs(value - seen) < 1e-6, "the monitor saw %g for %g", (double)PetscRealPart(seen), creal(value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the eigenvalues of trial->spectrum between two points, and compares them one by one. */
static PetscErrorCode SolveBetween(Trial *trial, PetscReal low, PetscReal high, PetscInt *its)
{
  PetscReal wanted[1024];
  PetscInt  count = 0;
  Complex   value;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < trial->spectrum.count; k++) {
    wanted[count] = creal(trial->spectrum.eigenvalues[k].value);
    count += low <= wanted[count] && wanted[count] <= high;
  }
  PetscCall(PetscSortReal(count, wanted));
  PetscCall(EPSSetInterval(trial->eps, low, high));
  PetscCall(EPSSetWhichEigenpairs(trial->eps, EPS_ALL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(ExpectCount(trial, count));
  PetscCall(ExpectProof(trial));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(TrialGetValue(trial, j, &value));
    Expect(cabs(value - wanted[j]) <= 1e-7 * (1 + fabs(wanted[j])), "value %" PetscInt_FMT " is %.12g, not %.12g", j,
           creal(value), wanted[j]);
  }
  PetscCall(EPSGetIterationNumber(trial->eps, its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One end of the given interval lies just beyond the spectrum. Moving it out costs a bounded number of iterations. */
static PetscErrorCode FarEnd(Trial *trial)
{
  const PetscReal distances[] = {1e3, 1e6, 1e10, PETSC_MAX_REAL};
  PetscReal       low, high;
  PetscInt        near_its, its;
  PetscBool       upper = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-upper", &upper, NULL));
  PetscCall(Disguise(trial));
  PetscCall(EPSGetInterval(trial->eps, &low, &high));
  PetscCall(SolveBetween(trial, low, high, &near_its));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(distances); k++) {
    PetscCall(SolveBetween(trial, upper ? low : low - distances[k], upper ? high + distances[k] : high, &its));
    Expect(its <= 2 * near_its + 25, "an end %g further out takes %" PetscInt_FMT " iterations, not %" PetscInt_FMT,
           distances[k], its, near_its);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The upper end passes through the distances from the zero eigenvalue at which single precision meets a null pivot. */
static PetscErrorCode NullPivots(Trial *trial)
{
  Pencil  *p = &trial->pencil;
  PetscInt its;

  PetscFunctionBeginUser;
  EntryA(p, 0, 0) = EntryA(p, p->n - 1, p->n - 1) = PetscAbsScalar(EntryA(p, 0, 1));
  PetscCall(Disguise(trial));
  for (int k = 0; k < 70; k++)
    PetscCall(SolveBetween(trial, -1, 1e-8 * pow(1.05, k) * PetscRealPart(EntryA(p, 0, 0)), &its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopLater(EPS eps, PetscInt its, PetscInt most, PetscInt nconv, PetscInt nev,
                                EPSConvergedReason *reason, PETSC_UNUSED void *context)
{
  return EPSStoppingBasic(eps, its, most, nconv, nev + 2, reason, NULL);
}

/* A stopping test may ask for more than nev pairs, also where those are taken in slices. */
static PetscErrorCode WantsMore(Trial *trial)
{
  PetscInt nev, nconv;

  PetscFunctionBeginUser;
  PetscCall(EPSSetStoppingTestFunction(trial->eps, StopLater, NULL, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(EPSGetDimensions(trial->eps, &nev, NULL, NULL));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  Expect(nconv >= nev + 2, "only %" PetscInt_FMT " pairs", nconv);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that is cut short returns what it has found. */
static PetscErrorCode KeepsPairs(Trial *trial)
{
  PetscInt its, all, some;

  PetscFunctionBeginUser;
  PetscCall(All(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &its));
  PetscCall(EPSGetConverged(trial->eps, &all));
  PetscCall(EPSSetTolerances(trial->eps, PETSC_DEFAULT, 3 * its / 4));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_DIVERGED_ITS));
  PetscCall(EPSGetConverged(trial->eps, &some));
  Expect(all / 3 <= some && some < all, "%" PetscInt_FMT " of %" PetscInt_FMT " pairs are kept", some, all);
  PetscCall(JudgePairs(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCall(PETSC_UNUSED EPS eps, PetscInt its, PETSC_UNUSED PetscInt nconv,
                                PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im,
                                PETSC_UNUSED PetscReal *errors, PETSC_UNUSED PetscInt known, void *calls)
{
  *(PetscInt *)calls += its > 0;
  return PETSC_SUCCESS;
}

/* Monitors hear only of the iterations that all ranks take together. */
static PetscErrorCode Partitioned(Trial *trial)
{
  PetscInt    calls = 0, its;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(trial->comm, &ranks));
  PetscCall(EPSMonitorSet(trial->eps, CountCall, &calls, NULL));
  PetscCall(All(trial));
  PetscCall(EPSGetIterationNumber(trial->eps, &its));
  Expect(its > 0 && (ranks == 1 || calls < its),
         "all ranks took %" PetscInt_FMT " of %" PetscInt_FMT " iterations together", calls, its);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A has the block size 3 and B has none, so PETSc would spread their copies over a group differently. */
static PetscErrorCode PartitionedBlocks(Trial *trial)
{
  const Pencil *p     = &trial->pencil;
  PetscInt      nodes = p->n / 3, local = PETSC_DECIDE, first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(trial->comm, &local, &nodes));
  for (int k = 0; k < 2; k++) {
    Mat *M = k ? &trial->B : &trial->A;

    PetscCall(MatDestroy(M));
    PetscCall(MatCreate(trial->comm, M));
    PetscCall(MatSetSizes(*M, 3 * local, 3 * local, p->n, p->n));
    PetscCall(MatSetBlockSize(*M, k ? 1 : 3));
    PetscCall(MatSetType(*M, MATAIJ));
    PetscCall(MatSetUp(*M));
    PetscCall(MatGetOwnershipRange(*M, &first, &end));
    for (PetscInt i = first; i < end; i++)
      for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, p->n); j++)
        PetscCall(MatSetValue(*M, i, j, k ? EntryB(p, i, j) : EntryA(p, i, j), INSERT_VALUES));
    PetscCall(MatAssemblyBegin(*M, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*M, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(Partitioned(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second solve finds all but the three that are deflated. */
static PetscErrorCode Deflated(Trial *trial)
{
  Vec *vectors;

  PetscFunctionBeginUser;
  PetscCall(All(trial));
  PetscCall(TrialGetVectors(trial, 3, &vectors));
  PetscCall(EPSSetDeflationSpace(trial->eps, 3, vectors));
  PetscCall(VecDestroyVecs(3, &vectors));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(ExpectCount(trial, trial->spectrum.count - 3));
  PetscCall(JudgePairs(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The simplified iteration polishes whatever pair it starts at, here the wrong one. The count has to notice. */
static PetscErrorCode FindsMissed(Trial *trial)
{
  PetscScalar start[100] = {0};
  Complex     value;
  PetscBool   proved;

  PetscFunctionBeginUser;
  start[70] = 1;
  PetscCall(TrialSetStart(trial, start));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(TrialGetValue(trial, 0, &value));
  PetscCall(EPSMJDGetProved(trial->eps, &proved));
  Expect(creal(value) > 60 && !proved, "without a proof the value is %g", creal(value));
  PetscCall(EPSMJDSetCertify(trial->eps, PETSC_TRUE));
  PetscCall(TrialSetStart(trial, start));
  PetscCall(Best(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diverges(Trial *trial)
{
  EPSConvergedReason reason;
  const char        *diagnosis;

  PetscFunctionBeginUser;
  PetscCall(Disguise(trial));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(EPSGetConvergedReason(trial->eps, &reason));
  Expect(reason < 0, "the reason is %s", EPSConvergedReasons[reason]);
  PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  PetscCall(ExpectSays(diagnosis));
  PetscCall(Select(trial));
  PetscCall(JudgePairs(trial));
  PetscCall(ExpectProof(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(const Trial *trial, PetscInt j, PetscBool left, Complex *x)
{
  Vec re, im;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &re, &im));
  PetscCall((left ? EPSGetLeftEigenvector : EPSGetEigenvector)(trial->eps, j, re, im));
  PetscCall(GatherVector(re, im, x));
  PetscCall(VecDestroy(&re));
  PetscCall(VecDestroy(&im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |y^H (A - value B)| */
static PetscReal LeftResidual(const Pencil *p, Complex value, const Complex *y, Complex *r)
{
  for (PetscInt j = 0; j < p->n; j++) {
    r[j] = p->B ? 0 : -value * conj(y[j]);
    for (PetscInt i = 0; i < p->n; i++) r[j] += conj(y[i]) * (EntryA(p, i, j) - (p->B ? value * EntryB(p, i, j) : 0));
  }
  return ComplexNorm(p->n, r);
}

/* Left vectors have norm 1, pass the relative test, and are B-orthogonal to all right ones but their own. */
static PetscErrorCode TwoSided(Trial *trial)
{
  const Pencil *p = &trial->pencil;
  Complex       x[256], y[256], Bx[256], value;
  PetscInt      count;
  PetscReal     tol;
  EPSWhich      which;

  PetscFunctionBeginUser;
  PetscCall(EPSGetWhichEigenpairs(trial->eps, &which));
  PetscCall(which == EPS_ALL ? All(trial) : Best(trial));
  PetscCall(EPSGetConverged(trial->eps, &count));
  PetscCall(EPSGetTolerances(trial->eps, &tol, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal own = 0, others = 0;

    PetscCall(TrialGetValue(trial, i, &value));
    PetscCall(Gather(trial, i, PETSC_TRUE, y));
    const PetscReal residual = LeftResidual(p, value, y, x);
    Expect(fabs(ComplexNorm(p->n, y) - 1) < 1e-12, "left vector %" PetscInt_FMT " has not norm 1", i);
    Expect(residual <= tol * cabs(value) + RoundingLevel(&trial->spectrum, value),
           "left vector %" PetscInt_FMT " has residual %.1e", i, residual);
    for (PetscInt j = 0; j < count; j++) {
      PetscCall(Gather(trial, j, PETSC_FALSE, x));
      DenseApply(p->n, p->B, x, Bx);
      if (i == j) own = cabs(ComplexDot(p->n, y, Bx));
      else others = PetscMax(others, cabs(ComplexDot(p->n, y, Bx)));
    }
    Expect(others <= 1e-5 * own, "left vector %" PetscInt_FMT " has %.1e of its own, and %.1e of another", i, own,
           others);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if SLEPC_VERSION_GE(3, 23, 0)
/* The model "multiple" has the eigenvalues 1, 2, ...; -count says how many the threshold leaves. */
static PetscErrorCode Threshold(Trial *trial)
{
  PetscInt count = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(ExpectCount(trial, count));
  PetscCall(ExpectProof(trial));
  PetscCall(Select(trial));
  EPSWhich    which;
  PetscScalar target;
  Complex     value;
  PetscCall(EPSGetWhichEigenpairs(trial->eps, &which));
  PetscCall(EPSGetTarget(trial->eps, &target));
  for (PetscInt j = 0; j < count; j++) { /* no more than j eigenvalues rank before pair j */
    PetscInt before = 0;

    PetscCall(TrialGetValue(trial, j, &value));
    for (PetscInt k = 0; k < trial->spectrum.count; k++)
      before +=
        CriterionKey(which, target, trial->spectrum.eigenvalues[k].value) < CriterionKey(which, target, value) - 1e-5;
    Expect(before <= j, "%" PetscInt_FMT " eigenvalues rank before pair %" PetscInt_FMT, before, j);
  }
  PetscCall(JudgePairs(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* A plain KSP can use the incomplete factorization. */
static PetscErrorCode ServesAsPreconditioner(Trial *trial)
{
  KSP       ksp;
  PC        pc;
  Vec       x, b;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &x, &b));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(trial->A, x, b));
  PetscCall(KSPCreate(trial->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, trial->A, trial->A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, "mjdmultilevel"));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecShift(x, -1));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  Expect(error < 1e-4, "the solution is off by %g", error);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CUBE     "-grid 6,6,6 "
#define ELEMENTS "-model elements -grid 11,11 "
#define CYCLES   "-model cycles -n 200 -copies 50 "
#define BUCKLING "-model indefinite_mass -grid 10,11 "
#define RINGS    "-model cycles -n 400 -copies 40 -eps_mjd_nonzero -eps_nev 6 "
#define CUTS     "-model low_rank -n 300 -copies 200 -eps_mjd_nonzero -eps_nev 8 "
#define BOX      "-rg_type interval -rg_interval_endpoints "
#define ELLIPSE  "-rg_type ellipse "

static const Case cases[] = {
  {"interval_random_ends", RandomEnds, CUBE "-proved"},
  {"interval_random_ends_no_factor", RandomEnds, "-grid 12,12 -seed 2 -proved 0 " NO_FACTOR},
  {"interval_random_ends_pencil", RandomEnds, ELEMENTS "-seed 3 -proved"},
  {"interval_random_ends_shell", RandomEnds, "-grid 5,5,5 -storage forward_shell -seed 4 -draws 3 -proved 0"},
  {"interval_whole_spectrum", All, CUBE "-eps_interval -1,13 -proved"},
  {"interval_whole_spectrum_shell", All, "-n 20 -storage shell -eps_interval -1,13"},
  {"interval_empty", All, "-model multiple -eps_interval 10.2,10.8 -proved"},
  {"interval_empty_searched", All, "-model multiple -eps_interval 10.2,10.8 -st_pc_type none -proved 0"},
  {"interval_outside", All, CUBE "-eps_interval 20,30 -proved"},
  {"interval_outside_shell", All, "-grid 8,8 -storage shell -eps_interval 20,30"},
  {"interval_cluster_beyond_a_slice", All, "-model multiple -n 250 -copies 170 -eps_interval 5,30 -proved"},
  {"interval_cluster_searched", All, "-model multiple -n 250 -copies 170 -eps_interval 5,30 " NO_FACTOR},
  {"interval_from_null_space", All, CYCLES "-eps_interval 0,2.5 -proved"},
  {"interval_beside_null_space", All, CYCLES "-eps_interval 1e-6,2.5 -proved"},
  {"interval_open", OpenEnds, CUBE "-eps_interval 2,10 -proved"},
  {"interval_open_pencil", OpenEnds, ELEMENTS "-eps_interval 1,15 -proved"},
  {"interval_open_shell", OpenEnds, "-grid 9,9 -storage shell -eps_interval 1,7"},
  {"interval_pencil_shell", All, "-model elements -grid 7,7 -storage shell -eps_interval 1,4"},
  {"interval_singular_mass", All, "-model massless -grid 9,10 -eps_interval 0.5,3 -proved"},
  {"interval_multipliers", All, "-model saddle_point -grid 9,10 -copies 4 -eps_interval 0.5,3 -proved"},
  {"interval_in_other_units", All, ELEMENTS "-scale 1e12 -scale_b 1e-6 -eps_interval 1e18,9e18 -proved"},
  {"interval_found_hermitian", All, ELEMENTS "-eps_gen_non_hermitian -eps_interval 1,9 -proved"},
  {"interval_loose_tolerance", All, CUBE "-disorder 4 -eps_interval 3,9 -eps_tol 1e-5 -proved"},
  {"interval_very_loose", All, "-grid 16,17 -eps_interval 3.3,4.9 -eps_tol 1e-2 -proved"},
  {"interval_very_loose_searched", All, "-grid 16,17 -eps_interval 0.1,7.5 -eps_tol 1e-2 " NO_FACTOR},
  {"interval_very_loose_pencil", All, ELEMENTS "-eps_interval 1,14 -eps_tol 1e-3 -proved"},
  {"interval_offset", AllDisguised, "-grid 16,17 -offset 36 -eps_interval 40.1,40.9 -eps_tol 1e-3 -proved"},
  {"interval_large_offset", AllDisguised, ELEMENTS "-offset 1e6 -eps_interval 1000002,1000005 -proved"},
  {"interval_null_pivots", NullPivots, "-n 2 -scale 2.5e7 -proved"},
  {"interval_null_pivots_chain", NullPivots, "-n 8 -scale 1.5 -proved"},
  {"interval_far_end", FarEnd, ELEMENTS "-eps_interval 0,1.2 -proved"},
  {"interval_far_upper_end", FarEnd, ELEMENTS "-upper -eps_interval 11,16 -proved"},
  {"interval_far_end_offset", FarEnd, ELEMENTS "-offset -500 -eps_interval -500,-498.8 -proved"},
  {"interval_far_end_in_mixed_units", FarEnd, ELEMENTS "-units 1e-7 -eps_interval 0,1.2 -proved"},
  {"interval_far_upper_end_in_mixed_units", FarEnd, ELEMENTS "-units 1e7 -upper -eps_interval 11,16 -proved"},
  {"interval_far_end_searched", FarEnd, ELEMENTS "-eps_interval 0,1.2 " NO_FACTOR},
  {"interval_far_end_shell", FarEnd, "-grid 11,12 -storage shell -offset 100 -upper -eps_interval 107,108"},
  {"interval_far_end_hidden_null_mass", FarEnd, "-model massless -grid 9,10 -turns 2 -eps_interval 0,1.5 -proved"},
  {"interval_far_upper_end_hidden_null_mass", FarEnd,
   "-model massless -grid 9,10 -turns 2 -upper -eps_interval 5,9 -proved"},
  {"interval_far_end_multipliers", FarEnd, "-model saddle_point -grid 9,10 -copies 4 -eps_interval 0,1.5 -proved"},
  {"interval_across_a_gap", AllDisguised, ELEMENTS "-penalty 1e9 -eps_interval 11,1e10 -proved"},
  {"interval_keeps_pairs", KeepsPairs, "-model elements -grid 15,16 -eps_interval 0,9"},
  {"interval_rank_without_rows", All, CUBE "-empty_rank -eps_interval 3,7 -proved"},
  {"interval_in_a_host", All, ELEMENTS "-eps_interval 1,5 -st_type sinvert -st_ksp_type preonly -st_pc_type jacobi"},
  {"partitions", Partitioned, CUBE "-eps_interval 3,9 -eps_mjd_partitions 2 -proved"},
  {"partitions_cut_copies", Partitioned, "-grid 12,12 -eps_interval 3,6 -eps_mjd_partitions 3 -st_pc_type none"},
  {"partitions_pencil", Partitioned, ELEMENTS "-eps_interval 1,14 -empty_rank -eps_mjd_partitions 8 -proved"},
  {"partitions_block_sizes", PartitionedBlocks,
   "-model elements -n 105 -eps_interval 1,2 -eps_mjd_partitions 2 -proved"},
  {"partitions_empty", Partitioned, "-model multiple -eps_interval 99.5,130 -eps_mjd_partitions 3 -proved"},
  {"interval_deflated", Deflated, ELEMENTS "-eps_interval 1,14"},
  {"interval_cut_short", Diverges, CUBE "-eps_interval 2,9 -eps_max_it 3 -says max_it -proved 0"},

  {"many_lowest", Best, "-grid 30,30 -eps_smallest_real -eps_nev 270"},
  {"many_at_a_target", Best, "-grid 30,30 -eps_target 4 -eps_nev 260 -eps_mjd_certify -proved"},
  {"many_highest_pencil", Best, "-model elements -grid 24,25 -eps_largest_real -eps_nev 255"},
  {"many_from_a_null_space", Best, "-model cycles -n 700 -copies 6 -eps_target 0 -eps_nev 260"},
  {"many_and_more", WantsMore, "-grid 36,37 -eps_smallest_real -eps_nev 251"},
  {"interval_of_many", All, "-grid 30,30 -eps_interval 0.3,4.1 -proved"},

  {"multilevel_in_a_plain_ksp", ServesAsPreconditioner, CUBE},

  {"certify_target", Best, INTERIOR "-eps_mjd_certify -proved"},
  {"certify_lowest", Best, LOWEST "-eps_mjd_certify -proved"},
  {"certify_highest_pencil", Best, ELEMENTS "-eps_largest_real -eps_nev 4 -eps_mjd_certify -proved"},
  {"certify_largest", Best, "-grid 9,10 -disorder 40 -eps_nev 5 -eps_mjd_certify -proved"},
  {"certify_cut_copies", Best, "-model multiple -copies 12 -eps_target 10.4 -eps_nev 5 -eps_mjd_certify -proved"},
  {"certify_multipliers", Best,
   "-model saddle_point -grid 9,10 -copies 1 -eps_smallest_real -eps_nev 3 -eps_mjd_certify"},
  {"certify_finds_missed", FindsMissed,
   "-model diagonal -n 100 -spread 1 -eps_target 20.2 -eps_mjd_simplified -proved"},
  {"certify_without_factor", Best, INTERIOR NO_FACTOR "-eps_mjd_certify -proved 0"},
  {"certify_non_hermitian", Best, CONVECTION "-eps_mjd_certify -proved 0"},

  {"region_over_null_space", Best, CYCLES BOX "1e-3,1e30,-1,1 -eps_smallest_real -eps_nev 5 -eps_mjd_certify -proved"},
  {"region_over_null_space_target", Best, CYCLES BOX "1e-3,1e30,-1,1 -eps_target 0.1 -eps_nev 5 " NO_FACTOR},
  {"region_below_top", Best, ELEMENTS BOX "-1e30,9,-1,1 -eps_nev 5"},
  {"region_with_hole", Best,
   CUBE ELLIPSE "-rg_ellipse_center 6 -rg_ellipse_radius 0.9 -rg_complement -eps_target 6.1 -eps_nev 9"},
  {"region_all_hermitian", All, CUBE ELLIPSE "-rg_ellipse_center 5 -rg_ellipse_radius 1.3 -eps_all -proved"},
  {"region_general", Best, CONVECTION BOX "1,1e30,-1e30,1e30 -eps_target 1"},
  {"region_general_far", Best,
   "-model multiple_nonnormal -n 150 -copies 60 " BOX "10.5,1e30,-1,1 -eps_target 10.1 -eps_nev 3"},
  {"region_general_end", Best, "-model pairs " BOX "-1e30,40.3,-1e30,1e30 -eps_largest_real -eps_nev 4"},
  {"region_all_general", All,
   "-model pairs " ELLIPSE "-rg_ellipse_center 20 -rg_ellipse_radius 8.3 -eps_all -proved 0"},
  {"region_all_box", All, "-model area " BOX "-0.3,0.4,-0.2,0.2 -eps_all"},
  {"region_too_small", Diverges, "-model multiple " BOX "10.5,12.5,-1,1 -eps_target 11 -eps_nev 4 -says region"},
  {"region_too_small_general", Diverges,
   "-model multiple_nonnormal " BOX "10.5,12.5,-1,1 -eps_target 11 -eps_nev 4 -says region"},

  {"buckling", BestDisguised, BUCKLING "-turns 1 -eps_target 0 -eps_nev 6"},
  {"buckling_by_one_factor", BestByOneFactor, "-model linked_mass -grid 10,11 -eps_target 0 -eps_mjd_precision double"},
  {"buckling_proved", BestDisguised, BUCKLING "-turns 1 -eps_smallest_magnitude -eps_nev 6 -eps_mjd_certify -proved"},
  {"buckling_undeclared", Best, BUCKLING "-eps_gen_non_hermitian -eps_target 0 -eps_nev 6 -eps_mjd_certify -proved"},
  {"buckling_singular", BestDisguised, BUCKLING "-rank 40 -turns 2 -eps_target 0 -eps_nev 9 -eps_mjd_certify -proved"},
  {"buckling_preloaded", BestDisguised, BUCKLING "-offset 9 -eps_target 9.1 -eps_nev 5 -eps_mjd_certify -proved"},
  {"buckling_inside", Best, BUCKLING "-eps_target 3.1 -eps_nev 5"},
  {"buckling_inside_proved", Best, BUCKLING "-eps_target 1.6 -eps_nev 12 -eps_mjd_certify -proved"},
  {"buckling_positive_loads", Best, BUCKLING BOX "0,1e30,-1,1 -eps_smallest_real -eps_nev 5 -eps_mjd_certify -proved"},
  {"buckling_absolute_test", Best, BUCKLING "-scale 1e6 -eps_target 0 -eps_nev 4 -eps_conv_abs -eps_tol 1e-5"},
  {"buckling_in_mixed_units", BestInOtherUnits, BUCKLING "-units 1e-6 -eps_target 0 -eps_nev 5"},
  {"buckling_monitored", Monitored, BUCKLING "-eps_target 0 -eps_nev 1"},
  {"buckling_interval", All, BUCKLING "-eps_interval 0,2.5 -proved"},
  {"buckling_interval_both_signs", All, BUCKLING "-eps_interval -3,2.5 -proved"},
  {"buckling_interval_inside", All, BUCKLING "-eps_interval -5,-3 -proved"},
  {"buckling_interval_open", AllDisguised, BUCKLING "-rank 30 -turns 1 -eps_interval 2,1e300 -proved"},
  {"buckling_interval_preloaded", AllDisguised, BUCKLING "-offset 9 -eps_interval 9,11.5 -proved"},
  {"buckling_too_few", Diverges, BUCKLING "-rank 5 -turns 1 -eps_target 0 -eps_nev 7 -says finite"},
  {"buckling_not_definite", BestDisguised, BUCKLING "-faint -3.5 -eps_target 0 -eps_nev 4 -eps_mjd_certify -proved 0"},
  {"buckling_interval_not_definite", IsRefused, BUCKLING "-faint -3.5 -eps_interval 0,2 -says definite"},

  {"nonzero", Best, CUTS "-eps_smallest_real"},
  {"nonzero_proved", Best, CUTS "-eps_smallest_magnitude -eps_mjd_certify -proved"},
  {"nonzero_no_factor", Best, CUTS "-eps_smallest_real -st_pc_type none"},
  {"nonzero_shell", Best, CUTS "-eps_smallest_real -storage shell"},
  {"nonzero_negative", Best, CUTS "-scale -1e9 -eps_largest_real"},
  {"nonzero_copies", Best, RINGS "-eps_smallest_real"},
  {"nonzero_copies_no_factor", Best, RINGS "-eps_smallest_real " NO_FACTOR},
  {"nonzero_tiny", BestDisguised, RINGS "-faint 1e-9 -eps_smallest_real"},
  {"nonzero_small", BestDisguised, RINGS "-faint 1e-3 -eps_target 0"},
  {"nonzero_tiny_no_factor", BestDisguised, RINGS "-faint 1e-9 -eps_smallest_real " NO_FACTOR},
  {"nonzero_tiny_negative", BestDisguised, RINGS "-faint -1e-9 -eps_smallest_real"},
  {"nonzero_few", Best, "-model cycles -n 300 -copies 3 -eps_mjd_nonzero -eps_smallest_real -eps_nev 7"},
  {"nonzero_none", Best, LOWEST "-eps_mjd_nonzero"},
  {"nonzero_indefinite", BestDisguised, "-grid 12,12 -offset -4 -eps_mjd_nonzero -eps_target 0 -eps_nev 5"},
  {"nonzero_target", Best, CUTS "-eps_target 3.3"},
  {"nonzero_interval", All, CUTS "-eps_interval -1,7.5 -proved"},
  {"nonzero_interval_no_factor", All, CUTS "-eps_interval -1,7.5 " NO_FACTOR},
  {"nonzero_too_few", Diverges,
   "-model low_rank -n 90 -copies 4 -eps_mjd_nonzero -eps_smallest_real -eps_nev 6 -says nonzero"},
  {"nonzero_non_hermitian", IsRefused, CONVECTION "-eps_mjd_nonzero -says Hermitian"},
  {"nonzero_indefinite_no_factor", IsRefused, RINGS "-copies 100 -faint -1 -eps_target 0 -says indefinite " NO_FACTOR},

  {"left_convection", TwoSided, CONVECTION "-eps_two_sided"},
  {"left_pairs", TwoSided, "-model pairs -eps_target 10.4 -eps_nev 5 -eps_two_sided"},
  {"left_ties", TwoSided, "-model skew -n 60 -eps_nev 3 -eps_two_sided"},
  {"left_multiple", TwoSided, "-model multiple_nonnormal -copies 5 -eps_target 10.2 -eps_nev 6 -eps_two_sided"},
  {"left_multiple_cut", TwoSided, "-model multiple_nonnormal -copies 5 -eps_target 10.2 -eps_nev 3 -eps_two_sided"},
  {"left_pencil", TwoSided, "-model lopsided_mass -grid 9,10 -drift 0.1 -eps_target 1 -eps_nev 4 -eps_two_sided"},
  {"left_area_pencil", TwoSided, "-model area_pencil -eps_largest_real -eps_nev 4 -eps_two_sided"},
  {"left_ill_conditioned", TwoSided, "-grid 10,11 -drift 0.6 -eps_smallest_real -eps_nev 3 -eps_two_sided"},
  {"left_shell", TwoSided, CONVECTION "-storage shell -eps_two_sided"},
  {"left_found_hermitian", TwoSided, PENCIL "-eps_gen_non_hermitian -eps_two_sided"},
  {"left_in_region", TwoSided,
   "-model pairs " ELLIPSE "-rg_ellipse_center 20 -rg_ellipse_radius 4.3 -eps_all -eps_two_sided"},
  {"left_rank_without_rows", TwoSided, CONVECTION "-empty_rank -eps_two_sided"},

#if SLEPC_VERSION_GE(3, 23, 0)
  {"threshold_lowest", Threshold,
   "-model multiple -n 100 -eps_smallest_real -eps_threshold_absolute 30.5 -count 30 -proved"},
  {"threshold_capped", Threshold,
   "-model multiple -n 100 -eps_smallest_real -eps_threshold_absolute 30.5 -eps_nev 7 -count 7"},
  {"threshold_relative", Threshold, "-model multiple -n 100 -eps_threshold_relative 0.755 -count 25"},
  {"threshold_target", Threshold,
   "-model multiple_nonnormal -n 100 -eps_target 0.1 -eps_threshold_absolute 12.5 -count 12"},
  {"threshold_none_pass", Threshold, "-model multiple -n 100 -eps_threshold_absolute 200 -count 0"},
#endif
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
