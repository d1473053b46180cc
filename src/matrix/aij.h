/* The arrays of an AIJ matrix, and its products with several columns in double precision. */
#ifndef MJD_AIJ_H
#define MJD_AIJ_H

#include <petscsf.h>
#include "matrix/kernels/csr.h"
#include "matrix/pages.h"
#include "matrix/pair.h"
#include "matrix/threads.h"

/*
   A rank's rows, on loan from the matrix. Block 0 has the columns that the rank owns. Block 1, which only a
   distributed matrix has, has the others: the halo, numbered from 0.
*/
typedef struct {
  int               blocks;
  Mat               block[2];
  MJDCompressedRows csr[2];
  PetscInt          rows, columns, halo;
  const PetscInt   *halo_columns; /* their global indices */
  PetscSF           sf;           /* its roots are the owned columns, and its leaves the halo */
} MJDLocalRows;

PetscErrorCode MJDLocalRowsGet(Mat M, MJDLocalRows *local);
PetscErrorCode MJDLocalRowsRestore(MJDLocalRows *local);
int            MJDPartsForRows(const MJDLocalRows *local, PetscInt lanes);
MJDShare       MJDShareOfRows(const MJDLocalRows *local, int part, int parts);
PetscErrorCode MJDFetchHalo(const MJDLocalRows *local, size_t bytes, const void *own, void *halo);
PetscErrorCode MJDMultAIJColumns(Mat M, PetscReal factor, PetscInt count, MJDColumns X, MJDColumns Y, MJDPages *work);
PetscErrorCode MJDCreateIdentity(MPI_Comm comm, PetscInt rows, Mat *identity);

#endif
