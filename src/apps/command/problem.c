/* The matrices that the command line names, from files or from a model. */
#include "command.h"

#include "models.h"

static PetscErrorCode ParseSizes(const char *text, PetscInt *count, PetscInt sizes[MODEL_MAX_SIZES])
{
  const char *next = text;
  char       *end;

  PetscFunctionBeginUser;
  PetscCheck(*text, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-model needs -size, as in -size 20 or -size 30,32,34");
  for (*count = 0; next; next = *end ? end + 1 : NULL) {
    const long long size = strtoll(next, &end, 10);

    PetscCheck(*count < MODEL_MAX_SIZES && size > 0 && (*end == ',' || !*end), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-size takes one to three positive whole numbers, as in 20 or 30,32,34, not '%s'", text);
    PetscCheck(size < PETSC_MAX_INT, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-size %s is too large for the indices of this PETSc", text);
    sizes[(*count)++] = (PetscInt)size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildModel(const Settings *settings, Problem *problem)
{
  PetscInt count = 0, sizes[MODEL_MAX_SIZES];
  Model    model;

  PetscFunctionBeginUser;
  PetscCheck(!settings->file_count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "give either -model or a file, but '%s' came with -model", settings->files[0]);
  PetscCheck(!settings->mirror, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-mirror applies to files, not to -model");
  PetscCall(ParseSizes(settings->size, &count, sizes));
  PetscCall(ModelSelect(PETSC_COMM_WORLD, settings->model, count, sizes, &model));
  PetscCheck(model.is_random || !(settings->has_disorder || settings->has_seed), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "the %s model is not random, so it takes neither -disorder nor -seed", settings->model);
  if (settings->has_disorder) model.disorder = settings->disorder;
  if (settings->has_seed) model.seed = settings->seed;
  PetscCheck(!settings->matrix_free || !settings->mat_type[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-matrix_free stores no matrix, so it takes no -mat_type");

  const double entries = settings->matrix_free ? 0 : (double)model.order * (double)model.row_length;
  PetscCall(CheckMemory(settings->model, (double)model.order, entries,
                        (model.is_pencil ? 3 : 2) * (double)(sizeof(PetscInt) + sizeof(PetscScalar))));
  if (settings->matrix_free) PetscCall(ModelCreateShell(PETSC_COMM_WORLD, &model, &problem->A));
  else PetscCall(ModelAssemble(PETSC_COMM_WORLD, &model, &problem->A, &problem->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadFiles(const Settings *settings, Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCheck(settings->file_count > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "no matrix: name a file before the options, or give -model; see mjd --help");
  PetscCheck(settings->file_count < 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "at most two files can be given, A and B, but '%s' is a third", settings->files[2]);
  PetscCheck(!settings->size[0] && !settings->has_disorder && !settings->has_seed && !settings->matrix_free,
             PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-size, -disorder, -seed and -matrix_free belong to -model, and do not apply to a file");
  PetscCall(LoadMatrices(settings, &problem->A, &problem->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finite entries can still overflow where repeated ones add up. */
static PetscErrorCode MeasureNorm(Mat M, const char *source, PetscReal *norm)
{
  PetscFunctionBeginUser;
  PetscCall(MatNorm(M, NORM_INFINITY, norm));
  PetscCheck(!PetscIsInfOrNanReal(*norm), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: the entries of a row add up to more than double precision can hold; scale the matrix down", source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreate(const Settings *settings, Problem *problem)
{
  const bool is_model = settings->model[0];
  MatInfo    info;
  PetscReal  norm_a, norm_b = 1;

  PetscFunctionBeginUser;
  *problem = (Problem){.type = EPS_HEP};
  PetscCall(is_model ? BuildModel(settings, problem) : LoadFiles(settings, problem));
  PetscCall(MatGetSize(problem->A, &problem->order, NULL));
  if (settings->matrix_free) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(MatGetInfo(problem->A, MAT_GLOBAL_SUM, &info));
  problem->entries = (PetscInt64)info.nz_used;
  PetscCall(MeasureNorm(problem->A, is_model ? settings->model : settings->files[0], &norm_a));
  if (problem->B) PetscCall(MeasureNorm(problem->B, is_model ? settings->model : settings->files[1], &norm_b));
  PetscCheck(norm_b > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s: B is zero, so the pencil has no finite eigenvalues", settings->files[1]);
  PetscCall(Classify(problem->A, problem->B, &problem->type));
  if (settings->mat_type[0]) {
    PetscCall(MatConvert(problem->A, settings->mat_type, MAT_INPLACE_MATRIX, &problem->A));
    if (problem->B) PetscCall(MatConvert(problem->B, settings->mat_type, MAT_INPLACE_MATRIX, &problem->B));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->A));
  PetscCall(MatDestroy(&problem->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
