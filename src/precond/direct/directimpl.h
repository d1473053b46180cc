/* The state of a factor, and what it asks of the sparse solver that holds it. */
#ifndef MJD_DIRECTIMPL_H
#define MJD_DIRECTIMPL_H

#include "matrix/kernels/kernels.h"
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
  /* Orders the unknowns and forecasts the cost. `graph` is the pattern of the scaled rows and of their transpose. */
  PetscErrorCode (*analyse)(MJDDirect d, const MJDRows *graph, MJDRows *rows, const MJDScaling *kind, MJDForecast *f,
                            PetscBool *ok);
  /* Takes the precision from the outcome. It frees the rows as soon as it can. */
  PetscErrorCode (*factor)(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o);
  PetscErrorCode (*solve)(MJDDirect d, const MJDSides *sides);
  PetscErrorCode (*reset)(MJDDirect d);
} MJDBackend;

extern const MJDBackend MJDBackendFrontal, MJDBackendMumps, MJDBackendCentral;

struct _n_MJDDirect {
  PetscObject       owner;
  MPI_Comm          comm;
  const MJDBackend *backend;
  void             *state;   /* the backend's */
  const char       *scratch; /* the folder for a factor out of core, or NULL */
  MJDIsa            isa;     /* of the kernels of MJDBackendFrontal */
  PetscBool         hermitian, analysed, factored;
  uint64_t          pattern;   /* the hash of what was analysed */
  uint64_t          estimated; /* and of what was sketched */
  MJDForecast       estimate, forecast;
  MJDScaling        scaling; /* of the factor */
  PetscErrorCode (*show)(void *context, PetscReal share_done);
  void *context;
};

/* The memory that goes with a forecast's entries, where no solver tells it. The fronts add about a half. */
static inline void MJDForecastBytes(MJDForecast *f, PetscBool real, PetscMPIInt ranks)
{
  for (int single = 0; single < 2; single++) {
    f->bytes[single] = f->entries / ranks * (single ? sizeof(float) : sizeof(double)) * (real ? 1 : 2);
    f->peak[single]  = 1.5 * f->bytes[single];
  }
}

static inline PetscErrorCode MJDDirectShow(MJDDirect d, PetscReal share_done)
{
  return d->show ? d->show(d->context, share_done) : PETSC_SUCCESS;
}

#endif
