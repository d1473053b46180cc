/* Reads from the EPS and its ST what the user asks for. */
#include "eps/mjdimpl.h"

PetscErrorCode EPSSetUpSort_MJD(EPS eps)
{
  static PetscErrorCode (*const comparisons[])(PetscScalar, PetscScalar, PetscScalar, PetscScalar, PetscInt *,
                                               void *) = {
    [EPS_LARGEST_MAGNITUDE]  = SlepcCompareLargestMagnitude,
    [EPS_SMALLEST_MAGNITUDE] = SlepcCompareSmallestMagnitude,
    [EPS_LARGEST_REAL]       = SlepcCompareLargestReal,
    [EPS_SMALLEST_REAL]      = SlepcCompareSmallestReal,
    [EPS_LARGEST_IMAGINARY]  = SlepcCompareLargestImaginary,
    [EPS_SMALLEST_IMAGINARY] = SlepcCompareSmallestImaginary,
    [EPS_TARGET_MAGNITUDE]   = SlepcCompareTargetMagnitude,
    [EPS_ALL]                = SlepcCompareSmallestReal,
    [EPS_TARGET_REAL]        = SlepcCompareTargetReal,
#if defined(PETSC_USE_COMPLEX)
    [EPS_TARGET_IMAGINARY] = SlepcCompareTargetImaginary,
#endif
  };

  PetscFunctionBegin;
  eps->sc->map    = NULL;
  eps->sc->mapobj = NULL;
  if (eps->which == EPS_WHICH_USER) PetscFunctionReturn(PETSC_SUCCESS);
  eps->sc->comparison    = comparisons[eps->which];
  eps->sc->comparisonctx = &eps->target;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDWhich WhichOf(EPS eps)
{
  if (eps->arbitrary) return MJD_WHICH_UNKNOWN;
  switch (eps->which) {
  case EPS_TARGET_MAGNITUDE:
  case EPS_SMALLEST_MAGNITUDE:
  case EPS_ALL: /* each slice has its own */
    return MJD_WHICH_TARGET;
  case EPS_TARGET_REAL:
    return ((EPS_MJD *)eps->data)->pencil.hermitian ? MJD_WHICH_TARGET : MJD_WHICH_UNKNOWN;
  case EPS_SMALLEST_REAL:
    return MJD_WHICH_LOWEST;
  case EPS_LARGEST_REAL:
    return MJD_WHICH_HIGHEST;
  case EPS_LARGEST_MAGNITUDE:
    return MJD_WHICH_LARGEST;
  default:
    return MJD_WHICH_UNKNOWN;
  }
}

static PetscErrorCode Compare(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  return SlepcSCCompare(((EPS)context)->sc, MJDScalar(a), MJDRemainder(a), MJDScalar(b), MJDRemainder(b), sign);
}

static PetscErrorCode ArbitraryKey(void *context, MJDComplex lambda, const MJDVec *x, MJDComplex *key)
{
  EPS         eps = context;
  PetscScalar re = 0, im = 0;

  PetscFunctionBegin;
  PetscCall(
    eps->arbitrary(MJDScalar(lambda), MJDRemainder(lambda), x->part[0], x->part[1], &re, &im, eps->arbitraryctx));
  *key = MJDJoin(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Error(void *context, MJDComplex lambda, PetscReal residual, PetscReal *error)
{
  EPS eps = context;

  return eps->converged(eps, MJDScalar(lambda), MJDRemainder(lambda), residual, error, eps->convergedctx);
}

PetscErrorCode MJDDescribe(EPS eps)
{
  Mat A, B = NULL;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(eps->st, 0, &A));
  if (eps->isgeneralized) PetscCall(STGetMatrix(eps->st, 1, &B));
  PetscCall(MJDPencilDescribe(A, B, eps->ishermitian && (!B || eps->ispositive), &MJDData(eps)->pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limit is valid after the set-up, and the target once the pencil has been scaled. */
PetscErrorCode MJDReadOptions(EPS eps, MJDOptions *options)
{
  const EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  *options = (MJDOptions){.settings   = mjd->settings,
                          .which      = WhichOf(eps),
                          .target     = INFINITY,
                          .nev        = PetscMax(eps->nev, 1),
                          .limit      = mjd->settings.simplified ? 1 : PetscMin(eps->ncv, eps->mpd),
                          .firm_limit = !mjd->defaults.mpd || mjd->settings.blocksize > 0 || mjd->settings.minv > 0 ||
                                        mjd->settings.plusk > 0 || mjd->settings.initial_size > 0,
                          .own_limit = !mjd->defaults.ncv || !mjd->defaults.mpd,
                          .harmonic  = eps->extraction == EPS_HARMONIC || eps->extraction == EPS_REFINED_HARMONIC,
                          .refined   = eps->extraction == EPS_REFINED || eps->extraction == EPS_REFINED_HARMONIC};
  if (options->which == MJD_WHICH_TARGET)
    options->target = eps->which == EPS_SMALLEST_MAGNITUDE ? 0 : eps->target / MJDPencilUnit(&mjd->pencil);
  if (mjd->pencil.hermitian) options->target = creal(options->target);
  options->line = INFINITY;
  if (eps->which == EPS_TARGET_REAL && options->which != MJD_WHICH_TARGET && !eps->arbitrary &&
      !mjd->settings.simplified)
    options->line = eps->target / MJDPencilUnit(&mjd->pencil);
  PetscCall(MJDReadST(eps, options));
  const MJDProperties properties = MJDPropertiesOf(&mjd->pencil);
  if (!options->own_limit && !mjd->settings.simplified)
    options->limit = MJDDefaultBasis(options, &properties); /* for the class that was found */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the deflation space and the initial vectors out of eps->V, which from now on holds the locked ones. */
static PetscErrorCode TakeVectors(EPS eps, MJDRequest *request)
{
  BV *start = &MJDData(eps)->start;
  Vec v;

  PetscFunctionBegin;
  if (eps->nds + eps->nini) PetscCall(BVDuplicateResize(eps->V, eps->nds + eps->nini, start));
  for (PetscInt j = -eps->nds; j < eps->nini; j++) {
    PetscCall(BVGetColumn(eps->V, j, &v));
    PetscCall(BVInsertVec(*start, eps->nds + j, v));
    PetscCall(BVRestoreColumn(eps->V, j, &v));
  }
  if (eps->nds) PetscCall(BVSetNumConstraints(eps->V, 0));
  request->fixed = MJDLeading(*start, eps->nds);
  request->seeds = (MJDSlice){*start, eps->nds, eps->nini};
  eps->nds = eps->nini = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's equations, and a deflation space beside a B, mean what they do for the declared class. */
static PetscErrorCode PreparePencil(EPS eps)
{
  const PetscBool imaginary =
    eps->which == EPS_LARGEST_IMAGINARY || eps->which == EPS_SMALLEST_IMAGINARY || eps->which == EPS_TARGET_IMAGINARY;
  MJDOptions options;

  PetscFunctionBegin;
  PetscCall(MJDDescribe(eps));
  PetscCall(MJDReadOptions(eps, &options));
  MJDPurpose purpose = {.magnitude   = -1,
                        .may_promote = !MJDIsTold(&options) && !imaginary && !(eps->nds && eps->isgeneralized),
                        .lowest      = options.which == MJD_WHICH_LOWEST || options.which == MJD_WHICH_LARGEST,
                        .highest     = options.which == MJD_WHICH_HIGHEST || options.which == MJD_WHICH_LARGEST,
                        .similarity  = MJDData(eps)->attempts.similarity,
                        .eigenvalue  = MJDData(eps)->attempts.eigenvalue};
  if (options.which == MJD_WHICH_TARGET) purpose.magnitude = cabs(options.target);
  if (eps->which == EPS_TARGET_REAL) purpose.magnitude = PetscAbsScalar(eps->target);
  if (eps->which == EPS_ALL) {
    purpose.low  = eps->inta > PETSC_MIN_REAL ? eps->inta : -INFINITY;
    purpose.high = eps->intb < PETSC_MAX_REAL ? eps->intb : INFINITY;
  }
  if (!(purpose.magnitude < PETSC_MAX_REAL)) purpose.magnitude = -1;
  PetscCall(MJDPencilPrepare(&MJDData(eps)->pencil, purpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new target, test or preconditioner brings no new set-up, so all is read again for each solve. */
PetscErrorCode MJDMakeRequest(EPS eps, MJDRequest *request)
{
  EPS_MJD   *mjd    = eps->data;
  MJDPencil *pencil = &mjd->pencil;

  PetscFunctionBegin;
  PetscCheck(eps->nev <= eps->n - eps->nds, pencil->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The deflation space leaves %" PetscInt_FMT " eigenvalues, fewer than -eps_nev", eps->n - eps->nds);
  *request = (MJDRequest){.owner     = (PetscObject)eps,
                          .pencil    = pencil,
                          .criterion = {.pencil = pencil,
                                        .order  = {Compare, eps->arbitrary ? ArbitraryKey : NULL, eps},
                                        .error  = Error,
                                        .test   = eps->conv,
                                        .tol    = eps->tol},
                          .K         = mjd->K,
                          .ds        = eps->ds,
                          .Q         = eps->V};
  PetscCall(MJDPrepareST(eps));
  PetscCall(STSetUp(eps->st));
  PetscCall(PreparePencil(eps));
  PetscCall(MJDReadOptions(eps, &request->options));
  PetscCheck(request->options.which != MJD_WHICH_TARGET || MJDFinite(cabs(request->options.target)), pencil->comm,
             PETSC_ERR_ARG_OUTOFRANGE, "-eps_target is NaN, or too large for these matrices");
  PetscCall(MJDTakeSolver(eps, request));
  PetscCall(TakeVectors(eps, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}
