/* Runs a table of cases, the one that -case names, or each k-th with -every k, and prints a line for each. */
#ifndef TESTS_CASES_H
#define TESTS_CASES_H

#include "judge.h"

/* The options give the problem (models.h) and the solver's settings; `check` gets the trial made from them. */
typedef struct {
  const char *name;
  PetscErrorCode (*check)(Trial *trial);
  const char *options;
} Case;

/* Problems that several files use. */
#define NO_FACTOR  "-eps_mjd_memory 0 "
#define INTERIOR   "-grid 6,6,6 -disorder 8 -eps_target 5.5 -eps_nev 4 "
#define LOWEST     "-grid 14,15 -eps_smallest_real -eps_nev 4 "
#define PENCIL     "-model elements -grid 10,11 -eps_target 2.2 -eps_nev 3 "
#define CONVECTION "-grid 10,11 -drift 0.2 -eps_target 0 -eps_nev 3 "

/* Initializes and finalizes SLEPc; returns the program's exit status. */
int RunCases(int argc, char **argv, const Case *cases, size_t count);

/* The same, and then again with no memory for a factor, which would hide a loss on the other routes. */
int RunCasesBothWays(int argc, char **argv, const Case *cases, size_t count);

/* The text holds one of the alternatives in the option -says (see Mentions), on every rank. */
PetscErrorCode ExpectSays(const char *text);

#endif
