/* Without MPI, the real command lets an mjd-complex that lies beside it start afresh on a complex problem. */
#ifndef MJD_HANDOVER_H
#define MJD_HANDOVER_H

/* Call it first, since it keeps the arguments and standard output as they were given. */
void PrepareHandOver(int argc, char **argv);
/* Returns only if that is not possible. */
void HandOverToComplex(void);

#endif
