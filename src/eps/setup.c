/* Set-up: refuses what the solver cannot do, and fills in the sizes that the user left unset. */
#include <slepc/private/bvimpl.h>
#include "eps/mjdimpl.h"
#include "precond/direct/direct.h"
#include "matrix/kernels/kernels.h"

static PetscErrorCode CheckFeatures(EPS eps)
{
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)eps);
  const MJDPencil *pencil = &MJDData(eps)->pencil;

  PetscFunctionBegin;
  PetscCall(MJDCheckSelection(eps));
  PetscCheck(!eps->balance || eps->ishermitian || (pencil->A.entries && pencil->B.entries), comm, PETSC_ERR_SUP,
             "mjd balances (-eps_balance) by the entries, and a shell has none; scale it beforehand");
  PetscCheck(!MJD_REAL_BUILD || eps->which != EPS_TARGET_IMAGINARY, comm, PETSC_ERR_SUP,
             "-eps_target_imaginary needs a complex build");
  EPSCheckNotStructured(eps);

  const PetscBool harmonic = eps->extraction == EPS_HARMONIC || eps->extraction == EPS_REFINED_HARMONIC;
  PetscCheck(harmonic || eps->extraction == EPS_RITZ || eps->extraction == EPS_REFINED, comm, PETSC_ERR_SUP,
             "mjd does not support the extractions -eps_harmonic_relative, -eps_harmonic_right and "
             "-eps_harmonic_largest; use -eps_harmonic");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettings(EPS eps, const MJDOptions *options, const MJDProperties *properties)
{
  const MPI_Comm     comm   = PetscObjectComm((PetscObject)eps);
  const EPSMJDKernel kernel = options->settings.kernel;
  char               why[MJD_LINE];
  PetscBool          present;

  PetscFunctionBegin;
  PetscCheck(!MJDRefuse(options, properties, -eps->nini, why), comm,
             options->settings.exact && !properties->entries ? PETSC_ERR_SUP : PETSC_ERR_ARG_INCOMP, "%s", why);
  PetscCall(MJDAll(comm, !kernel || MJDKernelsFor((MJDIsa)(kernel - EPS_MJD_KERNEL_PORTABLE), true), &present));
  PetscCheck(present, comm, PETSC_ERR_SUP, "A CPU of this job lacks the instruction set of -eps_mjd_kernel; use auto");
  if (options->settings.scratch) PetscCall(MJDDirectCheckScratch(comm, options->settings.scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The locked vectors are kept apart from V, so V may have min(ncv, mpd) columns however many there are. */
static PetscErrorCode SetSizes(EPS eps, PetscInt basis)
{
  EPS_MJD           *mjd     = eps->data;
  const MJDSettings *s       = &mjd->settings;
  const MPI_Comm     comm    = PetscObjectComm((PetscObject)eps);
  const PetscInt     needed  = PetscMax(s->minv, 1) + PetscMax(s->plusk, 0) + PetscMax(s->blocksize, 1);
  const PetscBool    own_ncv = eps->ncv > 0 && eps->ncv != mjd->defaults.ncv,
                  own_mpd    = eps->mpd > 0 && eps->mpd != mjd->defaults.mpd;

  PetscFunctionBegin;
  if (!own_mpd) eps->mpd = own_ncv ? eps->ncv : basis;
  if (!own_ncv) eps->ncv = PetscMin(PetscMax(eps->nev + eps->mpd, -eps->nini), eps->n);
  if (eps->ncv == eps->nev && eps->ncv < eps->n && mjd->pencil.pairs) eps->ncv++; /* callers expect nconv <= ncv */
  mjd->defaults.ncv = own_ncv ? 0 : eps->ncv;
  mjd->defaults.mpd = own_mpd ? 0 : eps->mpd;
  if (eps->max_it <= 0) eps->max_it = mjd->defaults.max_it = MOST_ITERATIONS;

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

/* eps->V holds the initial vectors, and then the locked ones; it needs far fewer columns than ncv. */
static PetscErrorCode AllocateSolution(EPS eps)
{
  EPS_MJD       *mjd     = eps->data;
  const PetscInt columns = PetscMax(PetscMax(eps->nev, 1) + 1, PetscMax(PetscAbsInt(eps->nini), -eps->ninil));
  PetscInt       constraints;
  PetscBool      one_vector;

  PetscFunctionBegin;
  if (!eps->V) PetscCall(EPSGetBV(eps, &eps->V));
  if (!eps->V->m) { /* a reset has taken the vectors of an earlier set-up */
    eps->nini = PetscMin(eps->nini, 0);
    eps->nds  = PetscMin(eps->nds, 0);
  }

  /* All columns of that type make one vector, whose length must fit an index. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->V, &one_vector, BVSVEC, ""));
  if ((one_vector || !((PetscObject)eps->V)->type_name) &&
      eps->n > PETSC_MAX_INT / PetscMax(2 * LARGEST_BASIS + 8, eps->ncv))
    PetscCall(BVSetType(eps->V, BVMAT));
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
  EPS_MJD   *mjd = eps->data;
  MJDOptions options;
  PetscBool  inverting;

  PetscFunctionBegin;
  PetscCheck(eps->n > 0, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_SIZ,
             "The matrix has order 0, and so no eigenvalues");
  if ((eps->nev < 1 && !MJDHasThreshold(eps)) || eps->which == EPS_ALL) eps->nev = 1;
  PetscCall(MJDIsInverting(eps->st, &inverting));
  if (!eps->which) eps->which = eps->target != 0.0 || inverting ? EPS_TARGET_MAGNITUDE : EPS_LARGEST_MAGNITUDE;
  if (eps->which == EPS_ALL && inverting) /* the ST factors before we can stop it, and 0 is often singular */
    PetscCall(STSetDefaultShift(eps->st, eps->inta > PETSC_MIN_REAL ? eps->inta : eps->intb));
  PetscCall(MJDDescribe(eps));
  PetscCall(CheckFeatures(eps));
  PetscCall(MJDPrepareST(eps));
  PetscCall(MJDReadOptions(eps, &options));
  const MJDProperties properties = MJDPropertiesOf(&mjd->pencil);
  PetscCall(CheckSettings(eps, &options, &properties));
  PetscCall(SetSizes(eps, MJDDefaultBasis(&options, &properties)));
  PetscCall(AllocateSolution(eps));
  /* We balance the pencil ourselves. SLEPc's own attempt would apply the ST, and later undo a scaling of its own. */
  if (eps->balance) mjd->defaults.balance = eps->balance;
  eps->balance = EPS_BALANCE_NONE;
  PetscCall(VecDestroy(&eps->D));
  PetscCall(DSReset(eps->ds)); /* another solver may have left it in compact storage */
  PetscFunctionReturn(PETSC_SUCCESS);
}
