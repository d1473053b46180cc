/* The portable kernels in double precision. */
#include "matrix/kernels/tables.h"

typedef double Real;
#define VECTOR_BYTES 16
#define NEIGHBOURS   1, 0
#define TARGET
#include "matrix/kernels/template.h"

const MJDKernels MJDKernelsPortableDouble = {"portable", LANES, Recur, Multiply, Update, NULL};
