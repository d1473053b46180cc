/* The correction shell. Which kind runs in it, and for how long, is for the caller to decide. */
#include "correction/correctorimpl.h"

static const MJDCorrectorOps *const kinds[] = {
  [MJD_INNER_NONE] = &MJDInverseCorrection,      [MJD_INNER_CHEBYSHEV] = &MJDChebyshevCorrection,
  [MJD_INNER_CGLS] = &MJDLeastSquaresCorrection, [MJD_INNER_KRYLOV] = &MJDKrylovCorrection,
  [MJD_INNER_USER] = &MJDUserCorrection,         [MJD_INNER_EXACT] = &MJDExactCorrection,
};

/* Under an inverse the Krylov steps are few and their solves costly, so they are taken on a block. */
static const MJDCorrectorOps *KindOf(MJDMethod method)
{
  return method.inner == MJD_INNER_KRYLOV && method.inverse ? &MJDGCRCorrection : kinds[method.inner];
}

/* With an infinite shift and no B the operator of an equation is the identity. */
static PetscBool IsTrivial(const MJDCorrector *corrector)
{
  const MJDEquation *eq      = &corrector->equation;
  PetscBool          trivial = corrector->ops->reads_shifts && !eq->pencil->B.mat;

  for (PetscInt k = 0; k < eq->count; k++) trivial = trivial && !MJDFinite(cabs(eq->tasks[k].shift));
  return trivial;
}

static PetscErrorCode PCMatApply_Correction(PC pc, Mat R, Mat T)
{
  MJDCorrector *corrector;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &corrector));
  if (IsTrivial(corrector)) {
    PetscCall(MatCopy(R, T, SAME_NONZERO_PATTERN));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  corrector->outcome = (MJDInnerOutcome){.limit = corrector->effort.steps};
  PetscCall(corrector->ops->apply(corrector, R, T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Correction(PC pc, PetscViewer viewer)
{
  MJDCorrector *corrector;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &corrector));
  if (corrector->shortcut)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s ran in place of the equation as written\n", corrector->shortcut));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "the equation ran as written\n"));
  if (corrector->ops->view) PetscCall(corrector->ops->view(corrector, viewer));
  else if (corrector->ksp) PetscCall(KSPView(corrector->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCorrectorCreate(MJDCorrectorSettings settings, MJDCorrector **corrector)
{
  MJDPencil *pencil = settings.pencil;
  Mat        layout;

  PetscFunctionBegin;
  PetscCall(PetscNew(corrector));
  MJDCorrector *created = *corrector;
  created->settings     = settings;
  PetscCall(PetscObjectReference((PetscObject)settings.user));
  PetscCall(MJDEquationCreate(pencil, &created->equation));
  created->equation.rankone  = settings.rankone;
  created->equation.tikhonov = settings.tikhonov;
  PetscCall(MJDProjectedCreate(&created->equation, &created->projected));
  PetscCall(PCCreate(pencil->comm, &created->pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)created->pc, settings.owner, 1));
  PetscCall(PCSetType(created->pc, PCSHELL));
  PetscCall(PCShellSetName(created->pc, "Jacobi-Davidson correction"));
  PetscCall(PCShellSetContext(created->pc, created));
  PetscCall(PCShellSetMatApply(created->pc, PCMatApply_Correction));
  PetscCall(PCShellSetView(created->pc, PCView_Correction));
  PetscCall(MatCreateShell(pencil->comm, pencil->nlocal, pencil->nlocal, pencil->n, pencil->n, NULL, &layout));
  PetscCall(PCSetOperators(created->pc, layout, layout));
  PetscCall(MatDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Switches to a method. K is set up already, `kernels` may be NULL, and `restart` is for GMRES. */
PetscErrorCode MJDCorrectorSetUp(MJDCorrector *corrector, MJDMethod method, const MJDKernels *kernels,
                                 MJDPreconditioner *K, PetscInt restart)
{
  PetscFunctionBegin;
  PetscCall(MJDCorrectorRelease(corrector));
  PetscCall(KSPDestroy(&corrector->ksp));
  corrector->ops                = KindOf(method);
  corrector->method             = method;
  corrector->kernels            = kernels;
  corrector->K                  = K;
  corrector->restart            = restart;
  corrector->shortcut           = NULL;
  corrector->projected.K        = K;
  corrector->projected.flexible = PETSC_FALSE;
  corrector->equation.form      = method.form;
  corrector->block              = (MJDBlockSolver){0};
  PetscCall(corrector->ops->setup(corrector));
  PetscCall(PetscObjectSetName((PetscObject)corrector->equation.shell,
                               corrector->shortcut ? corrector->shortcut : "projected correction operator"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all that grows with the order, and keeps what a view shows. The next correction makes it again. */
PetscErrorCode MJDCorrectorRelease(MJDCorrector *corrector)
{
  PetscFunctionBegin;
  if (!corrector) PetscFunctionReturn(PETSC_SUCCESS);
  if (corrector->ops && corrector->ops->release) PetscCall(corrector->ops->release(corrector));
  if (corrector->ksp && corrector->ksp != corrector->settings.user) {
    PetscCall(KSPReset(corrector->ksp));
    PetscCall(KSPSetOperators(corrector->ksp, corrector->equation.shell, corrector->equation.shell));
  }
  PetscCall(MJDBlockSolverRelease(&corrector->block));
  PetscCall(MJDEquationReleaseVectors(&corrector->equation));
  PetscCall(VecDestroy(&corrector->b));
  PetscCall(VecDestroy(&corrector->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCorrectorDestroy(MJDCorrector **corrector)
{
  PetscFunctionBegin;
  if (!*corrector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDCorrectorRelease(*corrector));
  PetscCall(KSPDestroy(&(*corrector)->ksp));
  PetscCall(KSPDestroy(&(*corrector)->settings.user));
  PetscCall(PCDestroy(&(*corrector)->projected.pc));
  PetscCall(PCDestroy(&(*corrector)->pc));
  PetscCall(MJDEquationDestroy(&(*corrector)->equation));
  PetscCall(PetscFree(*corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method of the last set-up, or zeros before the first */
MJDMethod MJDCorrectorMethod(const MJDCorrector *corrector)
{
  return corrector->method;
}

/* Whether each correction needs a polynomial from MJDCorrectorSetFilter() */
PetscBool MJDCorrectorIsFilter(const MJDCorrector *corrector)
{
  return corrector->ops == &MJDChebyshevCorrection;
}

/* If not, the corrections may overwrite U. */
PetscBool MJDCorrectorReadsVectors(const MJDCorrector *corrector)
{
  return corrector->ops->reads_vectors;
}

/* The corrections, 1 or 2, that the next application can give each pair */
PetscInt MJDCorrectorOutputs(const MJDCorrector *corrector)
{
  return corrector->ops->outputs ? corrector->ops->outputs(corrector) : 1;
}

void MJDCorrectorSetEffort(MJDCorrector *corrector, MJDEffort effort)
{
  corrector->effort = effort;
}

/*
   T = a correction for each of the block's tasks, in the task's columns, and zero in the others.
   `second` is empty, or as wide as T if MJDCorrectorOutputs() is 2; it then gets the second corrections likewise.
*/
PetscErrorCode MJDCorrectorApply(MJDCorrector *corrector, const MJDCorrectionBlock *block, MJDSlice T, MJDSlice second)
{
  MJDEquation *eq   = &corrector->equation;
  MJDColumns   more = {0};
  Mat          residuals, corrections;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MJD_Correct, corrector->pc, 0, 0, 0));
  MJDEquationBeginBlock(eq, block);
  for (PetscInt j = 0; j < second.count; j++) PetscCall(BVScaleColumn(second.bv, second.first + j, 0));
  if (second.count) PetscCall(MJDLeadingDimension(second.bv, &more.stride));
  if (second.count) PetscCall(BVGetArray(second.bv, &more.entries));
  corrector->block.outputs = second.count ? 2 : 1;
  corrector->block.second  = MJDColumnsFrom(more, second.first);
  PetscCall(BVSetActiveColumns(block->R, 0, T.count));
  PetscCall(BVSetActiveColumns(T.bv, T.first, T.first + T.count));
  PetscCall(BVGetMat(block->R, &residuals));
  PetscCall(BVGetMat(T.bv, &corrections));
  PetscCall(PCMatApply(corrector->pc, residuals, corrections));
  PetscCall(BVRestoreMat(T.bv, &corrections));
  PetscCall(BVRestoreMat(block->R, &residuals));
  if (second.count) PetscCall(BVRestoreArray(second.bv, &more.entries));
  PetscCall(MJDEquationEndBlock(eq));
  PetscCall(PetscLogEventEnd(MJD_Correct, corrector->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MJDInnerOutcome MJDCorrectorOutcome(const MJDCorrector *corrector)
{
  return corrector->outcome;
}

/* For a caller that has acted on a cut, and must not see it again in an iteration without corrections */
void MJDCorrectorClearCut(MJDCorrector *corrector)
{
  corrector->outcome.cut = PETSC_FALSE;
}

/* X <- (K^-1 B)^times X for the first columns, if K is an inverse. At an infinite pole K is B. */
static PetscErrorCode Invert(MJDCorrector *corrector, PetscInt times, BV X, PetscInt columns)
{
  MJDColumns entries;

  PetscFunctionBegin;
  if (!corrector->method.inverse || !times || !columns || !MJDFinite(cabs(corrector->K->shift)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDLeadingDimension(X, &entries.stride));
  PetscCall(BVGetArray(X, &entries.entries));
  PetscCall(MJDPurify(corrector->K, times, columns, entries));
  PetscCall(BVRestoreArray(X, &entries.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes start vectors of the first columns of T: under an inverse they are multiplied by K^-1 B. */
PetscErrorCode MJDCorrectorPrepareStart(MJDCorrector *corrector, BV T, PetscInt columns)
{
  return Invert(corrector, MJDPurifies(corrector->method) ? MJD_PURIFICATIONS : 1, T, columns);
}

/*
   Steps of inverse iteration on the vectors that a new basis begins with, if K is accurate. They remove what has crept
   in of infinite eigenvalues, and bring the copies of a multiple eigenvalue to one accuracy.
*/
PetscErrorCode MJDCorrectorPurge(MJDCorrector *corrector, BV X, PetscInt columns)
{
  const PetscBool accurate = corrector->method.purification != MJD_PURIFY_NEVER && !corrector->K->single;

  return Invert(corrector, accurate ? MJD_PURIFICATIONS : 0, X, columns);
}

PetscObject MJDCorrectorOwner(const MJDCorrector *corrector)
{
  return corrector->settings.owner;
}

PetscErrorCode MJDCorrectorSummarize(const MJDCorrector *corrector, MJDCorrectorSummary *summary)
{
  const MJDKernels *kernels = corrector->block.kernels;

  PetscFunctionBegin;
  *summary = (MJDCorrectorSummary){.inner          = corrector->ops->name,
                                   .preconditioner = corrector->K->name,
                                   .kernel         = kernels ? kernels->name : "MatMult",
                                   .shortcut       = corrector->shortcut,
                                   .kept           = corrector->K->kept,
                                   .single         = (kernels && MJDIsSingle(kernels)) || corrector->K->single};
  if (!summary->inner) PetscCall(KSPGetType(corrector->ksp, &summary->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the shell, if it has been set up, on an ASCII viewer. */
PetscErrorCode MJDCorrectorView(const MJDCorrector *corrector, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (corrector && corrector->ops) PetscCall(PCView(corrector->pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
