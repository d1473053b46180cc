/* The public Set and Get functions. */
#include "eps/mjdimpl.h"
#include "matrix/threads.h"

/* The data to change, or NULL for an EPS of another type. The next solve sets up again. */
static PetscErrorCode Writable(EPS eps, EPS_MJD **mjd)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  *mjd = ours ? eps->data : NULL;
  if (ours) eps->state = EPS_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckType(EPS eps)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMJD, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONG,
             "This function needs an EPS of type mjd; call EPSSetType() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutput(EPS eps, const void *output)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  PetscCheck(output, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The second argument must point to the result, and is NULL");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores a size, as -1 if it is left to the solver. */
static PetscErrorCode StoreSize(EPS eps, const char *option, PetscInt value, PetscInt least, PetscInt *setting)
{
  const PetscBool unset = value == PETSC_DEFAULT || value == PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCheck(unset || value >= least, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be at least %" PetscInt_FMT ", not %" PetscInt_FMT, option, least, value);
  *setting = unset ? PETSC_DECIDE : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreReal(EPS eps, const char *option, PetscReal value, PetscReal otherwise, PetscReal *setting)
{
  const PetscBool unset = value == (PetscReal)PETSC_DEFAULT || value == (PetscReal)PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCheck(unset || (value >= 0 && MJDFinite(value)), PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be finite and not negative, not %g", option, (double)value);
  *setting = unset ? otherwise : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(EPS eps, const char *option, int value, int last)
{
  PetscFunctionBegin;
  PetscCheck(value >= 0 && value <= last, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%s has no choice number %d; see slepcmjd.h", option, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetEquation - Sets the correction equation.

   Logically Collective

   Input Parameters:
+  eps      - the eigensolver context
-  equation - the equation

   Options Database Key:
.  -eps_mjd_equation <auto,standard,standard_split,squared,squared_split,normal> - the equation

   Notes:
   An equation that is named here runs as it is written: a Krylov method applies its projected operator, with the
   preconditioner projected to match. `EPS_MJD_EQUATION_AUTO`, the default, chooses an equation, and may run a faster
   form of it, such as a closed form or a polynomial filter. `EPSMJDGetSummary()` tells which ran.

   The split equations have no form for a generalized problem. The squared and normal ones need the transpose of a
   non-Hermitian shell matrix.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetEquation()`, `EPSMJDEquation`, `EPSMJDGetSummary()`
@*/
PetscErrorCode EPSMJDSetEquation(EPS eps, EPSMJDEquation equation)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveEnum(eps, equation, 2);
  if (mjd) PetscCall(CheckChoice(eps, "-eps_mjd_equation", (int)equation, EPS_MJD_EQUATION_NORMAL));
  if (mjd) mjd->settings.equation = equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetEquation - Gets the correction equation.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  equation - the equation

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetEquation()`
@*/
PetscErrorCode EPSMJDGetEquation(EPS eps, EPSMJDEquation *equation)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, equation));
  *equation = MJDData(eps)->settings.equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetTikhonov - Sets the parameter h of Tikhonov regularization, which adds h^2 t to the left side of the
   equation.

   Logically Collective

   Input Parameters:
+  eps - the eigensolver context
-  h   - the parameter, in the units of A

   Options Database Key:
.  -eps_mjd_tikhonov <h> - the parameter, in the units of A

   Notes:
   The default is 0. Any other value needs a squared or the normal equation, and excludes the rank-one form.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetTikhonov()`, `EPSMJDSetEquation()`, `EPSMJDSetRankOne()`
@*/
PetscErrorCode EPSMJDSetTikhonov(EPS eps, PetscReal h)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveReal(eps, h, 2);
  if (mjd) PetscCall(StoreReal(eps, "-eps_mjd_tikhonov", h, 0, &mjd->settings.tikhonov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetTikhonov - Gets the parameter h of Tikhonov regularization.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  h - the parameter, in the units of A

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetTikhonov()`
@*/
PetscErrorCode EPSMJDGetTikhonov(EPS eps, PetscReal *h)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, h));
  *h = MJDData(eps)->settings.tikhonov;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetRankOne - Sets whether the squared equation is solved in its rank-one perturbed form.

   Logically Collective

   Input Parameters:
+  eps     - the eigensolver context
-  rankone - true for that form

   Options Database Key:
.  -eps_mjd_rank_one - turns it on

   Notes:
   The form replaces the projectors by a term u w^H, which changes the conditioning and leaves the correction as it
   is. It needs `EPS_MJD_EQUATION_SQUARED`, and is off by default.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetRankOne()`, `EPSMJDSetEquation()`, `EPSMJDSetTikhonov()`
@*/
PetscErrorCode EPSMJDSetRankOne(EPS eps, PetscBool rankone)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, rankone, 2);
  if (mjd) mjd->settings.rankone = rankone;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetRankOne - Tells whether the squared equation is solved in its rank-one perturbed form.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  rankone - true for that form

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetRankOne()`
@*/
PetscErrorCode EPSMJDGetRankOne(EPS eps, PetscBool *rankone)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, rankone));
  *rankone = MJDData(eps)->settings.rankone;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetSimplified - Sets whether the method runs without a subspace, so that u + t is the next vector.

   Logically Collective

   Input Parameters:
+  eps        - the eigensolver context
-  simplified - true for the simplified method

   Options Database Key:
.  -eps_mjd_simplified - turns it on

   Notes:
   It refines the one eigenpair near the initial vector, whatever the criterion, and does not check for eigenvalues
   that it missed. It is off by default.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetSimplified()`, `EPSSetInitialSpace()`, `EPSMJDSetExact()`
@*/
PetscErrorCode EPSMJDSetSimplified(EPS eps, PetscBool simplified)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, simplified, 2);
  if (mjd) mjd->settings.simplified = simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetSimplified - Tells whether the method runs without a subspace.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  simplified - true for the simplified method

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetSimplified()`
@*/
PetscErrorCode EPSMJDGetSimplified(EPS eps, PetscBool *simplified)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, simplified));
  *simplified = MJDData(eps)->settings.simplified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetExact - Sets whether each correction equation is solved by a sparse factorization, with iterative
   refinement.

   Logically Collective

   Input Parameters:
+  eps   - the eigensolver context
-  exact - true for exact solves

   Options Database Key:
.  -eps_mjd_exact - turns it on

   Notes:
   Every correction then costs a factorization, so this is for studying the method. It needs assembled matrices,
   excludes a KSP or a PC of the user's, and is off by default.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetExact()`, `EPSMJDSetEquation()`, `EPSMJDSetFix()`
@*/
PetscErrorCode EPSMJDSetExact(EPS eps, PetscBool exact)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, exact, 2);
  if (mjd) mjd->settings.exact = exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetExact - Tells whether each correction equation is solved by a sparse factorization.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  exact - true for exact solves

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetExact()`
@*/
PetscErrorCode EPSMJDGetExact(EPS eps, PetscBool *exact)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, exact));
  *exact = MJDData(eps)->settings.exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetBlockSize - Sets the number of vectors that are corrected in an iteration.

   Logically Collective

   Input Parameters:
+  eps       - the eigensolver context
-  blocksize - the number of vectors

   Options Database Key:
.  -eps_mjd_blocksize <blocksize> - the number of vectors

   Notes:
   `PETSC_DECIDE` leaves it to the solver, as it is by default. The block and the vectors that a restart keeps must
   fit in the basis together.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetBlockSize()`, `EPSMJDSetRestart()`, `EPSSetDimensions()`
@*/
PetscErrorCode EPSMJDSetBlockSize(EPS eps, PetscInt blocksize)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveInt(eps, blocksize, 2);
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_blocksize", blocksize, 1, &mjd->settings.blocksize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetBlockSize - Gets the number of vectors that are corrected in an iteration.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  blocksize - the number of vectors, or `PETSC_DECIDE` if that is left to the solver

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetBlockSize()`
@*/
PetscErrorCode EPSMJDGetBlockSize(EPS eps, PetscInt *blocksize)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, blocksize));
  *blocksize = MJDData(eps)->settings.blocksize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetRestart - Sets the numbers of current and of previous Ritz vectors that a restart keeps.

   Logically Collective

   Input Parameters:
+  eps   - the eigensolver context
.  minv  - the vectors of this iteration, as in a thick restart
-  plusk - the vectors of the iteration before, as in GD+k

   Options Database Keys:
+  -eps_mjd_minv <minv>   - the vectors of this iteration
-  -eps_mjd_plusk <plusk> - the vectors of the iteration before

   Notes:
   `PETSC_DECIDE` leaves either number to the solver, as both are by default. They and a block must fit in the basis
   together.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetRestart()`, `EPSMJDSetBlockSize()`, `EPSSetDimensions()`
@*/
PetscErrorCode EPSMJDSetRestart(EPS eps, PetscInt minv, PetscInt plusk)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveInt(eps, minv, 2);
  PetscValidLogicalCollectiveInt(eps, plusk, 3);
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_minv", minv, 1, &mjd->settings.minv));
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_plusk", plusk, 0, &mjd->settings.plusk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetRestart - Gets the numbers of current and of previous Ritz vectors that a restart keeps.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameters:
+  minv  - the vectors of this iteration, or `PETSC_DECIDE`
-  plusk - the vectors of the iteration before, or `PETSC_DECIDE`

   Note:
   Either pointer may be NULL.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetRestart()`
@*/
PetscErrorCode EPSMJDGetRestart(EPS eps, PetscInt *minv, PetscInt *plusk)
{
  PetscFunctionBegin;
  PetscCall(CheckType(eps));
  if (minv) *minv = MJDData(eps)->settings.minv;
  if (plusk) *plusk = MJDData(eps)->settings.plusk;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetInitialSize - Sets the size of the first basis.

   Logically Collective

   Input Parameters:
+  eps         - the eigensolver context
-  initialsize - the number of vectors

   Options Database Key:
.  -eps_mjd_initial_size <initialsize> - the number of vectors

   Notes:
   The user's initial vectors come first, and random ones fill up the rest. `PETSC_DECIDE` leaves it to the solver, as
   it is by default.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetInitialSize()`, `EPSSetInitialSpace()`, `EPSMJDSetBlockSize()`
@*/
PetscErrorCode EPSMJDSetInitialSize(EPS eps, PetscInt initialsize)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveInt(eps, initialsize, 2);
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_initial_size", initialsize, 1, &mjd->settings.initial_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetInitialSize - Gets the size of the first basis.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  initialsize - the number of vectors, or `PETSC_DECIDE` if that is left to the solver

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetInitialSize()`
@*/
PetscErrorCode EPSMJDGetInitialSize(EPS eps, PetscInt *initialsize)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, initialsize));
  *initialsize = MJDData(eps)->settings.initial_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetFix - Sets the error estimate below which the shift of the equation moves from the target to the Ritz
   value.

   Logically Collective

   Input Parameters:
+  eps - the eigensolver context
-  fix - the error estimate

   Options Database Key:
.  -eps_mjd_fix <fix> - the error estimate

   Notes:
   With 0 the shift stays at the target, and with 1e300 it follows the Ritz value from the start, as in the paper. Any
   value rules out the routes that hold one shift for a whole block, which are the fastest. `PETSC_DECIDE` leaves it
   to the solver, as it is by default.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetFix()`, `EPSSetTarget()`, `EPSJDSetFix()`
@*/
PetscErrorCode EPSMJDSetFix(EPS eps, PetscReal fix)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveReal(eps, fix, 2);
  if (mjd) PetscCall(StoreReal(eps, "-eps_mjd_fix", fix, PETSC_DECIDE, &mjd->settings.fix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetFix - Gets the error estimate below which the shift of the equation moves from the target to the Ritz
   value.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  fix - the error estimate, or `PETSC_DECIDE` if that is left to the solver

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetFix()`
@*/
PetscErrorCode EPSMJDGetFix(EPS eps, PetscReal *fix)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, fix));
  *fix = MJDData(eps)->settings.fix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetMemory - Sets the most memory that a rank may spend on a preconditioner of the solver's own.

   Logically Collective

   Input Parameters:
+  eps       - the eigensolver context
-  megabytes - the limit, in units of 1e6 bytes

   Options Database Key:
.  -eps_mjd_memory <megabytes> - the limit, in units of 1e6 bytes

   Notes:
   With `PETSC_DECIDE`, the default, the limit is half of the rank's share of its node or container. It does not cover
   the basis, or a preconditioner of the user's.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetMemory()`, `EPSMJDGetSummary()`
@*/
PetscErrorCode EPSMJDSetMemory(EPS eps, PetscReal megabytes)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveReal(eps, megabytes, 2);
  if (mjd) PetscCall(StoreReal(eps, "-eps_mjd_memory", megabytes, PETSC_DECIDE, &mjd->settings.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetMemory - Gets the most memory that a rank may spend on a preconditioner of the solver's own.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  megabytes - the limit, in units of 1e6 bytes, or `PETSC_DECIDE` if that is left to the solver

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetMemory()`
@*/
PetscErrorCode EPSMJDGetMemory(EPS eps, PetscReal *megabytes)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, megabytes));
  *megabytes = MJDData(eps)->settings.memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetScratch - Names a folder for a factor that does not fit in memory.

   Logically Collective

   Input Parameters:
+  eps    - the eigensolver context
-  folder - an existing folder, which may differ from rank to rank, or NULL or "" for none

   Options Database Key:
.  -eps_mjd_scratch <folder> - the folder

   Notes:
   Without a folder, the default, nothing is written. With one, MUMPS keeps a factor that exceeds the budget of
   `EPSMJDSetMemory()` out of core. Its files are private, and are removed when the solve or the process ends.

   `EPSSetUp()` refuses a folder that cannot be written to, and any folder in a build without MUMPS.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetScratch()`, `EPSMJDSetMemory()`
@*/
PetscErrorCode EPSMJDSetScratch(EPS eps, const char *folder)
{
  EPS_MJD *mjd;
  char    *copy = NULL;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  if (!mjd) PetscFunctionReturn(PETSC_SUCCESS);
  if (folder && *folder) PetscCall(PetscStrallocpy(folder, &copy));
  PetscCall(PetscFree(mjd->settings.scratch));
  mjd->settings.scratch = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetScratch - Gets the folder for a factor that does not fit in memory.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  folder - the folder, or "" if there is none; it is valid until the next `EPSMJDSetScratch()`

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetScratch()`
@*/
PetscErrorCode EPSMJDGetScratch(EPS eps, const char **folder)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, folder));
  *folder = MJDData(eps)->settings.scratch ? MJDData(eps)->settings.scratch : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetThreads - Sets the number of threads of each rank.

   Logically Collective

   Input Parameters:
+  eps     - the eigensolver context
-  threads - the number of threads

   Options Database Key:
.  -eps_mjd_threads <threads> - the number of threads

   Notes:
   With `PETSC_DECIDE`, the default, it is OMP_NUM_THREADS if that is set. Otherwise a rank takes the cores that it
   has to itself, by its affinity, the quota of its control group and the other ranks on its node. Work that is too
   small to share stays on one thread.

   The BLAS gets no more threads than this while the solve runs. The same input and number of threads give the same
   bits. A build without OpenMP accepts only 1.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetThreads()`, `EPSView()`
@*/
PetscErrorCode EPSMJDSetThreads(EPS eps, PetscInt threads)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveInt(eps, threads, 2);
  if (!mjd) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(threads <= 1 || MJDHostThreads(), PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP_SYS,
             "mjd was built without OpenMP, so -eps_mjd_threads must be 1; rebuild it with a compiler that has OpenMP");
  PetscCheck(threads <= MJD_MOST_THREADS, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "-eps_mjd_threads must be at most %d, not %" PetscInt_FMT, MJD_MOST_THREADS, threads);
  PetscCall(StoreSize(eps, "-eps_mjd_threads", threads, 1, &mjd->threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetThreads - Gets the number of threads of each rank.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  threads - the number of threads, or `PETSC_DECIDE` if that is left to the solver

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetThreads()`
@*/
PetscErrorCode EPSMJDGetThreads(EPS eps, PetscInt *threads)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, threads));
  *threads = MJDData(eps)->threads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetPrecision - Sets the arithmetic of the inner solver and of the factor.

   Logically Collective

   Input Parameters:
+  eps       - the eigensolver context
-  precision - the arithmetic

   Options Database Key:
.  -eps_mjd_precision <auto,double> - the arithmetic

   Notes:
   `EPS_MJD_PRECISION_AUTO`, the default, begins in single precision, and returns to double if the iteration stalls.
   The results have full accuracy either way.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetPrecision()`, `EPSMJDPrecision`, `EPSMJDSetKernel()`
@*/
PetscErrorCode EPSMJDSetPrecision(EPS eps, EPSMJDPrecision precision)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveEnum(eps, precision, 2);
  if (mjd) PetscCall(CheckChoice(eps, "-eps_mjd_precision", (int)precision, EPS_MJD_PRECISION_DOUBLE));
  if (mjd) mjd->settings.precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetPrecision - Gets the arithmetic of the inner solver and of the factor.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  precision - the arithmetic

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetPrecision()`
@*/
PetscErrorCode EPSMJDGetPrecision(EPS eps, EPSMJDPrecision *precision)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, precision));
  *precision = MJDData(eps)->settings.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetKernel - Sets the instruction set of the block kernels.

   Logically Collective

   Input Parameters:
+  eps    - the eigensolver context
-  kernel - the instruction set

   Options Database Key:
.  -eps_mjd_kernel <auto,portable,avx2,avx512> - the instruction set

   Notes:
   `EPS_MJD_KERNEL_AUTO`, the default, is the widest that the CPU has. The set-up refuses one that a CPU of the job
   lacks.

   Level: developer

.seealso: `EPSMJD`, `EPSMJDGetKernel()`, `EPSMJDKernel`, `EPSMJDSetPrecision()`
@*/
PetscErrorCode EPSMJDSetKernel(EPS eps, EPSMJDKernel kernel)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveEnum(eps, kernel, 2);
  if (mjd) PetscCall(CheckChoice(eps, "-eps_mjd_kernel", (int)kernel, EPS_MJD_KERNEL_AVX512));
  if (mjd) mjd->settings.kernel = kernel;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetKernel - Gets the instruction set of the block kernels.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  kernel - the instruction set

   Level: developer

.seealso: `EPSMJD`, `EPSMJDSetKernel()`
@*/
PetscErrorCode EPSMJDGetKernel(EPS eps, EPSMJDKernel *kernel)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, kernel));
  *kernel = MJDData(eps)->settings.kernel;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetMonitorProgress - Sets whether the solve shows its progress on standard error.

   Logically Collective

   Input Parameters:
+  eps  - the eigensolver context
-  show - true to show it

   Options Database Key:
.  -eps_mjd_monitor_progress - turns it on

   Notes:
   The first rank shows the pairs found, the residual, the products and the time. It is off by default.

   Level: beginner

.seealso: `EPSMJD`, `EPSMJDGetMonitorProgress()`, `EPSMonitorSet()`
@*/
PetscErrorCode EPSMJDSetMonitorProgress(EPS eps, PetscBool show)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, show, 2);
  if (mjd) mjd->settings.progress = show;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetMonitorProgress - Tells whether the solve shows its progress on standard error.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  show - true to show it

   Level: beginner

.seealso: `EPSMJD`, `EPSMJDSetMonitorProgress()`
@*/
PetscErrorCode EPSMJDGetMonitorProgress(EPS eps, PetscBool *show)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, show));
  *show = MJDData(eps)->settings.progress;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetCertify - Sets whether inertia counts are to prove that the answer to a Hermitian problem misses no
   eigenvalue.

   Logically Collective

   Input Parameters:
+  eps     - the eigensolver context
-  certify - true for a proof

   Options Database Key:
.  -eps_mjd_certify - turns it on

   Notes:
   What the counts show to be missing is then found. Each count costs a factorization, so it is off by default.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDGetCertify()`, `EPSMJDGetProved()`, `EPSSetInterval()`
@*/
PetscErrorCode EPSMJDSetCertify(EPS eps, PetscBool certify)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, certify, 2);
  if (mjd) mjd->certify = certify;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetCertify - Tells whether inertia counts are to prove that the answer to a Hermitian problem misses no
   eigenvalue.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  certify - true for a proof

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetCertify()`
@*/
PetscErrorCode EPSMJDGetCertify(EPS eps, PetscBool *certify)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, certify));
  *certify = MJDData(eps)->certify;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetNonzero - Sets whether the null space of A is left out of the wanted set.

   Logically Collective

   Input Parameters:
+  eps     - the eigensolver context
-  nonzero - true to leave it out

   Options Database Key:
.  -eps_mjd_nonzero - turns it on

   Notes:
   With `EPS_SMALLEST_REAL` or `EPS_SMALLEST_MAGNITUDE` this gives the lowest modes above a null space of any size,
   as of a Maxwell cavity, a free body or a graph's Laplacian. The problem must be Hermitian, and if no factor may be
   made, A must be semidefinite. An eigenvalue is zero if x^H A x is within some hundred roundings of |x|^H |A| |x|.

   Level: beginner

.seealso: `EPSMJD`, `EPSMJDGetNonzero()`, `EPSSetWhichEigenpairs()`, `EPSSetRG()`
@*/
PetscErrorCode EPSMJDSetNonzero(EPS eps, PetscBool nonzero)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveBool(eps, nonzero, 2);
  if (mjd) mjd->nonzero = nonzero;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetNonzero - Tells whether the null space of A is left out of the wanted set.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  nonzero - true if it is left out

   Level: beginner

.seealso: `EPSMJD`, `EPSMJDSetNonzero()`
@*/
PetscErrorCode EPSMJDGetNonzero(EPS eps, PetscBool *nonzero)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, nonzero));
  *nonzero = MJDData(eps)->nonzero;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDSetPartitions - Sets the number of sub-communicators that solve parts of an interval at once.

   Logically Collective

   Input Parameters:
+  eps        - the eigensolver context
-  partitions - the number of sub-communicators

   Options Database Key:
.  -eps_mjd_partitions <partitions> - the number of sub-communicators

   Notes:
   Each of them holds a copy of the matrices. `PETSC_DECIDE`, the default, means one.

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDGetPartitions()`, `EPSSetInterval()`, `EPSKrylovSchurSetPartitions()`
@*/
PetscErrorCode EPSMJDSetPartitions(EPS eps, PetscInt partitions)
{
  EPS_MJD *mjd;

  PetscFunctionBegin;
  PetscCall(Writable(eps, &mjd));
  PetscValidLogicalCollectiveInt(eps, partitions, 2);
  if (mjd) PetscCall(StoreSize(eps, "-eps_mjd_partitions", partitions, 1, &mjd->partitions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetPartitions - Gets the number of sub-communicators that solve parts of an interval at once.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  partitions - the number of sub-communicators, or `PETSC_DECIDE` if that is left to the solver

   Level: advanced

.seealso: `EPSMJD`, `EPSMJDSetPartitions()`
@*/
PetscErrorCode EPSMJDGetPartitions(EPS eps, PetscInt *partitions)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, partitions));
  *partitions = MJDData(eps)->partitions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetProved - Tells whether inertia counts confirmed that the last answer misses no eigenvalue.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  proved - true if they did

   Note:
   Otherwise the solver only searched for eigenvalues that it missed, which is evidence and no proof.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetCertify()`, `EPSSetInterval()`
@*/
PetscErrorCode EPSMJDGetProved(EPS eps, PetscBool *proved)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, proved));
  *proved = MJDData(eps)->evidence.proved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
   EPSMJDGetProductCount - Gets the number of products with A or its adjoint in the running or the last solve.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  products - the number of products with one vector, in any precision

   Note:
   A product with a block counts once for each of its vectors.

   Level: intermediate

.seealso: `EPSMJD`, `EPSGetIterationNumber()`
@*/
PetscErrorCode EPSMJDGetProductCount(EPS eps, PetscInt64 *products)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, products));
  *products = MJDData(eps)->pencil.products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
   EPSMJDGetSummary - Describes the method that ran last.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  summary - one line of text

   Notes:
   It names the equation, the extraction, the inner solver, the preconditioner, the kernel and the precision, and says
   whether the equation ran as it is written. The text belongs to the EPS and is meant for people; its wording may
   change.

   Level: intermediate

.seealso: `EPSMJD`, `EPSMJDSetEquation()`, `EPSMJDGetDiagnosis()`, `EPSView()`
@*/
PetscErrorCode EPSMJDGetSummary(EPS eps, const char **summary)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, summary));
  *summary = MJDData(eps)->result.summary;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
   EPSMJDGetDiagnosis - Tells why the last solve diverged, and what may help.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  diagnosis - one line of text, which is empty after a success

   Note:
   The text belongs to the EPS and is meant for people; its wording may change.

   Level: beginner

.seealso: `EPSMJD`, `EPSGetConvergedReason()`, `EPSMJDGetSummary()`
@*/
PetscErrorCode EPSMJDGetDiagnosis(EPS eps, const char **diagnosis)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, diagnosis));
  *diagnosis = MJDData(eps)->result.diagnosis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
   EPSMJDGetWarning - Tells if the last solve has returned pairs that cannot be relied on, although they have converged.

   Not Collective

   Input Parameter:
.  eps - the eigensolver context

   Output Parameter:
.  warning - one line of text, which is empty if there is nothing to warn of

   Notes:
   It warns of eigenvalues of a non-Hermitian problem that are too ill-conditioned for the tolerance to determine them,
   and of eigenvectors that have lost their accuracy on the way back from a wide diagonal similarity. The condition
   numbers are bounded from below, so an empty warning is no proof; `EPSSetTwoSided()` gives the means to compute them.

   The text belongs to the EPS and is meant for people; its wording may change.

   Level: beginner

.seealso: `EPSMJD`, `EPSMJDGetDiagnosis()`, `EPSSetTwoSided()`
@*/
PetscErrorCode EPSMJDGetWarning(EPS eps, const char **warning)
{
  PetscFunctionBegin;
  PetscCall(CheckOutput(eps, warning));
  *warning = MJDData(eps)->warning;
  PetscFunctionReturn(PETSC_SUCCESS);
}
