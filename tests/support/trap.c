/* Draws a trap: the lattice, the solver's settings, the request, and the eigenvalues to plant. */
#include <stdarg.h>
#include <string.h>
#include "judge.h"
#include "trap.h"

#define LEAST_ORDER 300
#define LARGE_ORDER 10000 /* beyond it only pairs near an end are wanted */
#define MOST_PAIRS  400
#define DISTINCT    1e-10 /* eigenvalues that are nearer than this are copies */

typedef enum {
  FACTOR_FREE,  /* stiff and large problems are cheap */
  FACTOR_TIGHT, /* a lattice whose factor fills in, and memory for an incomplete factor or multigrid at most */
  FACTOR_NONE
} Factoring;

typedef struct {
  const char *options;
  Storage     storage;
  Factoring   factoring;
  PetscBool   needs_target;
  PetscReal   weights[SYMMETRIES];
} Setting;

static const Setting settings[] = {
  {"", STORAGE_AIJ, FACTOR_FREE, PETSC_FALSE, {56, 90, 72, 90}},
  {"-eps_mjd_precision double", STORAGE_AIJ, FACTOR_FREE, PETSC_FALSE, {3, 4, 4, 4}},
  {"-eps_mjd_equation squared", STORAGE_AIJ, FACTOR_FREE, PETSC_TRUE, {3, 0, 0, 0}},
  {"-st_type sinvert", STORAGE_AIJ, FACTOR_FREE, PETSC_TRUE, {4, 6, 6, 6}},
  {"", STORAGE_AIJ, FACTOR_TIGHT, PETSC_FALSE, {5, 0, 0, 0}},
  {"-st_pc_type mjdmultilevel", STORAGE_AIJ, FACTOR_NONE, PETSC_TRUE, {2, 0, 5, 0}},
  {"-st_pc_type none", STORAGE_AIJ, FACTOR_NONE, PETSC_FALSE, {20, 0, 10, 0}},
  {"", STORAGE_SHELL, FACTOR_NONE, PETSC_FALSE, {7, 0, 3, 0}},
};

/* The lattice's eigenvalues in the order of the request */
typedef struct {
  PetscInt   n;
  PetscReal *keys;
} Ranking;

static PetscInt Choose(size_t count, const PetscReal *weights)
{
  PetscReal total = 0;
  size_t    k     = 0;

  for (size_t j = 0; j < count; j++) total += weights[j];
  for (PetscReal left = RandomReal(0, total); k + 1 < count && left >= weights[k]; k++) left -= weights[k];
  return (PetscInt)k;
}
#define CHOOSE(...) Choose(sizeof((PetscReal[]){__VA_ARGS__}) / sizeof(PetscReal), (PetscReal[]){__VA_ARGS__})

/* Spread evenly in the logarithm */
static PetscReal RandomSize(PetscReal low, PetscReal high)
{
  return low * pow(high / low, RandomReal(0, 1));
}

static PetscReal RandomSign(void)
{
  return RandomChance(0.5) ? 1 : -1;
}

PETSC_ATTRIBUTE_FORMAT(2, 3) static void Note(Trap *trap, const char *format, ...)
{
  const size_t used = strlen(trap->notes);
  va_list      arguments;

  va_start(arguments, format);
  (void)vsnprintf(trap->notes + used, sizeof trap->notes - used, format, arguments);
  va_end(arguments);
}

static const Setting *DrawSetting(const Trap *trap)
{
  PetscReal weights[PETSC_STATIC_ARRAY_LENGTH(settings)];

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(settings); k++) {
    const PetscBool stiff = (PetscBool)(trap->shape.kind >= LATTICE_BUCKLING);
    const PetscBool fills = (PetscBool)(trap->shape.kind <= LATTICE_SPINS && trap->kind != TRAP_INTERVAL);

    weights[k] = stiff && settings[k].factoring != FACTOR_FREE ? 0 : settings[k].weights[trap->symmetry];
    if (settings[k].factoring == FACTOR_TIGHT && !fills) weights[k] = 0;
  }
  return &settings[Choose(PETSC_STATIC_ARRAY_LENGTH(settings), weights)];
}

static void DrawKind(Trap *trap)
{
  LatticeShape *shape = &trap->shape;

  trap->kind     = (TrapKind)CHOOSE(14, 24, 14, 10, 16, 22);
  trap->symmetry = trap->kind == TRAP_INTERVAL ? SYMMETRY_HERMITIAN : (Symmetry)CHOOSE(76, 6, 15, 3);
  shape->kind    = (LatticeKind)CHOOSE(30, 20, 20, 7, 10, 10, 0, 3);
  if (trap->symmetry == SYMMETRY_NONE) shape->kind = (LatticeKind)CHOOSE(60, 15, 15, 0, 5, 5);
  if (trap->symmetry == SYMMETRY_ONE_WAY) shape->kind = LATTICE_DIFFERENCES;
  if (trap->symmetry == SYMMETRY_INDEFINITE) shape->kind = LATTICE_BUCKLING;
  if (shape->kind <= LATTICE_ELEMENTS && trap->symmetry != SYMMETRY_ONE_WAY)
    shape->boundary = (Boundary)CHOOSE(5, 3, 2);
  shape->isotropic = RandomChance(shape->kind == LATTICE_SPINS ? 0.15 : 0.4);
}

/* Whether a polynomial filter serves if there is no factor */
static PetscBool IsFiltered(const Trap *trap)
{
  return (PetscBool)(trap->symmetry == SYMMETRY_HERMITIAN && !trap->generalized);
}

/* Most orders are small, for the sake of many cases. Only routes that are cheap there get the large ones. */
static PetscReal DrawOrder(const Trap *trap, Factoring factoring)
{
  if (factoring == FACTOR_TIGHT) return RandomSize(2500, 6000);
  if (factoring == FACTOR_NONE && !IsFiltered(trap)) return RandomSize(LEAST_ORDER, 500);
  switch (CHOOSE(90, 8.8, 1.2)) {
  case 0:
    return RandomSize(LEAST_ORDER, 900);
  case 1:
    return RandomSize(900, 4000);
  default:
    return RandomSize(4000, factoring == FACTOR_FREE ? 50000 : 8000);
  }
}

static void DrawSides(Factoring factoring, PetscReal order, LatticeShape *shape)
{
  const PetscBool chain = (PetscBool)(factoring == FACTOR_FREE && shape->kind <= LATTICE_DISORDER && order < 2000);

  if (shape->kind == LATTICE_SPINS) {
    shape->axes = (PetscInt)ceil(log2(PetscMin(order, 4096)));
    for (PetscInt axis = 0; axis < shape->axes; axis++) shape->sides[axis] = 2;
    return;
  }
  shape->axes = 1 + CHOOSE(chain ? 15 : 0, factoring == FACTOR_TIGHT ? 0 : 50, order < 12000 ? 35 : 0);
  for (PetscInt axis = 0; axis < shape->axes; axis++) shape->sides[axis] = 3;
  for (PetscInt axis = 0; LatticeOrder(shape) < order; axis = (axis + 1) % shape->axes) shape->sides[axis]++;
  if (shape->axes > 1 && shape->isotropic) shape->sides[1] = shape->sides[0];
}

/* Between fixed ends the condition numbers grow like exp(drift * side). */
static void DrawDrift(Symmetry symmetry, LatticeShape *shape)
{
  if (symmetry == SYMMETRY_ONE_WAY) shape->drift = RandomReal(0.1, shape->axes == 1 ? 0.4 : 0.8);
  if (symmetry != SYMMETRY_NONE || shape->kind != LATTICE_DIFFERENCES || shape->boundary == BOUNDARY_FREE) return;
  if (shape->boundary == BOUNDARY_PERIODIC) shape->drift = RandomSize(0.01, 0.8);
  else shape->drift = RandomReal(0, 3) / (PetscReal)(shape->sides[0] * shape->axes);
}

static void DrawProblem(const Setting *setting, Trap *trap)
{
  const PetscBool loaded = (PetscBool)(trap->shape.kind >= LATTICE_BUCKLING);
  const PetscBool part   = (PetscBool)(trap->kind == TRAP_PART || trap->kind == TRAP_SWEEP);

  trap->options     = setting->options;
  trap->storage     = setting->storage;
  trap->memory      = setting->factoring == FACTOR_TIGHT ? RandomSize(45, 130) : 0;
  trap->generalized = (PetscBool)(loaded || trap->shape.kind == LATTICE_ELEMENTS || RandomChance(part ? 0.6 : 0.2));
  trap->costly      = (PetscBool)(setting->factoring == FACTOR_TIGHT || trap->storage != STORAGE_AIJ ||
                             (setting->factoring == FACTOR_NONE && !IsFiltered(trap)));
  if (setting->factoring == FACTOR_TIGHT && RandomChance(0.4)) { /* where the solver takes its incomplete factor */
    trap->shape       = (LatticeShape){.kind = LATTICE_SPINS};
    trap->generalized = PETSC_TRUE;
  }
  DrawSides(setting->factoring, DrawOrder(trap, setting->factoring), &trap->shape);
  DrawDrift(trap->symmetry, &trap->shape);
  trap->lumped   = (PetscBool)(trap->generalized && RandomChance(0.5));
  trap->detached = (PetscBool)(trap->symmetry == SYMMETRY_ONE_WAY || RandomChance(part ? 0.6 : 0.3));
  trap->mass     = 1;
  if (trap->generalized && RandomChance(part ? 0.7 : 0.2))
    trap->mass = RandomSize(trap->storage == STORAGE_AIJ ? 1e-8 : 1e-2, 0.3);
  trap->sign   = !loaded && RandomChance(0.15) && !trap->memory ? -1 : 1;
  trap->offset = !loaded && RandomChance(0.25) ? RandomSign() * RandomSize(0.3, RandomChance(0.8) ? 40 : 1e5) : 0;
  trap->scale  = RandomChance(0.25) ? RandomSize(1e-9, 1e9) : 1;
  trap->steps  = trap->kind == TRAP_SWEEP ? RandomInt(2, 4) : 1;

  const PetscReal tolerances[] = {1e-8, 1e-3, 1e-4, 1e-6, 1e-11};
  trap->tolerance              = tolerances[CHOOSE(70, 7, 7, 9, 7)];
  if (fabs(trap->offset) > 40) trap->tolerance = PetscMin(trap->tolerance, 1e-8);
  trap->certify =
    (PetscBool)(trap->symmetry == SYMMETRY_HERMITIAN && setting->factoring == FACTOR_FREE && RandomChance(0.12));
}

static PetscReal Key(const Trap *trap, Complex value)
{
  return trap->which == EPS_ALL ? creal(value) : CriterionKey(trap->which, trap->target, value);
}

static PetscErrorCode Rank(const Trap *trap, Ranking *ranking)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < ranking->n; k++) ranking->keys[k] = Key(trap, trap->lattice.values[k]);
  PetscCall(PetscSortReal(ranking->n, ranking->keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountBefore(const Ranking *ranking, PetscReal key)
{
  PetscInt count = 0;

  while (count < ranking->n && ranking->keys[count] < key) count++;
  return count;
}

/* The mean distance of the next few distinct keys from this rank on, or of the last few */
static PetscReal Spacing(const Ranking *ranking, PetscInt rank)
{
  PetscInt low = rank, high = rank, gaps = 0;

  for (; gaps < 4 && high + 1 < ranking->n; high++) gaps += ranking->keys[high + 1] - ranking->keys[high] > DISTINCT;
  for (; gaps < 4 && low > 0; low--) gaps += ranking->keys[low] - ranking->keys[low - 1] > DISTINCT;
  return (ranking->keys[high] - ranking->keys[low]) / (PetscReal)PetscMax(gaps, 1);
}

/* A rank among the ascending real parts: beside a null space, near an end, or anywhere */
static PetscInt DrawRank(const Trap *trap, const Ranking *ranking)
{
  const PetscBool flat = (PetscBool)(trap->shape.kind == LATTICE_EDGES || trap->shape.kind == LATTICE_FLAT_BAND);
  const PetscInt  step = RandomInt(0, 12), n = ranking->n;

  if (trap->shape.kind == LATTICE_BUCKLING) return PetscMin(CountBefore(ranking, 0) + step, n - 1);
  if (flat && RandomChance(0.7))
    return trap->sign > 0 ? CountBefore(ranking, trap->offset + DISTINCT) + step
                          : CountBefore(ranking, trap->offset - DISTINCT) - 1 - step;
  if (trap->memory && trap->generalized) return step; /* multigrid takes long further inside */
  if (trap->shape.kind == LATTICE_SWAPPED || n > LARGE_ORDER || RandomChance(trap->memory ? 0.1 : 0.4))
    return RandomChance(0.8) == (trap->sign > 0) ? step : n - 1 - step;
  return RandomInt(0, n - 1);
}

/* Where each vector costs its own inner solves, or the lattice is large for its route, fewer eigenvalues are wanted. */
static PetscInt Afford(const Trap *trap, PetscInt count, PetscInt most)
{
  return trap->costly ? PetscMin(count, most) : count;
}

static PetscInt DrawPairCount(const Trap *trap)
{
  const PetscInt  n = trap->lattice.n;
  const PetscBool many =
    (PetscBool)(trap->symmetry == SYMMETRY_HERMITIAN && trap->steps == 1 && n < 1500 && !trap->memory);

  switch (CHOOSE(85, n < 2500 ? 12 : 0, many ? 3 : 0)) {
  case 0:
    return RandomInt(1, 10);
  case 1:
    return RandomInt(11, 40);
  default:
    return (PetscInt)RandomSize(41, PetscMin(MOST_PAIRS, (PetscReal)n / 4));
  }
}

/* The keys are the real parts on entry. */
static void DrawCriterion(Trap *trap, PetscBool needs_target, const Ranking *ranking)
{
  const EPSWhich  criteria[] = {EPS_TARGET_MAGNITUDE, EPS_SMALLEST_REAL, EPS_LARGEST_REAL, EPS_LARGEST_MAGNITUDE,
                                EPS_SMALLEST_MAGNITUDE};
  const PetscInt  rank       = DrawRank(trap, ranking);
  const PetscReal value = ranking->keys[rank], spacing = Spacing(ranking, rank);

  trap->which = criteria[CHOOSE(trap->memory ? 200 : 55, 25, 8, 6, 6)];
  if (trap->shape.kind == LATTICE_BUCKLING) trap->which = criteria[CHOOSE(70, 0, 0, 0, 30)];
  if (trap->shape.kind == LATTICE_SWAPPED) trap->which = criteria[CHOOSE(20, 20, 30, 30)];
  if (needs_target) trap->which = EPS_TARGET_MAGNITUDE;
  if (trap->which != EPS_TARGET_MAGNITUDE) return;
  switch (CHOOSE(55, 15, 10, 10, 10)) {
  case 0:
    trap->target = value + spacing * RandomReal(-1, 1);
    break;
  case 1:
    trap->target = value;
    Note(trap, ", target on an eigenvalue");
    break;
  case 2:
    trap->target = value + RandomSign() * spacing * RandomSize(1e-9, 1e-3);
    Note(trap, ", target beside an eigenvalue");
    break;
  case 3:
    trap->target = (value + trap->offset) / 2 + spacing * RandomSign() * RandomSize(1e-6, 0.1);
    if (ranking->n > LARGE_ORDER || trap->shape.kind == LATTICE_SWAPPED) trap->target = value + spacing / 2;
    break;
  default:
    trap->target = trap->shape.kind == LATTICE_SWAPPED ? 1.5 * value : trap->offset;
  }
  if (PetscDefined(USE_COMPLEX) && trap->symmetry == SYMMETRY_NONE && RandomChance(0.5))
    trap->target += I * spacing * RandomReal(-3, 3);
}

/* A direction from the target, or from the origin. It is real unless the problem may have other eigenvalues. */
static Complex DrawDirection(const Trap *trap)
{
  return trap->symmetry == SYMMETRY_NONE && RandomChance(0.5) ? cexp(I * RandomReal(0.2, 2.9)) : RandomSign();
}

static Complex ValueWithKey(const Trap *trap, PetscReal key, Complex direction)
{
  if (trap->which == EPS_ALL) return key;
  if (trap->which == EPS_SMALLEST_REAL) return key + 0.1 * I * cimag(direction);
  if (trap->which == EPS_LARGEST_REAL) return -key + 0.1 * I * cimag(direction);
  return trap->target + fabs(key) * direction;
}

/* Returns the number of eigenvalues that this adds. */
static PetscInt Plant(Trap *trap, PetscInt copies, PetscReal first_key, PetscReal last_key, Complex direction)
{
  const Planted planted = {ValueWithKey(trap, first_key, direction), ValueWithKey(trap, last_key, direction)};

  if (trap->shape.kind == LATTICE_BUCKLING && PetscMin(cabs(planted.first), cabs(planted.last)) < trap->lattice.least)
    return 0;
  for (PetscInt k = 0; k < copies; k++) trap->planted[trap->planted_count++] = planted;
  return !PetscDefined(USE_COMPLEX) && cimag(planted.first) != 0 ? 2 * copies : copies;
}

/* A key a little behind the last wanted one */
static PetscReal DrawEdge(const Trap *trap, const Ranking *ranking, PetscReal spacing)
{
  return ranking->keys[trap->nev - 1] + spacing * (RandomChance(0.5) ? RandomReal(0, 1) : RandomSize(1e-4, 0.1));
}

/* Moves nev to the planted eigenvalues, unless a null space comes before them. */
static void SetPairCount(Trap *trap, PetscInt count)
{
  if (count <= trap->nev + 40) trap->nev = PetscMax(count, 1);
}

static void PlantCopies(Trap *trap, const Ranking *ranking, PetscReal spacing)
{
  const PetscReal edge = DrawEdge(trap, ranking, spacing), gap = spacing * RandomSize(1e-4, 0.5);
  const PetscInt  copies = Afford(trap, (PetscInt)RandomSize(2, 300), 40), hidden = RandomInt(0, 4);
  const PetscInt  nearer = Plant(trap, hidden, edge, edge, DrawDirection(trap));

  (void)Plant(trap, copies, edge + gap, edge + gap, DrawDirection(trap));
  SetPairCount(trap, CountBefore(ranking, edge + gap) + nearer +
                       (RandomChance(0.5) ? 0 : Afford(trap, RandomInt(-1, 20), 2)));
  Note(trap, ", %d copies %.1e behind %d", (int)copies, gap, (int)hidden);
}

static void PlantTies(Trap *trap, const Ranking *ranking, PetscReal spacing)
{
  const PetscReal edge = DrawEdge(trap, ranking, spacing), gap = spacing * RandomSize(1e-6, 1e-2);
  const PetscInt  ties = Afford(trap, (PetscInt)RandomSize(2, 60), 6);

  for (PetscInt k = 0; k < ties; k++) {
    const PetscReal key = edge + gap * ((PetscReal)k + RandomReal(0, 0.5));

    (void)Plant(trap, 1, key, key, DrawDirection(trap));
  }
  SetPairCount(trap, CountBefore(ranking, edge) + RandomInt(0, PetscMin(ties, 12)));
  Note(trap, ", %d near ties %.1e apart", (int)ties, gap);
}

/* One to three eigenvalues of the part are wanted, or in a sweep come to be or cease to be. The others are further. */
static void PlantPart(Trap *trap, const Ranking *ranking, PetscReal spacing)
{
  const PetscReal first = ranking->keys[0], edge = ranking->keys[trap->nev - 1];
  const PetscInt  wanted = RandomInt(1, 3), others = RandomInt(0, 6);

  for (PetscInt k = 0; k < wanted; k++) {
    const PetscReal inside =
      RandomChance(0.5) ? RandomReal(first - spacing, edge) : edge - spacing * RandomSize(1e-3, 1);
    const PetscReal outside = edge + spacing * RandomSize(1e-2, 100);
    const PetscBool leaves  = (PetscBool)(trap->steps > 1 && RandomChance(0.2));

    (void)Plant(trap, 1, trap->steps > 1 && !leaves ? outside : inside, leaves ? outside : inside, DrawDirection(trap));
  }
  for (PetscInt k = 0; k < others; k++) {
    const PetscReal key = edge + spacing * RandomSize(1, 100);

    (void)Plant(trap, 1, key, key, DrawDirection(trap));
  }
  if (trap->steps > 1 && trap->shape.kind != LATTICE_BUCKLING && RandomChance(0.6))
    trap->creep = RandomSign() * spacing * RandomSize(1e-5, 0.3);
}

/* An end near the eigenvalue of this rank, where `outward` is -1 for the lower end and 1 for the upper */
static PetscReal DrawEnd(Trap *trap, const Ranking *ranking, PetscInt rank, PetscReal outward)
{
  const PetscReal spacing = Spacing(ranking, rank), size = PetscMax(-ranking->keys[0], ranking->keys[ranking->n - 1]);
  const PetscBool outermost = (PetscBool)(rank == (outward < 0 ? 0 : ranking->n - 1));
  PetscReal       value     = ranking->keys[rank];

  Note(trap, ", %s end ", outward < 0 ? "lower" : "upper");
  if (outermost && RandomChance(0.6)) {
    const PetscBool open = RandomChance(0.4);

    Note(trap, "%s", open ? "open" : "far");
    return open ? outward * PETSC_MAX_REAL : value + outward * size * RandomSize(1, 1e11);
  }
  if (RandomChance(0.3)) {
    value += outward * spacing * RandomReal(0, 0.5);
    Note(trap, "with %d copies ", (int)Plant(trap, Afford(trap, (PetscInt)RandomSize(1, 60), 6), value, value, 1));
  }
  switch (CHOOSE(30, 25, 45)) {
  case 0:
    Note(trap, "between");
    return value + outward * spacing * RandomReal(0, 0.5);
  case 1:
    Note(trap, "on");
    return value;
  default:
    Note(trap, "beside");
    return value + RandomSign() * PetscMin(size * RandomSize(1e-12, 1e-4), spacing / 10);
  }
}

static void DrawInterval(Trap *trap, const Ranking *ranking)
{
  const PetscInt n = ranking->n;

  do {
    const PetscInt count = Afford(trap, DrawPairCount(trap), 6);
    PetscInt       first = DrawRank(trap, ranking);

    if (first <= 12 && RandomChance(0.7)) first = 0;
    first               = PetscMin(first, n - count);
    trap->planted_count = 0;
    trap->notes[0]      = 0;
    trap->low           = DrawEnd(trap, ranking, first, -1);
    trap->high          = DrawEnd(trap, ranking, first + count - 1, 1);

    const PetscReal blur = trap->tolerance * fabs(ranking->keys[first]) + DISTINCT;
    trap->nev            = CountBefore(ranking, trap->high + blur) - CountBefore(ranking, trap->low - blur);
    if (trap->nev > MOST_PAIRS / 4) trap->tolerance = PetscMin(trap->tolerance, 1e-8);
  } while (!(trap->low < trap->high) || trap->nev > PetscMin(MOST_PAIRS, n / 3));
}

static PetscErrorCode DrawRequest(const Setting *setting, Trap *trap, Ranking *ranking)
{
  PetscFunctionBeginUser;
  trap->which = EPS_ALL;
  PetscCall(Rank(trap, ranking));
  if (trap->kind == TRAP_INTERVAL) {
    DrawInterval(trap, ranking);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  DrawCriterion(trap, setting->needs_target, ranking);
  PetscCall(Rank(trap, ranking));
  trap->nev = Afford(trap, DrawPairCount(trap), 6);

  const PetscReal spacing = Spacing(ranking, trap->nev - 1);
  if (trap->kind == TRAP_COPIES) PlantCopies(trap, ranking, spacing);
  if (trap->kind == TRAP_TIES) PlantTies(trap, ranking, spacing);
  if (trap->kind == TRAP_PART || trap->kind == TRAP_SWEEP) PlantPart(trap, ranking, spacing);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapDraw(PetscInt number, Trap *trap)
{
  Lattice *lattice = &trap->lattice;
  Ranking  ranking;

  PetscFunctionBeginUser;
  *trap = (Trap){.number = number};
  TrapSeed(trap, STREAM_SHAPE);
  DrawKind(trap);
  const Setting *setting = DrawSetting(trap);
  DrawProblem(setting, trap);

  TrapSeed(trap, STREAM_LATTICE);
  PetscCall(LatticeCreate(&trap->shape, lattice));
  PetscCall(MatScale(lattice->A, trap->sign));
  if (trap->offset != 0) PetscCall(MatAXPY(lattice->A, trap->offset, lattice->B, DIFFERENT_NONZERO_PATTERN));
  for (PetscInt k = 0; k < lattice->n; k++) lattice->values[k] = trap->sign * lattice->values[k] + trap->offset;

  TrapSeed(trap, STREAM_REQUEST);
  ranking.n = lattice->n;
  PetscCall(PetscMalloc1(ranking.n, &ranking.keys));
  PetscCall(DrawRequest(setting, trap, &ranking));
  PetscCall(PetscFree(ranking.keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapDestroy(Trap *trap)
{
  return LatticeDestroy(&trap->lattice);
}

static void DescribeRequest(const Trap *trap, char *text, size_t room)
{
  const char *const criteria[] = {[EPS_LARGEST_MAGNITUDE]  = "largest in magnitude",
                                  [EPS_SMALLEST_MAGNITUDE] = "smallest in magnitude",
                                  [EPS_LARGEST_REAL]       = "highest",
                                  [EPS_SMALLEST_REAL]      = "lowest"};

  if (trap->which == EPS_ALL) (void)snprintf(text, room, "all in [%.15g, %.15g]", trap->low, trap->high);
  else if (trap->which != EPS_TARGET_MAGNITUDE)
    (void)snprintf(text, room, "%d %s", (int)trap->nev, criteria[trap->which]);
  else (void)snprintf(text, room, "%d near %.12g%+.3gi", (int)trap->nev, creal(trap->target), cimag(trap->target));
}

void TrapDescribe(const Trap *trap, char *text, size_t room)
{
  const char *const kinds[TRAP_KINDS]      = {"plain", "copies", "ties", "part", "sweep", "interval"};
  const char *const symmetries[SYMMETRIES] = {"Hermitian", "indefinite", "non-Hermitian", "one-way"};
  char              request[128];

  DescribeRequest(trap, request, sizeof request);
  (void)snprintf(text, room,
                 "%s; %s %s, %s %s in %d-D of order %d, drift %.2g, sign %g, offset %.6g, scale %.1e; "
                 "%d planted, %s, of mass %.0e; %s%s; tolerance %.0e%s%s%s %s",
                 kinds[trap->kind], symmetries[trap->symmetry], trap->generalized ? "pencil" : "matrix",
                 boundary_names[trap->shape.boundary], lattice_names[trap->shape.kind], (int)trap->shape.axes,
                 (int)trap->lattice.n, trap->shape.drift, trap->sign, trap->offset, trap->scale,
                 (int)trap->planted_count, trap->detached ? "detached" : "joined", trap->mass, request, trap->notes,
                 trap->tolerance, trap->storage == STORAGE_AIJ ? "" : ", shell", trap->memory ? ", tight memory" : "",
                 trap->certify ? ", certified" : "", trap->options);
}
