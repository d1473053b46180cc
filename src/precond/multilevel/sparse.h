/* Square sparse matrices in single precision, whole on one rank. */
#ifndef MJD_MULTILEVEL_SPARSE_H
#define MJD_MULTILEVEL_SPARSE_H

#include <stdbool.h>
#include "common.h"

#if defined(PETSC_USE_COMPLEX)
typedef float _Complex MJDEntry;

/* Without the care for infinities that makes C's own product slow */
static inline MJDEntry MJDTimes(MJDEntry a, MJDEntry b)
{
  return __builtin_complex(crealf(a) * crealf(b) - cimagf(a) * cimagf(b),
                           crealf(a) * cimagf(b) + cimagf(a) * crealf(b));
}

static inline MJDEntry MJDConjugate(MJDEntry a)
{
  return conjf(a);
}

static inline float MJDMagnitude(MJDEntry a)
{
  return (float)sqrt((double)crealf(a) * crealf(a) + (double)cimagf(a) * cimagf(a));
}
#else
typedef float MJDEntry;

static inline MJDEntry MJDTimes(MJDEntry a, MJDEntry b)
{
  return a * b;
}

static inline MJDEntry MJDConjugate(MJDEntry a)
{
  return a;
}

static inline float MJDMagnitude(MJDEntry a)
{
  return fabsf(a);
}
#endif

enum {
  MJD_ENTRY_FLOATS = sizeof(MJDEntry) / sizeof(float),
  MJD_ENTRY_BYTES  = sizeof(MJDEntry) + sizeof(int32_t), /* with its index */
  MJD_MAX_ENTRIES  = INT32_MAX / 4
};

/* Compressed columns, whose entries come in any order */
typedef struct {
  int32_t   n, *start, *row;
  MJDEntry *value;
} MJDSparse;

static inline double MJDSparseBytes(const MJDSparse *M)
{
  return M->start ? (double)M->start[M->n] * MJD_ENTRY_BYTES + (double)M->n * sizeof(int32_t) : 0;
}

/* With start[] zeroed */
PetscErrorCode MJDSparseCreate(int32_t n, size_t room, MJDSparse *M);
PetscErrorCode MJDSparseDestroy(MJDSparse *M);

/* sum = X + Y^H. A NULL X is zero. Any other must be lower triangular like Y, and then Y's diagonal is left out. */
PetscErrorCode MJDSparseAddAdjoint(const MJDSparse *X, const MJDSparse *Y, MJDSparse *sum);

/* Moves row i to position[0][i] and column j to position[1][j]. */
PetscErrorCode MJDSparsePermute(MJDSparse *M, int32_t *const position[2]);

#endif
