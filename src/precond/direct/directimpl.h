/* The state of a factor, and what it asks of the sparse solver that holds it. */
#ifndef MJD_DIRECTIMPL_H
#define MJD_DIRECTIMPL_H

#include "precond/direct/scaling.h"
#include "precond/direct/estimate.h"

#define MJD_BLAS_BUFFER 1.4e8 /* bytes that OpenBLAS maps at its first product, and waits for if it cannot */

/* A block to solve with: Y = diag(out) S^-1 diag(in) X for the scaled matrix S, or the same with its adjoint */
typedef struct {
  PetscBool          adjoint;
  PetscInt           columns, ldx, ldy;
  const PetscScalar *X;
  PetscScalar       *Y;
  const PetscReal   *in, *out;
} MJDSides;

typedef struct {
  /* Orders a symmetric pattern, given a sketch of its cost. Both may be changed. */
  PetscErrorCode (*order)(MJDDirect d, MJDRows *graph, MJDForecast *f, PetscBool *ok);
  /* The symbolic phase, for a matrix with this pattern and of this kind. It replaces the sketch. May be NULL. */
  PetscErrorCode (*analyse)(MJDDirect d, MJDRows *rows, const MJDScaling *kind, MJDForecast *f, PetscBool *ok);
  /* Takes the precision from the outcome. It frees the rows as soon as it can. */
  PetscErrorCode (*factor)(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o);
  PetscErrorCode (*solve)(MJDDirect d, const MJDSides *sides);
  PetscErrorCode (*reset)(MJDDirect d);
} MJDBackend;

extern const MJDBackend MJDBackendMumps, MJDBackendPetsc;

struct _n_MJDDirect {
  PetscObject       owner;
  MPI_Comm          comm;
  const MJDBackend *backend;
  void             *state;    /* the backend's */
  MatSolverType     fallback; /* the solver of MJDBackendPetsc, or NULL for the best that PETSc has */
  PetscBool         hermitian, analysed, factored;
  uint64_t          pattern;   /* the hash of what was analysed */
  uint64_t          estimated; /* and of what was sketched */
  MJDForecast       estimate, forecast;
  MJDScaling        scaling; /* of the factor */
  PetscErrorCode (*show)(void *context, PetscReal share_done);
  void *context;
};

static inline PetscErrorCode MJDDirectShow(MJDDirect d, PetscReal share_done)
{
  return d->show ? d->show(d->context, share_done) : PETSC_SUCCESS;
}

#endif
