/*
   What a solve leaves for the next one on a nearby Hermitian problem.

   A solve that was its own closing search ends with a V whose vectors descend from random ones, and hold the
   eigenvectors just behind the wanted ones. By Weyl's theorem a change of the matrices moves no eigenvalue further
   than its norm. While that is small beside the range that V has resolved, whatever moves into the wanted set is
   already in V. A solve that begins with the old eigenvectors then takes V over, with its evidence.
*/
#ifndef MJD_RECALL_H
#define MJD_RECALL_H

#include "iteration/iteration.h"
#include "strategy/strategy.h"
#include "subspace/density.h"

#define MJD_SAMPLES 2

typedef struct {
  /* V Y are the best vectors after the found ones */
  BV       V;
  MJDSmall Y;
  PetscInt size, count;
  PetscInt witnesses;

  /* The solve, in the user's units */
  MJDAim    aim;
  PetscReal target;
  PetscInt  found;
  PetscReal leeway;                 /* by which its eigenvalues may still move */
  PetscReal largest, mass;          /* of its pairs: the largest |lambda|, and the least u^H R B R u */
  Vec       mixture;                /* of its eigenvectors */
  Vec       right;                  /* its scaling R, or NULL */
  Vec       images[2][MJD_SAMPLES]; /* of fixed random vectors under R A R and R B R */

  MJDDensity density;
  PetscReal  unit; /* of that density */
} MJDRecall;

PetscErrorCode MJDRecallSpace(MJDIteration *it, MJDRecall *recall);
PetscErrorCode MJDRecallSeal(MJDPencil *pencil, MJDRange eigenvectors, MJDRecall *recall);
PetscErrorCode MJDRecallSeeds(MJDPencil *pencil, MJDAim aim, MJDComplex target, MJDRange given, MJDRecall *recall,
                              MJDRange *seeds);
PetscErrorCode MJDRecallClear(MJDRecall *recall);

#endif
