/* The options database's way to the functions of settings.c. */
#include "eps/mjdimpl.h"

const char *const MJDPrecisionNames[] = {"auto", "double", "EPSMJDPrecision", "EPS_MJD_PRECISION_", NULL};
const char *const MJDKernelNames[]    = {"auto", "portable", "avx2", "avx512", "EPSMJDKernel", "EPS_MJD_KERNEL_", NULL};

PetscErrorCode EPSSetFromOptions_MJD(EPS eps, MJDOptionItems PetscOptionsObject)
{
  MJDSettings s = ((EPS_MJD *)eps->data)->settings;
  PetscBool   set, also, certify = MJDData(eps)->certify, nonzero = MJDData(eps)->nonzero;
  PetscInt    parts = MJDData(eps)->partitions, threads = MJDData(eps)->threads;
  char        folder[PETSC_MAX_PATH_LEN] = "";

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "EPS modified Jacobi-Davidson (MJD) Options");
  PetscCall(PetscOptionsEnum("-eps_mjd_equation", "Correction equation", "EPSMJDSetEquation", MJDEquationNames,
                             (PetscEnum)s.equation, (PetscEnum *)&s.equation, &set));
  if (set) PetscCall(EPSMJDSetEquation(eps, s.equation));
  PetscCall(
    PetscOptionsReal("-eps_mjd_tikhonov", "Tikhonov parameter h", "EPSMJDSetTikhonov", s.tikhonov, &s.tikhonov, &set));
  if (set) PetscCall(EPSMJDSetTikhonov(eps, s.tikhonov));
  PetscCall(PetscOptionsBool("-eps_mjd_rank_one", "Use the rank-one perturbed form", "EPSMJDSetRankOne", s.rankone,
                             &s.rankone, &set));
  if (set) PetscCall(EPSMJDSetRankOne(eps, s.rankone));
  PetscCall(PetscOptionsBool("-eps_mjd_simplified", "Iterate without a subspace", "EPSMJDSetSimplified", s.simplified,
                             &s.simplified, &set));
  if (set) PetscCall(EPSMJDSetSimplified(eps, s.simplified));
  PetscCall(PetscOptionsBool("-eps_mjd_exact", "Solve the correction equation directly", "EPSMJDSetExact", s.exact,
                             &s.exact, &set));
  if (set) PetscCall(EPSMJDSetExact(eps, s.exact));
  PetscCall(PetscOptionsInt("-eps_mjd_blocksize", "Vectors corrected per iteration", "EPSMJDSetBlockSize", s.blocksize,
                            &s.blocksize, &set));
  if (set) PetscCall(EPSMJDSetBlockSize(eps, s.blocksize));
  PetscCall(PetscOptionsInt("-eps_mjd_minv", "Vectors kept at a restart", "EPSMJDSetRestart", s.minv, &s.minv, &set));
  PetscCall(PetscOptionsInt("-eps_mjd_plusk", "Previous vectors kept at a restart", "EPSMJDSetRestart", s.plusk,
                            &s.plusk, &also));
  if (set || also) PetscCall(EPSMJDSetRestart(eps, s.minv, s.plusk));
  PetscCall(PetscOptionsInt("-eps_mjd_initial_size", "Size of the first basis", "EPSMJDSetInitialSize", s.initial_size,
                            &s.initial_size, &set));
  if (set) PetscCall(EPSMJDSetInitialSize(eps, s.initial_size));
  PetscCall(PetscOptionsReal("-eps_mjd_fix", "Error below which the shift follows the eigenvalue", "EPSMJDSetFix",
                             s.fix, &s.fix, &set));
  if (set) PetscCall(EPSMJDSetFix(eps, s.fix));
  PetscCall(PetscOptionsReal("-eps_mjd_memory", "Megabytes that a rank may spend on a preconditioner",
                             "EPSMJDSetMemory", s.memory, &s.memory, &set));
  if (set) PetscCall(EPSMJDSetMemory(eps, s.memory));
  PetscCall(PetscOptionsString("-eps_mjd_scratch", "Folder for a factor that does not fit in memory",
                               "EPSMJDSetScratch", s.scratch ? s.scratch : "", folder, sizeof folder, &set));
  PetscCheck(!set || *folder, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONG,
             "-eps_mjd_scratch needs the name of a folder");
  if (set) PetscCall(EPSMJDSetScratch(eps, folder));
  PetscCall(PetscOptionsInt("-eps_mjd_threads", "Threads of each rank", "EPSMJDSetThreads", threads, &threads, &set));
  if (set) PetscCall(EPSMJDSetThreads(eps, threads));
  PetscCall(PetscOptionsEnum("-eps_mjd_precision", "Precision of the inner solver", "EPSMJDSetPrecision",
                             MJDPrecisionNames, (PetscEnum)s.precision, (PetscEnum *)&s.precision, &set));
  if (set) PetscCall(EPSMJDSetPrecision(eps, s.precision));
  PetscCall(PetscOptionsEnum("-eps_mjd_kernel", "Instruction set of the kernels", "EPSMJDSetKernel", MJDKernelNames,
                             (PetscEnum)s.kernel, (PetscEnum *)&s.kernel, &set));
  if (set) PetscCall(EPSMJDSetKernel(eps, s.kernel));
  PetscCall(PetscOptionsBool("-eps_mjd_monitor_progress", "Show progress on standard error", "EPSMJDSetMonitorProgress",
                             s.progress, &s.progress, &set));
  if (set) PetscCall(EPSMJDSetMonitorProgress(eps, s.progress));
  PetscCall(PetscOptionsBool("-eps_mjd_certify", "Prove by inertia counts that no eigenvalue is missed",
                             "EPSMJDSetCertify", certify, &certify, &set));
  if (set) PetscCall(EPSMJDSetCertify(eps, certify));
  PetscCall(PetscOptionsBool("-eps_mjd_nonzero", "Leave the null space of A out of the wanted set", "EPSMJDSetNonzero",
                             nonzero, &nonzero, &set));
  if (set) PetscCall(EPSMJDSetNonzero(eps, nonzero));
  PetscCall(PetscOptionsInt("-eps_mjd_partitions", "Sub-communicators that share an interval", "EPSMJDSetPartitions",
                            parts, &parts, &set));
  if (set) PetscCall(EPSMJDSetPartitions(eps, parts));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
