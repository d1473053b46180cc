/*
   Buckling: A and B are Hermitian, and B is indefinite or singular, but A - shift B is positive definite. Then

     B x = mu (A - shift B) x,   lambda = shift + 1 / mu

   is a definite pencil with the same eigenvectors. This file turns the request into one for that reciprocal pencil, and
   the result back. The convergence test and the monitor still see lambda, and the residual A x - lambda B x, which is
   that of the reciprocal pencil divided by -mu. Infinite eigenvalues become its null space.
*/
#include "driver/sets/setsimpl.h"

struct MJDReciprocal {
  MJDRequest given;   /* the user's */
  PetscReal  shift;   /* in the user's units */
  Mat        shifted; /* A - shift B, unless the shift is 0 */
  MJDPencil  pencil;  /* the reciprocal one */
  MJDPieces  pieces;  /* the wanted part of its real axis */
  MJDSets   *counting;
  MJDPair   *shown; /* the pairs that the monitor sees */
};

/* The eigenvalue that belongs to mu, both in the user's units */
static PetscReal Lambda(const MJDReciprocal *reciprocal, MJDComplex mu)
{
  return reciprocal->shift + 1 / creal(mu);
}

static PetscErrorCode Compare(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  const MJDReciprocal *reciprocal = context;
  const MJDOrder       order      = reciprocal->given.criterion.order;

  return order.compare(order.context, Lambda(reciprocal, a), Lambda(reciprocal, b), sign);
}

static PetscErrorCode Larger(PETSC_UNUSED void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  *sign = (cabs(a) < cabs(b)) - (cabs(a) > cabs(b));
  return PETSC_SUCCESS;
}

static PetscErrorCode Error(void *context, MJDComplex mu, PetscReal residual, PetscReal *error)
{
  const MJDReciprocal *reciprocal = context;
  const MJDCriterion  *criterion  = &reciprocal->given.criterion;
  const PetscReal      least = MJD_EPS * MJDValueRounding(&reciprocal->pencil, 0) * MJDPencilUnit(&reciprocal->pencil);
  const PetscReal      regular = copysign(PetscMax(cabs(mu), least), creal(mu));

  return criterion->error(criterion->order.context, Lambda(reciprocal, regular), residual / fabs(regular), error);
}

/* The same pair as one of the user's pencil */
static MJDPair Restored(const MJDReciprocal *reciprocal, MJDPair pair)
{
  const MJDPencil *given = reciprocal->given.pencil;
  const PetscReal  mu    = creal(pair.theta) * MJDPencilUnit(&reciprocal->pencil);
  const PetscReal  scale = reciprocal->pencil.A.scale / given->A.scale / fabs(mu);

  pair.theta = pair.key = Lambda(reciprocal, mu) / MJDPencilUnit(given);
  pair.residual *= scale;
  pair.shown *= scale;
  return pair;
}

/* The user's monitor never sees an infinite eigenvalue as converged. If the answer holds one, the solve has failed. */
static PetscErrorCode Hear(void *context, PetscInt its, const MJDStatus *status, PetscBool complete, MJDEnding *ending)
{
  MJDReciprocal   *reciprocal = context;
  const MJDMonitor monitor    = reciprocal->given.monitor;
  MJDStatus        shown      = *status;
  PetscInt         count      = 0;

  PetscFunctionBegin;
  PetscCall(
    PetscRealloc((size_t)(status->found_count + status->block_count + 1) * sizeof(MJDPair), &reciprocal->shown));
  for (PetscInt j = 0; j < status->found_count; j++)
    if (!MJDIsZero(&status->found[j])) reciprocal->shown[count++] = Restored(reciprocal, status->found[j]);
  for (PetscInt j = 0; j < status->block_count; j++)
    reciprocal->shown[count + j] = Restored(reciprocal, status->block[j]);
  shown.found       = reciprocal->shown;
  shown.found_count = count;
  shown.block       = reciprocal->shown + count;
  shown.ritz_count  = 0;
  if (complete && count < status->found_count && !*ending) *ending = MJD_END_INFINITE;
  PetscCall(monitor.hear(monitor.context, its, &shown, complete, ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wait(void *context, PetscReal share_done)
{
  const MJDMonitor monitor = ((MJDReciprocal *)context)->given.monitor;

  return monitor.wait ? monitor.wait(monitor.context, share_done) : PETSC_SUCCESS;
}

/* Hands the preconditioners to another pencil. A factor stays, and serves again if it is one of the same matrix. */
static PetscErrorCode Rebind(MJDPreconditioner *K, MJDPencil *pencil)
{
  PetscFunctionBegin;
  PetscCall(MJDPreconditionersRetire(K, PETSC_FALSE));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) K[kind].pencil = pencil;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A definite matrix has a positive diagonal, which rules out most other pencils at no cost. */
static PetscErrorCode HasPositiveDiagonal(const MJDPencil *pencil, PetscReal shift, PetscBool *positive)
{
  Vec       a, b;
  PetscReal least;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(pencil->A.mat, &a, &b));
  PetscCall(MatGetDiagonal(pencil->A.mat, a));
  PetscCall(MatGetDiagonal(pencil->B.mat, b));
  PetscCall(VecAXPY(a, -shift, b));
  PetscCall(VecMin(a, NULL, &least));
  PetscCall(VecDestroy(&a));
  PetscCall(VecDestroy(&b));
  *positive = least > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A - shift B, as an AIJ matrix in the user's units */
static PetscErrorCode Combine(const MJDPencil *given, PetscReal shift, Mat *shifted)
{
  MJDPencil plain = {0};
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(MJDPencilDescribe(given->A.given, given->B.given, PETSC_TRUE, &plain));
  PetscCall(MJDMatrixConvert(&plain, &plain.A, &aij));
  PetscCall(MJDMatrixConvert(&plain, &plain.B, &aij));
  PetscCall(MatDuplicate(plain.A.mat, MAT_COPY_VALUES, shifted));
  PetscCall(MatSetOption(*shifted, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatAXPY(*shifted, -shift, plain.B.mat, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MJDPencilRelease(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pencil (B, A - shift B). As for any that was not declared Hermitian, its vectors will be of norm 1. */
static PetscErrorCode Exchange(MJDReciprocal *reciprocal)
{
  const MJDPencil *given  = reciprocal->given.pencil;
  MJDPencil       *pencil = &reciprocal->pencil;

  PetscFunctionBegin;
  PetscCall(MJDPencilRelease(pencil));
  PetscCall(MatDestroy(&reciprocal->shifted));
  if (reciprocal->shift != 0.0) PetscCall(Combine(given, reciprocal->shift, &reciprocal->shifted));
  PetscCall(
    MJDPencilDescribe(given->B.given, reciprocal->shifted ? reciprocal->shifted : given->A.given, PETSC_TRUE, pencil));
  PetscCall(MJDPencilPrepare(pencil, (MJDPurpose){.magnitude = -1}));
  pencil->found_hermitian = pencil->bounded = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the reciprocal pencil for a shift. Its factor shows whether it is definite, and stays for the solve. */
static PetscErrorCode TryShift(MJDReciprocal *reciprocal, const MJDSetOptions *options, PetscReal shift,
                               PetscBool *definite)
{
  MJDRequest request = reciprocal->given;

  PetscFunctionBegin;
  PetscCall(HasPositiveDiagonal(request.pencil, shift, definite));
  if (!*definite) PetscFunctionReturn(PETSC_SUCCESS);
  reciprocal->shift = shift;
  PetscCall(Exchange(reciprocal));
  request.pencil = &reciprocal->pencil;
  PetscCall(Rebind(request.K, request.pencil));
  PetscCall(MJDProveDefinite(&request, options, &reciprocal->counting, definite));
  PetscCall(PetscInfo(request.owner, "A - %g B is %sshown to be definite\n", (double)shift, *definite ? "" : "not "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   The shifts to try, in the user's units. From a target at which the pencil is definite, the wanted mu are the
   largest. Any other request takes slices and counts, which a plain solve at a target does not need.
*/
static PetscInt Shifts(const MJDRequest *request, const MJDSetOptions *options, const MJDPieces *pieces,
                       PetscReal shifts[3])
{
  const MJDOptions *asked = &request->options;
  const PetscReal   unit  = MJDPencilUnit(request->pencil);
  PetscInt          count = 0;

  if (MJDIsPlain(options) && asked->pc != MJD_PC_OURS) return 0;
  if (!options->all && asked->which == MJD_WHICH_TARGET) shifts[count++] = creal(asked->target) * unit;
  else if (!pieces->count || (!options->all && !MJDFinite(pieces->rays[0].from))) return 0;
  if (MJDIsPlain(options) || !pieces->count) return count;
  if (!count || shifts[0] != 0.0) shifts[count++] = 0;
  for (int k = 0; k < 2 && count < 3; k++) {
    shifts[count] = (k ? pieces->rays[0].to : pieces->rays[0].from) * unit;
    count += MJDFinite(shifts[count]) && shifts[count] != 0.0 && shifts[count] != shifts[0];
  }
  return count;
}

/* Maps the pieces from lambda to mu. One that passes the shift falls into two, which are open there. */
static void MapPieces(MJDReciprocal *reciprocal, const MJDPieces *pieces)
{
  const PetscReal unit = MJDPencilUnit(reciprocal->given.pencil), zero = MJDZeroLevel(&reciprocal->pencil);
  MJDPieces      *mapped = &reciprocal->pieces;

  for (PetscInt k = 0; k < 2 * pieces->count; k++) {
    const PetscReal side    = k % 2 ? 1 : -1;
    const PetscReal ends[2] = {pieces->rays[k / 2].from, pieces->rays[k / 2].to};
    PetscReal       mu[2];

    for (int e = 0; e < 2; e++) {
      const PetscReal distance = side * (ends[e] * unit - reciprocal->shift);

      mu[e] = side * (distance > 0 ? PetscMax(1 / distance / MJDPencilUnit(&reciprocal->pencil), zero) : INFINITY);
    }
    if (mu[0] != mu[1]) mapped->rays[mapped->count++] = (MJDRay){mu[0], mu[1]};
  }
}

/* Says where the best mu lie, if that is at an end of their spectrum. */
static void Aim(MJDReciprocal *reciprocal, const MJDSetOptions *options, MJDRequest *request)
{
  const MJDPieces    *pieces     = &reciprocal->pieces;
  const MJDProperties properties = MJDPropertiesOf(&reciprocal->pencil);
  MJDOptions         *asked      = &request->options;
  const PetscBool     centred =
    asked->which == MJD_WHICH_TARGET && creal(asked->target) * MJDPencilUnit(request->pencil) == reciprocal->shift;

  request->criterion.order = (MJDOrder){Compare, NULL, reciprocal};
  asked->which             = MJD_WHICH_UNKNOWN;
  if (pieces->count == 1 && !options->all) {
    asked->which                     = pieces->rays[0].from > pieces->rays[0].to ? MJD_WHICH_HIGHEST : MJD_WHICH_LOWEST;
    request->criterion.order.compare = asked->which == MJD_WHICH_HIGHEST ? MJDHigher : MJDLower;
  } else if (centred) {
    asked->which                     = MJD_WHICH_LARGEST;
    request->criterion.order.compare = Larger;
  }
  asked->target = asked->pole = asked->line = INFINITY;
  asked->local = asked->harmonic = PETSC_FALSE;
  if (asked->pc == MJD_PC_GIVEN) asked->pc = MJD_PC_OURS;
  if (!asked->own_limit) asked->limit = MJDDefaultBasis(asked, &properties);
  request->criterion.pencil = request->pencil = &reciprocal->pencil;
  request->criterion.error                    = Error;
  request->monitor                            = (MJDMonitor){Hear, Wait, reciprocal};
}

/* Replaces the request and the options by those for a reciprocal pencil, if there is one. Otherwise *state is NULL. */
PetscErrorCode MJDReciprocalBegin(MJDRequest *request, MJDSetOptions *options, MJDReciprocal **state)
{
  const MJDPencil *pencil   = request->pencil;
  PetscBool        definite = PETSC_FALSE;
  MJDPieces        pieces;
  PetscReal        shifts[3];

  PetscFunctionBegin;
  if (pencil->hermitian || !pencil->symmetric || pencil->excess || !pencil->host_aij || options->W ||
      options->threshold.side || options->nonzero || (request->options.which == MJD_WHICH_UNKNOWN && !options->all))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSelectPieces(request, options, &pieces));
  PetscCall(PetscNew(state));
  (*state)->given      = *request;
  const PetscInt count = Shifts(request, options, &pieces, shifts);
  for (PetscInt k = 0; k < count && !definite; k++) PetscCall(TryShift(*state, options, shifts[k], &definite));
  if (!definite) {
    PetscCall(MJDReciprocalDestroy(state));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MapPieces(*state, &pieces);
  Aim(*state, options, request);
  PetscCall(MJDPencilRelease((*state)->given.pencil));
  options->pieces     = &(*state)->pieces;
  options->partitions = 1;
  if (request->recycled) PetscCall(MJDRecycledClear(request->recycled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the result back to the user's pencil, and destroys the state. */
PetscErrorCode MJDReciprocalEnd(MJDReciprocal **state, MJDResult *result, MJDEvidence *evidence)
{
  MJDReciprocal *reciprocal = *state;
  PetscBool     *finite;

  PetscFunctionBegin;
  if (!reciprocal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(result->count, &finite));
  for (PetscInt j = 0; j < result->count; j++) {
    finite[j]        = !MJDIsZero(&result->pairs[j]);
    result->pairs[j] = Restored(reciprocal, result->pairs[j]);
  }
  PetscCall(MJDKeepPairs(reciprocal->given.Q, finite, result));
  PetscCall(PetscFree(finite));
  if (result->ending == MJD_END_INFINITE)
    PetscCall(PetscSNPrintf(
      result->diagnosis, MJD_LINE,
      "B is singular, and the pencil has only %" PetscInt_FMT " finite eigenvalues; lower -eps_nev", result->count));
  evidence->reciprocal = PETSC_TRUE;
  evidence->shift      = reciprocal->shift;
  reciprocal->given.pencil->products += reciprocal->pencil.products;
  if (reciprocal->given.recycled) PetscCall(MJDRecycledClear(reciprocal->given.recycled));
  PetscCall(MJDReciprocalDestroy(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also gives the preconditioners back to the user's pencil. */
PetscErrorCode MJDReciprocalDestroy(MJDReciprocal **state)
{
  MJDReciprocal *reciprocal = *state;

  PetscFunctionBegin;
  if (!reciprocal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDSetsDestroy(&reciprocal->counting));
  if (reciprocal->pencil.n) PetscCall(Rebind(reciprocal->given.K, reciprocal->given.pencil));
  PetscCall(MJDPencilRelease(&reciprocal->pencil));
  PetscCall(MatDestroy(&reciprocal->shifted));
  PetscCall(PetscFree(reciprocal->shown));
  PetscCall(PetscFree(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
