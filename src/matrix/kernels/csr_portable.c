/* The portable kernels for compressed rows. */
#define WIDTH 2
#define TARGET
#define NEIGHBOURS 1, 0
#define EVENS      0, 2 /* a single complex number needs no transposition */
#define ODDS       1, 3
#include "matrix/kernels/csr_template.h"

const MJDCsrKernels MJDCsrPortable = {WIDTH, Transpose, Multiply};
