/* MJDFlushSubnormals() around a call of BLAS, LAPACK or MUMPS, which may run on OpenMP's threads. */
#ifndef MJD_PRECOND_SUBNORMALS_H
#define MJD_PRECOND_SUBNORMALS_H

/* These set and restore the mode on this thread and on the libraries' threads. They do not nest. */
void MJDLibrariesFlushSubnormals(void);
void MJDLibrariesRestoreSubnormals(void);

#endif
