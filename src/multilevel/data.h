/* What the set-up leaves for the solves. */
#ifndef MJD_MULTILEVEL_DATA_H
#define MJD_MULTILEVEL_DATA_H

#include "multilevel/panel.h"
#include "multilevel/source.h"

struct MJDMultilevelData {
  PetscLayout      layout; /* of the rows of A */
  MJDScaled        scaled; /* the matrix is in the order of the pivots, and its scaling in the original one */
  MJDLevels        levels;
  const MJDSweeps *sweeps;
  double           entries; /* of the factors */
  char            *work;    /* grows on demand */
  size_t           work_bytes;
};

#endif
