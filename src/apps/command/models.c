/* Chooses a model, and assembles it from its rows. docs/command.md describes them all. */
#include "handover.h"
#include "model_kind.h"
#include "model_spins.h"

static const ModelKind *const kinds[] = {&anderson_model,  &absorbing_model,  &heisenberg_model,
                                         &laplacian_model, &convection_model, &brusselator_model,
                                         &elements_model,  &maxwell_model,    &elastic_model};

static PetscErrorCode CountRows(MPI_Comm comm, Model *model)
{
  const ModelKind *kind = model->kind;

  PetscFunctionBeginUser;
  PetscCheck(!model->is_chain || (model->dimensions == 1 && model->size[0] >= 2 && model->size[0] <= MAX_SPINS), comm,
             PETSC_ERR_USER_INPUT, "the heisenberg model takes one size, the number of spins, from 2 to %d", MAX_SPINS);
  PetscCheck(!kind->fixed_dimensions || model->dimensions == kind->dimensions, comm, PETSC_ERR_USER_INPUT,
             "the %s model takes one size or %" PetscInt_FMT, kind->name, kind->dimensions);

  const Extent extent = kind->extent(model);
  PetscCheck(extent.order < PetscMin((double)PETSC_MAX_INT, 1e15), comm, PETSC_ERR_USER_INPUT,
             "the model is too large: it has %.3g rows, and this PETSc has %d-bit indices; choose a smaller size",
             extent.order, (int)(8 * sizeof(PetscInt)));
  model->order      = (PetscInt)extent.order;
  model->row_length = extent.row_length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSelect(MPI_Comm comm, const char *name, PetscInt count, const PetscInt sizes[], Model *model)
{
  const ModelKind *kind = NULL;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    if (strcmp(name, kinds[k]->name) == 0) kind = kinds[k];
  }
  PetscCheck(kind, comm, PETSC_ERR_USER_INPUT, "there is no model '%s'; choose from " MODEL_NAMES, name);
  if (kind->is_complex) HandOverToComplex();
  PetscCheck(!kind->is_complex || PetscDefined(USE_COMPLEX), comm, PETSC_ERR_SUP,
             "the %s model is complex; use the complex build of mjd", name);
  PetscCheck(count >= 1 && count <= MODEL_MAX_SIZES, comm, PETSC_ERR_USER_INPUT,
             "a model needs one to three sizes, as in -size 20 or -size 30,32,34");

  *model =
    (Model){.kind = kind, .dimensions = count == 1 ? kind->dimensions : count, .disorder = kind->disorder, .seed = 1};
  model->is_pencil = kind->b ? PETSC_TRUE : PETSC_FALSE;
  model->is_chain  = kind == &heisenberg_model ? PETSC_TRUE : PETSC_FALSE;
  model->is_random = kind->disorder > 0 ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt d = 0; d < model->dimensions; d++) {
    model->size[d] = sizes[count == 1 ? 0 : d];
    PetscCheck(model->size[d] > 0, comm, PETSC_ERR_USER_INPUT, "a model's size must be positive, not %" PetscInt_FMT,
               model->size[d]);
  }
  PetscCall(CountRows(comm, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(const Model *model, RowFunction *fill, Mat A)
{
  PetscLayout layout;
  PetscInt    first, last, *inside, *outside;

  PetscFunctionBeginUser;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscLayoutSetUp(layout));
  PetscCall(PetscLayoutGetRange(layout, &first, &last));
  PetscCall(PetscCalloc2(last - first, &inside, last - first, &outside));
  for (PetscInt i = first; i < last; i++) {
    Row row;

    row.count = 0;
    fill(model, i, &row);
    PetscCall(PetscSortRemoveDupsInt(&row.count, row.col));
    for (PetscInt k = 0; k < row.count; k++) (row.col[k] >= first && row.col[k] < last ? inside : outside)[i - first]++;
  }
  PetscCall(MatSeqAIJSetPreallocation(A, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(A, 0, inside, 0, outside));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MPI_Comm comm, const Model *model, RowFunction *fill, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, model->order, model->order));
  if (model->kind->position) PetscCall(MatSetBlockSize(*A, 3));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(model, fill, *A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    Row row;

    row.count = 0;
    fill(model, i, &row);
    PetscCall(MatSetValues(*A, 1, &i, row.count, row.col, row.value, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multigrid builds its coarse spaces from the six motions of a rigid body. */
static PetscErrorCode AttachRigidMotions(const Model *model, Mat A)
{
  PetscInt     first, last;
  Vec          coordinates;
  PetscScalar *values;
  MatNullSpace motions;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(MatCreateVecs(A, &coordinates, NULL));
  PetscCall(VecGetArrayWrite(coordinates, &values));
  for (PetscInt i = first; i < last; i += 3) {
    PetscReal point[3];

    model->kind->position(model, i / 3, point);
    for (PetscInt d = 0; d < 3; d++) values[i - first + d] = point[d];
  }
  PetscCall(VecRestoreArrayWrite(coordinates, &values));
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, &motions));
  PetscCall(MatSetNearNullSpace(A, motions));
  PetscCall(MatNullSpaceDestroy(&motions));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelAssemble(MPI_Comm comm, const Model *model, Mat *A, Mat *B)
{
  PetscFunctionBeginUser;
  *B = NULL;
  PetscCall(Assemble(comm, model, model->kind->a, A));
  if (model->kind->b) PetscCall(Assemble(comm, model, model->kind->b, B));
  if (model->kind->position) PetscCall(AttachRigidMotions(model, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
