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

#define MJD_ROW_BYTES 64
#define MJD_MAX_LANES 16

/* Compressed rows in the precision of the kernels. A NULL `start` stands for the identity. */
typedef struct {
  int32_t *start, *column;
  void    *value; /* (re, im) for each entry if is_complex */
  bool     is_complex;
} MJDCsr;

/* The rows bounds[2k] <= i < bounds[2k + 1], for k < count. Sums move to double after each range. */
typedef struct {
  int32_t  count;
  int32_t *bounds;
} MJDRows;

/* As a factor:  (c * x)[l] = direct[l] x[l] + crossed[l] x[l ^ 1].
   As a sum:     <w, y> adds w[l] y[l] to direct[l] and w[l] y[l ^ 1] to crossed[l]. */
typedef struct {
  double direct[MJD_MAX_LANES], crossed[MJD_MAX_LANES];
} MJDLanes;

/* y = scale A x - shift x - y + c * r, one step of Clenshaw's recurrence */
typedef struct {
  const MJDCsr *A;
  const void   *x, *r;
  void         *y;
  double        scale, shift;
  MJDLanes      c;
} MJDRecurrence;

/* y = A x - shift * B x; adds <y, y> to yy.direct and <w, y> to wy */
typedef struct {
  const MJDCsr *A, *B;
  const void   *x, *w;
  void         *y;
  MJDLanes      shift, yy, wy;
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
  void (*recur)(const MJDRecurrence *, MJDRows);
  void (*multiply)(MJDProduct *, MJDRows);
  void (*update)(MJDUpdate *, MJDRows);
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

/*
   Gathers from panels miss the TLB, and small pages fill the cache sets unevenly.
   `memory` is aligned to a huge page.
*/
#define MJD_HUGE_PAGE ((size_t)1 << 21)
void MJDAdviseHugePages(void *memory, size_t bytes);

/* Subnormal numbers are slow, and the tails of localized vectors are full of them. The first call
   makes this thread round them to zero and returns the mode that the second one restores. */
unsigned MJDFlushSubnormals(void);
void     MJDRestoreSubnormals(unsigned mode);

#endif
