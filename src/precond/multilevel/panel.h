/* The scaled system and its factors as operators on panels, on one rank. Rows are in the order of the pivots. */
#ifndef MJD_MULTILEVEL_PANEL_H
#define MJD_MULTILEVEL_PANEL_H

#include "precond/multilevel/levels.h"
#include "precond/multilevel/sweeps.h"

#define MJD_PANEL_COLUMNS       (MJD_MAX_LANES / MJD_ENTRY_FLOATS)
#define MJD_SOLVE_PANELS(sides) ((sides) == 1 ? 5 : 7)

typedef struct {
  const MJDSweeps *sweeps;
  const MJDLevels *levels;
  const MJDSparse *H; /* the adjoint of the matrix */
  bool             adjoint;
  MJDPanelShape    shape;
} MJDPanelSystem;

/* x = K^-1 x */
void MJDPanelPrecondition(const MJDPanelSystem *system, float *x);

/* Solves for the first `columns` vectors of panel[0], in place. The other panels are work space. Returns the steps
   taken, and each column's reduction. */
PetscInt MJDPanelSolve(const MJDPanelSystem *system, int columns, float *const *panel, MJDMultilevelEffort limit,
                       double *reduction);

#endif
