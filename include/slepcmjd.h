/*
   Public interface of mjd, a modified Jacobi-Davidson eigensolver for SLEPc.

   Each function has a manual page at its definition, and docs/usage.md lists them with their options.
   A Set function acts only on an EPS of type EPSMJD and does nothing on another, as SLEPc's own do.
   PETSC_DEFAULT or PETSC_DECIDE gives a numeric setting back to the solver.
*/
#ifndef SLEPCMJD_H
#define SLEPCMJD_H

#include <slepceps.h>

#define SLEPCMJD_VERSION "0.2.0"

#define EPSMJD "mjd"

#if defined(__cplusplus)
  #define SLEPCMJD_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define SLEPCMJD_EXTERN extern __attribute__((visibility("default")))
#endif

/* The correction equation, for M = A - theta B, r = M u and the projector P that removes u. */
typedef enum {
  EPS_MJD_EQUATION_AUTO,           /* chosen from the problem and from the progress made          */
  EPS_MJD_EQUATION_STANDARD,       /* P M P t = -r                                                */
  EPS_MJD_EQUATION_STANDARD_SPLIT, /* (P A P - theta I) t = -r                                    */
  EPS_MJD_EQUATION_SQUARED,        /* P M^H M P t = -P M^H r                                      */
  EPS_MJD_EQUATION_SQUARED_SPLIT,  /* the same, with M^H M multiplied out and |theta|^2 outside P */
  EPS_MJD_EQUATION_NORMAL          /* P M^H P M P t = -P M^H r                                    */
} EPSMJDEquation;

/* The arithmetic of the inner solver. Results always have the precision of PetscScalar. */
typedef enum {
  EPS_MJD_PRECISION_AUTO, /* single where that is safe, with a return to double */
  EPS_MJD_PRECISION_DOUBLE
} EPSMJDPrecision;

/* The instruction set of the block kernels. */
typedef enum {
  EPS_MJD_KERNEL_AUTO, /* the widest that the CPU has */
  EPS_MJD_KERNEL_PORTABLE,
  EPS_MJD_KERNEL_AVX2,
  EPS_MJD_KERNEL_AVX512
} EPSMJDKernel;

SLEPCMJD_EXTERN PetscErrorCode EPSMJDRegister(void);

SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetEquation(EPS eps, EPSMJDEquation equation);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetEquation(EPS eps, EPSMJDEquation *equation);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetTikhonov(EPS eps, PetscReal h);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetTikhonov(EPS eps, PetscReal *h);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetRankOne(EPS eps, PetscBool rankone);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetRankOne(EPS eps, PetscBool *rankone);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetSimplified(EPS eps, PetscBool simplified);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetSimplified(EPS eps, PetscBool *simplified);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetExact(EPS eps, PetscBool exact);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetExact(EPS eps, PetscBool *exact);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetBlockSize(EPS eps, PetscInt blocksize);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetBlockSize(EPS eps, PetscInt *blocksize);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetRestart(EPS eps, PetscInt minv, PetscInt plusk);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetRestart(EPS eps, PetscInt *minv, PetscInt *plusk);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetInitialSize(EPS eps, PetscInt initialsize);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetInitialSize(EPS eps, PetscInt *initialsize);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetFix(EPS eps, PetscReal fix);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetFix(EPS eps, PetscReal *fix);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetMemory(EPS eps, PetscReal megabytes);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetMemory(EPS eps, PetscReal *megabytes);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetScratch(EPS eps, const char *folder);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetScratch(EPS eps, const char **folder);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetThreads(EPS eps, PetscInt threads);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetThreads(EPS eps, PetscInt *threads);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetPrecision(EPS eps, EPSMJDPrecision precision);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetPrecision(EPS eps, EPSMJDPrecision *precision);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetKernel(EPS eps, EPSMJDKernel kernel);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetKernel(EPS eps, EPSMJDKernel *kernel);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetMonitorProgress(EPS eps, PetscBool show);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetMonitorProgress(EPS eps, PetscBool *show);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetCertify(EPS eps, PetscBool certify);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetCertify(EPS eps, PetscBool *certify);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetNonzero(EPS eps, PetscBool nonzero);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetNonzero(EPS eps, PetscBool *nonzero);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDSetPartitions(EPS eps, PetscInt partitions);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetPartitions(EPS eps, PetscInt *partitions);

/* About the running or the last solve. The strings belong to the EPS and are meant for people. */
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetProductCount(EPS eps, PetscInt64 *products);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetSummary(EPS eps, const char **summary);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetDiagnosis(EPS eps, const char **diagnosis);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetWarning(EPS eps, const char **warning);
SLEPCMJD_EXTERN PetscErrorCode EPSMJDGetProved(EPS eps, PetscBool *proved);

#endif
