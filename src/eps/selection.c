/* Reads what is asked beyond the nev best pairs: an interval, a region, a threshold, a proof, left vectors. */
#include "eps/mjdimpl.h"

/* Its meaning is that of SLEPc's stopping test. */
static MJDThreshold Threshold(EPS eps)
{
#if SLEPC_VERSION_GE(3, 23, 0)
  const PetscBool largest = eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL;
  const PetscBool falling = largest || (eps->threlative && eps->thres < 1);

  if (eps->stop == EPS_STOP_THRESHOLD)
    return (MJDThreshold){.side      = falling ? -1 : 1,
                          .value     = eps->thres,
                          .magnitude = eps->which != EPS_LARGEST_REAL && eps->which != EPS_SMALLEST_REAL,
                          .relative  = eps->threlative,
                          .capped    = eps->nev > 0};
#endif
  (void)eps;
  return (MJDThreshold){0};
}

PetscBool MJDHasThreshold(EPS eps)
{
  return Threshold(eps).side != 0;
}

PetscErrorCode MJDReadSelection(EPS eps, MJDSetOptions *options)
{
  const PetscBool interval = eps->which == EPS_ALL && eps->inta < eps->intb;
  PetscBool       everywhere;

  PetscFunctionBegin;
  PetscCall(RGIsTrivial(eps->rg, &everywhere));
  *options = (MJDSetOptions){.all        = eps->which == EPS_ALL,
                             .low        = interval && eps->inta > PETSC_MIN_REAL ? eps->inta : -INFINITY,
                             .high       = interval && eps->intb < PETSC_MAX_REAL ? eps->intb : INFINITY,
                             .region     = everywhere ? NULL : eps->rg,
                             .threshold  = Threshold(eps),
                             .nonzero    = MJDData(eps)->nonzero,
                             .certify    = MJDData(eps)->certify,
                             .partitions = MJDData(eps)->partitions,
                             .W          = eps->twosided ? eps->W : NULL};
  if (eps->isgeneralized) PetscCall(STGetMatrix(eps->st, 1, &options->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDCheckSelection(EPS eps)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  const EPS_MJD *mjd  = eps->data;
  MJDSetOptions  options;

  PetscFunctionBegin;
  PetscCall(MJDReadSelection(eps, &options));
  const PetscBool selects = options.all || options.region || options.nonzero || options.threshold.side || eps->twosided;
  PetscCheck(!options.all || options.region || eps->inta < eps->intb, comm, PETSC_ERR_ARG_WRONG,
             "-eps_all needs an interval (-eps_interval) or a region (-rg_type)");
  PetscCheck(!selects || !(eps->arbitrary || mjd->settings.simplified), comm, PETSC_ERR_SUP,
             "Arbitrary selection and -eps_mjd_simplified go with no interval, region, threshold, "
             "-eps_mjd_nonzero or -eps_two_sided");
  PetscCheck(!eps->twosided || !eps->nds, comm, PETSC_ERR_SUP,
             "-eps_two_sided takes no deflation space, whose left vectors are unknown; use a region (-rg_type)");
  PetscCheck(!eps->twosided || mjd->pencil.adjoint, comm, PETSC_ERR_SUP,
             "-eps_two_sided needs the transpose, which the shell matrix lacks; give it MATOP_MULT_TRANSPOSE");
  PetscFunctionReturn(PETSC_SUCCESS);
}
