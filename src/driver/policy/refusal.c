/* The settings that contradict each other or the problem. */
#include "driver/policy/policy.h"

const char *const MJDEquationNames[] = {"auto",   "standard",       "standard_split",    "squared", "squared_split",
                                        "normal", "EPSMJDEquation", "EPS_MJD_EQUATION_", NULL};

/* Whether the wish cannot be met; `why` then names the cause and the way out. `initial` counts the user's vectors. */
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
