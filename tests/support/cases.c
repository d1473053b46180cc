#include <string.h>
#include "cases.h"

PetscErrorCode ExpectSays(const char *text)
{
  char words[256] = "";
  int  said;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-says", words, sizeof words, NULL));
  said = text && Mentions(text, words);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &said, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD));
  Expect(said, "\"%s\" is missing from \"%.300s\"", words, text ? text : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A misspelt option would turn its case into a test of the defaults. */
static PetscErrorCode ExpectOptionsRead(void)
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++)
    Expect(strncmp(names[k], "eps_", 4) != 0, "nothing read the option -%s", names[k]);
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(const Case *c, const char *before)
{
  Trial trial;
  char  options[1024];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof options, "%s%s", before, c->options));
  PetscCall(UseOptions(options));
  PetscCall(TrialCreate(PETSC_COMM_WORLD, &trial));
  PetscCall(ExpectOptionsRead());
  PetscCall(c->check(&trial));
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Run(int argc, char **argv, const Case *cases, size_t count, size_t ways)
{
  char     only[128] = "";
  int      ran = 0, failures = 0;
  PetscInt every = 1;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", only, sizeof only, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-every", &every, NULL));
  PetscCall(RecordErrors());
  for (size_t k = 0; k < ways * count; k += (size_t)PetscMax(every, 1)) {
    const Case *c   = &cases[k < count ? k : k - count];
    const char *way = k < count ? "" : " without a factor";

    if (only[0] && strcmp(only, c->name) != 0) continue;
    const int failed_here = RunCase(c, k < count ? "" : NO_FACTOR) != PETSC_SUCCESS;
    int       failed;

    PetscCallMPI(MPI_Allreduce(&failed_here, &failed, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
    if (failed)
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not ok %s%s: %s\n", c->name, way,
                            failed_here ? LastError() : "an error on another rank"));
    else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok %s%s\n", c->name, way));
    ran++;
    failures += failed;
  }
  if (!ran) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not ok %s: no case has this name\n", only));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscPopErrorHandler());
  PetscCall(SlepcFinalize());
  return failures > 0 || !ran;
}

int RunCases(int argc, char **argv, const Case *cases, size_t count)
{
  return Run(argc, argv, cases, count, 1);
}

int RunCasesBothWays(int argc, char **argv, const Case *cases, size_t count)
{
  return Run(argc, argv, cases, count, 2);
}
