/*
   Sets that one search finds: the leading eigenvalues in some order, less those outside the region.

   Converging the ones outside and skipping them keeps the evidence of the closing search whole. Where they are
   many, as in a null space, the order puts them last instead, as Krylov-Schur's does.
*/
#include "driver/sets/setsimpl.h"

static PetscErrorCode Judge(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  const MJDSets     *sets      = context;
  const MJDThreshold threshold = sets->options.threshold;
  const PetscReal    value     = threshold.magnitude ? cabs(pairs[j].theta) : creal(pairs[j].theta);
  const PetscReal    bound =
    threshold.value * (threshold.relative ? cabs(pairs[0].theta) : 1 / MJDPencilUnit(sets->request.pencil));
  PetscBool inside;

  PetscFunctionBegin;
  if (sets->pieces.count) inside = MJDIsSelected(sets, &pairs[j]);
  else PetscCall(MJDRegionHolds(sets, pairs[j].theta, &inside));
  if (MJDIsLeftOut(sets, &pairs[j])) inside = PETSC_FALSE;
  *verdict = (PetscReal)threshold.side * (value - bound) > 0 ? MJD_PAST : inside ? MJD_KEEP : MJD_SKIP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MJDSets *sets, PetscInt most_skipped)
{
  const MJDThreshold threshold = sets->options.threshold;
  const PetscBool    capped    = !threshold.side || threshold.capped;

  PetscFunctionBegin;
  if (!capped) sets->used.options.nev = SPARE_PAIRS;
  sets->expected = capped ? sets->used.options.nev : 0;
  PetscCall(MJDGather(
    sets, &sets->used,
    (MJDQuota){
      .judge = Judge, .context = sets, .most = capped ? sets->expected : PETSC_MAX_INT, .most_skipped = most_skipped},
    sets->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's request as it is, or its first slice. The tally tells whether more were skipped than allowed. */
PetscErrorCode MJDSolveLeading(MJDSets *sets, PetscInt most_skipped)
{
  sets->used = sets->request;
  if (sets->options.sliced) sets->used.options.nev = FACTORED_PAIRS;
  if (sets->null.semidefinite && !MJDFinite(cabs(sets->used.options.pole))) sets->used.options.pole = sets->null.pole;
  return Solve(sets, most_skipped);
}

static PetscErrorCode InsideFirst(void *context, MJDComplex a, MJDComplex b, PetscInt *sign)
{
  const MJDSets *sets  = context;
  const MJDOrder order = sets->request.criterion.order;
  PetscBool      inside[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++)
    PetscCall(MJDRegionHolds(sets, (k ? b : a) / MJDPencilUnit(sets->request.pencil), &inside[k]));
  *sign = inside[0] ? -1 : 1;
  if (inside[0] == inside[1]) PetscCall(order.compare(order.context, a, b, sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The convergence test shares its context with the order. */
static PetscErrorCode Error(void *context, MJDComplex lambda, PetscReal residual, PetscReal *error)
{
  const MJDCriterion *criterion = &((const MJDSets *)context)->request.criterion;

  return criterion->error(criterion->order.context, lambda, residual, error);
}

/* Ranks the eigenvalues outside last. The best ones may then lie anywhere, and not at the end that was asked for. */
static PetscErrorCode SolveInsideFirst(MJDSets *sets)
{
  MJDOptions         *options    = &sets->used.options;
  const MJDProperties properties = MJDPropertiesOf(sets->request.pencil);

  PetscFunctionBegin;
  sets->used                 = sets->request;
  sets->used.criterion.order = (MJDOrder){InsideFirst, NULL, sets};
  sets->used.criterion.error = Error;
  if (options->which != MJD_WHICH_TARGET) options->which = MJD_WHICH_UNKNOWN;
  if (!options->own_limit) options->limit = MJDDefaultBasis(options, &properties);
  PetscCall(Solve(sets, options->nev + LEAST_SKIPPED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgeInDisc(const void *context, const MJDPair *pairs, PetscInt j, MJDVerdict *verdict)
{
  MJDComplex centre;
  PetscReal  radius;

  PetscFunctionBegin;
  PetscCall(MJDRegionDisc(context, &centre, &radius));
  PetscCall(Judge(context, pairs, j, verdict));
  if (*verdict == MJD_SKIP && cabs(pairs[j].theta - centre) > radius) *verdict = MJD_PAST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(MJDSets *sets)
{
  const MPI_Comm comm   = sets->request.pencil->comm;
  MJDComplex     centre = 0;
  PetscReal      radius = INFINITY;

  PetscFunctionBegin;
  PetscCheck(!MJDFinite(sets->options.low) && !MJDFinite(sets->options.high), comm, PETSC_ERR_SUP,
             "-eps_interval needs a Hermitian problem with a positive semidefinite B, or with a definite A and a "
             "factor of it; for any other, use -eps_all with "
             "a bounded region (-rg_type)");
  if (sets->options.region) PetscCall(MJDRegionDisc(sets, &centre, &radius));
  PetscCheck(MJDFinite(radius), comm, PETSC_ERR_SUP,
             "-eps_all needs a bounded region (-rg_type) unless the problem is Hermitian; give one, or use -eps_nev");
  sets->used = MJDAimAnew(sets, MJD_WHICH_TARGET, centre, SLICE_PAIRS / 2);
  PetscCall(
    MJDGather(sets, &sets->used,
              (MJDQuota){.judge = JudgeInDisc, .context = sets, .most = PETSC_MAX_INT, .most_skipped = PETSC_MAX_INT},
              sets->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For eigenvalues or criteria that give a sweep along the real axis nothing to go by */
PetscErrorCode MJDSolveGeneralSet(MJDSets *sets)
{
  const PetscInt most_skipped =
    sets->options.threshold.side ? PETSC_MAX_INT : sets->request.options.nev + LEAST_SKIPPED;

  PetscFunctionBegin;
  if (sets->options.all || sets->options.certify)
    sets->evidence->obstacle = "a count needs a Hermitian problem, and an interval, a target or an end";
  PetscCall(sets->options.all ? SolveAll(sets) : MJDSolveLeading(sets, most_skipped));
  if (!sets->options.all && !MJDHasFailed(sets) && !sets->tally.met && sets->tally.skipped > most_skipped)
    PetscCall(SolveInsideFirst(sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
