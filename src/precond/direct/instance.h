/* One instance of MUMPS. Its four arithmetics have structures of their own, which this reaches through pointers. */
#ifndef MJD_DIRECT_INSTANCE_H
#define MJD_DIRECT_INSTANCE_H

#include <mumps_c_types.h>
#include "common.h"

/* The manual counts from one. */
#define ICNTL(k) icntl[(k)-1]
#define INFO(k)  info[(k)-1]
#define INFOG(k) infog[(k)-1]

enum {
  MJD_MUMPS_DISK_ERROR = -90 /* a value of INFOG(1) */
};

typedef enum {
  MJD_MUMPS_END     = -2,
  MJD_MUMPS_BEGIN   = -1,
  MJD_MUMPS_ANALYSE = 1,
  MJD_MUMPS_FACTOR  = 2,
  MJD_MUMPS_SOLVE   = 3
} MJDMumpsJob;

/* What a job reads and writes. Numbers are in the instance's arithmetic, and indices count from one. */
typedef struct {
  MUMPS_INT8  entries;
  MUMPS_INT  *row, *column;
  void       *value;
  MUMPS_INT  *position;             /* of each unknown in the ordering, on the first rank */
  const char *folder;               /* for a factorization out of core */
  MUMPS_INT   sides, given, solved; /* columns of a solve, and the local rows of `right` and of `solution` */
  MUMPS_INT  *given_rows, *solved_rows;
  void       *right, *solution;
} MJDMumpsData;

typedef struct {
  void       *structure; /* NULL if there is no instance */
  PetscBool   single, real, symmetric;
  MUMPS_INT   n, comm;
  MUMPS_INT  *icntl, *keep, *info, *infog;
  const char *version;
  PetscReal   flops;    /* that the analysis expects, in the instance's arithmetic */
  PetscReal   occupied; /* bytes that the last factorization took, and that the next may take over */
} MJDMumps;

static inline size_t MJDMumpsScalarSize(const MJDMumps *mumps)
{
  return (mumps->single ? sizeof(float) : sizeof(double)) * (mumps->real ? 1 : 2);
}

/* Sets or gets the k-th real number of an array in the instance's precision. */
static inline void MJDMumpsPut(PetscBool single, void *array, size_t k, PetscReal x)
{
  if (single) ((float *)array)[k] = (float)x;
  else ((double *)array)[k] = x;
}

static inline PetscReal MJDMumpsGet(PetscBool single, const void *array, size_t k)
{
  return single ? ((const float *)array)[k] : ((const double *)array)[k];
}

/* The caller has set the precision, the kind and n. */
PetscErrorCode MJDMumpsBegin(MPI_Comm comm, MJDMumps *mumps);
PetscErrorCode MJDMumpsRun(MJDMumps *mumps, MJDMumpsJob job, const MJDMumpsData *data);
PetscErrorCode MJDMumpsEnd(MJDMumps *mumps);

#endif
