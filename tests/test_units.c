/*
   Seeded problems of order 300 to 2,000 with known eigenvalues, posed in random units and with penalty or constraint
   rows. Neither the eigenvalues nor the verdict may depend on those. A case is a function of its number and of the
   scalar type alone; odd ones run with -st_pc_type none. Values are printed in the units that the problem was built in.
   The options are those of support/campaign.h, and

     -plain   the same problems without the units, the penalties and the constraints
*/
#include "support/campaign.h"
#include "support/judge.h"
#include "support/known_judge.h"

#define QUICK_COUNT     12
#define MOST_ITERATIONS 250 /* a solve that needs more counts as diverged */
#define MOST_ORDER      2000
#define DECADES         12
#define ROUNDING        (100 * PETSC_MACHINE_EPSILON)

static const PetscInt hard_cases[] = {
  18,   1082, 261,
  385,  904,  /* scalings that drift over many decades; vectors that no orthonormal basis holds in them */
  901,  1551, /* closing searches that a nearer eigenvalue can draw off */
  622,  1538, /* the largest eigenvalues make B drown A */
#if !defined(PETSC_USE_COMPLEX)
  1265, /* the same, which takes many seconds with complex scalars */
#endif
  216,  207, /* a singular B at an end, with a factor and without */
  452,       /* a pole that begins on a huge null space */
  785        /* penalties beside which a pencil is Hermitian to rounding */
};

typedef enum {
  AS_BUILT,
  BY_ENTRY,
  BY_FIELD,     /* a few runs of unknowns */
  BY_COMPONENT, /* unknowns that take turns */
  LAYOUTS
} Layout;

static const char *const family_names[FAMILY_COUNT] = {"differences", "null-space", "elements", "rotating"};
static const char *const layout_names[LAYOUTS]      = {"as built", "by entry", "by field", "by component"};

/* The solver gets scale_a L A R and scale_b L B R. */
typedef struct {
  Layout    rows, columns;
  PetscReal scale_a, scale_b, left[MOST_ORDER], right[MOST_ORDER];
} Units;

typedef struct {
  Recipe    recipe;
  Known     known;
  Units     units;
  PetscBool unaided; /* -st_pc_type none */
  EPSWhich  which;
  PetscReal target;
  PetscInt  nev;
} Draw;

/* Orders are spread evenly in the logarithm. Without a factor they stay lower, and no grid is a stiff chain. */
static void DrawSides(PetscBool unaided, Recipe *recipe)
{
  const PetscReal order = 300 * pow(unaided ? 2.5 : 5, RandomReal(0, 1));
  const PetscBool cube  = RandomChance(0.4);

  recipe->axes = RandomInt(unaided || recipe->family == FAMILY_NULL_SPACE || RandomChance(0.5) ? 2 : 1, 3);
  for (PetscInt axis = 0; axis < 3; axis++) recipe->sides[axis] = 1;
  for (PetscInt axis = 0; FamilyOrder(recipe) < order; axis = (axis + 1) % recipe->axes) recipe->sides[axis]++;
  if (!cube && recipe->axes > 1) recipe->sides[0] = recipe->sides[recipe->axes - 1] + 2;
  else if (recipe->axes > 1) recipe->sides[1] = recipe->sides[0];
}

static void DrawRecipe(PetscBool unaided, Recipe *recipe)
{
  *recipe             = (Recipe){.hermitian = RandomChance(0.55)};
  recipe->generalized = RandomChance(0.7);
  recipe->mixed       = (PetscBool)(RandomChance(0.5) && (recipe->generalized || !recipe->hermitian));
  do recipe->family = (Family)RandomInt(0, FAMILY_COUNT - 1);
  while ((recipe->family == FAMILY_ELEMENTS && !recipe->generalized) ||
         (recipe->family == FAMILY_ROTATING && recipe->hermitian));
  DrawSides(unaided, recipe);

  const PetscInt most = PetscMin(FamilyOrder(recipe) / 5, (MOST_ORDER - FamilyOrder(recipe)) / 4);
  if (recipe->generalized && RandomChance(0.5)) {
    recipe->light      = RandomInt(1, most);
    recipe->light_mass = RandomChance(0.5) ? 0 : pow(10, RandomReal(-11, -6));
  }
  if (recipe->generalized && RandomChance(0.3)) recipe->tied = RandomInt(1, most);
  if (RandomChance(recipe->generalized ? 0.3 : 0.5)) {
    recipe->penalized = RandomInt(1, most);
    recipe->penalty   = RandomChance(0.7) ? 1e30 : 1e20;
  }
}

static void DrawScales(Layout layout, PetscInt n, PetscReal *scales)
{
  const PetscInt  kinds   = RandomInt(2, 5);
  const PetscReal decades = RandomChance(0.7) ? DECADES : RandomReal(1, DECADES);

  for (PetscInt i = 0; i < n; i++) {
    if (layout == AS_BUILT) scales[i] = 1;
    else if (layout == BY_FIELD && i > 0 && i * kinds / n == (i - 1) * kinds / n) scales[i] = scales[i - 1];
    else if (layout == BY_COMPONENT && i >= kinds) scales[i] = scales[i - kinds];
    else scales[i] = pow(10, RandomReal(-decades, decades));
  }
}

/* A Hermitian problem stays so, and an identity B too. Constraints have a scale of their own. */
static void DrawUnits(const Recipe *recipe, PetscInt n, PetscBool plain, Units *units)
{
  const PetscBool fixed = (PetscBool)(plain || (recipe->hermitian && !recipe->generalized));
  const PetscBool apart = (PetscBool)(!plain && recipe->generalized && !recipe->hermitian);

  units->columns = fixed ? AS_BUILT : (Layout)RandomInt(0, LAYOUTS - 1);
  units->rows    = apart ? (Layout)RandomInt(0, LAYOUTS - 1) : units->columns;
  DrawScales(units->columns, n, units->right);
  DrawScales(units->rows, n, units->left);

  const PetscReal constraint = pow(10, RandomReal(-DECADES, DECADES));
  for (PetscInt k = 0; k < recipe->tied; k++) units->right[n - recipe->penalized - 1 - 2 * k] = constraint;
  for (PetscInt i = 0; i < n && !apart; i++) units->left[i] = recipe->hermitian ? units->right[i] : 1 / units->right[i];
  units->scale_a = plain || RandomChance(0.3) ? 1 : pow(10, RandomReal(-DECADES, DECADES));
  units->scale_b = plain || !recipe->generalized || RandomChance(0.3) ? 1 : pow(10, RandomReal(-DECADES, DECADES));
}

/* The real part of the family's eigenvalue with this rank among the positive ones */
static PetscErrorCode RankedValue(const Draw *draw, PetscInt rank, PetscReal *value)
{
  PetscReal values[MOST_ORDER];
  PetscInt  count = 0;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < FamilyOrder(&draw->recipe); k++) {
    if (draw->known.exact[k].value != 0) values[count++] = creal(draw->known.exact[k].value);
  }
  PetscCall(PetscSortReal(count, values));
  *value = values[PetscMin(rank, count - 1)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawRequest(Draw *draw)
{
  const PetscReal u = RandomReal(0, 1), place = RandomReal(0.05, 0.45);
  const PetscInt  rank = RandomInt(0, draw->unaided || RandomChance(0.5) ? 15 : FamilyOrder(&draw->recipe) / 3);
  PetscReal       low, high;

  PetscFunctionBeginUser;
  draw->nev   = RandomInt(1, 8);
  draw->which = u < 0.15 ? EPS_LARGEST_REAL : (u < 0.35 ? EPS_SMALLEST_REAL : EPS_TARGET_MAGNITUDE);
  if (u < 0.5) PetscFunctionReturn(PETSC_SUCCESS);
  if (draw->recipe.family == FAMILY_NULL_SPACE && u < 0.8) {
    /* The null space comes just after the last wanted value. */
    PetscCall(RankedValue(draw, draw->nev - 1, &high));
    draw->target = (0.5 + place / 4) * high;
  } else {
    PetscCall(RankedValue(draw, rank, &low));
    PetscCall(RankedValue(draw, rank + 3, &high));
    draw->target = low + place * (high - low);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each part has its own stream of random numbers, so that the plain form has the same family and request. */
static PetscErrorCode DrawCase(PetscInt number, PetscBool plain, Draw *draw)
{
  PetscFunctionBeginUser;
  draw->unaided = (PetscBool)(number % 2);
  draw->target  = 0;
  RandomSeed(3 * (uint64_t)number);
  DrawRecipe(draw->unaided, &draw->recipe);
  if (plain) draw->recipe.tied = draw->recipe.penalized = 0;
  PetscCall(KnownCreate(&draw->recipe, &draw->known));
  RandomSeed(3 * (uint64_t)number + 1);
  PetscCall(DrawRequest(draw));
  RandomSeed(3 * (uint64_t)number + 2);
  DrawUnits(&draw->recipe, draw->known.n, plain, &draw->units);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(const Draw *draw, Trial *trial)
{
  static const EPSProblemType types[2][2] = {{EPS_NHEP, EPS_GNHEP}, {EPS_HEP, EPS_GHEP}};
  const Units                *units       = &draw->units;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(draw->unaided ? "-st_pc_type none" : ""));
  PetscCall(Distribute(trial->comm, draw->known.A, units->scale_a, units->left, units->right, &trial->A));
  if (draw->recipe.generalized)
    PetscCall(Distribute(trial->comm, draw->known.B, units->scale_b, units->left, units->right, &trial->B));
  PetscCall(EPSCreate(trial->comm, &trial->eps));
  PetscCall(EPSSetType(trial->eps, EPSMJD));
  PetscCall(EPSSetOperators(trial->eps, trial->A, trial->B));
  PetscCall(EPSSetProblemType(trial->eps, types[draw->recipe.hermitian][draw->recipe.generalized]));
  PetscCall(EPSSetDimensions(trial->eps, draw->nev, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetWhichEigenpairs(trial->eps, draw->which));
  if (draw->which == EPS_TARGET_MAGNITUDE)
    PetscCall(EPSSetTarget(trial->eps, draw->target * units->scale_a / units->scale_b));
  PetscCall(EPSSetTolerances(trial->eps, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(EPSSetFromOptions(trial->eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's answer, in the units that the problem was built in */
static PetscErrorCode GatherPairs(const Draw *draw, const Trial *trial, Pairs *pairs)
{
  const Units   *units = &draw->units;
  const PetscInt n     = draw->known.n;
  Vec            re, im;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTolerances(trial->eps, &pairs->tolerance, NULL));
  PetscCall(EPSGetConverged(trial->eps, &pairs->count));
  PetscCall(PetscMalloc2(pairs->count, &pairs->values, pairs->count * n, &pairs->vectors));
  PetscCall(MatCreateVecs(trial->A, &re, &im));
  for (PetscInt j = 0; j < pairs->count; j++) {
    PetscCall(TrialGetValue(trial, j, &pairs->values[j]));
    pairs->values[j] *= units->scale_b / units->scale_a;
    PetscCall(EPSGetEigenvector(trial->eps, j, re, im));
    PetscCall(GatherVector(re, im, pairs->vectors + j * n));
    for (PetscInt i = 0; i < n; i++) pairs->vectors[i + j * n] *= units->right[i] * sqrt(units->scale_b);
  }
  PetscCall(VecDestroy(&re));
  PetscCall(VecDestroy(&im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's own relative error, in the solver's units, meets the tolerance or the rounding level of the norms. */
static PetscErrorCode CheckErrors(const Trial *trial, const Pairs *pairs)
{
  PetscReal norm_a, norm_b = 1, error;
  Complex   value;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(trial->A, NORM_INFINITY, &norm_a));
  if (trial->B) PetscCall(MatNorm(trial->B, NORM_INFINITY, &norm_b));
  for (PetscInt j = 0; j < pairs->count; j++) {
    PetscCall(TrialGetValue(trial, j, &value));
    if (cabs(value) <= PETSC_MACHINE_EPSILON) continue; /* SLEPc then leaves B x out of the residual */
    PetscCall(EPSComputeError(trial->eps, j, EPS_ERROR_RELATIVE, &error));
    Expect(error <= 1.01 * pairs->tolerance + ROUNDING * (norm_a / cabs(value) + norm_b),
           "pair %" PetscInt_FMT " has the relative error %.1e", j, error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For any outcome but the right one, LastError() says why. The pairs that a diverged solve keeps must be sound too. */
static Outcome Attempt(const Draw *draw, Trial *trial, Pairs *pairs)
{
  EPSConvergedReason reason;

  if (EPSSolve(trial->eps) || EPSGetConvergedReason(trial->eps, &reason) || GatherPairs(draw, trial, pairs))
    return OUTCOME_ERROR;
  pairs->wanted = reason > 0 ? draw->nev : 0;
  if (CheckErrors(trial, pairs) || JudgeKnownPairs(&draw->known, pairs)) return OUTCOME_WRONG;
  return ExpectReason(trial, EPS_CONVERGED_TOL) ? OUTCOME_DIVERGED : OUTCOME_RIGHT;
}

static void Describe(const Draw *draw, const char *why, char *line, size_t room)
{
  const Recipe *recipe = &draw->recipe;
  char          wanted[64];

  if (draw->which == EPS_TARGET_MAGNITUDE) (void)snprintf(wanted, sizeof wanted, "near %.6g", draw->target);
  else (void)snprintf(wanted, sizeof wanted, "%s", draw->which == EPS_LARGEST_REAL ? "largest" : "smallest");
  (void)snprintf(line, room,
                 "%s%shep %s%s in %d-D, order %d, %d of mass %.0e, %d tied, %d penalized, rows %s, columns %s, "
                 "scales %.0e and %.0e, %d %s%s. %s",
                 recipe->generalized ? "g" : "", recipe->hermitian ? "" : "n", recipe->mixed ? "mixed " : "",
                 family_names[recipe->family], (int)recipe->axes, (int)draw->known.n, (int)recipe->light,
                 recipe->light_mass, (int)recipe->tied, (int)recipe->penalized, layout_names[draw->units.rows],
                 layout_names[draw->units.columns], draw->units.scale_a, draw->units.scale_b, (int)draw->nev, wanted,
                 draw->unaided ? ", -st_pc_type none" : "", why);
}

static PetscErrorCode Run(PetscInt number, Verdict *verdict)
{
  Draw      draw;
  Trial     trial = {.comm = PETSC_COMM_WORLD};
  PetscBool plain;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-plain", &plain));
  PetscCall(DrawCase(number, plain, &draw));
  PetscCall(Pose(&draw, &trial));

  Pairs pairs = {.hermitian = draw.recipe.hermitian,
                 .which     = draw.which,
                 .target    = draw.target,
                 .rows      = draw.units.left,
                 .columns   = draw.units.right};
  PetscCall(RecordErrors());
  verdict->outcome = Attempt(&draw, &trial, &pairs);
  PetscCall(PetscPopErrorHandler());
  Describe(&draw, verdict->outcome == OUTCOME_RIGHT ? "" : LastError(), verdict->text, sizeof verdict->text);
  PetscCall(PetscFree2(pairs.values, pairs.vectors));
  PetscCall(TrialDestroy(&trial));
  PetscCall(KnownDestroy(&draw.known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Campaign campaign = {"units", Run, QUICK_COUNT, hard_cases, PETSC_STATIC_ARRAY_LENGTH(hard_cases)};

  return RunCampaign(argc, argv, &campaign);
}
