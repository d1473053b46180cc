/* Products of an AIJ matrix with several columns in double precision, on PETSc's own arrays. */
#ifndef MJD_AIJ_H
#define MJD_AIJ_H

#include "matrix/kernels/tall.h"
#include "matrix/pair.h"

/* `count` columns of `rows` scalars, as the kernels count them */
static inline MJDTall MJDTallOf(MJDColumns X, PetscInt rows, PetscInt count)
{
  const size_t parts = MJD_REAL_BUILD ? 1 : 2;

  return (MJDTall){(double *)X.entries, parts * (size_t)rows, (size_t)count, parts * (size_t)X.stride};
}

PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y);

#endif
