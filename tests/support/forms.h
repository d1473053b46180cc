/* The forms in which programs hand over a matrix, beyond those of storage.h. */
#ifndef TESTS_FORMS_H
#define TESTS_FORMS_H

#include "trial.h"

/* Gives the solver the trial's matrices in the forms that -form and -form_b name; see the table in forms.c. B takes the
   form of A unless it has its own. Each rank must have an even number of rows. */
PetscErrorCode TrialReshape(Trial *trial);

/* TrialReshape, then SolveAndJudge. With the option -says, an error on every rank that says so is right too. */
PetscErrorCode SolveOrRefuse(Trial *trial);

#endif
