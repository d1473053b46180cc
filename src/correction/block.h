/*
   The block KSP type. KSPMatSolve() corrects all tasks of an MJDEquation in lockstep.

   Like KSPLSQR it takes the right side of the least-squares problem, here the residuals R, and
   never forms M^H r, which would lose the small singular components in single precision. A
   result may differ from the correction t by a factor and by a multiple of u; neither changes
   the space that it spans with u.
*/
#ifndef MJD_BLOCK_H
#define MJD_BLOCK_H

#include "correction/equation.h"
#include "matrix/packed.h"
#include "matrix/pages.h"

#define KSPMJDBLOCK    "mjdblock"
#define MJD_MAX_PANELS 8

typedef struct {
  const char *name;
  PetscErrorCode (*solve)(MJDCorrector *corrector, MJDColumns R, MJDColumns T,
                          PetscInt *steps); /* T is zero at first */
  PetscBool preconditioned;                 /* it applies the projected preconditioner */
} MJDBlockMethod;

typedef struct {
  MJDBlockMethod    method;
  const MJDKernels *kernels;  /* NULL: products go through MatMatMult() */
  MJDFilter         filter;   /* Chebyshev's polynomial */
  PetscBool         lumped;   /* that is a polynomial in the lumped matrix */
  PetscInt          outputs;  /* 2 if the odd companion of the filter is applied too */
  MJDColumns        second;   /* gets the companion's corrections */
  Vec               weights;  /* CGLS's preconditioner, or NULL; borrowed */
  PetscReal         attained; /* the factor by which the first task's residual fell, or 0 if that is not known */

  MJDPacking how;
  MJDPacked  forward, adjoint;
  MJDPages   pages;
  void      *panel[MJD_MAX_PANELS];
} MJDBlockSolver;

/* Tasks that share a panel */
typedef struct {
  PetscInt       count;
  const MJDTask *task[MJD_MAX_LANES];
  PetscInt       lane[MJD_MAX_LANES], span[MJD_MAX_LANES]; /* the first lane of each, and 1 or 2 */
  PetscBool      halved;                                   /* its panels are stored as two of half the lanes */
} MJDBatch;

PetscErrorCode KSPCreate_MJDBlock(KSP ksp);
PetscErrorCode MJDBlockSolverRelease(MJDBlockSolver *solver);

/* panel.c */
PetscErrorCode MJDPanelsCreate(MJDBlockSolver *solver, PetscInt count);
PetscBool      MJDBatchNext(const MJDEquation *eq, int lanes, PetscInt *next, MJDBatch *batch);
void           MJDBatchSetFactor(const MJDBatch *batch, PetscInt k, MJDComplex z, MJDLanes *factor);
MJDComplex     MJDBatchGetSum(const MJDBatch *batch, PetscInt k, const MJDLanes *sum);
void           MJDPanelZero(const MJDPacked *packed, void *panel);
void           MJDPanelAdd(const MJDPacked *packed, const MJDLanes *factor, const void *x, void *y);
void           MJDPanelDots(const MJDPacked *packed, const void *w, const void *y, MJDLanes *wy);
void           MJDPanelLoad(const MJDPacked *packed, const MJDBatch *batch, MJDColumns X, const PetscReal *factors,
                            const PetscScalar *rows, void *panel);
void MJDPanelStore(const MJDPacked *packed, const MJDBatch *batch, const void *panel, const PetscReal *factors,
                   const PetscScalar *rows, MJDColumns X);

/* chebyshev_matrix.c */
PetscErrorCode MJDChebyshevOnMatrix(const MJDBlockSolver *solver, const MJDEquation *eq, MJDColumns R, MJDColumns T);

#endif
