/* The mjd command: eigenpairs of matrices from files, or of a built-in model. docs/command.md is its manual. */
#include "command.h"

#include <unistd.h>

#include "handover.h"
#include "output.h"

/* The command's defaults come first, so that every option overrides them. */
static PetscErrorCode CreateSolver(const Problem *problem, EPS *eps)
{
  int on_terminal = isatty(STDERR_FILENO);

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&on_terminal, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetType(*eps, EPSMJD));
  PetscCall(EPSMJDSetMonitorProgress(*eps, on_terminal ? PETSC_TRUE : PETSC_FALSE));
  if (problem) {
    PetscCall(EPSSetOperators(*eps, problem->A, problem->B));
    PetscCall(EPSSetProblemType(*eps, problem->type));
  }
  PetscCall(EPSSetFromOptions(*eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetStartVectors(const char *path, const Problem *problem, EPS eps)
{
  PetscInt count;
  Vec     *vectors;

  PetscFunctionBeginUser;
  PetscCall(LoadVectors(path, problem->A, &count, &vectors));
  PetscCall(EPSSetInitialSpace(eps, count, vectors));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Settings *settings, const Problem *problem, Status *status)
{
  Result    result = {.in_hertz = settings->hertz};
  History   history;
  EPS       eps;
  Density  *density = NULL;
  PetscInt  nev;
  PetscBool hermitian, positive, generalized;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(problem, &eps));
  if (settings->hertz) PetscCall(ConvertFromHertz(eps));
  PetscCall(EPSGetDimensions(eps, &nev, NULL, NULL));
  if (nev > problem->order)
    Warn("-eps_nev is %" PetscInt_FMT ", but the problem has only %" PetscInt_FMT " eigenvalues", nev, problem->order);
  PetscCall(EPSIsHermitian(eps, &hermitian));
  PetscCall(EPSIsPositive(eps, &positive));
  PetscCall(EPSIsGeneralized(eps, &generalized));
  /* A definite problem's left vectors are its right ones, and SLEPc refuses to be asked for them. */
  if (hermitian && (positive || !generalized)) PetscCall(EPSSetTwoSided(eps, PETSC_FALSE));
  else if (settings->save_left_vectors[0]) PetscCall(EPSSetTwoSided(eps, PETSC_TRUE));
  if (settings->save_density[0]) PetscCall(EstimateDensity(problem, &density));
  if (settings->start_vectors[0]) PetscCall(SetStartVectors(settings->start_vectors, problem, eps));
  if (settings->save_history[0]) PetscCall(HistoryRecord(eps, &history));
  PetscCall(StopOnSignal(eps, &result.signal_number));

  const double start = MPI_Wtime();
  PetscCall(EPSSolve(eps));
  result.seconds = MPI_Wtime() - start;

  PetscCall(CollectResult(eps, problem, &result));
  PetscCall(PrintResult(problem, &result));
  if (settings->save_vectors[0]) PetscCall(SaveVectors(settings->save_vectors, false, eps, problem, &result));
  if (settings->save_left_vectors[0]) PetscCall(SaveVectors(settings->save_left_vectors, true, eps, problem, &result));
  if (density) PetscCall(SaveDensity(settings->save_density, density, &result));
  PetscCall(PetscFree(density));
  if (settings->save_history[0]) PetscCall(HistorySave(settings->save_history, &history));
  if (result.signal_number) *status = STATUS_SIGNAL + result.signal_number;
  else if (!result.converged) *status = STATUS_NOT_CONVERGED;
  PetscCall(PetscFree(result.pairs));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Execute(Settings *settings, Status *status)
{
  PetscBool list_options;
  Problem   problem;
  EPS       eps;

  PetscFunctionBeginUser;
  PetscCall(EPSMJDRegister());
  PetscCall(ReadSettings(settings));
  PetscCall(PetscOptionsHasHelp(NULL, &list_options));
  if (list_options && !settings->file_count && !settings->model[0]) {
    PetscCall(CreateSolver(NULL, &eps));
    PetscCall(EPSDestroy(&eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(OutputCheck("-save_vectors", settings->save_vectors, settings));
  PetscCall(OutputCheck("-save_left_vectors", settings->save_left_vectors, settings));
  PetscCall(OutputCheck("-save_density", settings->save_density, settings));
  PetscCall(OutputCheck("-save_history", settings->save_history, settings));
  PetscCall(ProblemCreate(settings, &problem));
  PetscCall(Solve(settings, &problem, status));
  PetscCall(ProblemDestroy(&problem));
  PetscCall(WarnOfUnusedOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Status RunWithSlepc(int argc, char **argv, Settings *settings)
{
  Status         status = STATUS_CONVERGED;
  PetscErrorCode error  = CatchErrors();

  if (settings->json) ReserveOutputForJson();
  if (!error) error = SlepcInitialize(&argc, &argv, NULL, NULL);
  RestoreDefaultSignals();
  if (!error) error = Execute(settings, &status);
  if (!error) error = SlepcFinalize();
  return error ? ReportError(error) : status;
}

/* MPI is started here rather than by PETSc, so that it can also be ended in good order after an error. */
int main(int argc, char **argv)
{
  static Settings settings;
  Status          status = STATUS_CONVERGED;

  PrepareHandOver(argc, argv);
  MPI_Init(&argc, &argv);
  TakeArguments(&argc, argv, &settings);
  if (settings.action == ACTION_SOLVE) status = RunWithSlepc(argc, argv, &settings);
  else PrintInformation(settings.action);
  if (settings.action == ACTION_USAGE) status = STATUS_BAD_INPUT;
  fflush(stdout);
  MPI_Finalize();
  return (int)status;
}
