/* Products of an AIJ matrix with several columns in double precision, on PETSc's own arrays. */
#ifndef MJD_AIJ_H
#define MJD_AIJ_H

#include "matrix/pages.h"
#include "matrix/pair.h"

PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work);

#endif
