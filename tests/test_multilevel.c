/* The multilevel incomplete factorization, judged by residuals that PETSc computes from the matrices. */
/* ranks: 1 2 3 */
#include "precond/multilevel/data.h"
#include "support/expect.h"

#define COLUMNS 19 /* more than a panel */

#if defined(PETSC_USE_COMPLEX)
  #define IMAGINARY PETSC_i
#else
  #define IMAGINARY 0.0
#endif

typedef enum {
  LATTICE,       /* the Anderson model on a periodic cube */
  ZERO_DIAGONAL, /* the same without a diagonal */
  SADDLE,        /* a lattice, and half as many constraints */
  SHUFFLED,      /* a lattice whose columns are rotated, so that the diagonal is empty */
  STARVED,       /* three rows have their entries in the same two columns */
  UNUSED,        /* an empty row and column */
  NOT_FINITE,
  DIAGONAL
} Kind;

typedef struct {
  Kind      kind;
  PetscInt  side;
  PetscBool general;  /* not Hermitian */
  PetscReal disorder; /* the width of the diagonal */
  PetscReal decades;  /* of the units of rows and columns */
  PetscBool lopsided; /* the last rank has all rows */
} Model;

/* In (-1/2, 1/2) */
static PetscReal Random(uint64_t a, uint64_t b)
{
  uint64_t bits = a * 1000003 + b + 1;

  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9U;
  return (double)bits / (double)UINT64_MAX - 0.5;
}

static PetscReal Unit(Model model, PetscInt i)
{
  return pow(10, model.decades * Random(i, 77));
}

static PetscErrorCode Put(Model model, Mat A, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscInt n, first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  if (model.kind == SHUFFLED) j = (j + n / 3) % n;
  if (model.kind == UNUSED && (i == 5 || j == 5)) value = 0;
  if (model.kind == STARVED && (i < 3 || j < 3)) value = 0;
  if (model.kind == NOT_FINITE && i == 5 && j == 5) value = NAN;
  if (i >= first && i < end) PetscCall(MatSetValue(A, i, j, value * Unit(model, i) * Unit(model, j), ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Couple(Model model, Mat A, PetscInt i, PetscInt j)
{
  const PetscScalar value = 1 + 0.2 * Random(i, j) + 0.2 * IMAGINARY * Random(j, i);

  PetscFunctionBeginUser;
  PetscCall(Put(model, A, i, j, value));
  PetscCall(Put(model, A, j, i, model.general ? (0.8 + Random(i + j, 3)) * value : PetscConj(value)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(Model model, Mat *A)
{
  const PetscInt side = model.side, sites = side * side * side, n = sites + (model.kind == SADDLE ? sites / 2 : 0);
  PetscMPIInt    rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));

  const PetscInt rows = !model.lopsided ? PETSC_DECIDE : rank == ranks - 1 ? n : 0;

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, n, n, 12, NULL, 12, NULL, A));
  for (PetscInt i = 0; i < sites; i++) {
    if (model.kind != ZERO_DIAGONAL) PetscCall(Put(model, *A, i, i, model.disorder * Random(i, 0)));
    for (PetscInt stride = 1; stride < sites && model.kind != DIAGONAL; stride *= side)
      PetscCall(Couple(model, *A, i, i + (i / stride % side == side - 1 ? 1 - side : 1) * stride));
  }
  for (PetscInt k = 0; k < 2 * (n - sites); k++) PetscCall(Couple(model, *A, sites + k / 2, k));
  for (PetscInt k = 0; k < 6 && model.kind == STARVED; k++)
    PetscCall(Couple((Model){.general = model.general}, *A, k / 2, 10 + k % 2));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_HERMITIAN, model.general ? PETSC_FALSE : PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix, its factorization, random right sides X in its units, and room for solutions Y */
typedef struct {
  Model               model;
  Mat                 A, X, Y;
  MJDMultilevel       K;
  MJDMultilevelReport report;
} Fixture;

static PetscErrorCode CreateFixture(Model model, Fixture *f)
{
  PetscInt     n, first, end;
  PetscScalar *x;

  PetscFunctionBeginUser;
  *f = (Fixture){.model = model};
  PetscCall(CreateMatrix(model, &f->A));
  PetscCall(MatGetSize(f->A, &n, NULL));
  PetscCall(MatGetOwnershipRange(f->A, &first, &end));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, end - first, PETSC_DECIDE, n, COLUMNS, NULL, &f->X));
  PetscCall(MatDenseGetArrayWrite(f->X, &x));
  for (PetscInt c = 0; c < COLUMNS; c++)
    for (PetscInt i = first; i < end; i++)
      *x++ =
        (Random(i, 100 + c) + IMAGINARY * Random(i, 200 + c)) * Unit(model, i) * pow(10, model.decades * Random(c, 9));
  x -= COLUMNS * (end - first);
  PetscCall(MatDenseRestoreArrayWrite(f->X, &x));
  PetscCall(MatAssemblyBegin(f->X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(f->X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(f->X, MAT_COPY_VALUES, &f->Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyFixture(Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(MJDMultilevelDestroy(&f->K));
  PetscCall(MatDestroy(&f->A));
  PetscCall(MatDestroy(&f->X));
  PetscCall(MatDestroy(&f->Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDMultilevelSettings Dropping(PetscReal tolerance)
{
  MJDMultilevelSettings settings = MJDMultilevelDefaults();

  settings.drop_tolerance = tolerance;
  return settings;
}

static PetscErrorCode Factor(Fixture *f, MJDMultilevelSettings settings, MJDMultilevelStatus expected)
{
  PetscFunctionBeginUser;
  settings.hermitian = f->model.general ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(MJDMultilevelDestroy(&f->K));
  PetscCall(MJDMultilevelCreate(f->A, NULL, 0, settings, &f->K, &f->report));
  Expect(f->report.status == expected, "status %d, not %d", f->report.status, expected);
  Expect(!f->K == (expected != MJD_MULTILEVEL_DONE), "the factorization does not go with its status");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y from X, by Krylov steps if there is an effort: its limit going in, and what was done coming out. */
static PetscErrorCode Solve(Fixture *f, PetscBool adjoint, PetscInt columns, MJDMultilevelEffort *effort)
{
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(f->A, &rows, NULL));
  PetscCall(MatDenseGetArrayRead(f->X, &x));
  PetscCall(MatDenseGetArray(f->Y, &y));
  if (effort) PetscCall(MJDMultilevelSolve(f->K, adjoint, columns, x, rows, y, rows, *effort, effort));
  else PetscCall(MJDMultilevelApply(f->K, adjoint, columns, x, rows, y, rows));
  PetscCall(MatDenseRestoreArray(f->Y, &y));
  PetscCall(MatDenseRestoreArrayRead(f->X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of |x - A y| / |x| over the columns, in the model's own units, must lie in the range. */
static PetscErrorCode ExpectResidual(const Fixture *f, PetscBool adjoint, PetscInt columns, PetscReal least,
                                     PetscReal most)
{
  Vec       x, y, r, units;
  PetscInt  first, end;
  PetscReal worst = 0, size, error;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(f->A, &x, &y));
  PetscCall(MatCreateVecs(f->A, &r, &units));
  PetscCall(MatGetOwnershipRange(f->A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(units, i, Unit(f->model, i), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(units));
  PetscCall(VecAssemblyEnd(units));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(MatGetColumnVector(f->X, x, c));
    PetscCall(MatGetColumnVector(f->Y, y, c));
    PetscCall(adjoint ? MatMultHermitianTranspose(f->A, y, r) : MatMult(f->A, y, r));
    PetscCall(VecAXPY(r, -1, x));
    PetscCall(VecPointwiseDivide(r, r, units));
    PetscCall(VecPointwiseDivide(x, x, units));
    PetscCall(VecNorm(r, NORM_2, &error));
    PetscCall(VecNorm(x, NORM_2, &size));
    Expect(error <= most * size, "column %" PetscInt_FMT " has the residual %g, above %g", c, error / size, most);
    if (size > 0) worst = PetscMax(worst, error / size);
  }
  Expect(worst >= least, "the residual %g is below %g", worst, least);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices' condition numbers are some thousands. */
#define ROUNDING 2e-3

static PetscErrorCode IsExact(Fixture *f)
{
  static const PetscInt counts[] = {1, 5, 11, COLUMNS};

  PetscFunctionBeginUser;
  PetscCall(Factor(f, Dropping(0), MJD_MULTILEVEL_DONE));
  Expect(f->report.levels > 1 || f->model.side < 4 || f->model.kind == DIAGONAL, "one level tests too little");
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(counts); k++) {
    PetscCall(Solve(f, (PetscBool)(k % 2), counts[k / 2], NULL));
    PetscCall(ExpectResidual(f, (PetscBool)(k % 2), counts[k / 2], 0, ROUNDING));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B has entries where A has none, and the shift is not real in a complex build. */
static PetscErrorCode IsExactForPencil(Fixture *f)
{
  const PetscScalar     shift    = 0.3 + 0.1 * IMAGINARY;
  MJDMultilevelSettings settings = Dropping(0);
  Mat                   B, A = f->A;

  PetscFunctionBeginUser;
  settings.hermitian = PETSC_TRUE;
  PetscCall(CreateMatrix((Model){LATTICE, f->model.side, .disorder = 30}, &B));
  for (int identity = 0; identity < 2; identity++) {
    PetscCall(MJDMultilevelDestroy(&f->K));
    PetscCall(MJDMultilevelCreate(A, identity ? NULL : B, shift, settings, &f->K, &f->report));
    Expect(f->K, "status %d", f->report.status);
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &f->A));
    PetscCall(MatSetOption(f->A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(identity ? MatShift(f->A, -shift) : MatAXPY(f->A, -shift, B, DIFFERENT_NONZERO_PATTERN));
    PetscCall(Solve(f, PETSC_FALSE, COLUMNS, NULL));
    PetscCall(ExpectResidual(f, PETSC_FALSE, COLUMNS, 0, ROUNDING));
    PetscCall(MatDestroy(&f->A));
  }
  f->A = A;
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X^H Y, on every rank */
static PetscErrorCode Project(const Fixture *f, PetscScalar G[COLUMNS][COLUMNS])
{
  const PetscScalar *x, *y;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(f->A, &rows, NULL));
  PetscCall(MatDenseGetArrayRead(f->X, &x));
  PetscCall(MatDenseGetArrayRead(f->Y, &y));
  for (int a = 0; a < COLUMNS; a++) {
    for (int b = 0; b < COLUMNS; b++) {
      G[a][b] = 0;
      for (PetscInt i = 0; i < rows; i++) G[a][b] += PetscConj(x[a * rows + i]) * y[b * rows + i];
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, G, COLUMNS * COLUMNS, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(MatDenseRestoreArrayRead(f->Y, &y));
  PetscCall(MatDenseRestoreArrayRead(f->X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Even a poor factorization has the right adjoint, which is itself if the matrix is Hermitian. */
static PetscErrorCode HasAdjoint(Fixture *f)
{
  PetscScalar G[2][COLUMNS][COLUMNS];
  PetscReal   size = 0, error = 0;

  PetscFunctionBeginUser;
  PetscCall(Factor(f, Dropping(0.03), MJD_MULTILEVEL_DONE));
  PetscCall(Solve(f, PETSC_FALSE, COLUMNS, NULL));
  PetscCall(ExpectResidual(f, PETSC_FALSE, COLUMNS, 0.05, FLT_MAX));
  PetscCall(Project(f, G[0]));
  PetscCall(Solve(f, f->model.general, COLUMNS, NULL));
  PetscCall(Project(f, G[1]));
  for (int a = 0; a < COLUMNS; a++) {
    for (int b = 0; b < COLUMNS; b++) {
      size += PetscAbsScalar(G[0][a][b]);
      error += PetscAbsScalar(G[0][a][b] - PetscConj(G[1][b][a]));
    }
  }
  Expect(error < 1e-4 * size, "the adjoint is off by %g", error / size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepsImprove(Fixture *f)
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(f->X, 2, &column));
  PetscCall(VecSet(column, 0));
  PetscCall(MatDenseRestoreColumnVecWrite(f->X, 2, &column));
  PetscCall(Factor(f, Dropping(3e-3), MJD_MULTILEVEL_DONE));
  for (int adjoint = 0; adjoint < 2; adjoint++) {
    MJDMultilevelEffort effort = {3, 0};

    PetscCall(Solve(f, (PetscBool)adjoint, COLUMNS, NULL));
    PetscCall(ExpectResidual(f, (PetscBool)adjoint, COLUMNS, 0.05, FLT_MAX));
    PetscCall(Solve(f, (PetscBool)adjoint, COLUMNS, &effort));
    Expect(effort.steps == 3, "%" PetscInt_FMT " steps, not 3", effort.steps);
    effort = (MJDMultilevelEffort){60, 1e-4};
    PetscCall(Solve(f, (PetscBool)adjoint, COLUMNS, &effort));
    Expect(effort.steps < 40 && effort.reduction <= 1e-4, "%g in %" PetscInt_FMT " steps", effort.reduction,
           effort.steps);
    PetscCall(ExpectResidual(f, (PetscBool)adjoint, COLUMNS, effort.reduction / 10, 5e-3));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRefused(Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(Factor(f, Dropping(-1), MJD_MULTILEVEL_BREAKDOWN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With zero row sums, K^-1 must be finite and turn any vector towards the constant one. */
static PetscErrorCode FindsNullVector(Fixture *f)
{
  Vec         ones, y;
  PetscScalar sum;
  PetscReal   norm;
  PetscInt    n;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(f->A, &ones, &y));
  PetscCall(VecSet(ones, -1));
  PetscCall(MatMult(f->A, ones, y));
  PetscCall(MatDiagonalSet(f->A, y, ADD_VALUES));
  PetscCall(Factor(f, Dropping(0), MJD_MULTILEVEL_DONE));
  PetscCall(Solve(f, PETSC_FALSE, 1, NULL));
  PetscCall(MatGetColumnVector(f->Y, y, 0));
  PetscCall(VecSum(y, &sum));
  PetscCall(VecNorm(y, NORM_2, &norm));
  PetscCall(VecGetSize(y, &n));
  Expect(PetscAbsScalar(sum) / (norm * sqrt(n)) > 0.999, "the solution is no null vector");
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsToBudgets(Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(Factor(f, Dropping(1e-3), MJD_MULTILEVEL_DONE));

  const MJDMultilevelReport full = f->report;

  for (int k = 0; k < 6; k++) {
    MJDMultilevelSettings settings = Dropping(1e-3);
    const double          share    = k < 3 ? 0.5 : 1.01;

    if (k % 3 == 0) settings.max_fill = share * full.fill;
    if (k % 3 == 1) settings.max_bytes = share * full.bytes;
    if (k % 3 == 2) settings.max_operations = share * full.operations;
    PetscCall(Factor(f, settings, k < 3 ? MJD_MULTILEVEL_FILLS_IN : MJD_MULTILEVEL_DONE));
    Expect(k != 2 || f->report.operations < 0.6 * full.operations, "it went on after the budget was spent");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Strong disorder makes the factors decay. Weak disorder does not, and a hundred products' work must tell. */
static PetscErrorCode Predicts(Fixture *f)
{
  MJDMultilevelSettings settings = Dropping(-1);
  MatInfo               info;

  PetscFunctionBeginUser;
  settings.predict = PETSC_TRUE;
  PetscCall(MatGetInfo(f->A, MAT_GLOBAL_SUM, &info));
  PetscCall(Factor(f, settings, f->model.disorder > 10 ? MJD_MULTILEVEL_DONE : MJD_MULTILEVEL_FILLS_IN));
  if (f->K)
    Expect(f->report.fill < 15 && f->report.trial.reduction <= 0.01, "fill %g, reduction %g", f->report.fill,
           f->report.trial.reduction);
  else Expect(f->report.operations < 100 * info.nz_used, "it took %g products", f->report.operations / info.nz_used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lattice is shifted to the upper end of its spectrum, where it is nearly a Laplacian. */
static PetscErrorCode LeavesDefiniteAlone(Fixture *f)
{
  MJDMultilevelSettings settings = Dropping(-1);

  PetscFunctionBeginUser;
  settings.predict = PETSC_TRUE;
  PetscCall(MatShift(f->A, -6));
  PetscCall(Factor(f, settings, MJD_MULTILEVEL_FILLS_IN));
  Expect(f->report.nearly_definite, "the report gives no reason");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first drop tolerance is too large for a clean lattice near the end of its spectrum, and is kept only if a budget
   leaves no room for a smaller one. */
static PetscErrorCode Adapts(Fixture *f)
{
  MJDMultilevelSettings settings = Dropping(-1);

  PetscFunctionBeginUser;
  PetscCall(MatShift(f->A, -5.5));
  PetscCall(Factor(f, settings, MJD_MULTILEVEL_DONE));

  const MJDMultilevelReport adapted = f->report;

  Expect(adapted.trial.reduction <= 0.01, "the trial reached only %g", adapted.trial.reduction);
  settings.max_fill = 0.6 * adapted.fill;
  PetscCall(Factor(f, settings, MJD_MULTILEVEL_DONE));
  Expect(f->report.drop_tolerance > adapted.drop_tolerance && f->report.trial.reduction > 0.01,
         "it had no need to adapt");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TunedEqualsPortable(Fixture *f)
{
  Mat       tuned;
  PetscReal size, error;

  PetscFunctionBeginUser;
  PetscCall(Factor(f, Dropping(1e-3), MJD_MULTILEVEL_DONE));
  for (int k = 0; k < 8; k++) {
    for (int portable = 0; portable < 2; portable++) {
      f->K->sweeps = MJDSweepsFor(portable ? MJD_ISA_PORTABLE : MJDWidestIsa());
      PetscCall(Solve(f, (PetscBool)(k & 1), k & 2 ? 3 : COLUMNS, k & 4 ? &(MJDMultilevelEffort){3, 0} : NULL));
      if (!portable) PetscCall(MatDuplicate(f->Y, MAT_COPY_VALUES, &tuned));
    }
    PetscCall(MatAXPY(tuned, -1, f->Y, SAME_NONZERO_PATTERN));
    PetscCall(MatNorm(tuned, NORM_FROBENIUS, &error));
    PetscCall(MatNorm(f->Y, NORM_FROBENIUS, &size));
    Expect(error < 2e-4 * size, "variant %d differs by %g", k, error / size);
    PetscCall(MatDestroy(&tuned));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(const Fixture *f, const char *options, KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, "-pc_type " PCMJDMULTILEVEL " -ksp_rtol 1e-11 -ksp_type fgmres"));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, f->A, f->A));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectView(KSP ksp, const char *words)
{
  char        text[4096] = "";
  FILE       *file       = tmpfile();
  PetscViewer viewer;
  int         said;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(KSPView(ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  said = fread(text, 1, sizeof text - 1, file) && Mentions(text, words);
  (void)fclose(file);
  PetscCallMPI(MPI_Bcast(&said, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  Expect(said, "the view lacks \"%s\"", words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y from X, for the first column */
static PetscErrorCode SolveByKSP(Fixture *f, KSP ksp, KSPConvergedReason *reason)
{
  Vec x, y;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(f->X, 0, &x));
  PetscCall(MatDenseGetColumnVecWrite(f->Y, 0, &y));
  PetscCall(KSPSolve(ksp, x, y));
  PetscCall(MatDenseRestoreColumnVecWrite(f->Y, 0, &y));
  PetscCall(MatDenseRestoreColumnVecRead(f->X, 0, &x));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesKSP(Fixture *f)
{
  KSP                ksp;
  KSPConvergedReason reason;
  PetscInt           steps;

  PetscFunctionBeginUser;
  PetscCall(CreateKSP(f, "-pc_mjdmultilevel_drop_tolerance 1e-3 -pc_mjdmultilevel_inverse_bound 3", &ksp));
  for (int k = 0; k < 2; k++) {
    PetscCall(SolveByKSP(f, ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &steps));
    Expect(reason > 0 && steps < 20, "reason %d after %" PetscInt_FMT " steps", reason, steps);
    PetscCall(ExpectResidual(f, PETSC_FALSE, 1, 0, 1e-9));
    PetscCall(MatShift(f->A, 1.5));
    PetscCall(MatSetOption(f->A, MAT_HERMITIAN, f->model.general ? PETSC_FALSE : PETSC_TRUE));
  }
  PetscCall(ExpectView(ksp, "drop tolerance: 0.001"));
  PetscCall(ExpectView(ksp, "bound on the inverse: 3"));
  PetscCall(
    ExpectView(ksp, f->model.general ? "LDU in single precision, levels" : "LDL^H in single precision, levels"));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppliesBlockAndTranspose(Fixture *f)
{
  KSP ksp;
  PC  pc;
  Vec x, y;

  PetscFunctionBeginUser;
  PetscCall(CreateKSP(f, "-pc_mjdmultilevel_drop_tolerance 0", &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMatApply(pc, f->X, f->Y));
  PetscCall(ExpectResidual(f, PETSC_FALSE, COLUMNS, 0, ROUNDING));
  PetscCall(MatDenseGetColumnVecRead(f->X, 0, &x));
  PetscCall(MatDenseGetColumnVecWrite(f->Y, 0, &y));
  PetscCall(PCApplyTranspose(pc, x, y));
  PetscCall(MatDenseRestoreColumnVecWrite(f->Y, 0, &y));
  PetscCall(MatDenseRestoreColumnVecRead(f->X, 0, &x));
  PetscCall(MatConjugate(f->A));
  PetscCall(ExpectResidual(f, PETSC_TRUE, 1, 0, ROUNDING));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TellsOfFailure(Fixture *f)
{
  static const char *const limits[] = {"-pc_mjdmultilevel_max_fill 1", "-pc_mjdmultilevel_memory 0.01"};
  static const char *const wrong[]  = {"-pc_mjdmultilevel_max_fill 0", "-pc_mjdmultilevel_memory -1",
                                       "-pc_mjdmultilevel_inverse_bound 1", "-pc_mjdmultilevel_drop_tolerance 2"};
  KSP                      ksp;
  KSPConvergedReason       reason;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(limits); k++) {
    PetscCall(CreateKSP(f, limits[k], &ksp));
    PetscCall(SolveByKSP(f, ksp, &reason));
    Expect(reason == KSP_DIVERGED_PC_FAILED, "reason %d with %s", reason, limits[k]);
    PetscCall(ExpectView(ksp, "failed: the factors fill in"));
    PetscCall(KSPDestroy(&ksp));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wrong); k++) {
    Expect(CreateKSP(f, wrong[k], &ksp) && !strncmp(LastError(), wrong[k], strcspn(wrong[k], " ")), "%s passed",
           wrong[k]);
    PetscCall(KSPDestroy(&ksp));
  }
  Expect(MJDMultilevelCreate(f->X, NULL, 0, Dropping(0), &f->K, &f->report) && Mentions(LastError(), "AIJ"),
         "a dense matrix passed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define GENERAL .general = PETSC_TRUE
#define SMALL   .side = 8, .disorder = 16

static const struct {
  const char *name;
  PetscErrorCode (*check)(Fixture *);
  Model model;
} cases[] = {
  {"exact_hermitian", IsExact, {LATTICE, SMALL}},
  {"exact_general", IsExact, {LATTICE, SMALL, GENERAL}},
  {"exact_zero_diagonal", IsExact, {ZERO_DIAGONAL, .side = 7}},
  {"exact_zero_diagonal_general", IsExact, {ZERO_DIAGONAL, .side = 7, GENERAL}},
  {"exact_saddle_point", IsExact, {SADDLE, SMALL}},
  {"exact_saddle_point_general", IsExact, {SADDLE, SMALL, GENERAL}},
  {"exact_shuffled", IsExact, {SHUFFLED, SMALL, GENERAL}},
  {"exact_in_wild_units", IsExact, {LATTICE, SMALL, .decades = 100}},
  {"exact_in_wild_units_general", IsExact, {LATTICE, SMALL, GENERAL, .decades = 100}},
  {"exact_diagonal", IsExact, {DIAGONAL, SMALL}},
  {"exact_dense", IsExact, {LATTICE, .side = 3, .disorder = 1}},
  {"exact_order_one", IsExact, {DIAGONAL, .side = 1, .disorder = 1, GENERAL}},
  {"exact_with_empty_ranks", IsExact, {LATTICE, SMALL, .lopsided = PETSC_TRUE}},
  {"exact_pencil", IsExactForPencil, {ZERO_DIAGONAL, .side = 7}},
  {"hermitian_operator", HasAdjoint, {LATTICE, SMALL}},
  {"hermitian_operator_saddle_point", HasAdjoint, {SADDLE, SMALL}},
  {"adjoint", HasAdjoint, {SHUFFLED, SMALL, GENERAL}},
  {"steps_hermitian", StepsImprove, {LATTICE, .side = 12, .disorder = 16}},
  {"steps_general", StepsImprove, {SHUFFLED, .side = 12, .disorder = 16, GENERAL}},
  {"steps_saddle_point", StepsImprove, {SADDLE, .side = 10, .disorder = 4}},
  {"steps_zero_diagonal", StepsImprove, {ZERO_DIAGONAL, .side = 9}},
  {"structurally_singular", IsRefused, {STARVED, SMALL}},
  {"structurally_singular_general", IsRefused, {STARVED, SMALL, GENERAL}},
  {"empty_row", IsRefused, {UNUSED, .side = 3, .disorder = 1}},
  {"not_finite", IsRefused, {NOT_FINITE, SMALL}},
  {"numerically_singular", FindsNullVector, {LATTICE, SMALL, GENERAL}},
  {"budgets", KeepsToBudgets, {LATTICE, .side = 12, .disorder = 16}},
  {"predicts_decay", Predicts, {LATTICE, .side = 22, .disorder = 20}},
  {"predicts_fill", Predicts, {LATTICE, .side = 30, .disorder = 2}},
  {"predicts_definite", LeavesDefiniteAlone, {LATTICE, .side = 21, .disorder = 0.1}},
  {"adapts", Adapts, {LATTICE, .side = 20, .disorder = 0.1}},
  {"kernels_hermitian", TunedEqualsPortable, {LATTICE, SMALL}},
  {"kernels_general", TunedEqualsPortable, {LATTICE, SMALL, GENERAL}},
  {"pc_hermitian", ServesKSP, {LATTICE, SMALL}},
  {"pc_general", ServesKSP, {LATTICE, SMALL, GENERAL}},
  {"pc_block_and_transpose", AppliesBlockAndTranspose, {LATTICE, SMALL, GENERAL}},
  {"pc_failure", TellsOfFailure, {LATTICE, SMALL}},
};

int main(int argc, char **argv)
{
  int failures = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PCRegister(PCMJDMULTILEVEL, PCCreate_MJDMultilevel));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    Fixture f;

    PetscCall(CreateFixture(cases[k].model, &f));
    if (cases[k].check(&f)) {
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not ok %s: %s\n", cases[k].name, LastError()));
      failures++;
    } else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok %s\n", cases[k].name));
    PetscCall(DestroyFixture(&f));
  }
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return failures > 0;
}
