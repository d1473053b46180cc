/* The portable kernels in single precision. */
typedef float Real;
#define VECTOR_BYTES 16
#define TARGET
#include "precond/frontal/dense_template.h"
#include "precond/frontal/sweep_template.h"

const MJDFrontKernels MJDFrontKernelsPortableSingle = {"portable", VECTOR_BYTES, Column,  Tile,
                                                       Update,     ExtendAdd,    Forward, Backward};
