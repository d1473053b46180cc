/* Names the cause of a failed solve, and the way out. */
#include "driver/policy/policy.h"

/* What lies behind the ending */
static MJDEnding Cause(MJDOutcome outcome)
{
  const PetscBool broke_down = outcome.ending > MJD_END_LIMIT;

  if (outcome.enough && (outcome.ending == MJD_END_STALLED || outcome.ending == MJD_END_ROUNDING))
    return MJD_END_STALLED;
  return broke_down && outcome.infinite ? MJD_END_INFINITE : outcome.ending;
}

/* `text` has MJD_LINE characters. It is empty unless the solve failed. */
void MJDDiagnose(const MJDPlan *plan, MJDOutcome outcome, char *text)
{
  const char *plain = "";

  switch (Cause(outcome)) {
  case MJD_END_LIMIT:
    plain = outcome.enough
              ? "The iteration limit cut short the search for pairs that were passed over; raise -eps_max_it"
              : "The iteration limit was reached; raise -eps_max_it";
    break;
  case MJD_END_STALLED:
    plain = "The pairs converged, but the search for any that were passed over stalled, so they may not be the wanted "
            "ones; raise -eps_ncv, or give a preconditioner";
    if (outcome.enough) break;
    snprintf(text, MJD_LINE,
             "The iteration stalled at an error of %.1e; raise -eps_ncv, give a preconditioner, or move -eps_target",
             (double)outcome.attainable);
    return;
  case MJD_END_ROUNDING:
    plain = "The problem is balanced only in units that differ from yours by too many decades for its eigenvectors to "
            "keep any digits; rescale its unknowns, or use -eps_conv_norm";
    if (outcome.drowned) break;
    snprintf(text, MJD_LINE,
             "The tolerance %.1e is below the rounding level: the attainable error is about %.1e; raise -eps_tol, or "
             "use -eps_conv_norm",
             (double)outcome.tol, (double)outcome.attainable);
    return;
  case MJD_END_INFINITE:
    plain = plan->options.which == MJD_WHICH_TARGET || outcome.nearest
              ? "Only infinite eigenvalues remain: B is singular; lower -eps_nev"
              : "B is singular, and its infinite eigenvalues hide the wanted ones; give an -eps_target near those, "
                "with -eps_target_magnitude";
    break;
  case MJD_END_UNORDERED:
    plain = "Each search finds eigenvalues that seem better than the last: they are too ill-conditioned to be "
            "ordered; lower -eps_tol";
    break;
  case MJD_END_NO_CORRECTION:
    plain = "The correction equation has no solution, or gives t = 0, at a vector that is no eigenvector; start "
            "elsewhere, or leave out -eps_mjd_simplified";
    break;
  case MJD_END_BLIND:
    snprintf(text, MJD_LINE,
             "The pairs converged, but better ones may lie inside the spectrum near %.4g%+.4gi, where the search could "
             "not reach; ask for those nearest a point with -eps_target_magnitude%s",
             creal(outcome.spot), cimag(outcome.spot),
             !plan->properties.complex_scalars && cimag(outcome.spot) != 0.0 ? ", or use complex scalars" : "");
    return;
  default:
    break;
  }
  snprintf(text, MJD_LINE, "%s", plain);
}
