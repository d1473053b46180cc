/* The command line. File names are taken out first, and PETSc's options database gets the rest. */
#include "command.h"

#include <ctype.h>

#include "handover.h"
#include "models.h"

static const char usage[] = "Usage: mjd A [B] [options]                  solve A x = k x, or A x = k B x\n"
                            "       mjd -model NAME -size N [options]    solve a built-in problem\n"
                            "A and B are Matrix Market, Harwell-Boeing, PETSc, NumPy or MATLAB files,\n"
                            "triplets or CSV, also in archives. FILE:NAME picks a variable or a member.\n"
                            "  -eps_nev K           how many eigenpairs (1)\n"
                            "  -eps_target T        those nearest T; without it, the largest in magnitude\n"
                            "  -eps_smallest_real, -eps_largest_real    those at an end of the spectrum\n"
                            "  -eps_interval A,B    all between A and B, if the problem is Hermitian\n"
                            "  -eps_tol TOL         relative residual (1e-8)\n"
                            "  -hertz               take a target or interval in Hz, and print frequencies\n"
                            "  -mirror symmetric    complete files that hold one triangle; or hermitian\n"
                            "  -model NAME          anderson, absorbing, heisenberg, laplacian, convection,\n"
                            "                       brusselator, elements, maxwell or elastic\n"
                            "  -size N[,N[,N]]      the sides of the model's grid, or its number of spins\n"
                            "  -disorder W, -seed S    the random potential of the first three models\n"
                            "  -matrix_free         apply the heisenberg model without storing it\n"
                            "  -json                print one JSON object\n"
                            "  -save_vectors FILE, -start_vectors FILE    *.mtx[.gz], *.npy, or else PETSc\n"
                            "  -save_history FILE, -save_density FILE    CSV files for mjd-plot\n"
                            "  --help, --version    this text, and the versions; -help lists every option\n"
                            "\n"
                            "Every SLEPc option works, and so does mpiexec. Ctrl-C prints the pairs so far.\n"
                            "Example: mjd -model anderson -size 16 -eps_nev 5 -eps_target 0\n"
                            "Exit status: 0 converged, 1 not converged, 2 bad input, 3 failure, 128+signal\n";

static bool IsOption(const char *word)
{
  return word[0] == '-' && isalpha((unsigned char)word[1]);
}

void TakeArguments(int *argc, char **argv, Settings *settings)
{
  bool may_be_value = false;
  int  kept         = 1;

  if (*argc == 1) settings->action = ACTION_USAGE;
  for (int k = 1; k < *argc; k++) {
    char *word = argv[k];

    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) settings->action = ACTION_HELP;
    if (word[0] == '-' && IsOption(word + 1)) word++; /* --json means -json */
    if (strcmp(word, "-version") == 0) settings->action = ACTION_VERSION;
    if (strcmp(word, "-json") == 0) settings->json = PETSC_TRUE; /* known this early, it also covers PETSc's start */
    if (IsOption(word) || may_be_value) argv[kept++] = word;
    else if (settings->file_count < (int)PETSC_STATIC_ARRAY_LENGTH(settings->files))
      settings->files[settings->file_count++] = word;
    may_be_value = IsOption(word) && strcmp(word, "-json") != 0 && strcmp(word, "-hertz") != 0;
  }
  argv[kept] = NULL;
  *argc      = kept;
}

void PrintInformation(Action action)
{
  if (!IsRoot()) return;
  if (action == ACTION_VERSION)
    printf("mjd %s (SLEPc %d.%d.%d, PETSc %d.%d.%d, %s scalars, %d-bit indices)\n", SLEPCMJD_VERSION,
           SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR, PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
           PETSC_VERSION_SUBMINOR, PetscDefined(USE_COMPLEX) ? "complex" : "real", (int)(8 * sizeof(PetscInt)));
  else fputs(usage, action == ACTION_HELP ? stdout : stderr);
}

/* It comes before the files are read, which can take long. */
static PetscErrorCode RefuseComplexTarget(void)
{
  char target[128] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-eps_target", target, sizeof target, NULL));
  const size_t length     = strspn(target, "0123456789+-.eE");
  const bool   is_complex = strcmp(target + length, "i") == 0 || strcmp(target + length, "j") == 0;
  if (is_complex) HandOverToComplex();
  PetscCheck(!is_complex, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "the target %s is complex, but this mjd is built for real numbers; use the complex build, mjd-complex, "
             "which also reads real matrices",
             target);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadSettings(Settings *settings)
{
  const struct {
    const char *name, *help;
    char       *value;
    size_t      size;
  } strings[] = {
    {"-model", "Built-in problem: " MODEL_NAMES, settings->model, sizeof settings->model},
    {"-size", "Sides of the model's grid, or its number of spins", settings->size, sizeof settings->size},
    {"-mat_type", "Convert the matrices to this PETSc type", settings->mat_type, sizeof settings->mat_type},
    {"-start_vectors", "File of vectors to start from", settings->start_vectors, sizeof settings->start_vectors},
    {"-save_vectors", "File for the eigenvectors: Matrix Market if named *.mtx[.gz], NumPy if *.npy, else PETSc binary",
     settings->save_vectors, sizeof settings->save_vectors},
    {"-save_left_vectors", "File for the left eigenvectors, in the same formats", settings->save_left_vectors,
     sizeof settings->save_left_vectors},
    {"-save_density", "CSV file for the estimated density of eigenvalues", settings->save_density,
     sizeof settings->save_density},
    {"-save_history", "CSV file for the convergence history", settings->save_history, sizeof settings->save_history},
  };
  static const char *const mirrors[]  = {"none", "symmetric", "hermitian"};
  PetscInt                 mirror     = 0;
  PetscBool                has_mirror = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Options of the mjd command", NULL);
  PetscCall(PetscOptionsBool("-json", "Print one JSON object", NULL, settings->json, &settings->json, NULL));
  if (settings->json) ReserveOutputForJson();
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(strings); k++) {
    PetscBool given;

    PetscCall(
      PetscOptionsString(strings[k].name, strings[k].help, NULL, "", strings[k].value, strings[k].size, &given));
    PetscCheck(!given || strings[k].value[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "%s needs a value; see mjd --help", strings[k].name);
  }
  PetscCall(PetscOptionsBool("-matrix_free", "Apply the heisenberg model without storing it", NULL,
                             settings->matrix_free, &settings->matrix_free, NULL));
  PetscCall(PetscOptionsBool("-hertz", "Take the target and the interval in Hz, and print frequencies", NULL,
                             settings->hertz, &settings->hertz, NULL));
  PetscCall(PetscOptionsReal("-disorder", "Strength of a random model's potential", NULL, settings->disorder,
                             &settings->disorder, &settings->has_disorder));
  PetscCall(PetscOptionsInt("-seed", "Seed of a random model's potential", NULL, settings->seed, &settings->seed,
                            &settings->has_seed));
  PetscCall(PetscOptionsEList("-mirror", "Complete files that hold only one triangle", NULL, mirrors,
                              PETSC_STATIC_ARRAY_LENGTH(mirrors), mirrors[0], &mirror, &has_mirror));
  if (has_mirror) settings->mirror = (Mirror)(MIRROR_NONE + mirror);
  PetscOptionsEnd();
  if (!PetscDefined(USE_COMPLEX)) PetscCall(RefuseComplexTarget());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsReadAtExit(const char *name)
{
  static const char *const prefixes[] = {"options_",        "log_",    "malloc_", "objects_", "memory_", "citations",
                                         "get_total_flops", "mpidump", "nox"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(prefixes); k++) {
    if (strncmp(name, prefixes[k], strlen(prefixes[k])) == 0) return true;
  }
  return false;
}

/* A mistyped option changes the question that is answered, and an optimized PETSc says nothing about it. */
PetscErrorCode WarnOfUnusedOptions(void)
{
  PetscInt  count;
  char    **names, **values;
  PetscBool user_decides;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &user_decides));
  if (user_decides) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++) {
    if (!IsReadAtExit(names[k])) Warn("the option -%s had no effect; check its spelling against mjd -help", names[k]);
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCall(PetscOptionsSetValue(NULL, "-options_left", "0")); /* or a debugging PETSc says it again */
  PetscFunctionReturn(PETSC_SUCCESS);
}
