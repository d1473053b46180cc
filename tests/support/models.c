#include <string.h>
#include "expect.h"
#include "models.h"

typedef struct {
  PetscInt  sides[3], copies;
  PetscReal drift, spread;
} Parameters;

static void Grid(Pencil *p, const Parameters *with)
{
  PencilAddGrid(p, with->sides, with->drift);
}

/* The grid with a consistent mass matrix. */
static void Elements(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt i = 0; i + 1 < p->n; i++) EntryB(p, i, i + 1) = EntryB(p, i + 1, i) = 0.25;
}

/* Masses over six orders of magnitude. */
static void Stiff(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt i = 0; i < p->n; i++) EntryB(p, i, i) = PetscPowReal(10, RandomReal(-6, 0));
}

/* Every third point has no mass. */
static void Massless(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt i = 0; i < p->n; i += 3) EntryB(p, i, i) = 0;
}

static void IndefiniteMass(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt i = 0; i < p->n; i += 2) EntryB(p, i, i) = -0.7;
}

/* B has an entry outside the pattern of A, so a factor of A alone needs another analysis than one of the pencil. */
static void LinkedMass(Pencil *p, const Parameters *with)
{
  IndefiniteMass(p, with);
  EntryB(p, 0, p->n - 1) = EntryB(p, p->n - 1, 0) = 0.1;
}

static void LopsidedMass(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt i = 0; i + 1 < p->n; i++) EntryB(p, i, i + 1) = 0.1 * RandomScalar();
}

/* Boundary conditions imposed as rows of the identity in A and B: a multiple eigenvalue 1. */
static void Constrained(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  PencilScale(p, 100, 1);
  for (PetscInt i = 0; i < with->copies; i++) {
    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = i == j;
  }
}

/* The last rows are Lagrange multipliers, each tying two points together. */
static void SaddlePoint(Pencil *p, const Parameters *with)
{
  Grid(p, with);
  for (PetscInt k = 0; k < with->copies; k++) {
    const PetscInt i = p->n - 1 - k;

    for (PetscInt j = 0; j < p->n; j++) EntryA(p, i, j) = EntryA(p, j, i) = (j == 7 * k) - (j == 7 * k + 3);
    EntryB(p, i, i) = 0;
  }
}

/* The graph Laplacian of separate cycles: a null vector for each, and double eigenvalues. */
static void Cycles(Pencil *p, const Parameters *with)
{
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt next = (i + with->copies) % p->n;

    EntryA(p, i, i)    = 2;
    EntryA(p, i, next) = EntryA(p, next, i) = -1;
  }
}

static void Diagonal(Pencil *p, const Parameters *with)
{
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, i) = 1 + with->spread * (PetscReal)i;
}

/* The eigenvalues 1, 2, 3, ..., with 10 repeated. */
static void Multiple(Pencil *p, const Parameters *with)
{
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt copy = PetscClipInterval(i - 9, 0, with->copies - 1);

    EntryA(p, i, i) = (PetscReal)(i + 1 - copy) + with->spread * (PetscReal)copy;
  }
  PencilRotate(p, 2);
  PencilStretch(p, 2);
  PencilRotate(p, 1);
}

static void LowRank(Pencil *p, const Parameters *with)
{
  for (PetscInt i = 0; i < with->copies; i++) EntryA(p, i, i) = (PetscReal)(i + 1);
  PencilRotate(p, 8);
}

/* The eigenvalues 1, 2, 3 +- 2i, 5, 6, 7 +- 2i, ... */
static void Pairs(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt i = 0; i < p->n; i++) {
    EntryA(p, i, i) = (PetscReal)(i % 4 == 3 ? i : i + 1);
    if (i % 4 != 3) continue;
    EntryA(p, i - 1, i) = 4;
    EntryA(p, i, i - 1) = -1;
  }
  PencilRotate(p, 2);
}

/* Conjugate pairs that fill the square [-1, 1] by [-1, 1]. */
static void Area(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt i = 0; i + 1 < p->n; i += 2) {
    EntryA(p, i, i) = EntryA(p, i + 1, i + 1) = RandomReal(-1, 1);
    EntryA(p, i, i + 1)                       = RandomReal(0, 1);
    EntryA(p, i + 1, i)                       = -EntryA(p, i, i + 1);
  }
  PencilStretch(p, 1.5);
}

static void Skew(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt i = 0; i + 1 < p->n; i++) {
    EntryA(p, i, i + 1) = 1;
    EntryA(p, i + 1, i) = -1;
  }
}

/* The eigenvalues 1, 2, 3, ..., whose condition numbers grow like exp(2 drift). */
static void Bidiagonal(Pencil *p, const Parameters *with)
{
  for (PetscInt i = 0; i < p->n; i++) {
    EntryA(p, i, i) = (PetscReal)(i + 1);
    if (i > 0) EntryA(p, i - 1, i) = with->drift;
  }
  PencilRotate(p, 2);
}

static void Noisy(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt j = 0; j < p->n; j++) {
    for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, j) = RandomScalar() + (i == j ? (PetscReal)i : 0);
  }
  PencilRotate(p, 1);
}

static void OrderOfConvergence(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  static const PetscReal values[] = {1, 2, 3, 5, 8};

  for (PetscInt i = 0; i < 5; i++) EntryA(p, i, i) = values[i];
}

static void Example1(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  EntryA(p, 0, 0) = EntryA(p, 3, 3) = 1;
  EntryA(p, 1, 2) = EntryA(p, 2, 1) = 2;
}

static void Example2(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt i = 0; i < 100; i++) EntryA(p, i, i) = PetscSqr((PetscReal)(i + 1) / 100) - 0.8;
}

/* The eigenvalues 0.8 +- 0.1i come from a real block, so that real builds have the example too. */
static void Example3(Pencil *p, const Parameters *with)
{
  Example2(p, with);
  EntryA(p, 100, 100) = EntryA(p, 101, 101) = 0.8;
  EntryA(p, 100, 101)                       = 0.1;
  EntryA(p, 101, 100)                       = -0.1;
}

static void Example5(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  for (PetscInt j = 0; j < p->n; j++) {
    for (PetscInt i = 0; i < p->n; i++)
      EntryA(p, i, j) = i == j ? 2.4 + (PetscReal)(i + 1) / (i + 1 < p->n ? 2 : 1.5) : 1;
  }
}

/* Q T Q, for T = tridiag(-1, 2, -1) and Q = I - 2 h h^T / h^T h with h_i = sqrt(i + 0.45). */
static void Example6(Pencil *p, PETSC_UNUSED const Parameters *with)
{
  PetscReal h[102] = {0}, Th[102] = {0}, hh = 0, hTh = 0;

  for (PetscInt i = 1; i <= 100; i++) h[i] = PetscSqrtReal((PetscReal)i + 0.45);
  for (PetscInt i = 1; i <= 100; i++) {
    Th[i] = 2 * h[i] - h[i - 1] - h[i + 1];
    hh += h[i] * h[i];
    hTh += h[i] * Th[i];
  }
  for (PetscInt j = 1; j <= 100; j++) {
    for (PetscInt i = 1; i <= j; i++) {
      const PetscReal t = 2 * (i == j) - (i + 1 == j);

      EntryA(p, i - 1, j - 1) = EntryA(p, j - 1, i - 1) =
        t - 2 * (h[i] * Th[j] + Th[i] * h[j]) / hh + 4 * hTh * h[i] * h[j] / (hh * hh);
    }
  }
}

typedef struct {
  const char *name;
  void (*fill)(Pencil *, const Parameters *);
  EPSProblemType type;
  PetscInt       order; /* 0 where the options choose it */
} Model;

static const Model models[] = {
  {"grid", Grid, EPS_HEP, 0},
  {"elements", Elements, EPS_GHEP, 0},
  {"stiff", Stiff, EPS_GHEP, 0},
  {"massless", Massless, EPS_GHEP, 0},
  {"indefinite_mass", IndefiniteMass, EPS_GHIEP, 0},
  {"linked_mass", LinkedMass, EPS_GHIEP, 0},
  {"lopsided_mass", LopsidedMass, EPS_GNHEP, 0},
  {"constrained", Constrained, EPS_GHEP, 0},
  {"saddle_point", SaddlePoint, EPS_GHEP, 0},
  {"cycles", Cycles, EPS_HEP, 0},
  {"diagonal", Diagonal, EPS_HEP, 0},
  {"multiple", Multiple, EPS_HEP, 0},
  {"multiple_pencil", Multiple, EPS_GHEP, 0},
  {"multiple_nonnormal", Multiple, EPS_NHEP, 0},
  {"low_rank", LowRank, EPS_HEP, 0},
  {"pairs", Pairs, EPS_NHEP, 0},
  {"area", Area, EPS_NHEP, 0},
  {"area_pencil", Area, EPS_GNHEP, 0},
  {"skew", Skew, EPS_NHEP, 0},
  {"bidiagonal", Bidiagonal, EPS_NHEP, 0},
  {"noisy", Noisy, EPS_HEP, 0},
  {"noisy_nonnormal", Noisy, EPS_NHEP, 0},
  {"order_of_convergence", OrderOfConvergence, EPS_HEP, 5},
  {"example1", Example1, EPS_HEP, 4},
  {"example2", Example2, EPS_HEP, 100},
  {"example3", Example3, EPS_NHEP, 102},
  {"example5", Example5, EPS_HEP, 200},
  {"example6", Example6, EPS_HEP, 100},
};

static PetscErrorCode ReadParameters(Parameters *with)
{
  PetscInt axes = 3, seed = 1;

  PetscFunctionBeginUser;
  *with = (Parameters){.sides = {100, 1, 1}, .copies = 1};
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &with->sides[0], NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-grid", with->sides, &axes, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-copies", &with->copies, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-drift", &with->drift, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-spread", &with->spread, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  RandomSeed((uint64_t)seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelFromOptions(Pencil *p)
{
  char         name[32] = "grid";
  const Model *model    = NULL;
  Parameters   with;
  PetscReal    disorder = 0, scale_a = 1, scale_b = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof name, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-disorder", &disorder, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-scale", &scale_a, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-scale_b", &scale_b, NULL));
  PetscCall(ReadParameters(&with));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(models); k++) {
    if (strcmp(models[k].name, name) == 0) model = &models[k];
  }
  Expect(model, "no model is named %s", name);

  EPSProblemType type = model->type;
  if (with.drift != 0 && type == EPS_HEP) type = EPS_NHEP;
  if (with.drift != 0 && type == EPS_GHEP) type = EPS_PGNHEP;
  PetscCall(PencilCreate(model->order ? model->order : with.sides[0] * with.sides[1] * with.sides[2], type, p));
  model->fill(p, &with);
  for (PetscInt i = 0; i < p->n; i++) EntryA(p, i, i) += disorder * RandomReal(-0.5, 0.5);
  PencilScale(p, scale_a, scale_b);
  PetscFunctionReturn(PETSC_SUCCESS);
}
