/* The scaling that brings a matrix's entries nearest to given sizes, by least squares in the logarithms. */
#ifndef MJD_SCALING_FIT_H
#define MJD_SCALING_FIT_H

#include "common.h"

/*
   Finds positive l and r such that l_i m_ij r_j is near g_ij, for `sizes` m and `goals` g of one pattern and with g at
   most about 1. An entry whose goal is 0 should be of modest size, and may be tiny. With `similarity`, l is 1 / r.
*/
PetscErrorCode MJDFitScaling(Mat sizes, Mat goals, PetscBool similarity, Vec left, Vec right);

/* A new vector with log2 r for such a similarity, whose range is not limited */
PetscErrorCode MJDFitLogarithms(Mat sizes, Mat goals, Vec *bits);

#endif
