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

static PetscBool DiscSuffices(const MJDFound *found, MJDComplex centre, PetscInt nev, PetscReal height)
{
  PetscReal radius = 0, reach = INFINITY;

  for (const MJDPair *a = found->pairs; a < found->pairs + found->count; a++) {
    const PetscReal distance = fabs(creal(a->theta - centre));
    PetscInt        nearer   = 0;

    for (PetscInt j = 0; j < found->count; j++) nearer += fabs(creal(found->pairs[j].theta - centre)) <= distance;
    if (nearer >= nev) reach = PetscMin(reach, distance - MJDPairRadius(a));
    radius = PetscMax(radius, cabs(a->theta - centre));
    height = PetscMax(height, fabs(cimag(a->theta)));
  }
  return hypot(PetscMax(reach, 0), height + fabs(cimag(centre))) <= radius;
}

/* Leaves a search that has ended or is complete, or else *stands is false and the search is to be begun anew. */
PetscErrorCode MJDSearchNearLine(const MJDRequest *request, MJDResult *result, MJDSearch *search, PetscBool *stands)
{
  MJDRequest  around  = *request;
  MJDOptions *options = &around.options;
  PetscReal   height;

  PetscFunctionBegin;
  PetscCall(Height(request, &height));
  *stands = MJDFinite(height) && options->nev + request->fixed.count < request->pencil->n;
  if (!*stands) PetscFunctionReturn(PETSC_SUCCESS);
  options->which  = MJD_WHICH_TARGET;
  options->target = around.criterion.centre = creal(options->line);
  options->nev++;
  if (!MJDFinite(cabs(options->pole))) options->pole = options->target;
  if (!options->own_limit) options->limit = MJDDefaultBasis(options, &(MJDProperties){.n = request->pencil->n});
  around.criterion.by_distance = PETSC_TRUE;
  PetscCall(MJDSearchBegin(&around, result, search));
  for (;;) {
    PetscCall(MJDPursue(search));
    if (search->outcome.ending || search->validation.complete) break;
    PetscCall(MJDResolve(search));
  }
  if (search->outcome.ending) *stands = search->outcome.ending <= MJD_END_LIMIT;
  else *stands = DiscSuffices(&search->it.found, options->target, request->options.nev, height);
  search->request.criterion.by_distance = PETSC_FALSE;
  search->it.found.wanted               = request->options.nev;
  search->it.found.verified             = search->validation.by_search =
    PETSC_FALSE; /* the result is sorted anew, by the user's order */
  PetscFunctionReturn(PETSC_SUCCESS);
}
