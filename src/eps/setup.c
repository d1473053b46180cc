/* Set-up: refuses what the solver cannot do, and fills in the sizes that the user left unset. */
#include "eps/mjdimpl.h"

#define LEAST_BASIS  48
#define WINDOW_BASIS 96  /* an interior filter is the cheaper the more eigenvalues it may leave to V */
#define MOST_BASIS   128 /* by default; a stall may raise it */
#define ITERATIONS   100000

static PetscErrorCode CheckFeatures(EPS eps)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  PetscBool      everywhere;

  PetscFunctionBegin;
  PetscCall(RGIsTrivial(eps->rg, &everywhere));
  PetscCheck(everywhere, comm, PETSC_ERR_SUP, "mjd does not support a region (-rg_type); use -eps_target and -eps_nev");
  PetscCheck(
    eps->which != EPS_ALL, comm, PETSC_ERR_SUP,
    "mjd does not compute all eigenvalues of an interval (-eps_interval, -eps_all); use -eps_target and -eps_nev");
  PetscCheck(eps->balance == EPS_BALANCE_NONE, comm, PETSC_ERR_SUP,
             "mjd does not support balancing (-eps_balance); scale the matrix beforehand");
  PetscCheck(!eps->twosided, comm, PETSC_ERR_SUP,
             "mjd has no two-sided variant (-eps_two_sided); for left eigenvectors solve the adjoint problem");
  PetscCheck(!MJD_REAL_BUILD || eps->which != EPS_TARGET_IMAGINARY, comm, PETSC_ERR_SUP,
             "-eps_target_imaginary needs a complex build");
  EPSCheckUnsupported(eps, EPS_FEATURE_THRESHOLD);
  EPSCheckNotStructured(eps);

  const PetscBool harmonic = eps->extraction == EPS_HARMONIC || eps->extraction == EPS_REFINED_HARMONIC;
  PetscCheck(harmonic || eps->extraction == EPS_RITZ || eps->extraction == EPS_REFINED, comm, PETSC_ERR_SUP,
             "mjd does not support the extractions -eps_harmonic_relative, -eps_harmonic_right and "
             "-eps_harmonic_largest; use -eps_harmonic");
  PetscCheck(!harmonic || MJDUserAim(eps) == MJD_AIM_TARGET, comm, PETSC_ERR_ARG_INCOMP,
             "-eps_harmonic and -eps_refined_harmonic look for eigenvalues nearest a point; give -eps_target, or leave "
             "the extraction unset");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEquation(EPS eps)
{
  const EPS_MJD     *mjd  = eps->data;
  const MJDSettings *s    = &mjd->settings;
  const MPI_Comm     comm = PetscObjectComm((PetscObject)eps);
  const char        *name = MJDEquationNames[s->equation];
  const PetscBool    split =
    s->equation == EPS_MJD_EQUATION_STANDARD_SPLIT || s->equation == EPS_MJD_EQUATION_SQUARED_SPLIT;
  PetscBool own_ksp, automatic;
  PC        own_pc;

  PetscFunctionBegin;
  PetscCall(MJDUserKSP(eps, &own_ksp, NULL, NULL));
  PetscCall(MJDUserPC(eps, &own_pc, &automatic));
  PetscCheck(!split || !mjd->pencil.B.mat, comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_equation %s has no form for a generalized problem; use standard or squared", name);
  PetscCheck(!MJDIsSquare(s->equation) || mjd->pencil.adjoint, comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_equation %s needs the transpose, which the shell matrix lacks; give it MATOP_MULT_TRANSPOSE, or "
             "use auto or standard",
             name);
  PetscCheck(!s->rankone || s->equation == EPS_MJD_EQUATION_SQUARED, comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_rank_one needs -eps_mjd_equation squared, not %s", name);
  PetscCheck(!s->rankone || s->tikhonov == 0.0, comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_rank_one and -eps_mjd_tikhonov are alternatives; choose one");
  PetscCheck(s->tikhonov == 0.0 || MJDIsSquare(s->equation), comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_tikhonov needs -eps_mjd_equation squared, squared_split or normal, not %s", name);
  PetscCheck(!s->exact || (mjd->pencil.A.entries && mjd->pencil.B.entries), comm, PETSC_ERR_SUP,
             "-eps_mjd_exact factors the matrices, and a shell has no entries; assemble it, or leave the option out");
  PetscCheck(!s->exact || (!own_ksp && !own_pc), comm, PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_exact uses no -st_ksp_type and no -st_pc_type; leave out one or the other");
  PetscCheck(!s->simplified || (eps->nev == 1 && s->blocksize <= 1 && s->initial_size <= 1 && eps->nini >= -1), comm,
             PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_simplified follows one vector: -eps_nev, -eps_mjd_blocksize, -eps_mjd_initial_size and the "
             "initial space must not exceed 1");
  PetscCheck(!s->simplified || (eps->extraction == EPS_RITZ && s->minv < 0 && s->plusk <= 0), comm,
             PETSC_ERR_ARG_INCOMP,
             "-eps_mjd_simplified has no subspace, so no extraction (-eps_harmonic, -eps_refined) and no restart "
             "(-eps_mjd_minv, -eps_mjd_plusk)");

  PetscBool present;
  PetscCall(
    MJDAll(comm, s->kernel == EPS_MJD_KERNEL_AUTO || MJDKernelsFor((MJDIsa)(s->kernel - EPS_MJD_KERNEL_PORTABLE), true),
           &present));
  PetscCheck(present, comm, PETSC_ERR_SUP, "A CPU of this job lacks the instruction set of -eps_mjd_kernel; use auto");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The locked vectors are kept apart from V, so V may have min(ncv, mpd) columns however many there are. */
static PetscErrorCode SetSizes(EPS eps)
{
  EPS_MJD           *mjd     = eps->data;
  const MJDSettings *s       = &mjd->settings;
  const MPI_Comm     comm    = PetscObjectComm((PetscObject)eps);
  const PetscInt     needed  = PetscMax(s->minv, 1) + PetscMax(s->plusk, 0) + PetscMax(s->blocksize, 1);
  const PetscBool    own_ncv = eps->ncv > 0 && eps->ncv != mjd->defaults.ncv,
                  own_mpd    = eps->mpd > 0 && eps->mpd != mjd->defaults.mpd;
  PetscInt basis             = PetscMax(LEAST_BASIS, PetscMin(2 * eps->nev, MOST_BASIS));

  PetscFunctionBegin;
  if (mjd->pencil.hermitian && !mjd->pencil.B.mat && MJDUserAim(eps) == MJD_AIM_TARGET)
    basis = PetscMax(basis, WINDOW_BASIS);
  if (MJDUserAim(eps) == MJD_AIM_UNKNOWN)
    basis = eps->n <= MJD_LARGEST_BASIS ? eps->n : MOST_BASIS; /* what restarts discard is then easily missed */

  basis = PetscMax(basis, PetscMax(needed + 2 * PetscMax(s->blocksize, 4), s->initial_size));
  if (!own_mpd) eps->mpd = own_ncv ? eps->ncv : PetscMin(basis, eps->n);
  if (!own_ncv) eps->ncv = PetscMin(PetscMax(eps->nev + eps->mpd, -eps->nini), eps->n);
  mjd->defaults.ncv = own_ncv ? 0 : eps->ncv;
  mjd->defaults.mpd = own_mpd ? 0 : eps->mpd;
  if (eps->max_it <= 0) eps->max_it = mjd->defaults.max_it = ITERATIONS;

  const PetscInt limit = PetscMin(eps->ncv, eps->mpd);
  PetscCheck(eps->ncv >= eps->nev, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-eps_ncv %" PetscInt_FMT " must be at least -eps_nev %" PetscInt_FMT, eps->ncv, eps->nev);
  if (limit >= eps->n || s->simplified) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(needed <= limit, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-eps_mjd_minv, -eps_mjd_plusk and -eps_mjd_blocksize need %" PetscInt_FMT
             " columns together, but -eps_ncv and -eps_mpd allow %" PetscInt_FMT,
             needed, limit);
  PetscCheck(s->initial_size <= limit, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-eps_mjd_initial_size %" PetscInt_FMT " exceeds the %" PetscInt_FMT
             " columns that -eps_ncv and -eps_mpd allow",
             s->initial_size, limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the EPS's arrays of eigenvalues at least that long. Their contents are lost. */
PetscErrorCode MJDPublishRoom(EPS eps, PetscInt count)
{
  EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  if (count <= mjd->published) PetscFunctionReturn(PETSC_SUCCESS);
  mjd->published = count;
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(PetscCalloc4(count, &eps->eigr, count, &eps->eigi, count, &eps->errest, count, &eps->perm));
  for (PetscInt i = 0; i < count; i++) eps->perm[i] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* eps->V holds the initial vectors, and then the locked ones; it needs far fewer columns than ncv. */
static PetscErrorCode AllocateSolution(EPS eps)
{
  EPS_MJD       *mjd     = eps->data;
  const PetscInt columns = PetscMax(eps->nev + 1, PetscAbsInt(eps->nini));
  PetscInt       constraints;

  PetscFunctionBegin;
  if (!eps->V) PetscCall(EPSGetBV(eps, &eps->V));
  PetscCall(BVGetNumConstraints(eps->V, &constraints));
  if (constraints && eps->nds < 0) PetscCall(BVSetNumConstraints(eps->V, 0));
  if (!constraints && eps->nini <= 0)
    PetscCall(EPSAllocateSolution(eps, columns - eps->ncv)); /* else an earlier set-up has filled it */
  PetscCall(BVSetMatrix(eps->V, NULL, PETSC_FALSE));
  mjd->published = 0;
  PetscCall(MJDPublishRoom(eps, PetscMax(eps->ncv, columns)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetUp_MJD(EPS eps)
{
  EPS_MJD *mjd = eps->data;
  Mat      A, B = NULL;

  PetscFunctionBegin;
  PetscCheck(eps->n > 0, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_SIZ,
             "The matrix has order 0, and so no eigenvalues");
  if (eps->nev < 1) eps->nev = 1;
  if (!eps->which) eps->which = eps->target != 0.0 ? EPS_TARGET_MAGNITUDE : EPS_LARGEST_MAGNITUDE;
  PetscCall(STGetMatrix(eps->st, 0, &A));
  if (eps->isgeneralized) PetscCall(STGetMatrix(eps->st, 1, &B));
  PetscCall(MJDPencilDescribe(A, B, eps->ishermitian && (!B || eps->ispositive), &mjd->pencil));
  PetscCall(CheckFeatures(eps));
  PetscCall(MJDPrepareST(eps));
  PetscCall(CheckEquation(eps));
  PetscCall(SetSizes(eps));
  PetscCall(AllocateSolution(eps));
  PetscCall(DSReset(eps->ds)); /* another solver may have left it in compact storage */
  PetscFunctionReturn(PETSC_SUCCESS);
}
