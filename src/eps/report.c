/* What the solver tells the user: approximations for the monitors, progress, the view and the diagnosis. */
#include <unistd.h>
#include "eps/mjdimpl.h"

#define TERMINAL_PAUSE 0.2 /* seconds between progress lines */
#define FILE_PAUSE     5.0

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

/* Writes the found pairs, and then the block's, into the EPS. */
PetscErrorCode MJDPublish(EPS eps, const MJDStatus *status)
{
  const EPS_MJD *mjd   = eps->data;
  const PetscInt known = status->found_count + status->block_count;

  PetscFunctionBegin;
  eps->nconv = status->found_count;
  PetscCall(MJDPublishRoom(eps, known));
  for (PetscInt j = 0; j < known; j++) {
    const MJDPair   *pair   = j < eps->nconv ? &status->found[j] : &status->block[j - eps->nconv];
    const MJDComplex lambda = MJDFinite(cabs(pair->theta)) ? pair->theta * MJDPencilUnit(&mjd->pencil) : PETSC_MAX_REAL;

    eps->eigr[j]   = MJDScalar(lambda);
    eps->eigi[j]   = MJDRemainder(lambda);
    eps->errest[j] = pair->error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One line on standard error, which a terminal overwrites and a file gets seldom */
PetscErrorCode MJDShowProgress(EPS eps, const MJDStatus *status, PetscBool last)
{
  EPS_MJD        *mjd      = eps->data;
  const PetscBool terminal = mjd->settings.progress && isatty(STDERR_FILENO);
  PetscLogDouble  now;
  char            of[32]   = "";
  PetscReal       residual = status->block_count ? status->block[0].shown : 0;

  PetscFunctionBegin;
  if (!mjd->settings.progress) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTime(&now));
  if (!last && now < mjd->shown + (terminal ? TERMINAL_PAUSE : FILE_PAUSE)) PetscFunctionReturn(PETSC_SUCCESS);
  mjd->shown = now;
  for (PetscInt j = 0; j < status->found_count && !status->block_count; j++)
    residual = PetscMax(residual, status->found[j].shown);
  const PetscInt expected = mjd->sets || last ? status->wanted : eps->nev; /* 0 if nobody knows */
  if (expected) PetscCall(PetscSNPrintf(of, sizeof(of), " of %" PetscInt_FMT, expected));
  PetscCall(PetscFPrintf(mjd->pencil.comm, PETSC_STDERR,
                         "%smjd: %" PetscInt_FMT "%s pairs%s, residual %.1e, %" PetscInt64_FMT " products, %.1f s%s%s",
                         terminal ? "\r" : "", status->found_count, of,
                         status->verified && !last ? " (closing search)" : "", (double)(residual * mjd->pencil.A.scale),
                         mjd->pencil.products, now - mjd->began, terminal ? "\033[K" : "",
                         terminal && !last ? "" : "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDShowFactoring(EPS eps, PetscReal share_done)
{
  EPS_MJD        *mjd      = MJDData(eps);
  const PetscBool terminal = mjd->settings.progress && isatty(STDERR_FILENO), midway = share_done > 0 && share_done < 1;
  const PetscLogDouble pause = terminal ? (midway ? TERMINAL_PAUSE : 0) : midway ? FILE_PAUSE : TERMINAL_PAUSE;
  PetscLogDouble       now;
  char                 share[16] = "";

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  if (!mjd->settings.progress || now < mjd->shown + pause) PetscFunctionReturn(PETSC_SUCCESS);
  if (midway) mjd->shown = now;
  if (midway) PetscCall(PetscSNPrintf(share, sizeof(share), ", %d%%", (int)(100 * share_done)));
  PetscCall(PetscFPrintf(mjd->pencil.comm, PETSC_STDERR, "%smjd: %s%s, %.1f s%s", terminal ? "\r" : "",
                         share_done < 1 ? "factoring" : "factored", share, now - mjd->began,
                         terminal ? "\033[K" : "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's reasons are too few to name a cause, so -eps_converged_reason gets ours too. */
PetscErrorCode MJDShowDiagnosis(EPS eps)
{
  const EPS_MJD *mjd = eps->data;
  PetscBool      asked;

  PetscFunctionBegin;
  PetscCall(
    PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-eps_converged_reason", &asked));
  for (int k = 0; k < 2; k++) {
    const char *line = k ? mjd->warning : mjd->result.diagnosis;

    if (line[0]) PetscCall(PetscInfo(eps, "%s\n", line));
    if (line[0] && asked) PetscCall(PetscPrintf(mjd->pencil.comm, "mjd: %s%s\n", k ? "warning: " : "", line));
  }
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
  PetscCall(s->memory < 0 ? ViewSize(viewer, "memory", -1)
                          : PetscViewerASCIIPrintf(viewer, "  memory: %g MB\n", (double)s->memory));
  PetscCall(s->fix < 0 ? ViewSize(viewer, "fix", -1) : PetscViewerASCIIPrintf(viewer, "  fix: %g\n", (double)s->fix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewEvidence(const MJDEvidence *evidence, PetscViewer viewer)
{
  const char *obstacle = evidence->obstacle;

  PetscFunctionBegin;
  if (evidence->proved)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  answer: proved by %" PetscInt_FMT " inertia counts\n", evidence->counts));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  answer: searched, not proved%s%s\n", obstacle ? ": " : "",
                                     obstacle ? obstacle : ""));
  if (evidence->reciprocal)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  solved as the definite pencil (B, A - shift B), with the shift %g\n",
                                     (double)evidence->shift));
  if (evidence->partitions) PetscCall(ViewSize(viewer, "sub-communicators used", evidence->partitions));
  if (evidence->searches > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  searches: %" PetscInt_FMT "\n", evidence->searches));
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
  PetscCall(PetscViewerASCIIPrintf(viewer, "  certify: %s\n", PetscBools[mjd->certify]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  nonzero: %s\n", PetscBools[mjd->nonzero]));
  PetscCall(ViewSize(viewer, "partitions", mjd->partitions));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  scratch: %s\n", mjd->settings.scratch ? mjd->settings.scratch : "none"));
  PetscCall(ViewSize(viewer, "threads", mjd->threads));
  if (eps->state >= EPS_STATE_SOLVED) PetscCall(ViewSize(viewer, "threads used", mjd->threads_used));
  if (eps->state >= EPS_STATE_SOLVED) PetscCall(ViewEvidence(&mjd->evidence, viewer));
  if (!(mjd->solver || mjd->evidence.searches || mjd->evidence.reciprocal) || !mjd->result.summary[0])
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  ran with: %s\n", mjd->result.summary));
  if (mjd->result.choice[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", mjd->result.choice));
  if (mjd->pencil.similarity_decades > 0)
    PetscCall(PetscViewerASCIIPrintf(
      viewer, "  balanced by a diagonal similarity of %.0f decades; %" PetscInt_FMT " vectors took inverse iteration\n",
      (double)mjd->pencil.similarity_decades, mjd->attempts.recovered));
  if (mjd->pencil.found_hermitian)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the problem was found to be Hermitian\n"));
  if (mjd->result.at_rounding)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " pairs met the relative test at the rounding level\n",
                                     mjd->result.at_rounding));
  if (mjd->result.fallback)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  (a fallback: -info :eps tells what ran before it)\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  basis of at most %" PetscInt_FMT " vectors, %" PetscInt64_FMT " products\n",
                                   mjd->result.limit, mjd->pencil.products));
  if (mjd->result.diagnosis[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  diagnosis: %s\n", mjd->result.diagnosis));
  if (mjd->warning[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  warning: %s\n", mjd->warning));
  PetscCall(MJDSolverView(mjd->solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
