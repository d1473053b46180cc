/* What only the factor by MUMPS does, and the memory that a rank may count on. */
/* ranks: 1 3 */
#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier): for mkdtemp() */
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include "precond/direct/directimpl.h"
#include "support/expect.h"

/* A solve on one rank of a job leaves the other ranks of its node their shares. */
static PetscErrorCode SharesNode(PETSC_UNUSED Mat A, PETSC_UNUSED MJDDirect d)
{
  PetscReal together, alone;

  PetscFunctionBeginUser;
  PetscCall(MJDMemoryShare(PETSC_COMM_WORLD, &together));
  PetscCall(MJDMemoryShare(PETSC_COMM_SELF, &alone));
  Expect(fabs(alone - together) < 0.1 * together, "a rank has %g bytes alone, and %g with the others", alone, together);
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  SIDE = 21
};

/* Convection and diffusion in a cube */
static PetscErrorCode CreateMatrix(Mat *A)
{
  const PetscInt n = SIDE * SIDE * SIDE;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*A, i, i, 6.5, INSERT_VALUES));
    for (PetscInt step = 1; step < n; step *= SIDE) {
      if (i / step % SIDE > 0) PetscCall(MatSetValue(*A, i, i - step, -1.3, INSERT_VALUES));
      if (i / step % SIDE < SIDE - 1) PetscCall(MatSetValue(*A, i, i + step, -0.7, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(MJD_HAVE_MUMPS)
  #include "precond/direct/mumps.h"

  #define AMPLE 1e10 /* bytes */

/* Solves with A and with its adjoint for three random columns, whose solutions are known. */
static PetscErrorCode ExpectSolves(Mat A, MJDDirect d)
{
  PetscInt rows, n;
  Mat      X, Y;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, n, 3, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  for (int adjoint = 0; adjoint < 2; adjoint++) {
    PetscScalar *y;
    PetscReal    error;
    PetscInt     ld;

    PetscCall((adjoint ? MatTransposeMatMult : MatMatMult)(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(MatDenseGetLDA(Y, &ld));
    PetscCall(MatDenseGetArray(Y, &y));
    PetscCall(MJDDirectSolve(d, adjoint ? PETSC_TRUE : PETSC_FALSE, 3, y, ld, y, ld));
    PetscCall(MatDenseRestoreArray(Y, &y));
    PetscCall(MatAXPY(Y, -1, X, SAME_NONZERO_PATTERN));
    PetscCall(MatNorm(Y, NORM_INFINITY, &error));
    PetscCall(MatDestroy(&Y));
    Expect(error < 1e-3, "a solution is wrong by %g", error);
  }
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The way of the right sides that some MPIs need */
static PetscErrorCode Centralizes(Mat A, MJDDirect d)
{
  MJDFactorOutcome o;

  PetscFunctionBeginUser;
  PetscCall(MJDDirectFactor(d, A, NULL, 0, PETSC_TRUE, AMPLE, &o));
  Expect(o.status == MJD_FACTORED, "the status is %d", (int)o.status);
  ((MJDMumpsState *)d->state)->central = PETSC_TRUE;
  PetscCall(ExpectSolves(A, d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static char folder[PETSC_MAX_PATH_LEN]; /* each rank has its own */

/* Names a new folder for scratch, and finds a budget in which the factor does not fit. */
static PetscErrorCode Constrain(Mat A, MJDDirect d, PetscReal *budget)
{
  MJDFactorOutcome o;

  PetscFunctionBeginUser;
  PetscCall(MJDDirectFactor(d, A, NULL, 0, PETSC_FALSE, 0, &o));
  *budget = 0.9 * o.bytes;
  PetscCall(
    PetscSNPrintf(folder, sizeof folder, "%s/scratch '$a b-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp"));
  Expect(mkdtemp(folder), "there is no folder for the test");
  MJDDirectSetScratch(d, folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GoesOutOfCore(Mat A, MJDDirect d)
{
  MJDFactorOutcome o;
  PetscReal        budget;
  struct stat      status;

  PetscFunctionBeginUser;
  PetscCall(Constrain(A, d, &budget));
  for (int again = 0; again < 2; again++) {
    PetscCall(MJDDirectFactor(d, A, NULL, 0, PETSC_FALSE, budget, &o));
    Expect(o.status == MJD_FACTORED && o.on_disk > 0 && o.bytes <= budget, "status %d, with %g bytes in core of %g",
           (int)o.status, o.bytes, budget);
    Expect(!stat(((MJDMumpsState *)d->state)->scratch.path, &status) && !(status.st_mode & 077), "others may look in");
    PetscCall(ExpectSolves(A, d));
  }
  PetscCall(MJDDirectFactor(d, A, NULL, 0, PETSC_FALSE, AMPLE, &o));
  Expect(o.status == MJD_FACTORED && o.on_disk == 0, "a factor that fits went to the disk");
  PetscCall(ExpectSolves(A, d));
  PetscCall(MJDDirectFactor(d, A, NULL, 0, PETSC_FALSE, 1e3, &o));
  Expect(o.status == MJD_FACTOR_TOO_LARGE, "the status without memory is %d", (int)o.status);
  Expect(!rmdir(folder), "files are left");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank cannot write large files. */
static PetscErrorCode FillsDisk(Mat A, MJDDirect d)
{
  MJDFactorOutcome o;
  PetscReal        budget;
  PetscInt         end, n;
  struct rlimit    usual;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, NULL, &end));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(Constrain(A, d, &budget));
  Expect(!getrlimit(RLIMIT_FSIZE, &usual) && signal(SIGXFSZ, SIG_IGN) != SIG_ERR, "there is no limit to set");
  if (end == n) (void)setrlimit(RLIMIT_FSIZE, &(struct rlimit){100000, usual.rlim_max});
  const PetscErrorCode error = MJDDirectFactor(d, A, NULL, 0, PETSC_FALSE, budget, &o);
  (void)setrlimit(RLIMIT_FSIZE, &usual);
  Expect(error == PETSC_ERR_FILE_WRITE && !MJDDirectHasFactor(d), "the error is %d", (int)error);
  Expect(MJDScratchOpen(PETSC_COMM_WORLD, folder, 1e20, &(MJDScratch){0}) == PETSC_ERR_FILE_WRITE, "any disk will do");
  Expect(!rmdir(folder), "files are left");
  Expect(MJDDirectCheckScratch(PETSC_COMM_WORLD, end == n ? folder : ".") == PETSC_ERR_FILE_OPEN, "any folder will do");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static const struct {
  const char *name;
  PetscErrorCode (*check)(Mat A, MJDDirect d);
} cases[] = {
  {"share_of_the_node", SharesNode},
#if defined(MJD_HAVE_MUMPS)
  {"central_sides", Centralizes},
  {"out_of_core", GoesOutOfCore},
  {"full_disk", FillsDisk},
#endif
};

int main(int argc, char **argv)
{
  int failed = 0;
  Mat A;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateMatrix(&A));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    MJDDirect d;

    PetscCall(MJDDirectCreate((PetscObject)A, &d));
#if defined(MJD_HAVE_MUMPS)
    d->backend = &MJDBackendMumps;
#endif
    const PetscErrorCode error = cases[k].check(A, d);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s%s%s\n", error ? "not ok" : "ok", cases[k].name, error ? ": " : "",
                          error ? LastError() : ""));
    PetscCall(MJDDirectDestroy(&d));
    failed |= error != 0;
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return failed;
}
