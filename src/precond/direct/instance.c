/* The calls of smumps, dmumps, cmumps and zmumps, and the settings that never change. */
#include "common.h"

#if defined(MJD_HAVE_MUMPS)
  #include <cmumps_c.h>
  #include <dmumps_c.h>
  #include <smumps_c.h>
  #include <zmumps_c.h>
  #include "matrix/threads.h"
  #include "precond/direct/instance.h"
  #include "precond/subnormals.h"

  #define PIVOT_THRESHOLD 0.1 /* the least ratio of a pivot to the largest entry of its column */

/* The matrix has a norm near one, so a pivot below epsilon is null. It becomes epsilon, as in inverse iteration. */
  #define DEFINE_CALL(Name, Structure, routine, epsilon)                                                               \
    static void Name(MJDMumps *mumps, MJDMumpsJob job, const MJDMumpsData *data)                                       \
    {                                                                                                                  \
      Structure *id = mumps->structure; /* NOLINT(bugprone-macro-parentheses): a type */                               \
                                                                                                                       \
      id->job          = job;                                                                                          \
      id->par          = 1;                                                                                            \
      id->sym          = mumps->symmetric ? 2 : 0;                                                                     \
      id->comm_fortran = mumps->comm;                                                                                  \
      id->n            = mumps->n;                                                                                     \
      id->cntl[0]      = PIVOT_THRESHOLD;                                                                              \
      id->cntl[2]      = -(epsilon);                                                                                   \
      id->cntl[4]      = (epsilon);                                                                                    \
      id->nnz_loc      = data->entries;                                                                                \
      id->irn_loc      = data->row;                                                                                    \
      id->jcn_loc      = data->column;                                                                                 \
      id->a_loc        = data->value;                                                                                  \
      id->perm_in      = data->position;                                                                               \
      id->nrhs         = PetscMax(data->sides, 1);                                                                     \
      id->lrhs         = mumps->n;                                                                                     \
      id->rhs          = data->given_rows ? NULL : data->right;                                                        \
      id->rhs_loc      = data->given_rows ? data->right : NULL;                                                        \
      id->nloc_rhs     = data->given;                                                                                  \
      id->lrhs_loc     = data->given;                                                                                  \
      id->irhs_loc     = data->given_rows;                                                                             \
      id->sol_loc      = data->solution;                                                                               \
      id->lsol_loc     = data->solved;                                                                                 \
      id->isol_loc     = data->solved_rows;                                                                            \
      if (data->folder) (void)snprintf(id->ooc_tmpdir, sizeof id->ooc_tmpdir, "%s", data->folder);                     \
      if (data->folder) (void)snprintf(id->ooc_prefix, sizeof id->ooc_prefix, "factor");                               \
      routine(id);                                                                                                     \
      mumps->keep    = id->keep;                                                                                       \
      mumps->version = id->version_number;                                                                             \
      mumps->icntl   = id->icntl;                                                                                      \
      mumps->info    = id->info;                                                                                       \
      mumps->infog   = id->infog;                                                                                      \
      mumps->flops   = id->rinfog[0];                                                                                  \
    }

DEFINE_CALL(CallRealSingle, SMUMPS_STRUC_C, smumps_c, FLT_EPSILON)
DEFINE_CALL(CallRealDouble, DMUMPS_STRUC_C, dmumps_c, DBL_EPSILON)
DEFINE_CALL(CallComplexSingle, CMUMPS_STRUC_C, cmumps_c, FLT_EPSILON)
DEFINE_CALL(CallComplexDouble, ZMUMPS_STRUC_C, zmumps_c, DBL_EPSILON)

PetscErrorCode MJDMumpsRun(MJDMumps *mumps, MJDMumpsJob job, const MJDMumpsData *data)
{
  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (job == MJD_MUMPS_FACTOR) MJDLendThreads();
  MJDLibrariesFlushSubnormals(); /* fill decays away from the diagonal until it is subnormal */
  if (mumps->real) (mumps->single ? CallRealSingle : CallRealDouble)(mumps, job, data);
  else (mumps->single ? CallComplexSingle : CallComplexDouble)(mumps, job, data);
  MJDLibrariesRestoreSubnormals();
  if (job == MJD_MUMPS_FACTOR) MJDReclaimThreads();
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMumpsBegin(MPI_Comm comm, MJDMumps *mumps)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc(sizeof(ZMUMPS_STRUC_C), &mumps->structure)); /* the largest of the four */
  mumps->comm = (MUMPS_INT)MPI_Comm_c2f(comm);
  PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_BEGIN, &(MJDMumpsData){0}));
  for (int stream = 1; stream <= 4; stream++) mumps->ICNTL(stream) = 0; /* no output */
  mumps->ICNTL(6)  = 0; /* no matching, which would tie the analysis to the values */
  mumps->ICNTL(8)  = 0; /* the matrix comes scaled */
  mumps->ICNTL(12) = 1; /* the plain graph is ordered */
  mumps->ICNTL(13) = 1; /* no ScaLAPACK at the root, where it would miss negative and null pivots */
  mumps->ICNTL(18) = 3; /* each rank gives its entries */
  mumps->ICNTL(24) = 1; /* null pivots are replaced */
  mumps->ICNTL(28) = 1; /* the analysis is sequential */
  mumps->ICNTL(58) = 2; /* and takes a given ordering by column counts, which is quicker */
  /* Tiny fronts are merged, which halves the time of a solve in 2-D. Only an internal setting asks for that. */
  if (strncmp(mumps->version, "5.5.", 4) == 0) mumps->keep[197 - 1] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMumpsEnd(MJDMumps *mumps)
{
  PetscFunctionBegin;
  if (mumps->structure) PetscCall(MJDMumpsRun(mumps, MJD_MUMPS_END, &(MJDMumpsData){0}));
  PetscCall(PetscFree(mumps->structure));
  mumps->occupied = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
