/* What the solver tells the user: approximations for the monitors, progress, the view and the diagnosis. */
#include <unistd.h>
#include "eps/mjdimpl.h"

#define TERMINAL_PAUSE 0.2 /* seconds between progress lines */
#define FILE_PAUSE     5.0

/* Writes the found pairs, and then the block's, into the EPS. */
PetscErrorCode MJDPublish(EPS eps, PetscInt *known)
{
  const EPS_MJD *mjd = eps->data;

  PetscFunctionBegin;
  eps->nconv = mjd->found.count;
  *known     = eps->nconv + mjd->block.count;
  PetscCall(MJDPublishRoom(eps, *known));
  for (PetscInt j = 0; j < *known; j++) {
    const MJDPair   *pair   = j < eps->nconv ? &mjd->found.pairs[j] : &mjd->block.pairs[j - eps->nconv];
    const MJDComplex lambda = MJDFinite(cabs(pair->theta)) ? pair->theta * MJDPencilUnit(&mjd->pencil) : PETSC_MAX_REAL;

    eps->eigr[j]   = MJDScalar(lambda);
    eps->eigi[j]   = MJDRemainder(lambda);
    eps->errest[j] = pair->error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One line on standard error, which a terminal overwrites and a file gets seldom */
PetscErrorCode MJDShowProgress(EPS eps, PetscBool last)
{
  EPS_MJD        *mjd      = eps->data;
  const PetscBool terminal = mjd->settings.progress && isatty(STDERR_FILENO);
  PetscLogDouble  now;
  PetscReal       residual = mjd->block.count ? mjd->block.pairs[0].residual : 0;

  PetscFunctionBegin;
  if (!mjd->settings.progress) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTime(&now));
  if (!last && now < mjd->shown + (terminal ? TERMINAL_PAUSE : FILE_PAUSE)) PetscFunctionReturn(PETSC_SUCCESS);
  mjd->shown = now;
  for (PetscInt j = 0; j < mjd->found.count && !mjd->block.count; j++)
    residual = PetscMax(residual, mjd->found.pairs[j].residual);
  PetscCall(PetscFPrintf(
    mjd->pencil.comm, PETSC_STDERR,
    "%smjd: %" PetscInt_FMT " of %" PetscInt_FMT " pairs%s, residual %.1e, %" PetscInt64_FMT " products, %.1f s%s%s",
    terminal ? "\r" : "", mjd->found.count, eps->nev, mjd->found.settled && !last ? " (closing search)" : "",
    (double)(residual * mjd->pencil.A.scale), mjd->pencil.products, now - mjd->began, terminal ? "\033[K" : "",
    terminal && !last ? "" : "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDDiagnoseRounding(EPS eps, PetscReal attainable)
{
  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(((EPS_MJD *)eps->data)->diagnosis, MJD_LINE,
                          "The tolerance %.1e is below the rounding level: the attainable error is about %.1e; raise "
                          "-eps_tol, or use -eps_conv_norm",
                          (double)eps->tol, (double)attainable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's reasons are too few to name a cause, so -eps_converged_reason gets ours too. */
PetscErrorCode MJDShowDiagnosis(EPS eps)
{
  const EPS_MJD *mjd = eps->data;
  PetscBool      asked;

  PetscFunctionBegin;
  if (!mjd->diagnosis[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(eps, "%s\n", mjd->diagnosis));
  PetscCall(
    PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-eps_converged_reason", &asked));
  if (asked) PetscCall(PetscPrintf(mjd->pencil.comm, "mjd: %s\n", mjd->diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *ExtractionName(const EPS_MJD *mjd)
{
  const MJDTest test = MJDCurrentRoute(mjd)->test;

  if (mjd->settings.simplified) return "none (simplified)";
  if (test == MJD_TEST_FOLDED) return "refined at the target";
  if (mjd->extraction.refined) return test == MJD_TEST_HARMONIC ? "refined harmonic" : "refined Ritz";
  return test == MJD_TEST_HARMONIC ? "harmonic" : "Ritz";
}

/* Describes the route that has just been taken. */
PetscErrorCode MJDSummarize(EPS eps)
{
  static const char *const inners[]          = {"none", "block Chebyshev", "block CGLS", NULL, NULL, "exact"};
  static const char *const preconditioners[] = {"none", "row scaling", NULL, "LU"};
  EPS_MJD                 *mjd               = eps->data;
  const MJDCorrector      *corrector         = &mjd->corrector;
  const MJDKernels        *kernels           = corrector->block.kernels;
  const char              *inner             = inners[corrector->method.inner],
             *preconditioner                 = preconditioners[corrector->method.preconditioner];

  PetscFunctionBegin;
  if (!inner) PetscCall(KSPGetType(corrector->ksp, &inner));
  if (!preconditioner) PetscCall(PCGetType(corrector->K.pc, &preconditioner));
  PetscCall(PetscSNPrintf(mjd->summary, MJD_LINE,
                          "equation %s, extraction %s, inner solver %s, preconditioner %s, block size %" PetscInt_FMT
                          ", kernel %s, precision %s",
                          MJDEquationNames[corrector->method.form], ExtractionName(mjd), inner, preconditioner,
                          MJDCurrentRoute(mjd)->block, kernels ? kernels->name : "MatMult",
                          kernels && mjd->plan.single ? "single" : "double"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSize(PetscViewer viewer, const char *name, PetscInt value)
{
  PetscFunctionBegin;
  if (value < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: auto\n", name));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %" PetscInt_FMT "\n", name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSettings(const MJDSettings *s, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  requested equation: %s, kernel: %s, precision: %s\n",
                                   MJDEquationNames[s->equation], MJDKernelNames[s->kernel],
                                   MJDPrecisionNames[s->precision]));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "  tikhonov: %g, rank_one: %s, simplified: %s, exact: %s, monitor_progress: %s\n", (double)s->tikhonov,
    PetscBools[s->rankone], PetscBools[s->simplified], PetscBools[s->exact], PetscBools[s->progress]));
  PetscCall(ViewSize(viewer, "blocksize", s->blocksize));
  PetscCall(ViewSize(viewer, "minv", s->minv));
  PetscCall(ViewSize(viewer, "plusk", s->plusk));
  PetscCall(ViewSize(viewer, "initial_size", s->initial_size));
  PetscCall(s->fix < 0 ? ViewSize(viewer, "fix", -1) : PetscViewerASCIIPrintf(viewer, "  fix: %g\n", (double)s->fix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSView_MJD(EPS eps, PetscViewer viewer)
{
  const EPS_MJD *mjd = eps->data;
  PetscBool      ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ViewSettings(&mjd->settings, viewer));
  if (!mjd->corrector.pc || !mjd->corrector.method.form) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  ran with: %s\n", mjd->summary));
  if (mjd->plan.current)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  (a fallback: -info :eps tells what ran before it)\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  basis of at most %" PetscInt_FMT " vectors, %" PetscInt64_FMT " products\n",
                                   mjd->plan.limit, mjd->pencil.products));
  if (mjd->diagnosis[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  diagnosis: %s\n", mjd->diagnosis));
  PetscCall(PCView(mjd->corrector.pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
