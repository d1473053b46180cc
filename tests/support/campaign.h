/*
   Runs seeded cases by number. Without options it runs the program's quick ones, as `make test` does.

     -first K -count N   the cases to run instead; N is 1 unless given
     -verbose            a line for the right ones too

   Any case that is not right fails the run. tests/properties.py runs thousands, and knows which ones diverge.
*/
#ifndef TESTS_CAMPAIGN_H
#define TESTS_CAMPAIGN_H

#include "trial.h"

typedef enum {
  OUTCOME_RIGHT,
  OUTCOME_DIVERGED, /* the solver said that it failed, and the pairs that it kept are sound */
  OUTCOME_WRONG,
  OUTCOME_ERROR,
  OUTCOMES
} Outcome;

typedef struct {
  Outcome outcome;
  char    text[2048]; /* the problem, and for any outcome but the right one the reason */
} Verdict;

typedef struct {
  const char *name;
  PetscErrorCode (*run)(PetscInt number, Verdict *verdict);
  PetscInt        first_cases; /* the quick ones are so many from 0 on, */
  const PetscInt *hard_cases;  /* and these, each of which once showed a fault */
  size_t          hard_count;
} Campaign;

/* Initializes and finalizes SLEPc; returns the program's exit status. */
int RunCampaign(int argc, char **argv, const Campaign *campaign);

#endif
