/* Deals the columns of a block out to the ranks as scaled panels, solves, and brings them back. */
#include "matrix/threads.h"
#include "precond/multilevel/data.h"

/* Up to a panel of columns for each rank. Rank r < holders takes those from r * share on. */
typedef struct {
  MJDMultilevel multilevel;
  PetscMPIInt   ranks, rank, holders;
  PetscInt      columns, share;
  int           lanes;
  PetscReal    *size; /* of each scaled column; dividing by it keeps single precision in range */
  float        *panel[MJD_SOLVE_PANELS(2)];
  float        *parcels, *arrived; /* this rank's rows of all panels, and all rows of its own in the original order */
} Deal;

static int Held(const Deal *deal, PetscMPIInt rank)
{
  return (int)PetscClipInterval(deal->columns - rank * deal->share, 0, deal->share);
}

static PetscErrorCode Plan(MJDMultilevel multilevel, PetscInt columns, int panels, Deal *deal)
{
  const PetscLayout layout = multilevel->layout;
  size_t            floats, needed;
  float            *work;

  PetscFunctionBegin;
  *deal = (Deal){.multilevel = multilevel};
  PetscCallMPI(MPI_Comm_size(layout->comm, &deal->ranks));
  PetscCallMPI(MPI_Comm_rank(layout->comm, &deal->rank));
  deal->columns = PetscMin(columns, deal->ranks * MJD_PANEL_COLUMNS);
  deal->share   = PetscMax((deal->columns + deal->ranks - 1) / deal->ranks, MJD_PANEL_COLUMNS / 2);
  deal->lanes   = deal->share > MJD_PANEL_COLUMNS / 2 ? MJD_MAX_LANES : MJD_MAX_LANES / 2;
  deal->holders = (PetscMPIInt)((deal->columns + deal->share - 1) / deal->share);
  if (deal->ranks > 1) panels = PetscMax(panels, 2);
  floats = deal->rank < deal->holders ? (size_t)layout->N * deal->lanes : 0;
  needed = (panels * floats + (deal->ranks > 1 ? (size_t)layout->n * deal->holders * deal->lanes : 0)) * sizeof(float);
  if (needed > multilevel->work_bytes || !multilevel->work.start) {
    /* Room for the widest solve at once, since untouched pages cost nothing */
    multilevel->work_bytes = PetscMax(needed, (size_t)MJDPanelBytes(layout, multilevel->levels.sides));
    PetscCall(MJDPagesDestroy(&multilevel->work));
    PetscCall(MJDPagesCreate(multilevel->work_bytes, &multilevel->work));
  }
  work = (float *)multilevel->work.start;
  for (int k = 0; k < panels; k++) deal->panel[k] = work + k * floats;
  deal->arrived = deal->panel[1];
  deal->parcels = work + panels * floats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's rows of a holder's columns of X, and their panel. Row i is at position[i] there, or else at i. */
typedef struct {
  const Deal      *deal;
  PetscMPIInt      holder;
  const PetscReal *scale;
  PetscScalar     *X;
  size_t           ldx;
  const int32_t   *position;
  float           *panel;
} Transfer;

static int PartsFor(const Deal *deal)
{
  return MJDPartsFor((double)sizeof(PetscScalar) * (double)deal->multilevel->layout->n * (double)deal->share);
}

static void MeasurePart(void *context, int part, int parts)
{
  const Transfer t       = *(const Transfer *)context;
  const PetscInt n       = t.deal->multilevel->layout->n;
  const MJDShare columns = MJDShareOf((size_t)t.deal->columns, 1, part, parts);

  for (size_t c = columns.first; c < columns.end; c++) {
    const PetscScalar *x      = t.X + c * t.ldx;
    PetscReal          sum[4] = {0};

    for (PetscInt i = 0; i < n; i += 4)
      for (int k = 0; k < 4 && i + k < n; k++)
        sum[k] += (fabs(PetscRealPart(x[i + k])) + fabs(PetscImaginaryPart(x[i + k]))) * t.scale[i + k];
    t.deal->size[c] = sum[0] + sum[1] + sum[2] + sum[3];
  }
}

static PetscErrorCode Measure(const Deal *deal, const PetscReal *scale, const PetscScalar *X, size_t ldx)
{
  const PetscLayout layout = deal->multilevel->layout;

  PetscFunctionBegin;
  MJDRunParts(PartsFor(deal), MeasurePart,
              &(Transfer){.deal = deal, .scale = scale, .X = (PetscScalar *)X, .ldx = ldx});
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, deal->size, (int)deal->columns, MPIU_REAL, MPI_SUM, layout->comm));
  for (PetscInt c = 0; c < deal->columns; c++)
    deal->size[c] = PetscMax(deal->size[c] / sqrt((double)layout->N), DBL_MIN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PackPart(void *context, int part, int parts)
{
  const Transfer     t       = *(const Transfer *)context;
  const MJDShare     rows    = MJDShareOf((size_t)t.deal->multilevel->layout->n, 1, part, parts);
  const int          columns = Held(t.deal, t.holder), room = t.deal->lanes / MJD_ENTRY_FLOATS;
  const PetscScalar *X = t.X + t.holder * t.deal->share * t.ldx;
  PetscReal          factor[MJD_PANEL_COLUMNS];

  for (int c = 0; c < columns; c++) factor[c] = 1 / t.deal->size[t.holder * t.deal->share + c];
  for (size_t i = rows.first; i < rows.end; i++) {
    MJDEntry *row = (MJDEntry *)t.panel + (t.position ? (size_t)t.position[i] : i) * room;

    for (int c = 0; c < columns; c++) row[c] = (MJDEntry)(X[c * t.ldx + i] * t.scale[i] * factor[c]);
    for (int c = columns; c < room; c++) row[c] = 0;
  }
}

static void Pack(const Deal *deal, PetscMPIInt holder, const PetscReal *scale, const PetscScalar *X, size_t ldx,
                 const int32_t *position, float *panel)
{
  MJDRunParts(PartsFor(deal), PackPart, &(Transfer){deal, holder, scale, (PetscScalar *)X, ldx, position, panel});
}

static void UnpackPart(void *context, int part, int parts)
{
  const Transfer   t       = *(const Transfer *)context;
  const MJDShare   rows    = MJDShareOf((size_t)t.deal->multilevel->layout->n, 1, part, parts);
  const int        columns = Held(t.deal, t.holder), room = t.deal->lanes / MJD_ENTRY_FLOATS;
  const PetscReal *size = t.deal->size + t.holder * t.deal->share;
  PetscScalar     *Y    = t.X + t.holder * t.deal->share * t.ldx;

  for (size_t i = rows.first; i < rows.end; i++) {
    const MJDEntry *row = (const MJDEntry *)t.panel + (t.position ? (size_t)t.position[i] : i) * room;

    for (int c = 0; c < columns; c++) Y[c * t.ldx + i] = (PetscScalar)row[c] * size[c] * t.scale[i];
  }
}

static void Unpack(const Deal *deal, PetscMPIInt holder, const PetscReal *scale, PetscScalar *Y, size_t ldy,
                   const int32_t *position, float *panel)
{
  MJDRunParts(PartsFor(deal), UnpackPart, &(Transfer){deal, holder, scale, Y, ldy, position, panel});
}

/* Between the parcels and the arrived rows */
static PetscErrorCode Exchange(const Deal *deal, PetscBool back)
{
  const PetscLayout layout    = deal->multilevel->layout;
  float *const      buffer[2] = {deal->parcels, deal->arrived};
  const int         from = back ? 1 : 0, to = 1 - from;
  int              *count[2], *offset[2];
  MPI_Datatype      row;

  PetscFunctionBegin;
  PetscCall(
    PetscCalloc4(deal->ranks, &count[0], deal->ranks, &count[1], deal->ranks, &offset[0], deal->ranks, &offset[1]));
  for (int r = 0; r < deal->holders; r++) {
    count[0][r]  = (int)layout->n;
    offset[0][r] = r * (int)layout->n;
  }
  for (int r = 0; r < deal->ranks && deal->rank < deal->holders; r++) {
    count[1][r]  = (int)(layout->range[r + 1] - layout->range[r]);
    offset[1][r] = (int)layout->range[r];
  }
  PetscCallMPI(MPI_Type_contiguous(deal->lanes, MPI_FLOAT, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCallMPI(
    MPI_Alltoallv(buffer[from], count[from], offset[from], row, buffer[to], count[to], offset[to], row, layout->comm));
  PetscCallMPI(MPI_Type_free(&row));
  PetscCall(PetscFree4(count[0], count[1], offset[0], offset[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the arrived rows and the first panel */
static void Permute(const Deal *deal, const int32_t *position, PetscBool back)
{
  const size_t half = MJD_MAX_LANES / 2, lanes = deal->lanes;

  for (PetscInt i = 0; i < deal->multilevel->layout->N && deal->rank < deal->holders; i++) {
    float *original = deal->arrived + i * lanes, *pivoted = deal->panel[0] + position[i] * lanes;

    for (size_t l = 0; l < lanes; l += half)
      memcpy((back ? original : pivoted) + l, (back ? pivoted : original) + l, half * sizeof(float));
  }
}

static PetscErrorCode DealOut(const Deal *deal, int side, const PetscScalar *X, size_t ldx)
{
  const PetscLayout layout   = deal->multilevel->layout;
  const PetscReal  *scale    = deal->multilevel->scaled.scale[side] + layout->rstart;
  const int32_t    *position = deal->multilevel->levels.level[0].position[side];

  PetscFunctionBegin;
  PetscCall(Measure(deal, scale, X, ldx));
  if (deal->ranks == 1) Pack(deal, 0, scale, X, ldx, position, deal->panel[0]);
  else {
    for (int r = 0; r < deal->holders; r++)
      Pack(deal, r, scale, X, ldx, NULL, deal->parcels + (size_t)r * layout->n * deal->lanes);
    PetscCall(Exchange(deal, PETSC_FALSE));
    Permute(deal, position, PETSC_FALSE);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(const Deal *deal, int side, PetscScalar *Y, size_t ldy)
{
  const PetscLayout layout   = deal->multilevel->layout;
  const PetscReal  *scale    = deal->multilevel->scaled.scale[side] + layout->rstart;
  const int32_t    *position = deal->multilevel->levels.level[0].position[side];

  PetscFunctionBegin;
  if (deal->ranks == 1) Unpack(deal, 0, scale, Y, ldy, position, deal->panel[0]);
  else {
    Permute(deal, position, PETSC_TRUE);
    PetscCall(Exchange(deal, PETSC_TRUE));
    for (int r = 0; r < deal->holders; r++)
      Unpack(deal, r, scale, Y, ldy, NULL, deal->parcels + (size_t)r * layout->n * deal->lanes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the nonzero columns */
typedef struct {
  double columns, steps, logarithm;
} Tally;

/* Without a limit, applies K^-1 once. */
static PetscErrorCode SolveHeld(const Deal *deal, PetscBool adjoint, const MJDMultilevelEffort *limit, Tally *tally)
{
  const MJDMultilevel  multilevel = deal->multilevel;
  const MJDSparse     *H          = &multilevel->scaled.adjoint;
  const MJDPanelSystem system     = {multilevel->sweeps, &multilevel->levels, H, adjoint, {H->n, deal->lanes}};
  const int            columns    = Held(deal, deal->rank);
  double               reduction[MJD_PANEL_COLUMNS] = {0};
  PetscInt             steps                        = 1;
  unsigned             mode;

  PetscFunctionBegin;
  if (!columns) PetscFunctionReturn(PETSC_SUCCESS);
  mode = MJDFlushSubnormals();
  if (limit) steps = MJDPanelSolve(&system, columns, deal->panel, *limit, reduction);
  else MJDPanelPrecondition(&system, deal->panel[0]);
  MJDRestoreSubnormals(mode);
  for (int c = 0; c < columns; c++)
    if (reduction[c] != 0)
      *tally = (Tally){tally->columns + 1, tally->steps + steps, tally->logarithm + log(reduction[c])};
  PetscCall(PetscLogFlops(2.0 * steps * columns * (multilevel->entries + (limit ? H->start[H->n] : 0))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(MJDMultilevel multilevel, PetscBool adjoint, PetscInt columns, const PetscScalar *X,
                                 size_t ldx, PetscScalar *Y, size_t ldy, const MJDMultilevelEffort *limit, Tally *tally)
{
  PetscReal *size;
  Deal       deal;

  PetscFunctionBegin;
  *tally = (Tally){0};
  PetscCall(PetscMalloc1(columns, &size));
  for (PetscInt first = 0; first < columns && multilevel->layout->N; first += deal.columns) {
    PetscCall(Plan(multilevel, columns - first, limit ? MJD_SOLVE_PANELS(multilevel->levels.sides) : 1, &deal));
    deal.size = size;
    PetscCall(DealOut(&deal, adjoint ? 1 : 0, X + first * ldx, ldx));
    PetscCall(SolveHeld(&deal, adjoint, limit, tally));
    PetscCall(Collect(&deal, adjoint ? 0 : 1, Y + first * ldy, ldy));
  }
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMultilevelApply(MJDMultilevel multilevel, PetscBool adjoint, PetscInt columns, const PetscScalar *X,
                                  PetscInt ldx, PetscScalar *Y, PetscInt ldy)
{
  Tally tally;

  PetscFunctionBegin;
  PetscCall(SolveBlock(multilevel, adjoint, columns, X, ldx, Y, ldy, NULL, &tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDMultilevelSolve(MJDMultilevel multilevel, PetscBool adjoint, PetscInt columns, const PetscScalar *X,
                                  PetscInt ldx, PetscScalar *Y, PetscInt ldy, MJDMultilevelEffort limit,
                                  MJDMultilevelEffort *done)
{
  Tally tally;

  PetscFunctionBegin;
  PetscCall(SolveBlock(multilevel, adjoint, columns, X, ldx, Y, ldy, &limit, &tally));
  double sums[3] = {tally.columns, tally.steps, tally.logarithm};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 3, MPI_DOUBLE, MPI_SUM, multilevel->layout->comm));
  if (done && sums[0] > 0) *done = (MJDMultilevelEffort){(PetscInt)ceil(sums[1] / sums[0]), exp(sums[2] / sums[0])};
  else if (done) *done = (MJDMultilevelEffort){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
