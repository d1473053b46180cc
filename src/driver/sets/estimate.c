/* How many eigenvalues an interval holds where none can be counted, and whether their vectors fit. */
#include "driver/sets/setsimpl.h"
#include "matrix/bounds.h"

/* The count whose reach is that distance */
static PetscReal CountWithin(const MJDDensity *density, PetscReal distance)
{
  PetscReal low = 0.5, high = density->order;

  while (high > 1.01 * low) {
    const PetscReal middle = sqrt(low * high);

    if (MJDDensityReach(density, middle) < distance) low = middle;
    else high = middle;
  }
  return high;
}

/* From the density of a standard problem, resolved until the span is wider than its smoothing; otherwise -1 */
PetscErrorCode MJDEstimateCount(MJDSets *sets, MJDSpan span, PetscReal *count)
{
  MJDPencil *pencil  = sets->request.pencil;
  MJDDensity density = {0};
  MJDBounds  bounds;

  PetscFunctionBegin;
  *count = -1;
  if (pencil->B.mat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDBoundsHermitian(
    pencil, &pencil->A, PetscClipInterval((span.low + span.high) / 2, -pencil->A.norm, pencil->A.norm), &bounds));
  const PetscReal low = PetscMax(span.low, bounds.lower), high = PetscMin(span.high, bounds.upper);
  PetscReal       resolved = PetscMax((PetscReal)pencil->n / COARSE_DENSITY, SLICE_PAIRS);

  for (PetscBool coarse = low < high && pencil->n > SLICE_PAIRS; coarse;) {
    PetscCall(MJDEstimateDensity(pencil, &bounds, (low + high) / 2, resolved, &density));
    *count = density.count ? CountWithin(&density, (high - low) / 2) : -1;
    PetscCallMPI(MPI_Bcast(count, 1, MPIU_REAL, 0, pencil->comm)); /* CPUs may round differently */
    coarse   = *count > SLICE_PAIRS && *count < resolved;
    resolved = PetscMax(*count / 2, SLICE_PAIRS);
  }
  PetscCall(PetscFree(density.moments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses an answer of that many vectors if they cannot fit. */
PetscErrorCode MJDCheckRoom(const MJDSets *sets, PetscReal count, PetscBool exact)
{
  const MJDPencil *pencil = sets->request.pencil;
  PetscReal        share, bytes = count * (PetscReal)pencil->nlocal * sizeof(PetscScalar);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPIU_REAL, MPI_MAX, pencil->comm));
  PetscCall(MJDMemoryOfRank(sets, &share));
  PetscCheck(bytes <= VECTOR_SHARE * share, pencil->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The interval holds %s%.0f eigenvalues, whose vectors need %.3g GB on a rank that has %.3g GB; solve "
             "narrower intervals, or use more nodes",
             exact ? "" : "about ", (double)count, (double)(bytes / 1e9), (double)(share / 1e9));
  PetscFunctionReturn(PETSC_SUCCESS);
}
