/* One table for each instruction set and precision; dispatch.c chooses among them. */
#ifndef MJD_KERNELS_TABLES_H
#define MJD_KERNELS_TABLES_H

#include "matrix/kernels/kernels.h"

extern const MJDKernels MJDKernelsPortableSingle, MJDKernelsPortableDouble;
extern const MJDKernels MJDKernelsAvx2Single, MJDKernelsAvx2Double;
extern const MJDKernels MJDKernelsAvx512Single, MJDKernelsAvx512Double;

void MJDRecurAvx2Half(const MJDRecurrence *step, MJDRowRange rows);

#endif
