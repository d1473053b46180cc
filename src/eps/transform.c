/*
   Our use of the ST. That of type precond holds the shift, the user's preconditioner and the user's inner
   solver. In a transformation that a host set up for Krylov-Schur, the whole KSP is the preconditioner.

   SLEPc and PETSc give an unset KSP or PC a type of their own choice, after which it looks chosen.
   So we give them types that mean "left to mjd", and limits that no user would write.
*/
#include <petsc/private/pcimpl.h>
#include <slepc/private/stimpl.h>
#include "eps/mjdimpl.h"
#include "correction/block.h"

#define FRESH_MAX_IT 10000 /* what a new KSP has */
#define FRESH_RTOL   1e-5
#define UNSET_MAX_IT 9973
#define MARKED(rtol) ((rtol) * (1 + 0x1p-30))

static PetscErrorCode PCApply_MJDAuto(PC pc, Vec x, Vec y)
{
  PetscFunctionBegin;
  (void)pc;
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_MJDAuto(PC pc)
{
  PetscFunctionBegin;
  pc->ops->apply = pc->ops->applytranspose = PCApply_MJDAuto;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolver(EPS eps, KSP *ksp, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, ksp));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the object has that type, it becomes one whose type nobody has chosen. */
static PetscErrorCode Forget(void *object, const char *type)
{
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, type, &has));
  if (has) PetscCall(PetscObjectChangeTypeName(object, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver that had the EPS before us may have left its own default, a shift that does nothing. */
static PetscErrorCode ForgetIdleShift(EPS eps, KSP ksp, PC pc)
{
  PetscBool shift, idle, asked;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &idle));
  PetscCall(PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-st_type", &asked));
  if (!shift || asked || eps->st->sigma_set || (((PetscObject)pc)->type_name && !idle))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Forget(eps->st, STSHIFT));
  PetscCall(Forget(ksp, KSPPREONLY));
  PetscCall(Forget(pc, PCNONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such a KSP began with SLEPc's tolerance, so PETSc's is there by the user's choice. */
static PetscErrorCode IsMadeByST(KSP ksp, PetscBool *made)
{
  PetscFunctionBegin;
  *made = PETSC_FALSE;
  if (((PetscObject)ksp)->prefix) PetscCall(PetscStrendswith(((PetscObject)ksp)->prefix, "st_", made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Unmarked(PetscReal rtol)
{
  return rtol == MARKED(SLEPC_DEFAULT_TOL) ? SLEPC_DEFAULT_TOL : rtol == MARKED(FRESH_RTOL) ? FRESH_RTOL : rtol;
}

PetscErrorCode EPSSetDefaultST_MJD(EPS eps)
{
  EPS_MJD  *mjd = eps->data;
  KSP       ksp;
  PC        pc;
  PetscReal rtol;
  PetscInt  max_it;
  PetscBool made_by_st;

  PetscFunctionBegin;
  PetscCall(MJDSolverRelease(mjd->solver)); /* a solve that ended in an error still has the ST's KSP */
  PetscCall(MJDSetsDestroy(&mjd->sets));
  PetscCall(GetSolver(eps, &ksp, &pc));
  if (!mjd->defaults.ksp) PetscCall(ForgetIdleShift(eps, ksp, pc));
  if (mjd->defaults.ksp != ((PetscObject)ksp)->id) { /* EPSSetST() and STSetKSP() bring another, and tell us nothing */
    mjd->defaults.ksp = ((PetscObject)ksp)->id;
    PetscCall(IsMadeByST(ksp, &made_by_st));
    PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, &max_it));
    if (rtol == SLEPC_DEFAULT_TOL || (rtol == FRESH_RTOL && !made_by_st)) rtol = MARKED(rtol);
    PetscCall(
      KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, max_it == FRESH_MAX_IT ? UNSET_MAX_IT : max_it));
  }
  if (!((PetscObject)eps->st)->type_name) {
    mjd->defaults.st_type = PETSC_TRUE;
    PetscCall(STSetType(eps->st, STPRECOND));
  }
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPMJDBLOCK));
  if (!((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCMJDAUTO));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes our two choices for a pencil, or takes them back. A change destroys what the user has set on the parts. */
static PetscErrorCode Choose(EPS eps, PC pc, PetscBool blocks, PetscBool shell)
{
  MJDDefaults *defaults = &MJDData(eps)->defaults;
  PetscBool    automatic, unchanged;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMJDAUTO, &automatic));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &unchanged));
  if (automatic || (defaults->pc_type && unchanged)) PetscCall(PCSetType(pc, blocks ? PCBJACOBI : PCMJDAUTO));
  defaults->pc_type = blocks && (automatic || (defaults->pc_type && unchanged));

  const PetscBool ours = eps->st->matmode == (defaults->matmode ? ST_MATMODE_SHELL : ST_MATMODE_COPY);
  if (ours && shell != defaults->matmode) PetscCall(STSetMatMode(eps->st, shell ? ST_MATMODE_SHELL : ST_MATMODE_COPY));
  defaults->matmode = ours && shell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the ST as the user set it, for the next EPS type. */
PetscErrorCode MJDWithdrawDefaults(EPS eps)
{
  const MJDDefaults *defaults = &((EPS_MJD *)eps->data)->defaults;
  KSP                ksp;
  PC                 pc;
  PetscReal          rtol;
  PetscInt           max_it;

  PetscFunctionBegin;
  if (eps->ncv == defaults->ncv) eps->ncv = MJD_UNSET;
  if (eps->mpd == defaults->mpd) eps->mpd = MJD_UNSET;
  if (eps->max_it == defaults->max_it) eps->max_it = MJD_UNSET;
  if (defaults->balance) eps->balance = defaults->balance;
  if (!defaults->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(Choose(eps, pc, PETSC_FALSE, PETSC_FALSE));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, &max_it));
  PetscCall(KSPSetTolerances(ksp, Unmarked(rtol), PETSC_DEFAULT, PETSC_DEFAULT,
                             max_it == UNSET_MAX_IT ? FRESH_MAX_IT : max_it));
  PetscCall(Forget(ksp, KSPMJDBLOCK));
  PetscCall(Forget(pc, PCMJDAUTO));
  if (defaults->st_type) PetscCall(Forget(eps->st, STPRECOND));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDIsInverting(ST st, PetscBool *inverting)
{
  return PetscObjectTypeCompareAny((PetscObject)st, inverting, STSINVERT, STCAYLEY, "");
}

static PetscScalar Shift(ST st)
{
  return st->sigma_set ? st->sigma : st->defsigma;
}

/* Whether the ST can make A - sigma B as a matrix. For sigma = 0 it takes A itself. */
static PetscErrorCode CanBeFormed(ST st, PetscBool *can)
{
  PetscBool cayley, shell;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STCAYLEY, &cayley));
  *can = PETSC_TRUE;
  for (PetscInt k = 0; k < st->nmat && *can && (cayley || Shift(st) != 0.0); k++) {
    PetscCall(PetscObjectTypeCompareAny((PetscObject)st->A[k], &shell, MATSHELL, MATTRANSPOSEVIRTUAL,
                                        MATHERMITIANTRANSPOSEVIRTUAL, MATNORMAL, MATNORMALHERMITIAN, MATCOMPOSITE, ""));
    PetscCall(MatHasOperation(st->A[k], MATOP_DUPLICATE, can));
    if (shell) *can = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the ST for STSetUp(), so that it copies no matrix that no preconditioner will read. */
PetscErrorCode MJDPrepareST(EPS eps)
{
  const MPI_Comm  comm     = PetscObjectComm((PetscObject)eps);
  const PetscBool matrices = eps->st->Pmat || eps->st->Psplit; /* to build a preconditioner from: a request for one */
  KSP             ksp;
  PC              pc;
  PetscBool       precond, known, idle, formed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &precond));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, &known, STPRECOND, STSINVERT, STSHIFT, STCAYLEY, ""));
  PetscCheck(known, comm, PETSC_ERR_SUP, "mjd needs -st_type precond, sinvert, shift or cayley, not %s",
             ((PetscObject)eps->st)->type_name);
  PetscCheck(eps->st->matmode != ST_MATMODE_INPLACE, comm, PETSC_ERR_SUP,
             "mjd does not support -st_matmode inplace, which overwrites A; use copy or shell");
  eps->categ = precond ? EPS_CATEGORY_PRECOND : EPS_CATEGORY_OTHER;
  if (precond) PetscCall(STPrecondSetKSPHasMat(eps->st, PETSC_TRUE));
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(Choose(eps, pc, matrices, MJDData(eps)->defaults.matmode));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &idle, PCMJDAUTO, PCNONE, ""));
  PetscCall(CanBeFormed(eps->st, &formed));
  PetscCall(Choose(eps, pc, matrices, !eps->st->Psplit && (!formed || (idle && !matrices))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Fills in what the user chose of the inner solver, the preconditioner and its shift.
   The aim and the target are set.
*/
PetscErrorCode MJDReadST(EPS eps, MJDOptions *options)
{
  const MJDPencil *pencil = &MJDData(eps)->pencil;
  KSP              ksp;
  PC               pc;
  PetscBool        precond, ours, once, none, automatic;

  PetscFunctionBegin;
  PetscCall(GetSolver(eps, &ksp, &pc));
  PetscCall(MJDIsInverting(eps->st, &options->local));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &precond));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMJDBLOCK, &ours));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &once, KSPMJDBLOCK, KSPPREONLY, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMJDAUTO, &automatic));
  PetscCall(KSPGetTolerances(ksp, &options->inner_rtol, NULL, NULL, &options->inner_steps));
  if (!precond || options->inner_rtol != Unmarked(options->inner_rtol)) options->inner_rtol = -1;
  if (!precond || options->inner_steps == UNSET_MAX_IT) options->inner_steps = -1;
  options->own_ksp = precond && !ours;
  options->pc      = none && (precond || once) ? MJD_PC_FORBIDDEN : automatic ? MJD_PC_OURS : MJD_PC_GIVEN;

  /* A plain shift solves with B alone, which leads to an end of the spectrum but to no target. */
  if (!precond && !options->local && options->pc == MJD_PC_GIVEN &&
      (!eps->isgeneralized || options->which == MJD_WHICH_TARGET))
    options->pc = none ? MJD_PC_FORBIDDEN : MJD_PC_OURS;
  if (!precond && !options->firm_limit) options->own_limit = PETSC_FALSE;
  options->pole = (options->local || eps->st->sigma_set) && PetscAbsScalar(Shift(eps->st)) < PETSC_MAX_REAL
                    ? Shift(eps->st) / MJDPencilUnit(pencil)
                    : options->target;
  if (pencil->hermitian) options->pole = creal(options->pole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the ST's solver to the request, whose options have been read. */
PetscErrorCode MJDTakeSolver(EPS eps, MJDRequest *request)
{
  PC       *whole = &MJDData(eps)->solver_pc;
  KSP       ksp;
  Mat       M, P;
  PetscBool precond, once;

  PetscFunctionBegin;
  PetscCall(GetSolver(eps, &ksp, &request->user.given));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &precond));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &once, KSPMJDBLOCK, KSPPREONLY, ""));
  request->ksp        = precond ? ksp : NULL;
  request->prefix     = "mjd_inner_";
  request->user.shift = precond || request->options.local ? Shift(eps->st) / MJDPencilUnit(request->pencil) : INFINITY;
  request->user.of_pencil = !eps->st->Pmat && !eps->st->Psplit;

  if (precond || once || request->options.pc != MJD_PC_GIVEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, &M, &P));
  PetscCall(PCCreate(request->pencil->comm, whole));
  PetscCall(PCSetType(*whole, PCKSP));
  PetscCall(PCKSPSetKSP(*whole, ksp));
  PetscCall(PCSetOperators(*whole, M, P));
  PetscCall(PCSetUseAmat(*whole, PETSC_TRUE));
  request->user.given = *whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Monitors expect the eigenvalues of the ST's operator, and transform them back. */
PetscErrorCode MJDTransformValues(EPS eps, PetscInt count)
{
  PetscBool   shift, invert, cayley;
  PetscScalar antishift = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STCAYLEY, &cayley));
  PetscCall(MJDIsInverting(eps->st, &invert));
  if (cayley) PetscCall(STCayleyGetAntishift(eps->st, &antishift));
  for (PetscInt j = 0; j < count && (shift || invert); j++) {
    const MJDComplex lambda = MJDJoin(eps->eigr[j], eps->eigi[j]), moved = lambda - eps->st->sigma;
    const MJDComplex value = shift ? moved : moved == 0.0 ? PETSC_MAX_REAL : (cayley ? lambda + antishift : 1) / moved;

    eps->eigr[j] = MJDScalar(value);
    eps->eigi[j] = MJDRemainder(value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
