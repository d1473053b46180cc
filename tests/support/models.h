/*
   Named test problems, chosen by options:

     -model NAME    see the table in models.c
     -n N           the order, or -grid X,Y,Z for a model on a grid
     -drift C       convection on a grid; the problem is then non-Hermitian
     -disorder W    a random diagonal of width W
     -copies K      the multiplicity, or the rank, with -spread S between the copies
     -scale S       a factor on A, and -scale_b S on B
     -seed K        for whatever is random
*/
#ifndef TESTS_MODELS_H
#define TESTS_MODELS_H

#include "pencil.h"

PetscErrorCode ModelFromOptions(Pencil *p);

#endif
