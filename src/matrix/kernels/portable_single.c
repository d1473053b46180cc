/* The portable kernels in single precision. */
#include "matrix/kernels/tables.h"

typedef float Real;
#define VECTOR_BYTES 16
#define NEIGHBOURS   1, 0, 3, 2
#define TARGET
#include "matrix/kernels/template.h"

const MJDKernels MJDKernelsPortableSingle = {"portable", LANES, Recur, Multiply, Update, NULL};
