/* What the set-up leaves for the solves. */
#ifndef MJD_MULTILEVEL_DATA_H
#define MJD_MULTILEVEL_DATA_H

#include "precond/multilevel/panel.h"
#include "precond/multilevel/source.h"
#include "matrix/pages.h"

struct MJDMultilevelData {
  PetscLayout      layout; /* of the rows of A */
  MJDScaled        scaled; /* the matrix is in the order of the pivots, and its scaling in the original one */
  MJDLevels        levels;
  const MJDSweeps *sweeps;
  double           entries; /* of the factors */
  MJDPages         work;    /* grows on demand */
  size_t           work_bytes;
};

/* What the solves need besides the factors and the matrix */
static inline double MJDPanelBytes(PetscLayout layout, int sides)
{
  return (double)(MJD_SOLVE_PANELS(sides) + (layout->size > 1)) * layout->N * MJD_ROW_BYTES;
}

#endif
