/* K, an approximation of A - shift B that is cheap to invert. Every kind stands behind this one interface. */
#ifndef MJD_PRECONDITIONER_H
#define MJD_PRECONDITIONER_H

#include "matrix/pencil.h"

/* What to build. A kind reads only what concerns it. */
typedef struct {
  MJDComplex  shift;
  PetscInt    width;      /* 2: invert a complex shift of a real build exactly, on both parts of a vector at once */
  PetscReal   tikhonov;   /* h > 0: invert M^H M + h^2 I, if the kind can */
  PC          given;      /* the user's */
  PetscBool   of_pencil;  /* that is built from A - shift B itself */
  PetscBool   single;     /* it may be in single precision */
  PetscBool   exact;      /* a factor of an earlier solve serves only if it is as good as a new one */
  PetscReal   budget;     /* bytes of a rank */
  const char *scratch;    /* the folder for a complete factor that exceeds them, or NULL */
  PetscReal   operations; /* after which an incomplete factorization is given up */
  PetscErrorCode (*progress)(void *context, PetscReal share_done); /* hears of a long set-up, unless NULL */
  void *context;
} MJDRecipe;

typedef struct MJDPreconditioner MJDPreconditioner;

/* A kind has `predict`, and `apply` or `apply_block` or both. The others may be NULL. */
typedef struct {
  PetscErrorCode (*predict)(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost);
  PetscErrorCode (*setup)(MJDPreconditioner *K, MJDRecipe recipe); /* does nothing if K suits the recipe already */
  PetscErrorCode (*apply)(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y);
  PetscErrorCode (*apply_block)(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X); /* in place */
  PetscErrorCode (*try_adjoint)(MJDPreconditioner *K);
  PetscErrorCode (*retire)(MJDPreconditioner *K); /* at the end of a solve, if it may serve the next one */
  PetscErrorCode (*destroy)(MJDPreconditioner *K);
  PetscBool lasting; /* it owns all that it reads, and so can serve a warm solve after a small change */
} MJDPreconditionerOps;

struct MJDPreconditioner {
  const MJDPreconditionerOps *ops;
  MJDPencil                  *pencil;
  PetscObject                 owner; /* lends its options and its name in -info */
  void                       *data;

  /* What the set-up has shown */
  const char *name;
  MJDComplex  shift;
  PetscBool   broken;   /* it cannot be built, or has given NaN; it then acts as the identity */
  PetscBool   identity; /* there is nothing to apply */
  PetscBool   adjoint;  /* K^-H is available; otherwise K^-1 stands in */
  PetscBool   square;   /* it inverts the squared operator whole */
  PetscBool   single;
  PetscBool   kept;     /* it was built in an earlier solve */
  PetscBool   inverse;  /* the user's inverts A - shift B almost exactly */
  PetscInt    negative; /* the eigenvalues of K below zero, or -1 if that is unknown */
  PetscInt    null;     /* the pivots that showed the shift to be an eigenvalue */
  PetscReal   error;    /* of a complete factor: |K^-1 b - M^-1 b| / |M^-1 b| in a trial solve, for M = A - shift B */
  Vec         diagonal; /* K^-1, if that is a diagonal */
};

/* preconditioner.c. `all` has one of each kind. */
void           MJDPreconditionersInit(PetscObject owner, MJDPencil *pencil, MJDPreconditioner *all);
PetscErrorCode MJDPreconditionerPredict(MJDPreconditioner *K, PetscBool roughly, MJDCost *cost);
PetscErrorCode MJDPreconditionerSetUp(MJDPreconditioner *K, MJDRecipe recipe);
PetscErrorCode MJDPreconditionerTryAdjoint(MJDPreconditioner *K);
PetscErrorCode MJDPreconditionersRetire(MJDPreconditioner *all, PetscBool nearby);
PetscErrorCode MJDPreconditionersDropKept(MJDPreconditioner *all);
PetscErrorCode MJDPreconditionerDestroy(MJDPreconditioner *K);

/* apply.c */
PetscErrorCode MJDFinishColumns(MJDPreconditioner *K, PetscReal factor, PetscInt count, MJDColumns X);
PetscErrorCode MJDPreconditionerApply(MJDPreconditioner *K, PetscBool adjoint, MJDVec *x, MJDVec *y);
PetscErrorCode MJDPreconditionerApplyBlock(MJDPreconditioner *K, PetscBool adjoint, PetscInt count, MJDColumns X);

#endif
