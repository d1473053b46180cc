/* ranks: 1 2 3 */
/* The scalings of small dense-held pencils: when there are none, what they achieve, and that units do not matter. */
#include "matrix/scaling/scaling.h"
#include "support/storage.h"
#include "support/expect.h"

#define MOST 240 /* unknowns */

typedef enum {
  NONE,
  SIMILARITY,
  TWO_SIDED
} Verdict;

typedef struct {
  const char    *name;
  EPSProblemType type;
  PetscInt       sides[3];
  PetscReal      drift;
  void (*change)(Pencil *p);
  Verdict verdict; /* in the units that it is built in */
} Problem;

typedef struct {
  Verdict   verdict;
  PetscReal left[MOST], right[MOST];
} Scaling;

static void Penalize(Pencil *p)
{
  for (PetscInt i = 0; i < p->n; i += 17) EntryA(p, i, i) += 1e30;
}

/* Every tenth unknown becomes the multiplier that ties its two neighbours. */
static void Constrain(Pencil *p, PetscReal size)
{
  for (PetscInt i = 5; i + 1 < p->n; i += 10) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = 0;
    EntryB(p, i, i)     = 0;
    EntryA(p, i, i - 1) = EntryA(p, i - 1, i) = size;
    EntryA(p, i, i + 1) = EntryA(p, i + 1, i) = -size;
  }
}

static void ConstrainWeakly(Pencil *p)
{
  Constrain(p, 1e-11);
}

/* Each row is tied or a multiplier, so that all have the same huge sum. */
static void ConstrainAll(Pencil *p)
{
  for (PetscInt i = 1; i + 1 < p->n; i += 3) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = 0;
    EntryB(p, i, i)     = 0;
    EntryA(p, i, i - 1) = EntryA(p, i - 1, i) = EntryA(p, i, i + 1) = EntryA(p, i + 1, i) = 1e11;
  }
}

static void ZeroRows(Pencil *p)
{
  for (PetscInt i = 0; i < p->n; i += 23) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = 0;
    EntryB(p, i, i) = i % 2;
  }
}

static void AddNoise(Pencil *p)
{
  for (PetscInt i = 0; i + 3 < p->n; i++) EntryA(p, i, i + 3) += 1e-17 * RandomScalar();
}

static void CoupleOneWay(Pencil *p)
{
  const PetscInt half = p->n / 2;

  for (PetscInt i = 0; i < half; i++) {
    for (PetscInt j = half; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = 0;
    EntryA(p, i, half + i) = 1e9;
  }
}

/* [0 I; -K 0] and diag(I, M), with tiny masses */
static void MakeCompanion(Pencil *p)
{
  const PetscInt half = p->n / 2;

  for (PetscInt i = 0; i < half; i++) {
    for (PetscInt j = 0; j < half; j++) {
      EntryA(p, half + i, j) = -EntryA(p, i, j);
      EntryA(p, i, j) = EntryA(p, half + i, half + j) = 0;
      EntryA(p, i, half + j)                          = i == j;
    }
    EntryB(p, half + i, half + i) = 1e-12;
  }
}

static const Problem problems[] = {
  {"mesh", EPS_GHEP, {15, 16, 1}, 0, NULL, NONE},
  {"chain", EPS_GNHEP, {240, 1, 1}, 0, NULL, NONE},
  {"two-rows", EPS_GNHEP, {2, 1, 1}, 0, NULL, NONE},
  {"convection", EPS_NHEP, {15, 16, 1}, 0.5, NULL, NONE},
  {"convection-chain", EPS_NHEP, {240, 1, 1}, 0.1, NULL, NONE},
  {"noise", EPS_NHEP, {240, 1, 1}, 0, AddNoise, NONE},
  {"penalty", EPS_GHEP, {15, 16, 1}, 0, Penalize, TWO_SIDED},
  {"penalty-without-b", EPS_HEP, {15, 16, 1}, 0, Penalize, TWO_SIDED},
  {"penalty-unsymmetric", EPS_NHEP, {15, 16, 1}, 0.1, Penalize, TWO_SIDED},
  {"tiny-constraints", EPS_GHEP, {15, 16, 1}, 0, ConstrainWeakly, TWO_SIDED},
  {"tiny-constraints-unsymmetric", EPS_GNHEP, {15, 16, 1}, 0.1, ConstrainWeakly, TWO_SIDED},
  {"huge-constraints", EPS_GHEP, {15, 16, 1}, 0, ConstrainAll, TWO_SIDED},
  {"zero-rows", EPS_GHEP, {15, 16, 1}, 0, ZeroRows, NONE},
  {"zero-rows-unsymmetric", EPS_GNHEP, {15, 16, 1}, 0, ZeroRows, NONE},
  {"one-way", EPS_NHEP, {15, 16, 1}, 0, CoupleOneWay, SIMILARITY},
  {"companion", EPS_GNHEP, {240, 1, 1}, 0, MakeCompanion, TWO_SIDED},
};

static PetscErrorCode Gather(Vec scales, PetscInt n, PetscReal *values)
{
  Complex whole[MOST];
  int     exponent;

  PetscFunctionBeginUser;
  if (scales) PetscCall(GatherVector(scales, NULL, whole));
  for (PetscInt i = 0; i < n; i++) {
    values[i] = scales ? creal(whole[i]) : 1;
    Expect(frexp(values[i], &exponent) == 0.5, "the scale %g is no power of two", values[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(MPI_Comm comm, const Pencil *p, PetscReal magnitude, Scaling *scaling)
{
  Mat        A, B = NULL, copy;
  Vec        left, right;
  MJDRowSums sums[2] = {0};
  PetscBool  same;

  PetscFunctionBeginUser;
  PetscCall(StoreMatrix(comm, p->n, p->A, STORAGE_AIJ, &A));
  if (p->B) PetscCall(StoreMatrix(comm, p->n, p->B, STORAGE_AIJ, &B));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  for (int k = 0; k < 2; k++) PetscCall(MJDSumRows(k ? B : A, NULL, NULL, &sums[k]));
  PetscCall(MJDFindScaling(&sums[0], &sums[1], PencilIsHermitian(p), magnitude, &left, &right));
  for (int k = 0; k < 2; k++) PetscCall(MJDRowSumsDestroy(&sums[k]));
  PetscCall(MatEqual(A, copy, &same));
  Expect(same, "A has changed");
  PetscCall(Gather(left, p->n, scaling->left));
  PetscCall(Gather(right, p->n, scaling->right));
  scaling->verdict = left ? SIMILARITY : NONE;
  for (PetscInt i = 0; i < p->n; i++) {
    if (scaling->left[i] * scaling->right[i] != 1) scaling->verdict = TWO_SIDED;
    Expect(!PencilIsHermitian(p) || scaling->left[i] == scaling->right[i], "the scaling is not symmetric");
  }
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Scaled(const Pencil *p, const Scaling *scaling, PetscInt i, PetscInt j)
{
  return scaling->left[i] * PetscAbsScalar(EntryA(p, i, j)) * scaling->right[j];
}

/* Rows and columns of A are alike, each diagonal entry shows in its row, and empty rows are left alone. */
static PetscErrorCode ExpectEquilibrated(const Pencil *p, const Scaling *scaling)
{
  PetscReal low = PETSC_MAX_REAL, high = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal row = 0, column = 0;

    for (PetscInt j = 0; j < p->n; j++) {
      row += Scaled(p, scaling, i, j);
      column += Scaled(p, scaling, j, i);
    }
    if (row == 0) {
      Expect(EntryB(p, i, i) != 0 || (scaling->left[i] == 1 && scaling->right[i] == 1), "an empty row is scaled");
      continue;
    }
    Expect(EntryA(p, i, i) == 0 || row < 100 * Scaled(p, scaling, i, i), "a diagonal entry is drowned");
    low  = PetscMin(low, PetscMin(row, column));
    high = PetscMax(high, PetscMax(row, column));
  }
  Expect(high < 30 * low, "the sums of rows and columns range from %g to %g", low, high);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry by entry, or in three fields. It keeps a Hermitian problem so, and an identity B. */
static void ChangeUnits(Pencil *p, PetscReal decades, PetscBool fields, Scaling *units)
{
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscBool same = (PetscBool)(fields && i > 0 && 3 * i / p->n == 3 * (i - 1) / p->n);

    units->right[i] = same ? units->right[i - 1] : pow(10, RandomReal(-decades, decades));
    units->left[i]  = same ? units->left[i - 1] : pow(10, RandomReal(-decades, decades));
    if (!p->B) units->left[i] = 1 / units->right[i];
    if (PencilIsHermitian(p)) units->left[i] = units->right[i];
  }
  for (PetscInt j = 0; j < p->n; j++) {
    for (PetscInt i = 0; i < p->n; i++) {
      EntryA(p, i, j) *= units->left[i] * units->right[j];
      if (p->B) EntryB(p, i, j) *= units->left[i] * units->right[j];
    }
  }
}

/* Up to one factor, the scales agree within the rounding to powers of two. This sees a smooth error too. */
static PetscErrorCode ExpectSame(const Pencil *p, const PetscReal *scales, const PetscReal *reference)
{
  PetscReal low = PETSC_MAX_REAL, high = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++) {
    PetscInt neighbours = 0;

    for (PetscInt j = 0; j < p->n; j++) neighbours += j != i && EntryA(p, i, j) != 0;
    if (!neighbours) continue;
    low  = PetscMin(low, scales[i] / reference[i]);
    high = PetscMax(high, scales[i] / reference[i]);
  }
  Expect(high < 10 * low, "the scales depend on the units or the ranks, by a factor of %g", high / low);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(const Problem *problem, Pencil *p)
{
  PetscFunctionBeginUser;
  RandomSeed(1);
  PetscCall(PencilCreate(problem->sides[0] * problem->sides[1], problem->type, p));
  PencilAddGrid(p, problem->sides, problem->drift);
  if (problem->change) problem->change(p);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first change of units is scaled on one rank, and is the reference for the others. */
static PetscErrorCode Check(const Problem *problem)
{
  static const PetscReal decades[] = {12, 12, 12, 60};
  Pencil                 p;
  Scaling                scaling, units, reference;

  PetscFunctionBeginUser;
  PetscCall(Build(problem, &p));
  PetscCall(Find(PETSC_COMM_WORLD, &p, 0, &scaling));
  Expect(scaling.verdict == problem->verdict, "the verdict is %d, not %d", scaling.verdict, problem->verdict);
  PetscCall(ExpectEquilibrated(&p, &scaling));
  PetscCall(PencilDestroy(&p));
  for (int k = 0; k < 4 && problem->type != EPS_HEP; k++) {
    PetscCall(Build(problem, &p));
    RandomSeed((uint64_t)k + 10);
    ChangeUnits(&p, decades[k], (PetscBool)(k == 2), &units);
    PetscCall(Find(k ? PETSC_COMM_WORLD : PETSC_COMM_SELF, &p, 0, &scaling));
    Expect(p.B || problem->verdict == TWO_SIDED || scaling.verdict == SIMILARITY, "a similarity would have done");
    PetscCall(ExpectEquilibrated(&p, &scaling));
    for (PetscInt i = 0; i < p.n; i++) {
      scaling.left[i] *= units.left[i];
      scaling.right[i] *= units.right[i];
    }
    if (!k) reference = scaling;
    PetscCall(ExpectSame(&p, scaling.left, reference.left));
    PetscCall(ExpectSame(&p, scaling.right, reference.right));
    PetscCall(PencilDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To symmetrize this chain would take a range of 2^1400. */
static PetscErrorCode CheckSteepDrift(void)
{
  const Problem problem = {"", EPS_GNHEP, {240, 1, 1}, 0.9995, NULL, NONE};
  Pencil        p;
  Scaling       scaling, units;

  PetscFunctionBeginUser;
  PetscCall(Build(&problem, &p));
  ChangeUnits(&p, 12, PETSC_FALSE, &units);
  PetscCall(Find(PETSC_COMM_WORLD, &p, 0, &scaling));
  PetscCall(ExpectEquilibrated(&p, &scaling));
  for (PetscInt i = 0; i < p.n; i++) Expect(fabs(log10(scaling.right[i])) < 140, "a scale is %g", scaling.right[i]);
  PetscCall(PencilDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two rows in three are huge, so their median says nothing of the eigenvalues. */
static PetscErrorCode CheckUnknownMagnitude(void)
{
  const Problem problem = {"", EPS_NHEP, {238, 1, 1}, 0, NULL, NONE};
  Pencil        p;
  Scaling       scaling;

  PetscFunctionBeginUser;
  PetscCall(Build(&problem, &p));
  for (PetscInt j = 0; j < p.n; j++) {
    for (PetscInt i = 0; i < p.n; i++) EntryA(&p, i, j) *= (j % 3 ? 1 : 1e8) / (i % 3 ? 1 : 1e8);
  }
  PetscCall(Find(PETSC_COMM_WORLD, &p, -1, &scaling));
  PetscCall(ExpectEquilibrated(&p, &scaling));
  PetscCall(PencilDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Report(const char *name, PetscErrorCode error)
{
  (void)PetscPrintf(PETSC_COMM_WORLD, "%sok %s%s%s\n", error ? "not " : "", name, error ? ": " : "",
                    error ? LastError() : "");
  return error != PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(problems); k++)
    failures += Report(problems[k].name, Check(&problems[k]));
  failures += Report("unknown-magnitude", CheckUnknownMagnitude());
  failures += Report("steep-drift", CheckSteepDrift());
  PetscCall(PetscOptionsSetValue(NULL, "-empty_rank", NULL));
  failures += Report("empty-rank", Check(&problems[1]));
  PetscCall(PetscPopErrorHandler());
  PetscCall(SlepcFinalize());
  return failures > 0;
}
