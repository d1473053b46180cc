/*
   Solves equal parts of an interval at once, each on a sub-communicator with its own copy of the pencil.

   The parts cannot deflate each other. So pairs within a narrow band around a cut are left out, and all ranks
   together sweep such a band afterwards.
*/
#include "driver/sets/setsimpl.h"

typedef struct {
  PetscSubcomm      groups;
  Mat               matrices[2];
  MJDPencil         pencil;
  MJDPreconditioner K[MJD_PRECONDITIONERS];
  BV                Q;
  DS                ds;
  MJDSets          *state;
  MJDResult         result;
  MJDEvidence       evidence;
  PetscInt          its;
  PetscReal         memory;            /* the bytes that a rank may use, with all groups counted */
  PetscBool         apart;             /* an error has arisen that the group's other ranks may not have met */
  char              message[MJD_LINE]; /* of that error */
} Group;

/* Monitors and stopping tests are collective on all ranks, so a group cannot call them. */
static PetscErrorCode Count(void *group, PetscInt its, PETSC_UNUSED const MJDStatus *status,
                            PETSC_UNUSED PetscBool complete, MJDEnding *ending)
{
  ((Group *)group)->its = its;
  if (!*ending && its >= MOST_ITERATIONS) *ending = MJD_END_LIMIT;
  return PETSC_SUCCESS;
}

/* In the user's units */
static PetscReal Cut(const MJDSets *sets, const Group *group, PetscInt k)
{
  return k == group->groups->n
           ? sets->options.high
           : sets->options.low + (sets->options.high - sets->options.low) * (PetscReal)k / group->groups->n;
}

/* PETSc spreads each copy by its own block size. B is given the rows of A. */
static PetscErrorCode Align(Mat A, Mat *B)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt       first, end, local;
  PetscBool      aligned;
  IS             rows;
  Mat            moved;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetLocalSize(*B, &local, NULL));
  PetscCall(MJDAll(comm, local == end - first, &aligned));
  if (aligned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISCreateStride(comm, end - first, first, 1, &rows));
  PetscCall(MatCreateSubMatrix(*B, rows, rows, MAT_INITIAL_MATRIX, &moved));
  PetscCall(ISDestroy(&rows));
  PetscCall(MatDestroy(B));
  *B = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Split(const MJDSets *sets, Group *group)
{
  const MJDPencil *pencil = sets->request.pencil;
  const Mat        own[]  = {pencil->A.mat, pencil->B.mat};
  Vec              like;

  PetscFunctionBegin;
  PetscCall(PetscSubcommCreate(pencil->comm, &group->groups));
  PetscCall(PetscSubcommSetNumber(group->groups, PetscMin(sets->options.partitions, pencil->ranks)));
  PetscCall(PetscSubcommSetType(group->groups, PETSC_SUBCOMM_CONTIGUOUS));
  const MPI_Comm comm = PetscSubcommChild(group->groups);
  for (int k = 0; k < 2 && own[k]; k++)
    PetscCall(MatCreateRedundantMatrix(own[k], group->groups->n, comm, MAT_INITIAL_MATRIX, &group->matrices[k]));
  if (own[1]) PetscCall(Align(group->matrices[0], &group->matrices[1]));
  PetscCall(MJDMemoryOfRank(sets, &group->memory));
  PetscCall(MatCreateVecs(group->matrices[0], &like, NULL));
  PetscCall(BVCreate(comm, &group->Q));
  PetscCall(BVSetSizesFromVec(group->Q, like, 1));
  PetscCall(BVSetType(group->Q, BVMAT));
  PetscCall(MJDShareOptions(sets->request.owner, NULL, group->Q));
  PetscCall(VecDestroy(&like));
  PetscCall(DSCreate(comm, &group->ds));
  MJDPreconditionersInit((PetscObject)group->Q, &group->pencil, group->K);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePart(const MJDSets *sets, MJDSetSolver *solve, Group *group)
{
  const PetscInt      k       = group->groups->color;
  const MJDSetOptions options = {
    .all = PETSC_TRUE, .low = Cut(sets, group, k), .high = Cut(sets, group, k + 1), .memory = group->memory};
  MJDRequest request = sets->request;

  PetscFunctionBegin;
  PetscCall(MJDPencilDescribe(group->matrices[0], group->matrices[1], PETSC_TRUE, &group->pencil));
  PetscCall(MJDPencilPrepare(&group->pencil, (MJDPurpose){.low = options.low, .high = options.high}));
  request.owner            = (PetscObject)group->Q;
  request.criterion.pencil = request.pencil = &group->pencil;
  request.criterion.tol /= SLICE_STRICTNESS;
  request.monitor         = (MJDMonitor){.hear = Count, .context = group};
  request.options.own_ksp = PETSC_FALSE;
  request.ksp             = NULL;
  request.K               = group->K;
  request.ds              = group->ds;
  request.Q               = group->Q;
  request.seeds.count     = 0;
  if (request.options.settings.memory < 0) request.options.settings.memory = group->memory / 2e6;
  PetscCall(solve(&request, &options, &group->state, &group->result, &group->evidence));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) PetscCall(MJDPreconditionerDestroy(&group->K[kind]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the pairs near a cut. bands[k] is the half-width of the band at cut k, or 0 if that is empty. */
static PetscErrorCode ClearCuts(const MJDSets *sets, Group *group, PetscReal *bands)
{
  MJDResult      *result = &group->result;
  const PetscInt  color = group->groups->color, parts = group->groups->n;
  const PetscReal unit  = MJDPencilUnit(&group->pencil);
  PetscReal       width = 0;
  PetscBool      *keep;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < result->count; j++)
    width = PetscMax(width, CUT_BAND * MJDErrorBound(&result->pairs[j]) * unit);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &width, 1, MPIU_REAL, MPI_MAX, sets->request.pencil->comm));
  PetscCall(PetscMalloc1(result->count, &keep));
  for (PetscInt j = 0; j < result->count; j++) {
    keep[j] = PETSC_TRUE;
    for (PetscInt k = PetscMax(color, 1); k <= PetscMin(color + 1, parts - 1); k++) {
      if (fabs(creal(result->pairs[j].theta) * unit - Cut(sets, group, k)) > width) continue;
      keep[j]  = PETSC_FALSE;
      bands[k] = 2 * width;
    }
  }
  PetscCall(MJDKeepPairs(group->Q, keep, result));
  PetscCall(PetscFree(keep));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bands, (PetscMPIInt)parts, MPIU_REAL, MPI_MAX, sets->request.pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spreads the vectors of one group over all ranks, and stores them. */
static PetscErrorCode Collect(MJDSets *sets, const Group *group, PetscBool mine)
{
  const MJDPencil *pencil = sets->request.pencil;
  PetscInt         count  = mine ? group->result.count : 0, first;
  Vec              held, column;
  IS               rows;
  VecScatter       spread;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_MAX, pencil->comm));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVDestroy(&sets->Q));
  PetscCall(BVDuplicateResize(sets->request.Q, count, &sets->Q));
  PetscCall(VecCreateMPI(pencil->comm, mine ? group->pencil.nlocal : 0, pencil->n, &held));
  PetscCall(BVCreateVec(sets->Q, &column));
  PetscCall(VecGetOwnershipRange(column, &first, NULL));
  PetscCall(ISCreateStride(pencil->comm, pencil->nlocal, first, 1, &rows));
  PetscCall(VecScatterCreate(held, rows, column, rows, &spread));
  for (PetscInt j = 0; j < count; j++) {
    MJDColumns local = {.stride = mine ? group->pencil.nlocal : 0};
    Vec        x;

    PetscCall(VecGetArray(held, &local.entries));
    if (mine) {
      PetscCall(BVGetColumn(group->Q, j, &x));
      PetscCall(MJDColumnFromVec(x, local, 0));
      PetscCall(BVRestoreColumn(group->Q, j, &x));
    }
    PetscCall(VecRestoreArray(held, &local.entries));
    PetscCall(VecScatterBegin(spread, held, column, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(spread, held, column, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(BVInsertVec(sets->Q, j, column));
  }
  PetscCall(VecScatterDestroy(&spread));
  PetscCall(ISDestroy(&rows));
  PetscCall(VecDestroy(&column));
  PetscCall(VecDestroy(&held));
  PetscCall(MJDStoreVectors(sets, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the groups' work, and shows the first one's routes. */
static PetscErrorCode Account(MJDSets *sets, const Group *group)
{
  MJDPencil  *pencil = sets->request.pencil;
  PetscInt64  sums[] = {group->pencil.products, group->its, group->evidence.searches};
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscSubcommChild(group->groups), &rank));
  if (rank) PetscCall(PetscArrayzero(sums, 3));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPIU_INT64, MPI_SUM, pencil->comm));
  pencil->products += sums[0];
  sets->its += (PetscInt)sums[1];
  sets->evidence->searches += (PetscInt)sums[2];
  sets->evidence->partitions = group->groups->n;
  sets->result->limit        = group->result.limit;
  PetscCall(PetscArraycpy(sets->result->summary, group->result.summary, MJD_LINE));
  PetscCallMPI(MPI_Bcast(sets->result->summary, MJD_LINE, MPI_CHAR, 0, pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Merge(MJDSets *sets, Group *group)
{
  const PetscReal unit = MJDPencilUnit(sets->request.pencil), low = sets->options.low, high = sets->options.high;
  PetscReal      *bands;
  PetscBool       complete;

  PetscFunctionBegin;
  PetscCall(MJDAll(sets->request.pencil->comm, group->result.ending == MJD_END_COMPLETE, &complete));
  PetscCall(Account(sets, group));
  PetscCall(PetscCalloc1(group->groups->n, &bands));
  PetscCall(ClearCuts(sets, group, bands));
  for (PetscInt k = 0; k < group->groups->n; k++) PetscCall(Collect(sets, group, k == group->groups->color));
  for (PetscInt k = 1; k < group->groups->n && complete; k++) {
    const PetscReal cut = Cut(sets, group, k);

    if (bands[k] > 0)
      PetscCall(MJDSweepAll(sets, (MJDCount){PetscMax(cut - bands[k], low) / unit, -1},
                            (MJDCount){PetscMin(cut + bands[k], high) / unit, -1}));
  }
  PetscCall(PetscFree(bands));
  sets->swept = complete;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dissolve(Group *group)
{
  PetscFunctionBegin;
  PetscCall(MJDResultClear(&group->result));
  for (int kind = 0; kind < MJD_PRECONDITIONERS; kind++) PetscCall(MJDPreconditionerDestroy(&group->K[kind]));
  PetscCall(MJDPencilRelease(&group->pencil));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&group->matrices[k]));
  PetscCall(BVDestroy(&group->Q));
  PetscCall(DSDestroy(&group->ds));
  PetscCall(PetscSubcommDestroy(&group->groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps an error quiet. Unless it was raised on the whole group, the other ranks may wait in a collective call. */
static PetscErrorCode NoteError(MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                const char *message, void *context)
{
  Group      *group  = context;
  PetscMPIInt raised = 0, ranks = 1;

  if (type != PETSC_ERROR_INITIAL) return code;
  (void)MPI_Comm_size(comm, &raised);
  (void)MPI_Comm_size(PetscSubcommChild(group->groups), &ranks);
  group->apart = raised < ranks;
  (void)PetscStrncpy(group->message, message ? message : "", MJD_LINE);
  return code;
}

/*
   Stores what the groups find, if partitions are asked for and possible. What a whole group fails at is left to all
   ranks together, which can report it. An error of single ranks is raised at once, with no further collective call.
*/
PetscErrorCode MJDSolveInParts(MJDSets *sets, MJDSetSolver *solve, PetscErrorCode (*abandon)(MJDSets **))
{
  const MJDPencil     *pencil  = sets->request.pencil;
  const MJDSetOptions *options = &sets->options;
  Group                group   = {0};

  PetscFunctionBegin;
  if (options->partitions < 2 || pencil->ranks < 2 || !options->all || options->region || options->nonzero ||
      !pencil->host_aij || sets->request.fixed.count ||
      !(options->high - options->low < OPEN_END * MJDSpectralScale(pencil) * MJDPencilUnit(pencil)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Split(sets, &group));
  PetscCall(PetscPushErrorHandler(NoteError, &group));
  const PetscErrorCode failure = SolvePart(sets, solve, &group);
  PetscCall(PetscPopErrorHandler());
  PetscCheck(!failure || !group.apart, PETSC_COMM_SELF, failure, "In a partition: %s", group.message);
  PetscCall(abandon(&group.state));
  if (failure) PetscCall(MJDResultClear(&group.result));
  const PetscErrorCode merged = Merge(sets, &group);
  PetscCall(Dissolve(&group));
  PetscCall(merged);
  PetscFunctionReturn(PETSC_SUCCESS);
}
