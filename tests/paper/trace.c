/*
   trace -problem FILE [-first_pair] [SLEPc options]

   Solves for one eigenpair of the matrix in a PETSc binary file, from the start vector that follows it there.
   Prints the first pair's value and error estimate at each outer iteration, and then the outcome.
*/
#include <slepcmjd.h>
#include "compat.h"

static PetscErrorCode PrintValue(const char label[], PetscScalar re, PetscScalar im, PetscReal error)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %.17g %.17g %.17g\n", label, PetscRealPart(re),
                        PetscImaginaryPart(re) + PetscRealPart(im), error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscInt nconv,
                              PetscScalar *re, PetscScalar *im, PetscReal *errors, PetscInt count,
                              PETSC_UNUSED void *context)
{
  PetscFunctionBeginUser;
  if (count) PetscCall(PrintValue("iterate", re[0], im[0], errors[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper stops at the first converged pair, where mjd would search on for a better one. */
static PetscErrorCode StopAtFirstPair(PETSC_UNUSED EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv,
                                      PETSC_UNUSED PetscInt nev, EPSConvergedReason *reason, PETSC_UNUSED void *context)
{
  PetscFunctionBeginUser;
  *reason = nconv ? EPS_CONVERGED_USER : its >= max_it ? EPS_DIVERGED_ITS : EPS_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char               path[PETSC_MAX_PATH_LEN];
  PetscBool          found, first_pair;
  PetscViewer        file;
  Mat                A;
  Vec                start;
  EPS                eps;
  EPSConvergedReason reason;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-first_pair", &first_pair));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", path, sizeof(path), &found));
  PetscCheck(found, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name a PETSc binary file with -problem");
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatLoad(A, file));
  PetscCall(MatCreateVecs(A, &start, NULL));
  PetscCall(VecLoad(start, file));
  PetscCall(PetscViewerDestroy(&file));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetType(eps, EPSMJD));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetInitialSpace(eps, 1, &start));
  PetscCall(EPSMonitorSet(eps, Monitor, NULL, NULL));
  if (first_pair) PetscCall(EPSSetStoppingTestFunction(eps, StopAtFirstPair, NULL, NULL));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "reason %s\n", EPSConvergedReasons[reason]));
  if (reason > 0) {
    PetscScalar re, im;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, 0, &re, &im));
    PetscCall(EPSComputeError(eps, 0, EPS_ERROR_ABSOLUTE, &residual));
    PetscCall(PrintValue("answer", re, im, residual));
  }

  PetscCall(EPSDestroy(&eps));
  PetscCall(VecDestroy(&start));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
