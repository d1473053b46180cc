/*
   Seeded random problems, each judged against a dense solve. A case is a function of its number and of the scalar type
   alone. The options are those of support/campaign.h, and

     -large   orders beyond those at which the solver's basis can span everything
*/
#include "support/campaign.h"
#include "support/judge.h"

#define QUICK_COUNT 20
#define Pick(array) (array)[RandomInt(0, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(array) - 1)]

/* A number gives another problem in each build. */
static const PetscInt hard_cases[] = {
#if defined(PETSC_USE_COMPLEX)
  374 /* a similarity magnifies the rounding that would excuse a residual */
#else
  1130, /* the similarity of a one-way chain drowns the vectors */
  616,  /* the user's ILU misses a diagonal entry */
  2802, /* a zero eigenvalue comes after 26 Schur vectors, whose errors move it */
  4126  /* a closing search that releases its shift settles on the wrong side of the target */
#endif
};

typedef struct {
  const char    *name;
  EPSProblemType type;
  PetscBool      light; /* some rows have a tiny mass, or none */
} Class;

static const Class classes[] = {
  {"hep", EPS_HEP, PETSC_FALSE},     {"hep", EPS_HEP, PETSC_FALSE},     {"hep", EPS_HEP, PETSC_FALSE},
  {"ghep", EPS_GHEP, PETSC_FALSE},   {"ghep", EPS_GHEP, PETSC_FALSE},   {"ghep-singular", EPS_GHEP, PETSC_TRUE},
  {"ghiep", EPS_GHIEP, PETSC_FALSE}, {"nhep", EPS_NHEP, PETSC_FALSE},   {"nhep", EPS_NHEP, PETSC_FALSE},
  {"nhep", EPS_NHEP, PETSC_FALSE},   {"gnhep", EPS_GNHEP, PETSC_FALSE}, {"pgnhep", EPS_PGNHEP, PETSC_FALSE},
};

/* These take the place of the class in a share of the cases. */
#define LIGHT_SHARE 0.16
static const struct {
  Class     kind;
  PetscBool singular;
} light_classes[] = {
  {{"ghep-ill-conditioned", EPS_GHEP, PETSC_TRUE}, PETSC_FALSE},
  {{"gnhep-ill-conditioned", EPS_GNHEP, PETSC_TRUE}, PETSC_FALSE},
  {{"pgnhep-ill-conditioned", EPS_PGNHEP, PETSC_TRUE}, PETSC_FALSE},
  {{"gnhep-singular", EPS_GNHEP, PETSC_TRUE}, PETSC_TRUE},
};

/* The shapes from PAIRS on need a non-Hermitian problem. */
typedef enum {
  UNIFORM,
  MULTIPLES,
  CLUSTERS,
  NULL_SPACE,
  GRADED,
  SYMMETRIC,
  MODEL,
  PAIRS,
  NONNORMAL,
  SHAPES
} Shape;

static const char *const shape_names[SHAPES] = {"uniform",   "multiples", "clusters", "null-space", "graded",
                                                "symmetric", "model",     "pairs",    "non-normal"};

typedef struct {
  const char *option;
  EPSWhich    which;
} Criterion;

/* The first FINITE_CRITERIA never prefer the huge or infinite eigenvalues of light rows; the first REAL_CRITERIA make
   sense on a real spectrum. */
#define FINITE_CRITERIA 7
#define REAL_CRITERIA   9
static const Criterion criteria[] = {
  {"target_magnitude", EPS_TARGET_MAGNITUDE},
  {"target_magnitude", EPS_TARGET_MAGNITUDE},
  {"target_magnitude", EPS_TARGET_MAGNITUDE},
  {"target_magnitude", EPS_TARGET_MAGNITUDE},
  {"target_real", EPS_TARGET_REAL},
  {"smallest_magnitude", EPS_SMALLEST_MAGNITUDE},
  {"smallest_real", EPS_SMALLEST_REAL},
  {"largest_real", EPS_LARGEST_REAL},
  {"largest_magnitude", EPS_LARGEST_MAGNITUDE},
  {"largest_imaginary", EPS_LARGEST_IMAGINARY},
  {"smallest_imaginary", EPS_SMALLEST_IMAGINARY},
#if defined(PETSC_USE_COMPLEX)
  {"target_imaginary", EPS_TARGET_IMAGINARY},
#endif
};

typedef struct {
  PetscBool   large;
  Class       kind;
  Shape       shape;
  Criterion   criterion;
  Storage     storage;
  PetscInt    nev;
  PetscReal   centre, scale_a, scale_b, light_mass;
  PetscScalar target;
  const char *placement, *preconditioner;
  char        options[512];
} Draw;

static PetscBool HasHermitianMatrices(EPSProblemType type)
{
  return (PetscBool)(type == EPS_HEP || type == EPS_GHEP || type == EPS_GHIEP);
}

static PetscInt DrawOrder(PetscBool large)
{
  const PetscReal u = RandomReal(0, 1);

  if (large) return RandomInt(350, 500);
  if (u < 0.05) return RandomInt(1, 5);
  if (u < 0.15) return RandomInt(6, 39);
  if (u < 0.75) return RandomInt(40, 130);
  return u < 0.98 ? RandomInt(131, 250) : RandomInt(251, 300);
}

/* Runs of equal or nearly equal values, a few of them longer than any block. */
static void DrawRuns(Pencil *p, PetscReal centre, PetscBool exact)
{
  for (PetscInt i = 0; i < p->n;) {
    const PetscInt  length = RandomChance(0.12) ? RandomInt(9, 24) : RandomInt(1, 5);
    const PetscReal value = centre + RandomReal(-1, 1), width = exact ? 0 : PetscPowReal(10, RandomReal(-12, -3));

    for (PetscInt k = 0; k < length && i < p->n; k++, i++) EntryA(p, i, i) = value + width * RandomReal(-1, 1);
  }
}

static void DrawDiagonal(const Draw *draw, Pencil *p)
{
  const PetscInt  zeros   = RandomInt(1, 20);
  const PetscReal decades = RandomReal(2, 6);

  for (PetscInt i = 0; i < p->n; i++) {
    PetscScalar value = draw->centre + RandomReal(-1, 1);

    if (draw->shape == NULL_SPACE && i < zeros) value = 0;
    if (draw->shape == GRADED) value = PetscPowReal(10, RandomReal(-decades, 0));
    if (draw->shape == GRADED && draw->centre == 0 && i % 2) value = -value;
    if (draw->shape == SYMMETRIC && i % 2) value = 2 * draw->centre - EntryA(p, i - 1, i - 1);
    EntryA(p, i, i) = value;
  }
  if (draw->shape == MULTIPLES || draw->shape == CLUSTERS)
    DrawRuns(p, draw->centre, (PetscBool)(draw->shape == MULTIPLES));
}

/* Blocks [a b; -b a] with the eigenvalues a +- bi. Some repeat the block before them. */
static void DrawPairs(Pencil *p)
{
  const PetscReal share = RandomReal(0.1, 1), height = PetscPowReal(10, RandomReal(-2, 0));

  for (PetscInt i = 0; i + 1 < p->n; i += 2) {
    if (!RandomChance(share)) continue;
    const PetscBool   repeat = (PetscBool)(i > 0 && RandomChance(0.1));
    const PetscScalar a      = repeat ? EntryA(p, i - 2, i - 2) : EntryA(p, i, i),
                      b      = repeat ? EntryA(p, i - 2, i - 1) : height * RandomScalar();

    EntryA(p, i, i) = EntryA(p, i + 1, i + 1) = a;
    EntryA(p, i, i + 1)                       = b;
    EntryA(p, i + 1, i)                       = -b;
  }
}

static void DrawUpperPart(Pencil *p)
{
  const PetscReal strength = PetscPowReal(10, RandomReal(-2, -0.5));

  for (PetscInt j = 1; j < p->n; j++) {
    const PetscInt i = RandomInt(0, j - 1);

    EntryA(p, j - 1, j) += strength * RandomScalar();
    EntryA(p, i, j) += strength * RandomScalar();
  }
}

/* Rows with little or no mass, or a negative one. Coupling masses of opposite signs gives complex eigenvalues. */
static void DrawMasses(const Draw *draw, Pencil *p)
{
  const PetscReal share = RandomReal(0.05, 0.4);

  for (PetscInt i = 1; i < p->n && p->B; i++) {
    if (draw->shape == MODEL) EntryB(p, i, i) = RandomReal(0.5, 1.5);
    if (!RandomChance(share)) continue;
    if (draw->kind.light) {
      EntryB(p, i, i) = draw->light_mass > 0 ? draw->light_mass * RandomReal(1, 10) : 0;
      if (draw->shape != MODEL) EntryA(p, i, i) = 1;
      else EntryA(p, i, i) = 7; /* dominant, so that no infinite eigenvalue is defective */
    } else if (p->type == EPS_GHIEP) {
      EntryB(p, i, i) *= -1;
      if (draw->shape == MODEL) continue;
      EntryA(p, i, i) *= -1;
      if (draw->shape == UNIFORM) EntryA(p, i - 1, i) = EntryA(p, i, i - 1) = RandomReal(-0.5, 0.5);
    }
  }
}

/* Gives a pencil with B = I an unsymmetric B and keeps its eigenvalues: adds to each row a part of the next. */
static void MixRows(Pencil *p)
{
  for (PetscInt i = 0; i + 1 < p->n; i++) {
    const PetscScalar part = 0.4 * RandomScalar();

    for (PetscInt j = 0; j < p->n; j++) {
      EntryA(p, i, j) += part * EntryA(p, i + 1, j);
      EntryB(p, i, j) += part * EntryB(p, i + 1, j);
    }
  }
}

static PetscErrorCode DrawModel(const Draw *draw, PetscInt n, Pencil *p)
{
  const PetscInt  axes     = RandomInt(1, 3);
  const PetscReal disorder = RandomChance(0.5) ? 0 : RandomReal(0, 10);
  PetscInt        sides[3] = {1, 1, 1};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < axes; k++) sides[k] = (PetscInt)PetscPowReal((PetscReal)n + 0.5, 1.0 / (PetscReal)axes);
  sides[0] += RandomInt(0, 1);
  PetscCall(PencilCreate(sides[0] * sides[1] * sides[2], draw->kind.type, p));
  /* Condition numbers grow like exp(drift * side). */
  PencilAddGrid(p, sides, HasHermitianMatrices(p->type) ? 0 : RandomReal(0, 5) / (PetscReal)((sides[0] + 2) * axes));
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, i) += disorder * RandomReal(-0.5, 0.5);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DrawPencil(Draw *draw, Pencil *p)
{
  static const PetscReal centres[] = {0, 0, 0.4, 1, 1.2, -3},
                         scales[]  = {1e-100, 1e-40, 1e-12, 1e-5, 1e5, 1e12, 1e40, 1e100};
  const PetscInt n                 = DrawOrder(draw->large);

  const Class usual = Pick(classes);

  PetscFunctionBeginUser;
  if (!draw->kind.name) draw->kind = usual;
  draw->shape  = (Shape)RandomInt(0, HasHermitianMatrices(draw->kind.type) ? PAIRS - 1 : SHAPES + 1);
  draw->shape  = draw->shape < SHAPES ? draw->shape : PAIRS;
  draw->centre = Pick(centres);
  if (draw->shape == MODEL) PetscCall(DrawModel(draw, n, p));
  else {
    PetscCall(PencilCreate(n, draw->kind.type, p));
    DrawDiagonal(draw, p);
  }
  if (draw->shape == PAIRS) DrawPairs(p);
  if (draw->shape == NONNORMAL) DrawUpperPart(p);
  DrawMasses(draw, p);
  if (p->type == EPS_GNHEP) MixRows(p);
  if (draw->shape != MODEL) {
    PencilRotate(p, RandomInt(0, 2));
    PencilStretch(p, RandomReal(1, 5));
    PencilRotate(p, RandomChance(0.2) ? 6 : RandomInt(0, 1));
  }
  draw->scale_a = RandomChance(0.6) ? 1 : Pick(scales);
  draw->scale_b = !p->B || RandomChance(0.7) ? 1 : (RandomChance(0.5) ? draw->scale_a : 1e-6);
  PencilScale(p, draw->scale_a, draw->scale_b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DrawTarget(const Spectrum *spectrum, Draw *draw)
{
  const PetscReal unit = draw->scale_a / draw->scale_b, u = RandomReal(0, 1);
  const Complex   one = spectrum->eigenvalues[RandomInt(0, spectrum->count - 1)].value;
  Complex         target, neighbour = one + unit;
  PetscReal       low = creal(one), high = creal(one);

  for (PetscInt k = 0; k < spectrum->count; k++) {
    const Complex other = spectrum->eigenvalues[k].value;

    if (cabs(other - one) > 1e-10 * unit && cabs(other - one) < cabs(neighbour - one)) neighbour = other;
    low  = PetscMin(low, creal(other));
    high = PetscMax(high, creal(other));
  }
  if (u < 0.5 && (draw->shape == SYMMETRIC || draw->shape == NULL_SPACE)) {
    draw->placement = "centre";
    target          = draw->shape == SYMMETRIC ? draw->centre * unit : 0;
  } else if (u < 0.25) {
    draw->placement = "on";
    target          = one;
  } else if (u < 0.5) {
    draw->placement = "midway";
    target          = (one + neighbour) / 2;
  } else if (u < 0.85) {
    draw->placement = "between";
    target          = one + RandomReal(0, 1) * (neighbour - one);
  } else {
    const PetscReal distance = unit * PetscPowReal(10, RandomReal(-2, 1));

    draw->placement = "outside";
    target          = RandomChance(0.5) ? low - distance : high + distance;
  }
  draw->target =
    PetscDefined(USE_COMPLEX) && !HasHermitianMatrices(draw->kind.type) ? (PetscScalar)target : creal(target);
}

/* Whether each eigenvalue is zero or can pass a relative test, and whether passing it still pins the value down. */
static PetscBool RelativeTestSuits(const Spectrum *spectrum, const Draw *draw, PetscReal tolerance)
{
  for (PetscInt k = 0; k < spectrum->count; k++) {
    const Complex   value    = spectrum->eigenvalues[k].value;
    const PetscReal rounding = RoundingLevel(spectrum, value);

    if (cabs(value) > 0.01 * rounding && tolerance * cabs(value) < 10 * rounding) return PETSC_FALSE;
  }
  return (PetscBool)(draw->scale_b == 1);
}

/* Moves the huge eigenvalues of light rows to the end, and returns the others. A dense solve cannot pin the huge ones
   down, so no target is put among them; test_units.c asks for them. */
static Spectrum ModerateValues(const Draw *draw, Spectrum *spectrum)
{
  Spectrum moderate = *spectrum;

  for (PetscInt k = spectrum->count - 1; k >= 0 && draw->light_mass > 0; k--) {
    const Eigenvalue one = spectrum->eigenvalues[k];

    if (cabs(one.value) * sqrt(draw->light_mass) < draw->scale_a / draw->scale_b) continue;
    spectrum->eigenvalues[k]              = spectrum->eigenvalues[--moderate.count];
    spectrum->eigenvalues[moderate.count] = one;
  }
  return moderate;
}

static PetscErrorCode DrawSettings(const Spectrum *spectrum, Draw *draw)
{
  static const Storage     storages[]        = {STORAGE_AIJ, STORAGE_AIJ,   STORAGE_AIJ,   STORAGE_AIJ,
                                                STORAGE_AIJ, STORAGE_DENSE, STORAGE_SHELL, STORAGE_FORWARD_SHELL};
  static const PetscReal   tolerances[]      = {1e-8, 1e-8, 1e-8, 1e-6, 1e-10};
  static const char *const preconditioners[] = {"jacobi", "bjacobi", "redundant"};
  const PetscBool          complex_spectrum  = (PetscBool)(draw->shape == PAIRS);
  const PetscInt           choices   = complex_spectrum ? (PetscInt)PETSC_STATIC_ARRAY_LENGTH(criteria) : REAL_CRITERIA;
  PetscReal                tolerance = Pick(tolerances);
  const char              *test      = "rel";

  PetscFunctionBeginUser;
  draw->criterion = criteria[RandomInt(0, (draw->kind.light ? FINITE_CRITERIA : choices) - 1)];
  draw->storage   = Pick(storages);
  draw->nev       = RandomChance(0.75) ? RandomInt(1, 8) : RandomInt(9, 30);
  draw->nev       = PetscMin(draw->nev, spectrum->count);
  draw->placement = "none";
  if (Mentions(draw->criterion.option, "target_magnitude|target_real|target_imaginary")) DrawTarget(spectrum, draw);
  if (RandomChance(0.25)) draw->preconditioner = Pick(preconditioners);
  if (RandomChance(0.2) || !RelativeTestSuits(spectrum, draw, tolerance)) {
    /* A shell has no norm to offer. */
    test = draw->storage >= STORAGE_SHELL || spectrum->norm_a == 0 ? "abs" : "norm";
    if (Mentions(test, "abs"))
      tolerance *= PetscMax(spectrum->norm_a, draw->scale_a) / (draw->kind.type == EPS_GHEP ? sqrt(draw->scale_b) : 1);
  }
  (void)snprintf(draw->options, sizeof draw->options,
                 "-storage %s -eps_%s -eps_nev %" PetscInt_FMT " -eps_conv_%s -eps_tol %.3g%s%s",
                 storage_names[draw->storage], draw->criterion.option, draw->nev, test, tolerance,
                 draw->preconditioner ? " -st_pc_type " : "", draw->preconditioner ? draw->preconditioner : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a stream of its own, so that the numbers in hard_cases keep their problems. */
static void DrawLightClass(PetscInt number, Draw *draw)
{
  RandomSeed(~(uint64_t)number);
  if (!RandomChance(LIGHT_SHARE)) return;

  const PetscInt k = RandomInt(0, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(light_classes) - 1);
  draw->kind       = light_classes[k].kind;
  draw->light_mass = light_classes[k].singular ? 0 : PetscPowReal(10, RandomReal(-11, -7));
}

static PetscErrorCode Prepare(PetscInt number, Draw *draw, Trial *trial)
{
  PetscFunctionBeginUser;
  DrawLightClass(number, draw);
  RandomSeed((uint64_t)number);
  PetscCall(DrawPencil(draw, &trial->pencil));
  PetscCall(SpectrumCompute(trial->comm, &trial->pencil, &trial->spectrum));

  const Spectrum moderate = ModerateValues(draw, &trial->spectrum);
  PetscCall(DrawSettings(&moderate, draw));
  PetscCall(UseOptions(draw->options));
  PetscCall(TrialLoad(trial));
  if (!Mentions(draw->placement, "none")) PetscCall(EPSSetTarget(trial->eps, draw->target));
  if (draw->preconditioner &&
      (draw->storage != STORAGE_AIJ || !Mentions(draw->preconditioner, "jacobi") || RandomChance(0.5)))
    PetscCall(TrialSetPreconditionerMatrix(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For any outcome but the right one, LastError() says why. The pairs that a diverged solve keeps must be sound too. */
static Outcome Attempt(Trial *trial)
{
  EPSConvergedReason reason;

  if (EPSSolve(trial->eps) || EPSGetConvergedReason(trial->eps, &reason)) return OUTCOME_ERROR;
  if (reason > 0) return JudgeAnswer(trial) ? OUTCOME_WRONG : OUTCOME_RIGHT;
  if (JudgePairs(trial)) return OUTCOME_WRONG;
  return ExpectReason(trial, EPS_CONVERGED_TOL) ? OUTCOME_DIVERGED : OUTCOME_ERROR;
}

static PetscErrorCode RunProperty(PetscInt number, Verdict *verdict)
{
  Draw  draw  = {0};
  Trial trial = {.comm = PETSC_COMM_WORLD};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-large", &draw.large));
  PetscCall(Prepare(number, &draw, &trial));
  PetscCall(RecordErrors());
  verdict->outcome = Attempt(&trial);
  PetscCall(PetscPopErrorHandler());
  (void)snprintf(verdict->text, sizeof verdict->text,
                 "%s %s, order %" PetscInt_FMT ", scales %g and %g, target %s %.10g%+.3gi, %s. %s", draw.kind.name,
                 shape_names[draw.shape], trial.pencil.n, draw.scale_a, draw.scale_b, draw.placement,
                 PetscRealPart(draw.target), PetscImaginaryPart(draw.target), draw.options,
                 verdict->outcome == OUTCOME_RIGHT ? "" : LastError());
  PetscCall(TrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Campaign campaign = {"properties", RunProperty, QUICK_COUNT, hard_cases, PETSC_STATIC_ARRAY_LENGTH(hard_cases)};

  return RunCampaign(argc, argv, &campaign);
}
