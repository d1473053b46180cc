/* Problems on which a shortcut in the evidence would be wrong, or a solve would not end, or would lose its pairs. */
/* ranks: 1 2 */
#include "support/cases.h"

static PetscReal Option(const char *name, PetscReal unset)
{
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsGetReal(NULL, NULL, name, &unset, NULL));
  return unset;
}

static PetscErrorCode ExpectFewIterations(const Trial *trial)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  Expect(iterations <= Option("-most", 0), "%" PetscInt_FMT " iterations", iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Half of the spectrum lies at -1, or in a band of width -band behind it. Four eigenvalues near 1 are -lead better. */
static PetscErrorCode SeesPastBand(Trial *trial)
{
  Pencil         *p    = &trial->pencil;
  const PetscReal band = Option("-band", 0), rest = Option("-rest", 4);

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscReal share = (PetscReal)i / (PetscReal)p->n;

    EntryA(p, i, i) = i % 2   ? -1 - band * share
                      : i < 8 ? 1 - Option("-lead", 0)
                              : rest * (0.5 + share / 2) * (i % 4 ? 1 : -1);
  }
  PencilRotate(p, 2);
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A periodic Lieb lattice has a flat band at 3. The target lies just nearer to the four eigenvalues above that. */
static PetscErrorCode SeesPastLiebBand(Trial *trial)
{
  Pencil         *p    = &trial->pencil;
  const PetscInt  side = (PetscInt)round(sqrt((PetscReal)p->n / 3)), cells = side * side;
  const PetscReal above = 3.15 + sqrt(0.15 * 0.15 + 8 * PetscSqr(sin(PETSC_PI / (2 * (PetscReal)side))));

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, i) = i < cells ? 3.3 : 3;
  for (PetscInt i = 0; i < cells; i++) {
    const PetscInt edges[] = {cells + i, cells + i / side * side + (i + 1) % side, 2 * cells + i,
                              2 * cells + (i + side) % cells};

    for (int k = 0; k < 4; k++) EntryA(p, i, edges[k]) = EntryA(p, edges[k], i) = 1;
  }
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSetTarget(trial->eps, (3 + above) / 2 + 2e-6));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The first two unknowns become a part of their own, 1000 times lighter than the rest and as stiff. A tiny change of A
   then takes its lower eigenvalue into the wanted set.
*/
static PetscErrorCode SeesLightPart(Trial *trial)
{
  Pencil  *p = &trial->pencil;
  PetscInt count;
  Vec     *vectors;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 2; i++) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = EntryB(p, i, j) = EntryB(p, j, i) = 0;
    EntryB(p, i, i) = 1e-3;
    EntryA(p, i, i) = 2 + 1e-3;
  }
  EntryA(p, 0, 1) = EntryA(p, 1, 0) = -2;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(EPSGetConverged(trial->eps, &count));
  PetscCall(TrialGetVectors(trial, count, &vectors));
  EntryA(p, 0, 0) = EntryA(p, 1, 1) = 2 + 1e-5;
  PetscCall(SpectrumDestroy(&trial->spectrum));
  PetscCall(TrialLoad(trial));
  PetscCall(EPSSetInitialSpace(trial->eps, count, vectors));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes A the Laplacian of a ring with chords. Every -every-th edge of the ring has the weight -weight. */
static void MakeRing(Pencil *p)
{
  const PetscInt every = (PetscInt)Option("-every", 1);

  for (PetscInt k = 0; k < p->n * p->n; k++) p->A[k] = 0;
  for (PetscInt k = 0; k < 2 * p->n; k++) {
    const PetscInt  i = k / 2, j = k % 2 ? i / every * every + RandomInt(0, every - 1) : (i + 1) % p->n;
    const PetscReal w = k % 2 == 0 && j % every == 0 ? Option("-weight", 1) : RandomReal(0.5, 1);

    EntryA(p, i, i) += w;
    EntryA(p, j, j) += w;
    EntryA(p, i, j) -= w;
    EntryA(p, j, i) -= w;
  }
}

/* The target is the eigenvalue 0. Faint edges put others just beside it, and stiff ones blur it. */
static PetscErrorCode FindsNullVector(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  MakeRing(p);
  for (PetscInt k = 0; k < p->n * p->n && p->B; k++) p->B[k] = k % (p->n + 1) ? 0 : RandomReal(1e-4, 1e-3);
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(ExpectFewIterations(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two thirds of the spectrum of a pencil that is not Hermitian are zero, and the wanted set reaches them. */
static PetscErrorCode ReachesNullSpace(Trial *trial)
{
  Pencil     *p = &trial->pencil;
  const char *summary;

  PetscFunctionBeginUser;
  p->type = EPS_GHEP;
  for (PetscInt k = 0; k < p->n * p->n; k++) {
    const PetscInt column = k / p->n;

    p->A[k] = k % (p->n + 1) || k % 3 ? 0 : 10 + 10 * (PetscReal)column;
    p->B[k] = k % (p->n + 1) == 0;
  }
  PencilRotate(p, 2);
  p->type = EPS_GNHEP;
  for (PetscInt i = 0; i + 1 < p->n; i++) EntryB(p, i, i + 1) += 0.05 * RandomScalar();
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscCall(ExpectFewIterations(trial));
  PetscCall(EPSMJDGetSummary(trial->eps, &summary));
  Expect(Mentions(summary, "factor"), "the summary is \"%s\"", summary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only every fiftieth node of a chain has a mass, and all finite eigenvalues are wanted. */
static PetscErrorCode FindsAllFinite(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < p->n * p->n; k++) p->B[k] = k % (p->n + 1) == 0 && k / p->n % 50 == 20;
  PetscCall(TrialLoad(trial));
  PetscCall(SolveAndJudge(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesOne(PETSC_UNUSED EPS eps, PetscScalar re, PETSC_UNUSED PetscScalar im, PetscReal residual,
                                 PetscReal *error, PETSC_UNUSED void *context)
{
  *error = PetscAbsScalar(re - 1) < 0.1 ? 1e15 * residual + 1 : residual;
  return PETSC_SUCCESS;
}

/* The eigenvalues are 1, 2, 3, and so on. The first never passes the user's test. */
static PetscErrorCode KeepsPairsBehindFailure(Trial *trial)
{
  PetscInt    count;
  Complex     value;
  const char *diagnosis;

  PetscFunctionBeginUser;
  PetscCall(EPSSetConvergenceTestFunction(trial->eps, RefusesOne, NULL, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(EPSGetConverged(trial->eps, &count));
  Expect(count == 3, "%" PetscInt_FMT " pairs were kept", count);
  for (PetscInt i = 0; i < count; i++) {
    PetscReal residual;

    PetscCall(TrialGetValue(trial, i, &value));
    PetscCall(EPSComputeError(trial->eps, i, EPS_ERROR_ABSOLUTE, &residual));
    Expect(cabs(value - (PetscReal)(i + 2)) < 1e-7 && residual < 1e-7, "pair %" PetscInt_FMT " is %g", i, creal(value));
  }
  PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  Expect(!Mentions(diagnosis, "-eps_tol"), "the diagnosis is \"%s\"", diagnosis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell that counts its products, and turns into a cyclic shift once it is told to */
typedef struct {
  Mat      A;
  PetscInt products, spoilt_from;
} Counter;

static PetscErrorCode MatMult_Counter(Mat shell, Vec x, Vec y)
{
  Counter           *counter;
  const PetscScalar *from;
  PetscScalar       *entries;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &counter));
  PetscCall(MatMult(counter->A, x, y));
  counter->products++;
  if (!counter->spoilt_from) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(y, &rows));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArray(y, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = 3 * from[(i + 1) % rows];
  PetscCall(VecRestoreArray(y, &entries));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseCounter(Trial *trial, Counter *counter)
{
  PetscInt rows;
  Mat      shell;

  PetscFunctionBeginUser;
  *counter = (Counter){.A = trial->A};
  PetscCall(MatGetLocalSize(trial->A, &rows, NULL));
  PetscCall(MatCreateShell(trial->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, counter, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MatMult_Counter));
  PetscCall(EPSSetOperators(trial->eps, shell, NULL));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its eigenvalues fill a disc. */
static PetscErrorCode LoadRandomMatrix(Trial *trial)
{
  Pencil *p = &trial->pencil;

  PetscFunctionBeginUser;
  p->type = EPS_NHEP;
  for (PetscInt i = 0; i < p->n; i++) {
    EntryA(p, i, i) = 0;
    for (int k = 0; k < 10; k++) p->A[i + p->n * RandomInt(0, p->n - 1)] += RandomScalar();
  }
  PetscCall(TrialLoad(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs are verified once the monitor is shown no others. */
static PetscErrorCode SpoilOnceConverged(EPS eps, PETSC_UNUSED PetscInt its, PetscInt converged,
                                         PETSC_UNUSED PetscScalar *re, PETSC_UNUSED PetscScalar *im,
                                         PETSC_UNUSED PetscReal *errors, PetscInt known, void *context)
{
  Counter *counter = context;
  PetscInt wanted;

  PetscFunctionBeginUser;
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  if (converged >= wanted && known == converged && !counter->spoilt_from) counter->spoilt_from = counter->products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All eigenvalues of a cyclic shift tie, so a closing search on it never ends. */
static PetscErrorCode GivesUpSearch(Trial *trial)
{
  Counter     counter;
  PetscInt    count;
  const char *diagnosis;

  PetscFunctionBeginUser;
  PetscCall(LoadRandomMatrix(trial));
  PetscCall(UseCounter(trial, &counter));
  PetscCall(EPSMonitorSet(trial->eps, SpoilOnceConverged, &counter, NULL));
  PetscCall(EPSSolve(trial->eps));
  PetscCall(ExpectReason(trial, EPS_DIVERGED_BREAKDOWN));
  PetscCall(EPSGetConverged(trial->eps, &count));
  Expect(count >= 2 && counter.products < 6 * counter.spoilt_from,
         "%" PetscInt_FMT " pairs after %" PetscInt_FMT " products, and %" PetscInt_FMT " in all", count,
         counter.spoilt_from, counter.products);
  PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  PetscCall(ExpectSays(diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve and its closing search each take about the products of Krylov-Schur in the same basis. */
static PetscErrorCode KeepsUpWithKrylovSchur(Trial *trial)
{
  Counter  counter;
  Complex  values[2];
  PetscInt products[2];

  PetscFunctionBeginUser;
  PetscCall(LoadRandomMatrix(trial));
  for (int k = 0; k < 2; k++) {
    if (k) PetscCall(EPSSetType(trial->eps, EPSKRYLOVSCHUR));
    PetscCall(UseCounter(trial, &counter));
    PetscCall(EPSSolve(trial->eps));
    PetscCall(TrialGetValue(trial, 5, &values[k]));
    products[k] = counter.products;
  }
  Expect(fabs(cabs(values[0]) - cabs(values[1])) < 1e-6, "%g and %g", cabs(values[0]), cabs(values[1]));
  Expect(products[0] < 3 * products[1], "%" PetscInt_FMT " products against %" PetscInt_FMT, products[0], products[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define BAND    "-model diagonal -n 400 -eps_nev 3 "
#define LIEB    "-model diagonal -n 675 -eps_target 3 -eps_nev 3 "
#define LIGHT   "-model elements -grid 17,18 -eps_smallest_real -eps_nev 3 "
#define ISLANDS "-model diagonal -n 400 -every 20 -weight 1e-5 -eps_target 0 -eps_nev 3 -eps_tol 1e-4 "
#define NEEDLES "-model elements -grid 400 -every 40 -weight 1e8 -eps_target 0 -eps_nev 12 "
#define NULLS   "-model elements -grid 330 -eps_target 22 -eps_nev 6 "

static const Case cases[] = {
  {"flat_band", SeesPastBand, BAND "-eps_target 0 -lead 1e-5"},
  {"lieb_band", SeesPastLiebBand, LIEB},
  {"lieb_band_by_corrections", SeesPastLiebBand, LIEB "-eps_mjd_plusk 0"},
  {"flat_band_without_a_factor", SeesPastBand, BAND NO_FACTOR "-eps_target 0 -lead 1e-5"},
  {"flat_band_in_a_shell", SeesPastBand, BAND "-eps_target 0 -lead 1e-5 -storage shell"},
  {"narrow_band", SeesPastBand, BAND "-eps_target 0 -lead 1e-5 -band 1e-4 -eps_tol 1e-4 -eps_mjd_plusk 0"},
  {"flat_band_at_the_other_end", SeesPastBand, BAND "-lead -1e-6 -rest 0.99"},
  {"light_part", SeesLightPart, LIGHT},
  {"light_part_without_a_factor", SeesLightPart, LIGHT "-st_pc_type none"},
  {"islands", FindsNullVector, ISLANDS "-most 15 -eps_mjd_plusk 0"},
  {"islands_without_a_factor", FindsNullVector, ISLANDS NO_FACTOR "-most 25"},
  {"needles", FindsNullVector, NEEDLES "-most 40"},
  {"needles_by_corrections", FindsNullVector, NEEDLES "-most 90 -eps_harmonic"},
  {"all_finite_values", FindsAllFinite, "-model elements -grid 400 -eps_target 0 -eps_nev 8"},
  {"null_space", ReachesNullSpace, NULLS "-most 40"},
  {"null_space_by_corrections", ReachesNullSpace, NULLS "-most 120 -eps_mjd_plusk 0"},
  {"failure_keeps_later_pairs", KeepsPairsBehindFailure,
   "-model multiple -copies 1 -n 300 -eps_smallest_real -eps_nev 4"},
  {"endless_search", GivesUpSearch, "-model diagonal -n 500 -eps_nev 2 -says longer"},
  {"rim_of_a_disc", KeepsUpWithKrylovSchur, "-model diagonal -n 1500 -eps_nev 6 -eps_ncv 48"},
};

int main(int argc, char **argv)
{
  return RunCases(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
