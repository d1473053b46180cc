/*
   bandwidth BYTES SECONDS

   The speed of each kernel, and of a triad in the same instruction set, on operands of BYTES in
   all. Each is timed for SECONDS. Prints a line of JSON for each instruction set and precision.

   Traffic is the least that a kernel must move. A line that is written counts twice, since the
   cache reads it first.
*/
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "matrix/kernels/kernels.h"

enum {
  STENCIL    = 7,
  MAX_PANELS = 7,
  TRIALS     = 5
};

/* clang-format off */
typedef enum { TRIAD, RECUR, MULTIPLY, UPDATE, OPERATIONS } Operation;
/* clang-format on */

static const struct {
  const char *name;
  int         panels, written;
  bool        has_matrix;
} operations[OPERATIONS] = {
  {"triad", 3, 1, false}, {"recur", 2, 1, true}, {"multiply", 3, 1, true}, {"update", 7, 4, false}};

typedef struct {
  MJDIsa    isa;
  bool      single;
  int32_t   n;
  MJDSliced A;
  void     *panel[MAX_PANELS];
} Operands;

/* a = b + 3 c on the first three panels, in vectors of so many bytes */
#define TRIAD_LOOP(o, bytes)                                                                                           \
  do {                                                                                                                 \
    typedef double Vector __attribute__((vector_size(bytes), may_alias));                                              \
    Vector        *a = (o)->panel[0], *b = (o)->panel[1], *c = (o)->panel[2];                                          \
    for (size_t i = 0, end = (size_t)(o)->n * MJD_ROW_BYTES / (bytes); i < end; i++) a[i] = b[i] + 3 * c[i];           \
  } while (0)

static void TriadPortable(const Operands *o)
{
  TRIAD_LOOP(o, 16);
}

#if defined(__x86_64__)
static __attribute__((target("avx2,fma"))) void TriadAvx2(const Operands *o)
{
  TRIAD_LOOP(o, 32);
}

static __attribute__((target("avx512f"))) void TriadAvx512(const Operands *o)
{
  TRIAD_LOOP(o, 64);
}

static void (*const triads[])(const Operands *) = {TriadPortable, TriadAvx2, TriadAvx512};
#else
static void (*const triads[MJD_ISA_AVX512 + 1])(const Operands *) = {TriadPortable};
#endif

static double Now(void)
{
  struct timespec now;

  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void *Allocate(size_t bytes)
{
  void *memory = aligned_alloc(MJD_ROW_BYTES, (bytes / MJD_ROW_BYTES + 1) * MJD_ROW_BYTES);

  if (memory) return memory;
  perror("bandwidth");
  exit(EXIT_FAILURE);
}

static void *CreateReals(size_t count, bool single)
{
  void *reals = Allocate(count * (single ? sizeof(float) : sizeof(double)));

  for (size_t k = 0; k < count; k++) {
    if (single) ((float *)reals)[k] = 0.125F;
    else ((double *)reals)[k] = 0.125;
  }
  return reals;
}

/* The pattern of a 3-D grid of about n points, wrapped around */
static MJDSliced CreateStencil(int32_t n, bool single)
{
  const int32_t side = (int32_t)cbrt(n), offsets[STENCIL - 1] = {-side * side, -side, -1, 1, side, side * side};
  const size_t  entries = (size_t)n * (STENCIL - 1);
  MJDSliced     A       = {.start    = Allocate((n / MJD_SLICE_ROWS + 1) * sizeof(int32_t)),
                           .column   = Allocate(entries * sizeof(uint32_t)),
                           .value    = CreateReals(entries, single),
                           .diagonal = CreateReals(n, single),
                           .values   = MJD_VALUES_REAL};

  for (int32_t s = 0; s <= n / MJD_SLICE_ROWS; s++) A.start[s] = s * (STENCIL - 1);
  for (int32_t i = 0; i < n; i++) {
    uint32_t *row = A.column + (size_t)A.start[i / MJD_SLICE_ROWS] * MJD_SLICE_ROWS + i % MJD_SLICE_ROWS;

    for (size_t k = 0; k < STENCIL - 1; k++)
      row[k * MJD_SLICE_ROWS] = MJD_COLUMN_UNIT * (uint32_t)((i + offsets[k] + n) % n);
  }
  return A;
}

/* Factors of 1/2 keep the panels away from overflow and from subnormal numbers. */
static void Run(Operation operation, const Operands *o, long repeats)
{
  const MJDKernels *kernels  = MJDKernelsFor(o->isa, o->single);
  const MJDSliced   identity = {0};
  void *const      *v        = o->panel;
  const MJDRowRange rows     = {0, o->n};
  MJDLanes          half;

  for (int l = 0; l < MJD_MAX_LANES; l++) half.direct[l] = half.crossed[l] = 0.5;
  MJDRecurrence recurrence = {.A = &o->A, .x = v[1], .y = v[0], .scale = 0.5, .shift = 0.5};
  MJDProduct    product    = {.A = &o->A, .B = &identity, .x = v[1], .w = v[2], .y = v[0], .shift = half};
  MJDUpdate     update     = {.p     = v[0],
                              .q     = v[1],
                              .t     = v[2],
                              .e     = v[3],
                              .s     = v[4],
                              .w     = v[5],
                              .z     = v[6],
                              .alpha = half,
                              .beta  = half,
                              .c     = half};

  for (long k = 0; k < repeats; k++) {
    if (operation == TRIAD) triads[o->isa](o);
    else if (operation == RECUR) kernels->recur(&recurrence, rows);
    else if (operation == MULTIPLY) kernels->multiply(&product, rows);
    else kernels->update(&update, rows);
  }
}

static double Time(Operation operation, const Operands *o, long repeats)
{
  const double began = Now();

  Run(operation, o, repeats);
  return (Now() - began) / (double)repeats;
}

/* Bytes per second, in the best of several trials */
static double Measure(Operation operation, MJDIsa isa, bool single, double bytes, double seconds)
{
  const int    panels = operations[operation].panels;
  const size_t real   = single ? sizeof(float) : sizeof(double);
  const size_t stored =
    panels * MJD_ROW_BYTES + (operations[operation].has_matrix
                                ? sizeof(int32_t) / MJD_SLICE_ROWS + (STENCIL - 1) * sizeof(uint32_t) + STENCIL * real
                                : 0);
  Operands o = {.isa = isa, .single = single, .n = (int32_t)(bytes / (double)stored)};

  o.n -= o.n % MJD_SLICE_ROWS;
  if (operations[operation].has_matrix) o.A = CreateStencil(o.n, single);
  for (int k = 0; k < panels; k++) o.panel[k] = CreateReals((size_t)o.n * MJD_ROW_BYTES / real, single);

  double     best    = Time(operation, &o, 1);
  const long repeats = 1 + (long)(seconds / TRIALS / best);
  for (int trial = 0; trial < TRIALS; trial++) best = fmin(best, Time(operation, &o, repeats));

  for (int k = 0; k < panels; k++) free(o.panel[k]);
  free(o.A.start);
  free(o.A.column);
  free(o.A.value);
  free(o.A.diagonal);
  return (double)o.n * (double)(stored + operations[operation].written * MJD_ROW_BYTES) / best;
}

int main(int argc, char **argv)
{
  const double bytes = argc == 3 ? strtod(argv[1], NULL) : 0, seconds = argc == 3 ? strtod(argv[2], NULL) : 0;

  if (!(bytes >= 1e4 && bytes <= 1e10 && seconds > 0)) {
    fputs("usage: bandwidth BYTES SECONDS, with BYTES from 1e4 to 1e10\n", stderr);
    return EXIT_FAILURE;
  }
  for (MJDIsa isa = MJD_ISA_PORTABLE; isa <= MJD_ISA_AVX512; isa++) {
    if (!MJDKernelsFor(isa, true)) continue;
    const double triad = Measure(TRIAD, isa, false, bytes, seconds);

    for (int single = 1; single >= 0; single--) {
      printf("{\"isa\": \"%s\", \"precision\": \"%s\", \"triad\": %.4e", MJDKernelsFor(isa, single)->name,
             single ? "single" : "double", triad);
      for (Operation k = RECUR; k < OPERATIONS; k++)
        printf(", \"%s\": %.4e", operations[k].name, Measure(k, isa, single, bytes, seconds));
      puts("}");
    }
  }
  return EXIT_SUCCESS;
}
