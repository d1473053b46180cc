/* Names the cause of a refused request or a failed solve, and the way out. */
#include "driver/policy/policy.h"

const char *const MJDEquationNames[] = {"auto",   "standard",       "standard_split",    "squared", "squared_split",
                                        "normal", "EPSMJDEquation", "EPS_MJD_EQUATION_", NULL};

/* Whether the request cannot be met; `why` then has the cause and the way out. `initial` counts the user's vectors. */
PetscBool MJDRefuse(const MJDOptions *options, const MJDProperties *properties, PetscInt initial, char *why)
{
  const MJDSettings *s = &options->settings;
  const PetscBool    split =
    s->equation == EPS_MJD_EQUATION_STANDARD_SPLIT || s->equation == EPS_MJD_EQUATION_SQUARED_SPLIT;
  const struct {
    PetscBool   applies;
    const char *before, *after; /* the equation's name stands between them, if there are two */
  } rules[] = {
    {options->harmonic && options->which != MJD_WHICH_TARGET,
     "-eps_harmonic and -eps_refined_harmonic look for eigenvalues nearest a point; give -eps_target, or leave the "
     "extraction unset",
     NULL},
    {split && properties->generalized, "-eps_mjd_equation ",
     " has no form for a generalized problem; use standard or squared"},
    {MJDIsSquare(s->equation) && !properties->adjoint, "-eps_mjd_equation ",
     " needs the transpose, which the shell matrix lacks; give it MATOP_MULT_TRANSPOSE, or use auto or standard"},
    {s->rankone && s->equation != EPS_MJD_EQUATION_SQUARED, "-eps_mjd_rank_one needs -eps_mjd_equation squared, not ",
     ""},
    {s->rankone && s->tikhonov != 0.0, "-eps_mjd_rank_one and -eps_mjd_tikhonov are alternatives; choose one", NULL},
    {s->tikhonov != 0.0 && !MJDIsSquare(s->equation),
     "-eps_mjd_tikhonov needs -eps_mjd_equation squared, squared_split or normal, not ", ""},
    {s->exact && !properties->entries,
     "-eps_mjd_exact factors the matrices, and a shell has no entries; assemble it, or leave the option out", NULL},
    {s->exact && (options->own_ksp || options->pc == MJD_PC_GIVEN),
     "-eps_mjd_exact uses no -st_ksp_type and no -st_pc_type; leave out one or the other", NULL},
    {s->simplified && (options->nev > 1 || s->blocksize > 1 || s->initial_size > 1 || initial > 1),
     "-eps_mjd_simplified follows one vector: -eps_nev, -eps_mjd_blocksize, -eps_mjd_initial_size and the initial "
     "space must not exceed 1",
     NULL},
    {s->simplified && (options->harmonic || options->refined || s->minv >= 0 || s->plusk > 0),
     "-eps_mjd_simplified has no subspace, so no extraction (-eps_harmonic, -eps_refined) and no restart "
     "(-eps_mjd_minv, -eps_mjd_plusk)",
     NULL},
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rules); k++) {
    const char *after = rules[k].after;

    if (!rules[k].applies) continue;
    snprintf(why, MJD_LINE, "%s%s%s", rules[k].before, after ? MJDEquationNames[s->equation] : "", after ? after : "");
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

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
  case MJD_END_LONG_SEARCH:
    plain = "The pairs converged, but the search for any that were passed over took far longer than they did and was "
            "given up, so they may not be the wanted ones; raise -eps_ncv, or give a preconditioner";
    break;
  case MJD_END_ROUNDING:
    plain = "The problem is balanced only in units that differ from yours by too many decades for its eigenvectors to "
            "keep any digits; rescale its unknowns, or use -eps_conv_norm";
    if (outcome.drowned) break;
    plain = "A residual has stopped at the rounding level of the matrices, and is still not small beside its "
            "eigenvalue; use -eps_conv_norm, or remove the largest entries, such as those of degenerate cells";
    if (!(outcome.attainable <= LOOSEST_ADVICE)) break;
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
