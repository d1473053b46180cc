/* ranks: 1 */
/*
   The portable kernels against scalar loops of the formulas in kernels.h, and each tuned kernel
   against the portable one. Whole panels are compared, so a write outside the ranges shows too.
*/
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include "matrix/kernels/kernels.h"

enum {
  MAX_ROWS    = 556, /* more than a kernel sums at once */
  HALO        = 5,   /* columns beyond the last row */
  PANEL_ROWS  = MAX_ROWS + HALO,
  MAX_LENGTH  = 9,
  MAX_ENTRIES = MAX_ROWS * MAX_LENGTH
};

/* clang-format off */
enum { X, Y, W, S, Z, P, Q, T, E, PANELS };
typedef enum { IDENTITY, ALIKE, REAL, ABSORBING, COMPLEX } Kind;
typedef enum { RECUR, SUM_REAL, SUM_COMPLEX, MULTIPLY, UPDATE } Operation;
/* clang-format on */

typedef union {
  _Alignas(MJD_ROW_BYTES) float f[PANEL_ROWS * MJD_MAX_LANES];
  double d[PANEL_ROWS * MJD_MAX_LANES / 2];
} Panel;

typedef union {
  float  f[2 * MAX_ENTRIES];
  double d[2 * MAX_ENTRIES];
} Values;

/* ABSORBING is complex on the diagonal only. */
typedef struct {
  Kind     kind;
  int32_t  start[MAX_ROWS / MJD_SLICE_ROWS + 1];
  uint32_t column[MAX_ENTRIES];
  Values   value, diagonal;
} Matrix;

typedef struct {
  int32_t     rows;
  MJDRowRange swept;
} Shape;

/* All that a kernel may read or write */
typedef struct {
  Panel    panel[PANELS];
  Matrix   A, B;
  Shape    shape;
  MJDLanes alpha, beta, c, terms[3], squares, products;
  double   scale, shift;
  bool     single;
} Operands;

/* No slice, one, some amid others, and many */
static const Shape shapes[] = {{4, {4, 4}}, {4, {0, 4}}, {60, {8, 52}}, {MAX_ROWS, {0, MAX_ROWS}}};

static const double alike = -0.375;

/* Uniform in [-1, 1), and exact in single precision */
static double Random(void)
{
  static uint32_t state = 1;

  state = state * 1664525U + 1013904223U;
  return (double)(state >> 8) * 0x1p-23 - 1;
}

static int Lanes(const Operands *o)
{
  return o->single ? MJD_MAX_LANES : MJD_MAX_LANES / 2;
}

static double Get(const Operands *o, int panel, int i, int l)
{
  return o->single ? o->panel[panel].f[i * Lanes(o) + l] : o->panel[panel].d[i * Lanes(o) + l];
}

static double Put(Operands *o, int panel, int i, int l, double value)
{
  if (o->single) o->panel[panel].f[i * Lanes(o) + l] = (float)value;
  else o->panel[panel].d[i * Lanes(o) + l] = value;
  return value;
}

/* A third of a random number fills every bit of a double. */
static void FillLanes(MJDLanes *c)
{
  for (int l = 0; l < MJD_MAX_LANES; l++) {
    c->direct[l]  = Random() / 3;
    c->crossed[l] = Random() / 3;
  }
}

static void FillValues(const Operands *o, Values *values)
{
  for (int j = 0; j < 2 * MAX_ENTRIES; j++) {
    if (o->single) values->f[j] = (float)Random();
    else values->d[j] = Random() / 3;
  }
}

/* The lengths of the slices go through 0 to MAX_LENGTH, beginning at `length`. */
static void FillMatrix(const Operands *o, Kind kind, int length, Matrix *M)
{
  M->kind     = kind;
  M->start[0] = 0;
  for (int s = 0; s < o->shape.rows / MJD_SLICE_ROWS; s++)
    M->start[s + 1] = M->start[s] + (length + s) % (MAX_LENGTH + 1);
  for (int j = 0; j < MAX_ENTRIES; j++)
    M->column[j] = MJD_COLUMN_UNIT * (uint32_t)((Random() + 1) / 2 * (o->shape.rows + HALO));
  FillValues(o, &M->value);
  FillValues(o, &M->diagonal);
}

/* The sums start from nonzero values, since kernels add to them. */
static void Fill(bool single, Shape shape, Kind a, Kind b, Operands *o)
{
  *o = (Operands){.single = single, .shape = shape, .scale = 1.3, .shift = -0.7};
  FillMatrix(o, a, 3, &o->A);
  FillMatrix(o, b, 8, &o->B);
  FillLanes(&o->alpha);
  FillLanes(&o->beta);
  FillLanes(&o->c);
  for (int term = 0; term < 3; term++) FillLanes(&o->terms[term]);
  FillLanes(&o->squares);
  FillLanes(&o->products);
  for (int panel = 0; panel < PANELS; panel++) {
    for (int k = 0; k < PANEL_ROWS * Lanes(o); k++) Put(o, panel, k / Lanes(o), k % Lanes(o), Random() / 3);
  }
}

static double Entry(const Operands *o, const Values *values, int j)
{
  return o->single ? values->f[j] : values->d[j];
}

/* Lane l of value j times that row of x */
static double Term(const Operands *o, const Values *values, bool is_complex, int j, int row, int l)
{
  const double same = Get(o, X, row, l), other = Get(o, X, row, l ^ 1);

  if (!is_complex) return Entry(o, values, j) * same;
  return Entry(o, values, 2 * j) * same + Entry(o, values, 2 * j + 1) * (l % 2 ? other : -other);
}

/* Lane l of row i of M x */
static double Product(const Operands *o, const Matrix *M, int i, int l)
{
  if (M->kind == IDENTITY) return Get(o, X, i, l);

  double sum = Term(o, &M->diagonal, M->kind >= ABSORBING, i, i, l);
  for (int k = M->start[i / MJD_SLICE_ROWS]; k < M->start[i / MJD_SLICE_ROWS + 1]; k++) {
    const int j = k * MJD_SLICE_ROWS + i % MJD_SLICE_ROWS, row = (int)(M->column[j] / MJD_COLUMN_UNIT);

    sum += M->kind == ALIKE ? alike * Get(o, X, row, l) : Term(o, &M->value, M->kind == COMPLEX, j, row, l);
  }
  return sum;
}

static double Times(const MJDLanes *c, int l, double same, double other)
{
  return c->direct[l] * same + c->crossed[l] * other;
}

static void RecurLane(Operands *o, int i, int l)
{
  Put(o, Y, i, l, o->scale * Product(o, &o->A, i, l) - o->shift * Get(o, X, i, l) - Get(o, Y, i, l));
}

/* t += c * panel */
static void AddTerm(Operands *o, const MJDLanes *c, int panel, int i)
{
  for (int l = 0; l < Lanes(o); l++)
    Put(o, T, i, l, Get(o, T, i, l) + Times(c, l, Get(o, panel, i, l), Get(o, panel, i, l ^ 1)));
}

static void MultiplyLane(Operands *o, int i, int l)
{
  const double y =
    Put(o, Y, i, l, Product(o, &o->A, i, l) - Times(&o->c, l, Product(o, &o->B, i, l), Product(o, &o->B, i, l ^ 1)));

  o->squares.direct[l] += y * y;
  o->products.direct[l] += Get(o, W, i, l) * y;
  o->products.crossed[l ^ 1] += Get(o, W, i, l ^ 1) * y;
}

static void UpdateLane(Operands *o, int i, int l)
{
  const double alpha = o->alpha.direct[l], beta = o->beta.direct[l];
  const double p = Put(o, P, i, l, Get(o, S, i, l) + beta * Get(o, P, i, l));
  const double q =
    Put(o, Q, i, l, Get(o, W, i, l) - Times(&o->c, l, Get(o, Z, i, l), Get(o, Z, i, l ^ 1)) + beta * Get(o, Q, i, l));
  const double e = Put(o, E, i, l, Get(o, E, i, l) - alpha * q);

  Put(o, T, i, l, Get(o, T, i, l) + alpha * p);
  o->squares.direct[l] += e * e;
}

static void RunFormula(Operation operation, Operands *o)
{
  void (*const lane[])(Operands *, int, int) = {RecurLane, RecurLane, RecurLane, MultiplyLane, UpdateLane};
  const bool summed                          = operation == SUM_REAL || operation == SUM_COMPLEX;

  for (int i = o->shape.swept.first; i < o->shape.swept.end; i++) {
    if (summed) AddTerm(o, &o->terms[0], Y, i);
    if (summed) AddTerm(o, &o->terms[1], X, i);
    for (int l = 0; l < Lanes(o); l++) lane[operation](o, i, l);
    if (summed) AddTerm(o, &o->terms[2], Y, i);
  }
}

static MJDSliced ToSliced(Matrix *M)
{
  const MJDValues values[] = {[ALIKE]     = MJD_VALUES_ALIKE,
                              [REAL]      = MJD_VALUES_REAL,
                              [ABSORBING] = MJD_VALUES_REAL,
                              [COMPLEX]   = MJD_VALUES_COMPLEX};

  if (M->kind == IDENTITY) return (MJDSliced){0};
  return (MJDSliced){M->start, M->column, &M->value, &M->diagonal, values[M->kind], alike, M->kind >= ABSORBING};
}

static void RunKernel(const MJDKernels *kernels, Operation operation, Operands *o)
{
  const MJDSliced   A = ToSliced(&o->A), B = ToSliced(&o->B);
  const MJDRowRange rows = o->shape.swept;
  Panel            *v    = o->panel;

  if (operation < MULTIPLY) {
    const MJDRecurrence step = {.A       = &A,
                                .x       = v + X,
                                .y       = v + Y,
                                .t       = operation == RECUR ? NULL : v + T,
                                .scale   = o->scale,
                                .shift   = o->shift,
                                .c       = {o->terms[0], o->terms[1], o->terms[2]},
                                .crossed = operation == SUM_COMPLEX};

    kernels->recur(&step, rows);
  } else if (operation == MULTIPLY) {
    MJDProduct step = {
      .A = &A, .B = &B, .x = v + X, .w = v + W, .y = v + Y, .shift = o->c, .yy = o->squares, .wy = o->products};

    kernels->multiply(&step, rows);
    o->squares  = step.yy;
    o->products = step.wy;
  } else {
    MJDUpdate step = {.s     = v + S,
                      .w     = v + W,
                      .z     = v + Z,
                      .p     = v + P,
                      .q     = v + Q,
                      .t     = v + T,
                      .e     = v + E,
                      .alpha = o->alpha,
                      .beta  = o->beta,
                      .c     = o->c,
                      .ee    = o->squares};

    kernels->update(&step, rows);
    o->squares = step.ee;
  }
}

/* False for NaN */
static bool Near(const Operands *o, double a, double b)
{
  return fabs(a - b) <= 32 * (o->single ? FLT_EPSILON : DBL_EPSILON) * (1 + fabs(b));
}

static bool SumsAgree(const Operands *o, const MJDLanes *a, const MJDLanes *b)
{
  const double terms = 1 + o->shape.rows / 128.0; /* a long sum may cancel */

  for (int l = 0; l < MJD_MAX_LANES; l++) {
    if (!Near(o, a->direct[l] / terms, b->direct[l] / terms)) return false;
    if (!Near(o, a->crossed[l] / terms, b->crossed[l] / terms)) return false;
  }
  return true;
}

/* What differs, or NULL */
static const char *Difference(const Operands *a, const Operands *b)
{
  static const char *const names[PANELS] = {"x", "y", "w", "s", "z", "p", "q", "t", "e"};

  for (int panel = 0; panel < PANELS; panel++) {
    for (int k = 0, lanes = Lanes(a); k < PANEL_ROWS * lanes; k++) {
      if (!Near(a, Get(a, panel, k / lanes, k % lanes), Get(b, panel, k / lanes, k % lanes))) return names[panel];
    }
  }
  if (!SumsAgree(a, &a->squares, &b->squares)) return "the sum of squares";
  return SumsAgree(a, &a->products, &b->products) ? NULL : "<w, y>";
}

/* Prints the verdict on one kernel, over all shapes and kinds of matrices. */
static bool Passes(const char *name, MJDIsa isa, bool single, Operation operation)
{
  static const char *const kinds[] = {"absent", "alike", "real", "absorbing", "complex"};
  static Operands          got, wanted;

  for (size_t k = 0; k < sizeof shapes / sizeof *shapes; k++) {
    for (Kind a = ALIKE; a <= COMPLEX; a++) {
      for (Kind b = IDENTITY; b <= (operation == MULTIPLY ? COMPLEX : IDENTITY); b++) {
        Fill(single, shapes[k], a, b, &got);
        for (int l = 0; l < 3 * MJD_MAX_LANES && operation == SUM_REAL; l++) got.terms[l % 3].crossed[l / 3] = 0;
        wanted = got;
        RunKernel(MJDKernelsFor(isa, single), operation, &got);
        if (isa == MJD_ISA_PORTABLE) RunFormula(operation, &wanted);
        else RunKernel(MJDKernelsFor(MJD_ISA_PORTABLE, single), operation, &wanted);

        const char *wrong =
          MJDKernelsFor(isa, single)->lanes == Lanes(&got) ? Difference(&got, &wanted) : "the number of lanes";
        if (!wrong) continue;
        printf("not ok %s: %s differs with %d rows, A %s and B %s\n", name, wrong, (int)shapes[k].rows, kinds[a],
               kinds[b]);
        return false;
      }
    }
  }
  printf("ok %s\n", name);
  return true;
}

int main(void)
{
  static const char *const isas[] = {"portable", "avx2", "avx512"}, *const operations[] = {"recur", "sum_real",
                                                                                           "sum_complex", "multiply",
                                                                                           "update"};
  int failures = 0;

  for (MJDIsa isa = MJD_ISA_PORTABLE; isa <= MJD_ISA_AVX512; isa++) {
    for (int single = 0; single <= 1; single++) {
      for (Operation operation = RECUR; operation <= UPDATE; operation++) {
        char name[64];

        snprintf(name, sizeof name, "%s_%s_%s", operations[operation], isas[isa], single ? "single" : "double");
        if (MJDKernelsFor(isa, single)) failures += !Passes(name, isa, single, operation);
        else printf("skip %s: this CPU lacks the instruction set\n", name);
      }
    }
  }
  return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
