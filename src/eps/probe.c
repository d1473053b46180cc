/*
   The search inside a spectrum, for criteria that name no end or point of it.

   Krylov steps resolve the inside of a spectrum slowly, and if it has an area they see only its rim.
   A criterion such as "nearest a line" may prefer eigenvalues there. Each probe is a solve for those
   nearest one blind spot, with the found pairs deflated. It either finds better ones, which join the
   set, or clears a disc. The set stands when the discs cover all that the criterion prefers.
*/
#include "eps/mjdimpl.h"

#define FLAT        1e-8 /* an outline thinner than this share of its length is a line, which hides nothing */
#define WIDENING    1.1
#define FIRST_PAIRS 6
#define MOST_PAIRS  96   /* of one probe; a real build needs many, since its targets are real */
#define MOST_WORK   4    /* pairs of all probes, in multiples of the order */
#define ACCURACY    1e-3 /* of the found pairs' goal: Krylov steps could not polish what a probe brings */
#define ATTAINABLE  10   /* times the rounding level */

/* Picks the next spot and empties V for what the probe will bring. The probes end if there is none. */
PetscErrorCode MJDAimProbe(EPS eps)
{
  MJDProbes     *probes = &((EPS_MJD *)eps->data)->probes;
  const MJDPair *last;

  PetscFunctionBegin;
  PetscCall(MJDLastWanted(eps, &last));
  PetscCall(MJDOutlineFindBlindSpot(eps, last, &probes->spot));
  probes->active = MJDFinite(creal(probes->spot));
  if (probes->active) PetscCall(MJDClearBasis(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Starts the probes, if there is a blind spot. After a closing search they need only look inside an
   area. After a stall they stand in for that search, and must reach the found pairs and a little beyond.
*/
PetscErrorCode MJDBeginProbes(EPS eps, PetscBool stalled)
{
  EPS_MJD          *mjd     = eps->data;
  MJDProbes        *probes  = &mjd->probes;
  const MJDOutline *outline = &probes->outline;

  PetscFunctionBegin;
  if (mjd->plan.aim != MJD_AIM_UNKNOWN || eps->arbitrary || mjd->settings.simplified ||
      !MJDSpaceUnexplored(&mjd->space))
    PetscFunctionReturn(PETSC_SUCCESS);
  MJDOutlineDraw(mjd, mjd->candidates + (stalled ? mjd->found.count : 0), stalled ? WIDENING : 1, &probes->outline);
  if (!stalled && PetscMin(outline->width, outline->height) <= FLAT * PetscMax(outline->width, outline->height))
    PetscFunctionReturn(PETSC_SUCCESS);
  probes->rescue = stalled;
  probes->count  = 0;
  probes->pairs  = FIRST_PAIRS;
  PetscCall(MJDAimProbe(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike SLEPc's absolute test, this is the same for every class of problem. */
static PetscErrorCode PlainResidual(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscScalar eigr, PETSC_UNUSED PetscScalar eigi,
                                    PetscReal residual, PetscReal *error, PETSC_UNUSED void *context)
{
  PetscFunctionBegin;
  *error = residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deflate(const MJDSpace *space, EPS probe)
{
  Vec *vectors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->locked, &vectors));
  for (PetscInt j = 0; j < space->locked; j++) {
    PetscCall(BVCreateVec(space->Q, &vectors[j]));
    PetscCall(BVCopyVec(space->Q, j, vectors[j]));
  }
  PetscCall(EPSSetDeflationSpace(probe, space->locked, vectors));
  for (PetscInt j = 0; j < space->locked; j++) PetscCall(VecDestroy(&vectors[j]));
  PetscCall(PetscFree(vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another mjd, for the eigenvalues nearest `target`. The user's limit on the basis holds for it too. */
static PetscErrorCode CreateProbe(EPS eps, MJDComplex target, const MJDPair *last, EPS *probe)
{
  const EPS_MJD   *mjd       = eps->data;
  const MJDPencil *pencil    = &mjd->pencil;
  const PetscReal  tolerance = PetscMax(last ? ACCURACY * last->goal : 0, ATTAINABLE * MJDRoundingLevel(mjd, target));
  const PetscInt   pairs     = PetscMin(mjd->probes.pairs, pencil->n - mjd->space.locked);
  const char      *prefix;

  PetscFunctionBegin;
  PetscCall(EPSCreate(pencil->comm, probe));
  PetscCall(EPSGetOptionsPrefix(eps, &prefix));
  PetscCall(EPSSetOptionsPrefix(*probe, prefix));
  PetscCall(EPSAppendOptionsPrefix(*probe, "mjd_probe_"));
  PetscCall(EPSSetType(*probe, EPSMJD));
  PetscCall(EPSMJDSetKernel(*probe, mjd->settings.kernel));
  PetscCall(EPSMJDSetPrecision(*probe, mjd->settings.precision));
  PetscCall(EPSSetOperators(*probe, pencil->A.mat, pencil->B.mat));
  PetscCall(EPSSetProblemType(*probe, eps->problem_type == EPS_GHIEP
                                        ? EPS_GNHEP
                                        : eps->problem_type)); /* SLEPc denies a GHIEP a complex target */
  PetscCall(EPSSetTarget(*probe, MJDScalar(target * MJDPencilUnit(pencil))));
  PetscCall(EPSSetWhichEigenpairs(*probe, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetDimensions(*probe, pairs, MJD_UNSET, MJDBasisIsOurs(mjd) ? MJD_UNSET : mjd->plan.limit));
  PetscCall(EPSSetConvergenceTestFunction(*probe, PlainResidual, NULL, NULL));
  PetscCall(EPSSetTolerances(*probe, tolerance * pencil->A.scale, MJD_UNSET));
  PetscCall(Deflate(&mjd->space, *probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the probe's eigenvectors that go before `last` into V, as far as they fit, and widens the disc to its farthest value. */
static PetscErrorCode Harvest(EPS eps, EPS probe, const MJDPair *last, MJDDisc *disc)
{
  EPS_MJD    *mjd = eps->data;
  BV          parts;
  Vec         re, im;
  PetscScalar eigr, eigi;
  PetscBool   beyond;

  PetscFunctionBegin;
  PetscCall(BVDuplicateResize(mjd->space.Q, 2, &parts));
  for (PetscInt j = 0; j < probe->nconv && mjd->space.size < mjd->plan.limit; j++) {
    PetscCall(EPSGetEigenvalue(probe, j, &eigr, &eigi));
    const MJDComplex value = MJDJoin(eigr, eigi) / MJDPencilUnit(&mjd->pencil);
    disc->radius           = PetscMax(disc->radius, cabs(value - disc->centre));
    PetscCall(MJDValueIsBeyond(eps, value, last, &beyond));
    if (beyond || PetscRealPart(eigi) < 0) continue; /* a conjugate spans the same two columns */
    PetscCall(BVGetColumn(parts, 0, &re));
    PetscCall(BVGetColumn(parts, 1, &im));
    PetscCall(EPSGetEigenvector(probe, j, re, im));
    PetscCall(BVRestoreColumn(parts, 1, &im));
    PetscCall(BVRestoreColumn(parts, 0, &re));
    PetscCall(MJDFeed(eps, MJDLeading(parts, MJDWidth(value))));
  }
  PetscCall(BVDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stalled iteration gets its remaining chances. A finished one cannot be vouched for. */
static PetscErrorCode GiveUp(EPS eps)
{
  EPS_MJD         *mjd  = eps->data;
  const MJDComplex spot = mjd->probes.spot * MJDPencilUnit(&mjd->pencil);

  PetscFunctionBegin;
  mjd->probes.active = PETSC_FALSE;
  if (mjd->probes.rescue) {
    PetscCall(MJDStartAfresh(eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  eps->reason = EPS_DIVERGED_BREAKDOWN;
  PetscCall(PetscSNPrintf(mjd->diagnosis, MJD_LINE,
                          "The pairs converged, but better ones may lie inside the spectrum near %.4g%+.4gi, where the "
                          "search could not reach; ask for those "
                          "nearest a point with -eps_target_magnitude%s",
                          creal(spot), cimag(spot),
                          MJD_REAL_BUILD && cimag(spot) != 0.0 ? ", or use complex scalars" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes the blind spot. Leaves better vectors in V, or else records the disc that is clear. */
PetscErrorCode MJDProbe(EPS eps)
{
  EPS_MJD       *mjd    = eps->data;
  MJDProbes     *probes = &mjd->probes;
  MJDDisc        disc   = {MJDScalar(probes->spot), 0};
  const MJDPair *last;

  PetscFunctionBegin;
  probes->work += (PetscReal)probes->pairs;
  if (probes->pairs > MOST_PAIRS || probes->work > MOST_WORK * (PetscReal)eps->n + MOST_PAIRS) {
    PetscCall(GiveUp(eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MJDLastWanted(eps, &last));
  PetscCall(CreateProbe(eps, disc.centre, last, &probes->eps));
  PetscCall(EPSSolve(probes->eps));
  mjd->pencil.products += ((EPS_MJD *)probes->eps->data)->pencil.products;
  PetscCall(Harvest(eps, probes->eps, last, &disc));
  const PetscBool converged = probes->eps->reason > 0;
  if (probes->eps->nconv + mjd->space.locked == eps->n) disc.radius = INFINITY;
  PetscCall(EPSDestroy(&probes->eps));
  PetscCall(PetscInfo(eps,
                      "Iteration %" PetscInt_FMT " probes %g%+gi to a distance of %g, and finds %" PetscInt_FMT
                      " better eigenvalues\n",
                      eps->its, creal(disc.centre), cimag(disc.centre), (double)disc.radius, mjd->space.size));
  if (mjd->space.size)
    PetscFunctionReturn(PETSC_SUCCESS); /* the disc counts only once they are locked, and a probe finds no more */
  PetscCall(PetscRealloc((size_t)(probes->count + 1) * sizeof(MJDDisc), &probes->discs));
  probes->discs[probes->count++] = disc;
  if (!MJDOutlineIsCleared(probes, probes->spot)) probes->pairs *= 2;
  if (!converged) PetscCall(GiveUp(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
