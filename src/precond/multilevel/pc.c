/* The factorization as a PETSc preconditioner. */
#include <petsc/private/pcimpl.h>
#include "precond/multilevel/multilevel.h"

#define MEGABYTE         1048576.0
#define DEFAULT_MAX_FILL 100

typedef struct {
  MJDMultilevelSettings settings;
  MJDMultilevelReport   report;
  MJDMultilevel         multilevel; /* NULL before the set-up, and after a failed one */
  PetscBool             tried;
} Context;

static const char *Failure(MJDMultilevelStatus status)
{
  return status == MJD_MULTILEVEL_FILLS_IN
           ? "the factors fill in. Raise -pc_mjdmultilevel_drop_tolerance, _max_fill or _memory"
           : "the matrix is structurally singular or not finite, or the elimination overflowed";
}

static PetscErrorCode PCReset_MJDMultilevel(PC pc)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  context->tried = PETSC_FALSE;
  PetscCall(MJDMultilevelDestroy(&context->multilevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_MJDMultilevel(PC pc)
{
  Context  *context = pc->data;
  PetscBool known, hermitian;

  PetscFunctionBegin;
  PetscCall(PCReset_MJDMultilevel(pc));
  PetscCall(MatIsHermitianKnown(pc->pmat, &known, &hermitian));
  context->settings.hermitian = known && hermitian ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(MJDMultilevelCreate(pc->pmat, NULL, 0, context->settings, &context->multilevel, &context->report));
  context->tried   = PETSC_TRUE;
  pc->failedreason = PC_NOERROR;
  if (context->multilevel) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "The multilevel factorization failed: %s", Failure(context->report.status));
  PetscCall(PetscInfo(pc, "The multilevel factorization failed: %s\n", Failure(context->report.status)));
  pc->failedreason =
    context->report.status == MJD_MULTILEVEL_FILLS_IN ? PC_FACTOR_OUTMEMORY : PC_FACTOR_STRUCT_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failed set-up the result is infinite, which is how a KSP learns of it. */
static PetscErrorCode ApplyToArrays(PC pc, PetscBool adjoint, PetscInt columns, const PetscScalar *X, PetscInt ldx,
                                    PetscScalar *Y, PetscInt ldy)
{
  const Context *context = pc->data;
  PetscInt       rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(pc->pmat, &rows, NULL));
  if (context->multilevel) PetscCall(MJDMultilevelApply(context->multilevel, adjoint, columns, X, ldx, Y, ldy));
  for (PetscInt c = 0; c < columns && !context->multilevel; c++)
    for (PetscInt i = 0; i < rows; i++) Y[(size_t)c * ldy + i] = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInPlace(PC pc, PetscBool adjoint, Vec y)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &values));
  PetscCall(ApplyToArrays(pc, adjoint, 1, values, 0, values, 0));
  PetscCall(VecRestoreArray(y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_MJDMultilevel(PC pc, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(x, y));
  PetscCall(ApplyInPlace(pc, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K^-T x = conj(K^-H conj(x)) */
static PetscErrorCode PCApplyTranspose_MJDMultilevel(PC pc, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(x, y));
  PetscCall(VecConjugate(y));
  PetscCall(ApplyInPlace(pc, PETSC_TRUE, y));
  PetscCall(VecConjugate(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_MJDMultilevel(PC pc, Mat X, Mat Y)
{
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           columns, ldx, ldy;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetArrayRead(X, &x));
  PetscCall(MatDenseGetArrayWrite(Y, &y));
  PetscCall(ApplyToArrays(pc, PETSC_FALSE, columns, x, ldx, y, ldy));
  PetscCall(MatDenseRestoreArrayWrite(Y, &y));
  PetscCall(MatDenseRestoreArrayRead(X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_MJDMultilevel(PC pc, MJDOptionItems PetscOptionsObject)
{
  Context              *context   = pc->data;
  MJDMultilevelSettings s         = context->settings;
  PetscReal             megabytes = PetscMin(s.max_bytes / MEGABYTE, PETSC_MAX_REAL); /* an option must be finite */
  const MPI_Comm        comm      = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Multilevel incomplete factorization options");
  PetscCall(PetscOptionsReal("-pc_mjdmultilevel_drop_tolerance", "Smallest entry kept; negative to choose by the order",
                             NULL, s.drop_tolerance, &s.drop_tolerance, NULL));
  PetscCall(PetscOptionsReal("-pc_mjdmultilevel_inverse_bound", "Bound on the inverse factors of a level", NULL,
                             s.inverse_bound, &s.inverse_bound, NULL));
  PetscCall(PetscOptionsReal("-pc_mjdmultilevel_max_fill", "Most entries of the factors for each nonzero", NULL,
                             s.max_fill, &s.max_fill, NULL));
  PetscCall(
    PetscOptionsReal("-pc_mjdmultilevel_memory", "Most megabytes on each rank", NULL, megabytes, &megabytes, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(s.drop_tolerance < 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_mjdmultilevel_drop_tolerance must be below 1, not %g", s.drop_tolerance);
  PetscCheck(s.inverse_bound > 1 && s.inverse_bound <= 1 / FLT_EPSILON, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_mjdmultilevel_inverse_bound must be above 1 and below 8e6, not %g", s.inverse_bound);
  PetscCheck(s.max_fill > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "-pc_mjdmultilevel_max_fill must be positive, not %g",
             s.max_fill);
  PetscCheck(megabytes > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "-pc_mjdmultilevel_memory must be positive, not %g",
             megabytes);
  s.max_bytes       = megabytes < PETSC_MAX_REAL / MEGABYTE ? megabytes * MEGABYTE : INFINITY;
  context->settings = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_MJDMultilevel(PC pc, PetscViewer viewer)
{
  const Context              *context = pc->data;
  const MJDMultilevelSettings s       = context->settings;
  const MJDMultilevelReport   report  = context->report;
  const PetscReal             drop    = context->tried ? report.drop_tolerance : s.drop_tolerance;
  PetscBool                   ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (drop < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  drop tolerance: chosen by the order\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  drop tolerance: %g\n", drop));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "  bound on the inverse: %g\n  most fill: %g\n", s.inverse_bound, s.max_fill));
  if (MJDFinite(s.max_bytes))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  most memory: %g MB\n", s.max_bytes / MEGABYTE));
  if (context->multilevel)
    PetscCall(PetscViewerASCIIPrintf(
      viewer,
      "  %s in single precision, levels: %" PetscInt_FMT ", order of the dense level: %" PetscInt_FMT
      ", fill: %.1f, bytes on each rank: %.0f\n",
      s.hermitian ? "LDL^H" : "LDU", report.levels, report.dense_order, report.fill, report.bytes));
  else if (context->tried) PetscCall(PetscViewerASCIIPrintf(viewer, "  failed: %s\n", Failure(report.status)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_MJDMultilevel(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_MJDMultilevel(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_MJDMultilevel(PC pc)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(PetscNew(&context));
  context->settings          = MJDMultilevelDefaults();
  context->settings.max_fill = DEFAULT_MAX_FILL;
  pc->data                   = context;
  pc->ops->setup             = PCSetUp_MJDMultilevel;
  pc->ops->apply             = PCApply_MJDMultilevel;
  pc->ops->applytranspose    = PCApplyTranspose_MJDMultilevel;
  pc->ops->matapply          = PCMatApply_MJDMultilevel;
  pc->ops->setfromoptions    = PCSetFromOptions_MJDMultilevel;
  pc->ops->view              = PCView_MJDMultilevel;
  pc->ops->reset             = PCReset_MJDMultilevel;
  pc->ops->destroy           = PCDestroy_MJDMultilevel;
  PetscFunctionReturn(PETSC_SUCCESS);
}
