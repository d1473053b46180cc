/* Sparse matrices that every rank builds whole, and their distributed copies. */
#ifndef TESTS_SPARSE_H
#define TESTS_SPARSE_H

#include "reference.h"

PetscErrorCode SparseCreate(PetscInt n, Mat *M);
PetscErrorCode SparseAdd(Mat M, PetscInt i, PetscInt j, PetscScalar value);
PetscErrorCode SparseAddBoth(Mat M, PetscInt i, PetscInt j, PetscScalar value); /* and its conjugate at (j, i) */
PetscErrorCode SparseAssemble(Mat M);

/* M <- P M Q, made exactly Hermitian if it should be */
PetscErrorCode SparseTransform(Mat P, Mat Q, PetscBool hermitian, Mat *M);

/* y = M x, for complex vectors in real builds too */
PetscErrorCode SparseApply(Mat M, const Complex *x, Complex *y);

/* The distributed matrix with the entries factor left_i m_ij right_j */
PetscErrorCode Distribute(MPI_Comm comm, Mat M, PetscReal factor, const PetscReal *left, const PetscReal *right,
                          Mat *scaled);

#endif
