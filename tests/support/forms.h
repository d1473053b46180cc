/* The forms in which programs hand over a matrix, beyond those of storage.h. */
#ifndef TESTS_FORMS_H
#define TESTS_FORMS_H

#include "trial.h"

/* Gives the solver the trial's matrices in the forms that -form and -form_b name; see the table in forms.c. B takes the
   form of A unless it has its own. Each rank must have an even number of rows. */
PetscErrorCode TrialReshape(Trial *trial);

/* TrialReshape, then SolveAndJudge */
PetscErrorCode SolveReshaped(Trial *trial);

/* The same, unless the case has the option -says and runs on at least -from_ranks ranks (1 if not given).
   Then the solve must end in an error that says so, on every rank. */
PetscErrorCode SolveOrRefuseAsStated(Trial *trial);

/* A PETSc that locks vectors cannot apply Eisenstat's preconditioner inside another. */
#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_USE_DEBUG)
  #define NESTED_EISENSTAT "-st_pc_type bjacobi -st_sub_pc_type eisenstat"
#else
  #define NESTED_EISENSTAT "-st_pc_type bjacobi -st_sub_pc_type eisenstat -says eisenstat"
#endif

#endif
