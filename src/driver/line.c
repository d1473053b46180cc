/*
   The eigenvalues nearest the line Re z = target, if the spectrum is real or nearly so.

   They are then those nearest the point. One more than are wanted span a disc of radius R in which none is
   missing. If no eigenvalue lies higher than h, all within d of the line are inside it when d^2 + h^2 <= R^2.
*/
#include "driver/search.h"
#include "matrix/bounds.h"

/* Sets *height to what is known of it beforehand, or to infinity if the spectrum is not thin. */
static PetscErrorCode Height(const MJDRequest *request, PetscReal *height)
{
  MJDPencil *pencil = request->pencil;
  MJDBounds  bounds;

  PetscFunctionBegin;
  *height = request->options.local ? 0 : INFINITY;
  if (request->options.local || (pencil->B.mat && (!pencil->host_aij || pencil->rows.negative_mass)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDBoundsOfRim(request, &bounds));
  if (bounds.height <= THIN * (bounds.upper - bounds.lower)) *height = bounds.height;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool DiscSuffices(const MJDStatus *status, MJDComplex centre, PetscInt nev, PetscReal height)
{
  PetscReal radius = 0, reach = INFINITY;

  for (const MJDPair *a = status->found; a < status->found + status->found_count; a++) {
    const PetscReal distance = fabs(creal(a->theta - centre));
    PetscInt        nearer   = 0;

    for (PetscInt j = 0; j < status->found_count; j++)
      nearer += fabs(creal(status->found[j].theta - centre)) <= distance;
    if (nearer >= nev) reach = PetscMin(reach, distance - MJDPairRadius(a));
    radius = PetscMax(radius, cabs(a->theta - centre));
    height = PetscMax(height, fabs(cimag(a->theta)));
  }
  return hypot(PetscMax(reach, 0), height + fabs(cimag(centre))) <= radius;
}

static PetscErrorCode SuspendWhenComplete(MJDSearch *search, PETSC_UNUSED void *context, PetscBool *suspend)
{
  *suspend = search->validation.complete;
  return PETSC_SUCCESS;
}

/* Leaves a search that has ended or is complete, or else *stands is false and the search is to be begun anew. */
PetscErrorCode MJDSearchNearLine(const MJDRequest *request, MJDResult *result, MJDSearch *search, PetscBool *stands)
{
  const MJDOptions *options = &request->options;
  MJDRequest        around  = MJDSubrequest(request, MJD_WHICH_TARGET, creal(options->line), options->nev + 1);
  PetscReal         height;

  PetscFunctionBegin;
  PetscCall(Height(request, &height));
  *stands = MJDFinite(height) && options->nev + request->fixed.count < request->pencil->n;
  if (!*stands) PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDFinite(cabs(options->pole))) around.options.pole = options->pole;
  PetscCall(MJDSearchBegin(&around, result, search));
  PetscCall(MJDSearchRun(search, SuspendWhenComplete, NULL));
  const MJDStatus status = MJDStatusOf(search);
  if (search->outcome.ending) *stands = search->outcome.ending <= MJD_END_LIMIT;
  else *stands = DiscSuffices(&status, around.options.target, options->nev, height);

  /* The result is sorted anew, by the user's order. */
  search->request.criterion.by_distance = search->validation.by_search = PETSC_FALSE;
  MJDDavidsonSetWanted(search->it, options->nev, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
