/*
   The Heisenberg ring, H = sum S_p . S_p+1 + h_p Sz_p, among the states that have half their spins up.

   A state is a bit pattern, and states are numbered in increasing order: that with up spins at p1 < p2 < ... has the
   number C(p1, 1) + C(p2, 2) + ...
*/
#ifndef MJD_MODEL_SPINS_H
#define MJD_MODEL_SPINS_H

#include "models.h"

enum {
  MAX_SPINS = 62
};

static const PetscReal spin_exchange = 0.5; /* every entry of H off its diagonal */

uint64_t  SpinState(const Model *model, PetscInt number);
PetscReal SpinEnergy(const Model *model, uint64_t state); /* the diagonal of H */
/* Lists the states that differ from this one by an exchange of two neighbours, and returns how many there are. */
PetscInt SpinExchanges(const Model *model, uint64_t state, PetscInt number, PetscInt others[MAX_SPINS + 1]);

#endif
