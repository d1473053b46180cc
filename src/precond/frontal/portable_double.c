/* The portable kernels in double precision. */
typedef double Real;
#define VECTOR_BYTES 16
#define TARGET
#include "precond/frontal/dense_template.h"
#include "precond/frontal/sweep_template.h"

const MJDFrontKernels MJDFrontKernelsPortableDouble = {"portable", VECTOR_BYTES, Column,  Tile,
                                                       Update,     ExtendAdd,    Forward, Backward};
