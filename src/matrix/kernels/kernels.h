/*
   Fused kernels on panels. They know nothing of PETSc or of the solver.

   A panel stores several vectors row by row. Each row is one cache line of real lanes: 16 floats
   or 8 doubles. A complex vector takes an even lane and the next one. Panels are aligned to a row.
*/
#ifndef MJD_KERNELS_H
#define MJD_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MJD_ROW_BYTES   64
#define MJD_MAX_LANES   16
#define MJD_SLICE_ROWS  4
#define MJD_COLUMN_UNIT 8 /* an address can scale an index by 8, but not by a row */

/* Each is also the count of real numbers that an entry stores. */
typedef enum {
  MJD_VALUES_ALIKE, /* all equal one real number, as the hoppings of a lattice do */
  MJD_VALUES_REAL,
  MJD_VALUES_COMPLEX /* (re, im) for each entry */
} MJDValues;

/*
   A sparse matrix in the precision of the kernels. The entries off the diagonal come in slices of MJD_SLICE_ROWS rows,
   which are swept side by side: entry j of row r of slice s is at (start[s] + j) MJD_SLICE_ROWS + r. Short rows are
   filled up with entries in a column whose row of the panel is zero.
*/
typedef struct {
  int32_t  *start;
  uint32_t *column;           /* times MJD_COLUMN_UNIT */
  void     *value, *diagonal; /* a NULL diagonal stands for the identity matrix */
  MJDValues values;
  double    alike;
  bool      complex_diagonal;
} MJDSliced;

/* The rows first <= i < end, in whole slices */
typedef struct {
  int32_t first, end;
} MJDRowRange;

/* As a factor:  (c * x)[l] = direct[l] x[l] + crossed[l] x[l ^ 1].
   As a sum:     <w, y> adds w[l] y[l] to direct[l] and w[l] y[l ^ 1] to crossed[l]. */
typedef struct {
  double direct[MJD_MAX_LANES], crossed[MJD_MAX_LANES];
} MJDLanes;

/*
   y = scale A x - shift x - y, one step of a three-term recurrence. Unless t is NULL it also sums the three terms:
   t += c[0] * (y before) + c[1] * x + c[2] * (y after). A series thus touches t in every third step only.
*/
typedef struct {
  const MJDSliced *A;
  const void      *x;
  void            *y, *t;
  double           scale, shift;
  MJDLanes         c[3];
  bool             crossed; /* false promises that the crossed parts of c are zero */
} MJDRecurrence;

/* y = A x - shift * B x; adds <y, y> to yy.direct and <w, y> to wy */
typedef struct {
  const MJDSliced *A, *B;
  const void      *x, *w;
  void            *y;
  MJDLanes         shift, yy, wy;
} MJDProduct;

/* p = s + beta * p;  q = w - c * z + beta * q;  t += alpha * p;  e -= alpha * q.
   Adds <e, e> to ee.direct. alpha and beta are real: their crossed parts are not read. */
typedef struct {
  const void *s, *w, *z;
  void       *p, *q, *t, *e;
  MJDLanes    alpha, beta, c, ee;
} MJDUpdate;

typedef struct {
  const char *name;
  int         lanes;
  void (*recur)(const MJDRecurrence *, MJDRowRange);
  void (*multiply)(MJDProduct *, MJDRowRange);
  void (*update)(MJDUpdate *, MJDRowRange);
  void (*recur_half)(const MJDRecurrence *, MJDRowRange); /* on panels of half the lanes, or NULL */
} MJDKernels;

static inline bool MJDIsSingle(const MJDKernels *kernels)
{
  return kernels->lanes == MJD_MAX_LANES;
}

typedef enum {
  MJD_ISA_PORTABLE,
  MJD_ISA_AVX2,
  MJD_ISA_AVX512
} MJDIsa;

/* NULL if this CPU lacks the instruction set. */
const MJDKernels *MJDKernelsFor(MJDIsa isa, bool single);
MJDIsa            MJDWidestIsa(void);

/* Subnormal numbers are slow, and the tails of localized vectors are full of them. The first call
   makes this thread round them to zero and returns the mode that the second one restores. */
unsigned MJDFlushSubnormals(void);
void     MJDRestoreSubnormals(unsigned mode);

#endif
