/* One table for each instruction set and precision; dispatch.c chooses among them. */
#ifndef MJD_TABLES_H
#define MJD_TABLES_H

#include "kernels/kernels.h"

extern const MJDKernels MJDKernelsPortableSingle, MJDKernelsPortableDouble;
extern const MJDKernels MJDKernelsAvx2Single, MJDKernelsAvx2Double;
extern const MJDKernels MJDKernelsAvx512Single, MJDKernelsAvx512Double;

#endif
