/* The portable sweeps. */
#define WIDTH      4
#define NEIGHBOURS 1, 0, 3, 2
#define SIGNS      -1, 1, -1, 1
#define TARGET
#include "precond/multilevel/template.h"

const MJDSweeps MJDSweepsPortable = {Forward, Backward, Multiply, Combine};
