/* Kernels on panels (see kernels.h) of floats. A row has 16 lanes, or 8 when there are few vectors. */
#ifndef MJD_MULTILEVEL_SWEEPS_H
#define MJD_MULTILEVEL_SWEEPS_H

#include "matrix/kernels/kernels.h"
#include "precond/multilevel/level.h"

typedef struct {
  int32_t rows;
  int     lanes;
} MJDPanelShape;

/* y = a * x + b * y, if there is an x. Then yy = <y, y> and, if there is a w, wy = <w, y>. */
typedef struct {
  const float *x, *w;
  float       *y;
  MJDLanes     a, b, yy, wy;
} MJDCombination;

/* A level's first pivot is in row shape.rows - level->n of x. */
typedef struct {
  void (*forward)(const MJDLevel *, int side, MJDPanelShape, float *x);  /* x = D^-1 L^-1 x, for side 0 */
  void (*backward)(const MJDLevel *, int side, MJDPanelShape, float *x); /* x = L^-H x, for side 0 */
  void (*multiply)(const MJDSparse *H, bool adjoint, MJDPanelShape, const float *x, float *y); /* y = H x or H^H x */
  void (*combine)(MJDCombination *, MJDPanelShape);
} MJDSweeps;

extern const MJDSweeps MJDSweepsPortable, MJDSweepsAvx2;

/* The sweeps wait for memory, so AVX-512 has none of its own. */
static inline const MJDSweeps *MJDSweepsFor(MJDIsa isa)
{
#if defined(__x86_64__)
  if (isa != MJD_ISA_PORTABLE) return &MJDSweepsAvx2;
#endif
  (void)isa;
  return &MJDSweepsPortable;
}

#endif
