/*
   Counts eigenvalues by Sylvester's law: M = A - point B has as many negative pivots as there are below the point.

   A computed factor K is that of a nearby matrix. If I - K^-1 M has a spectral radius below 1, no matrix between
   K and M is singular, and so they have the same inertia. A count is used only after the power method has shown that.
*/
#include "precond/direct/direct.h"
#include "driver/sets/setsimpl.h"

static PetscErrorCode IsTrusted(MJDPreconditioner *K, PetscReal point, PetscBool *trusted)
{
  MJDPencil      *pencil = K->pencil;
  const PetscReal goal   = TRUST_DECAY / sqrt((PetscReal)pencil->n);
  PetscReal       norm   = 1;
  MJDVec          v[3]   = {0};

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecCreate(pencil->A.mat, PETSC_FALSE, &v[k]));
  v[0].width = 1;
  PetscCall(MJDRandomize(pencil, v[0].part[0]));
  for (int step = 0; step < TRUST_STEPS && norm > goal; step++) {
    PetscCall(MJDPencilMultShifted(pencil, point, PETSC_FALSE, &v[0], &v[1], &v[2]));
    PetscCall(MJDPreconditionerApply(K, PETSC_FALSE, &v[1], &v[2]));
    PetscCall(VecAXPY(v[0].part[0], -1.0, v[2].part[0]));
    PetscCall(VecNorm(v[0].part[0], NORM_2, &norm));
  }
  *trusted = norm <= goal && !K->broken;
  for (int k = 0; k < 3; k++) PetscCall(MJDVecDestroy(&v[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names what rules out any count, and otherwise gives the factor and its budget. */
static PetscErrorCode FindObstacle(MJDSets *sets, MJDPreconditioner **K, PetscReal *budget, const char **obstacle)
{
  const MJDRequest *request = &sets->request;
  MJDCost           cost    = {0};

  PetscFunctionBegin;
  *budget   = 1e6 * request->options.settings.memory;
  *obstacle = NULL;
  if (!request->pencil->host_aij) *obstacle = "a count needs assembled matrices";
  else if (request->fixed.count) *obstacle = "a count cannot leave out a deflation space";
  else if (request->options.pc == MJD_PC_FORBIDDEN && !sets->options.certify)
    *obstacle = "-st_pc_type none forbids a factor, unless -eps_mjd_certify asks for it";
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  if (*budget < 0) {
    PetscCall(MJDMemoryShare(request->pencil->comm, budget));
    *budget /= 2;
  }
  if (!sets->evidence->counts)
    PetscCall(MJDPreconditionerPredict(&request->K[MJD_PRECONDITIONER_FACTOR], PETSC_TRUE, &cost));
  if (!(cost.bytes <= ROUGH_FORECAST * *budget)) *obstacle = "no factor fits in -eps_mjd_memory";
  else PetscCall(MJDRealFactor(sets, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(MJDSets *sets, PetscReal direction, PetscReal *point, PetscInt *below)
{
  const MJDRequest  *request  = &sets->request;
  MJDPreconditioner *K        = NULL;
  const char       **obstacle = &sets->evidence->obstacle;
  MJDRecipe          recipe   = {.progress = request->monitor.wait, .context = request->monitor.context};
  const PetscReal    step     = END_CLEARANCE * MJDValueRounding(request->pencil, *point);
  PetscBool          trusted  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindObstacle(sets, &K, &recipe.budget, obstacle));
  if (!K) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt copies = K->pencil == request->pencil ? 1 : 2;
  if (copies > 1) PetscCall(MJDPreconditionerDestroy(&request->K[MJD_PRECONDITIONER_FACTOR])); /* one at a time */
  recipe.single =
    request->options.settings.precision == EPS_MJD_PRECISION_AUTO; /* it serves unless an eigenvalue is near */
  for (int attempt = 0; attempt < COUNT_ATTEMPTS && !trusted && !*obstacle; recipe.single = PETSC_FALSE) {
    recipe.shift = *point + direction * step * pow(END_RETREAT, attempt);
    PetscCall(MJDPreconditionerSetUp(K, recipe));
    if (!K->single) attempt++;
    if (K->broken) *obstacle = "no factor that is accurate enough fits in -eps_mjd_memory";
    else if (K->negative < 0) *obstacle = "the factor gives no inertia; build with MUMPS";
    else PetscCall(IsTrusted(K, creal(recipe.shift), &trusted));
  }
  if (!trusted && !*obstacle) *obstacle = "the factor's error reaches the nearest eigenvalue";
  if (trusted) *below = K->negative / copies;
  if (copies > 1 || !trusted) PetscCall(MJDPreconditionerDestroy(K));
  if (!trusted) PetscFunctionReturn(PETSC_SUCCESS);
  sets->evidence->counts++;
  *point = creal(recipe.shift);
  PetscCall(PetscInfo(request->owner, "%" PetscInt_FMT " eigenvalues lie below %.16g\n", *below,
                      (double)(*point * MJDPencilUnit(request->pencil))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The eigenvalues below a point, which first moves a little in the direction 1 or -1, and further if an eigenvalue
   is in the way. A singular B adds a constant. Gives -1 if there is no count, and the evidence then has the obstacle.
*/
PetscErrorCode MJDCountBelow(MJDSets *sets, PetscReal direction, PetscReal *point, PetscInt *below)
{
  const MJDPencil *pencil = sets->request.pencil;
  PetscReal        far    = copysign(INFINITE_END * MJDSteepest(&pencil->rows, MJDSpectralScale(pencil)), *point);

  PetscFunctionBegin;
  *below = -1;
  if (sets->evidence->obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  if (MJDFinite(*point)) PetscCall(Count(sets, direction, point, below));
  else if (pencil->rows.massless) PetscCall(Count(sets, direction, &far, below));
  else *below = *point < 0 ? 0 : pencil->n - sets->request.fixed.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
