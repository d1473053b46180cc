/* ranks: 1 */
/*
   The portable kernels against scalar loops of the formulas in kernels.h, and each tuned kernel
   against the portable one. Whole panels are compared, so a write outside the ranges shows too.
*/
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include "kernels/kernels.h"

enum {
  MAX_ROWS    = 67,
  HALO        = 5, /* columns beyond the last row */
  PANEL_ROWS  = MAX_ROWS + HALO,
  MAX_LENGTH  = 9,
  MAX_ENTRIES = MAX_ROWS * MAX_LENGTH
};

/* clang-format off */
enum { X, Y, R, W, S, Z, P, Q, T, E, PANELS };
typedef enum { IDENTITY, REAL, COMPLEX } Kind;
typedef enum { RECUR, MULTIPLY, UPDATE } Operation;
/* clang-format on */

typedef union {
  _Alignas(MJD_ROW_BYTES) float f[PANEL_ROWS * MJD_MAX_LANES];
  double d[PANEL_ROWS * MJD_MAX_LANES / 2];
} Panel;

typedef struct {
  Kind    kind;
  int32_t start[MAX_ROWS + 1], column[MAX_ENTRIES];
  union {
    float  f[2 * MAX_ENTRIES];
    double d[2 * MAX_ENTRIES];
  } value;
} Matrix;

typedef struct {
  int32_t rows, ranges, bounds[8];
} Shape;

/* All that a kernel may read or write */
typedef struct {
  Panel    panel[PANELS];
  Matrix   A, B;
  Shape    shape;
  MJDLanes alpha, beta, c, squares, products;
  double   scale, shift;
  bool     single;
} Operands;

/* No range, one row, odd and even counts, adjacent ranges, and ranges that are empty, apart or out of order */
static const Shape shapes[] = {
  {3, 0, {0}},    {1, 1, {0, 1}},           {2, 1, {0, 2}},
  {7, 1, {0, 7}}, {33, 2, {0, 16, 16, 33}}, {MAX_ROWS, 4, {40, MAX_ROWS, 3, 3, 1, 2, 5, 38}},
};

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

/* Row lengths go through 0 to MAX_LENGTH, beginning at `length`. */
static void FillMatrix(const Operands *o, Kind kind, int length, Matrix *M)
{
  M->kind     = kind;
  M->start[0] = 0;
  for (int i = 0; i < o->shape.rows; i++) M->start[i + 1] = M->start[i] + (length + i) % (MAX_LENGTH + 1);
  for (int j = 0; j < MAX_ENTRIES; j++) M->column[j] = (int32_t)((Random() + 1) / 2 * (o->shape.rows + HALO));
  for (int j = 0; j < 2 * MAX_ENTRIES; j++) {
    if (o->single) M->value.f[j] = (float)Random();
    else M->value.d[j] = Random() / 3;
  }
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
  FillLanes(&o->squares);
  FillLanes(&o->products);
  for (int panel = 0; panel < PANELS; panel++) {
    for (int k = 0; k < PANEL_ROWS * Lanes(o); k++) Put(o, panel, k / Lanes(o), k % Lanes(o), Random() / 3);
  }
}

static double Entry(const Operands *o, const Matrix *M, int j)
{
  return o->single ? M->value.f[j] : M->value.d[j];
}

/* Lane l of row i of M x */
static double Product(const Operands *o, const Matrix *M, int i, int l)
{
  double sum = 0;

  if (M->kind == IDENTITY) return Get(o, X, i, l);
  for (int j = M->start[i]; j < M->start[i + 1]; j++) {
    const double same = Get(o, X, M->column[j], l), other = Get(o, X, M->column[j], l ^ 1);

    if (M->kind == REAL) sum += Entry(o, M, j) * same;
    else sum += Entry(o, M, 2 * j) * same + Entry(o, M, 2 * j + 1) * (l % 2 ? other : -other);
  }
  return sum;
}

static double Times(const MJDLanes *c, int l, double same, double other)
{
  return c->direct[l] * same + c->crossed[l] * other;
}

static void RecurLane(Operands *o, int i, int l)
{
  const double cr = Times(&o->c, l, Get(o, R, i, l), Get(o, R, i, l ^ 1));

  Put(o, Y, i, l, o->scale * Product(o, &o->A, i, l) - o->shift * Get(o, X, i, l) - Get(o, Y, i, l) + cr);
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
  void (*const lane[])(Operands *, int, int) = {RecurLane, MultiplyLane, UpdateLane};

  for (int k = 0; k < o->shape.ranges; k++) {
    for (int i = o->shape.bounds[2 * k]; i < o->shape.bounds[2 * k + 1]; i++) {
      for (int l = 0; l < Lanes(o); l++) lane[operation](o, i, l);
    }
  }
}

static MJDCsr ToCsr(Matrix *M)
{
  if (M->kind == IDENTITY) return (MJDCsr){0};
  return (MJDCsr){.start = M->start, .column = M->column, .value = &M->value, .is_complex = M->kind == COMPLEX};
}

static void RunKernel(const MJDKernels *kernels, Operation operation, Operands *o)
{
  const MJDCsr  A = ToCsr(&o->A), B = ToCsr(&o->B);
  const MJDRows rows = {.count = o->shape.ranges, .bounds = o->shape.bounds};
  Panel        *v    = o->panel;

  if (operation == RECUR) {
    kernels->recur(
      &(MJDRecurrence){.A = &A, .x = v + X, .r = v + R, .y = v + Y, .scale = o->scale, .shift = o->shift, .c = o->c},
      rows);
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
  for (int l = 0; l < MJD_MAX_LANES; l++) {
    if (!Near(o, a->direct[l], b->direct[l]) || !Near(o, a->crossed[l], b->crossed[l])) return false;
  }
  return true;
}

/* What differs, or NULL */
static const char *Difference(const Operands *a, const Operands *b)
{
  static const char *const names[PANELS] = {"x", "y", "r", "w", "s", "z", "p", "q", "t", "e"};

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
  static const char *const kinds[] = {"absent", "real", "complex"};
  static Operands          got, wanted;

  for (size_t k = 0; k < sizeof shapes / sizeof *shapes; k++) {
    for (Kind a = REAL; a <= COMPLEX; a++) {
      for (Kind b = IDENTITY; b <= (operation == MULTIPLY ? COMPLEX : IDENTITY); b++) {
        Fill(single, shapes[k], a, b, &got);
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
  static const char *const isas[] = {"portable", "avx2", "avx512"}, *const operations[] = {"recur", "multiply",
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
