/*
   Threshold pivoting within a panel, left-looking: a column is brought up to date in W only when its turn comes, so one
   that is refused has lost nothing. Symmetric fronts take the 1 x 1 and 2 x 2 pivots of Duff and Reid, and the others
   exchange rows. The tests see whole columns, and what fails them in every round is left to the parent front.
*/
#include "common.h"
#include "precond/frontal/pivots.h"

/*
   The least ratio of a pivot to the largest entry of its column. With the usual 0.1 the entries of random matrices grow
   by up to 1e4, which single precision cannot spare. With this they grow by about 10, and few more pivots are delayed.
*/
#define THRESHOLD 0.25

/* Along a band, growth in L U can compound from front to front. Beyond this size it takes nearly the largest pivots. */
#define GROWN           8.0
#define GROWN_THRESHOLD 0.9

typedef struct {
  const MJDFrontKernels *kernels;
  const MJDFront        *front;
  MJDPivotCounts        *counts;
  int32_t                width;        /* pivots so far */
  int32_t                ahead, taken; /* the columns of W before `ahead` have had the updates of `taken` pivots */
} Panel;

/* A column of the Schur complement, and for an unsymmetric front its row too */
typedef struct {
  PetscScalar diagonal;
  PetscReal   largest[2]; /* of the other entries, by sides */
} Candidate;

static PetscReal Size(PetscScalar x)
{
  return PetscMax(fabs(PetscRealPart(x)), fabs(PetscImaginaryPart(x)));
}

static PetscScalar Scalar(PetscReal real, PETSC_UNUSED PetscReal imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return CMPLX(real, imaginary);
#else
  return real;
#endif
}

static PetscScalar Get(const MJDFront *front, const char *column, int32_t i)
{
  const char *x = column + i * front->size;

  if (front->kind.single) return Scalar(((const float *)x)[0], front->kind.parts == 2 ? ((const float *)x)[1] : 0);
  return Scalar(((const double *)x)[0], front->kind.parts == 2 ? ((const double *)x)[1] : 0);
}

static void Put(const MJDFront *front, char *column, int32_t i, PetscScalar value)
{
  char *x = column + i * front->size;

  for (int k = 0; k < (PetscDefined(USE_COMPLEX) ? front->kind.parts : 1); k++) {
    const PetscReal part = k ? PetscImaginaryPart(value) : PetscRealPart(value);

    if (front->kind.single) ((float *)x)[k] = (float)part;
    else ((double *)x)[k] = part;
  }
}

/* The entry across the diagonal from this one, in a front with one side */
static PetscScalar Mirror(const MJDFront *front, PetscScalar x)
{
  return front->kind.hermitian ? PetscConj(x) : x;
}

static void Swap(const MJDFront *front, char *x, int32_t i, char *y, int32_t j)
{
  const PetscScalar kept = Get(front, x, i);

  Put(front, x, i, Get(front, y, j));
  Put(front, y, j, kept);
}

/* Exchanges two rows of one side in the indices and in the first columns of W. */
static void SwapPanelRows(Panel *panel, int side, int32_t columns, int32_t p, int32_t r)
{
  const MJDFront *front = panel->front;
  const int32_t   kept  = front->index[side][p];

  front->index[side][p] = front->index[side][r];
  front->index[side][r] = kept;
  for (int32_t t = 0; t < columns; t++)
    Swap(front, front->W[side] + t * front->stride, p, front->W[side] + t * front->stride, r);
  panel->ahead = 0;
}

/* Exchanges the rows and the columns p <= r. The column before p may be a candidate, which W holds. */
static void Exchange(Panel *panel, int32_t p, int32_t r)
{
  const MJDFront *front = panel->front;

  for (int side = 0; side < front->kind.sides && p < r; side++) {
    char *const *own = front->column[side], *const *other = front->column[front->kind.sides - 1 - side];

    SwapPanelRows(panel, side, p - front->done, p, r);
    for (int32_t j = front->done + panel->width; j < p; j++) Swap(front, own[j], p, own[j], r);
    Swap(front, own[p], p, own[r], r);
    for (int32_t i = p + 1; i < r; i++) {
      const PetscScalar kept = Get(front, own[p], i);

      Put(front, own[p], i, Mirror(front, Get(front, other[i], r)));
      Put(front, other[i], r, Mirror(front, kept));
    }
    if (side) Swap(front, own[p], r, other[p], r);
    else Put(front, own[p], r, Mirror(front, Get(front, own[p], r)));
    for (int32_t i = r + 1; i < front->order; i++) Swap(front, own[p], i, own[r], i);
  }
}

/* Exchanges the rows p < r of an unsymmetric front, whose diagonal is kept on side 0. */
static void ExchangeRows(Panel *panel, int32_t p, int32_t r)
{
  const MJDFront *front = panel->front;
  char *const    *lower = front->column[0], *const *upper = front->column[1];

  SwapPanelRows(panel, 0, panel->width, p, r);
  Swap(front, lower[p], p, lower[p], r);
  for (int32_t j = p + 1; j <= r; j++) Swap(front, upper[p], j, lower[j], r);
  for (int32_t j = r + 1; j < front->order; j++) Swap(front, upper[p], j, upper[r], j);
}

/* Updates the next MJD_TILE columns together, at the speed of a matrix product, expecting them to be pivots. */
static void LookAhead(Panel *panel)
{
  const MJDFront *front = panel->front;
  const int32_t   p     = front->done + panel->width;
  char           *to[MJD_TILE];

  for (int side = 0; side < front->kind.sides; side++) {
    for (int a = 0; a < MJD_TILE; a++) to[a] = front->W[side] + (panel->width + a) * front->stride;
    panel->kernels->tile(front, front->kind.sides - 1 - side, panel->width, p, front->tile);
    panel->kernels->update(
      front, &(MJDSchurUpdate){side, panel->width, p, MJD_TILE, front->tile, front->column[side] + p, to});
  }
  panel->taken = panel->width;
  panel->ahead = panel->width + MJD_TILE;
}

/* Brings column t of W up to date with the panel's pivots. */
static Candidate Examine(Panel *panel, int32_t t)
{
  const MJDFront *front = panel->front;
  const int32_t   p = front->done + t, from = t < panel->ahead ? panel->taken : 0;
  Candidate       candidate = {0};
  double          entry[2]  = {0, 0};

  for (int side = front->kind.sides - 1; side >= 0; side--) {
    const char *source = t < panel->ahead ? front->W[side] + t * front->stride : front->column[side][p];

    candidate.largest[side] = panel->kernels->column(front, side, t, p, source, from, panel->width, entry);
  }
  if (front->kind.sides == 1) candidate.largest[1] = candidate.largest[0];
  candidate.diagonal = Scalar(entry[0], front->kind.hermitian ? 0 : entry[1]);
  return candidate;
}

/* The matrix has a norm near one, so smaller numbers than this are what rounding has left of a zero. */
static PetscReal Negligible(const MJDFront *front)
{
  return front->kind.single ? FLT_EPSILON : DBL_EPSILON;
}

static PetscReal LeastPivot(const MJDFront *front, Candidate c)
{
  const bool grown = front->kind.sides == 2 && PetscMax(c.largest[0], c.largest[1]) > GROWN;

  return (grown ? GROWN_THRESHOLD : THRESHOLD) * c.largest[0];
}

/* A pivot is stable if it bounds L, or if its update is no larger than the matrix, as always in a definite one. */
static bool IsStable(const MJDFront *front, Candidate c)
{
  const PetscReal size = Size(c.diagonal);

  return size >= LeastPivot(front, c) || (size > Negligible(front) && size >= c.largest[0] * c.largest[1]);
}

static void AcceptOne(Panel *panel, PetscScalar pivot)
{
  const MJDFront *front = panel->front;

  Put(front, front->inverse, 2 * panel->width, 1 / pivot);
  Put(front, front->inverse, 2 * panel->width + 1, 0);
  panel->counts->negative += PetscRealPart(pivot) < 0;
  panel->width++;
}

/* The fully summed row below the candidate's diagonal that has its largest entry, or -1 */
static int32_t LargestRow(const Panel *panel, PetscReal *largest)
{
  const MJDFront *front = panel->front;
  int32_t         row   = -1;

  *largest = 0;
  for (int32_t i = front->done + panel->width + 1; i < front->summed; i++) {
    const PetscReal size = Size(Get(front, front->W[0] + panel->width * front->stride, i));

    if (size > *largest) {
      *largest = size;
      row      = i;
    }
  }
  return row;
}

/* The block [a b'; b c] is accepted if its determinant has no cancellation and its inverse bounds L. */
static bool TryBlock(Panel *panel, PetscScalar a, int32_t partner)
{
  const MJDFront *front = panel->front;
  const int32_t   t = panel->width, p = front->done + t;
  double          entry[2];

  Exchange(panel, p + 1, partner);
  const PetscReal   first  = panel->kernels->column(front, 0, t, p + 1, front->W[0] + t * front->stride, 0, 0, entry);
  const Candidate   second = Examine(panel, t + 1);
  const PetscScalar b = Scalar(entry[0], entry[1]), c = second.diagonal, determinant = a * c - b * Mirror(front, b);
  const PetscReal   bound = Size(determinant) / THRESHOLD;

  if (!(Size(determinant) > Size(b) * Size(b) / 2 && Size(c) * first + Size(b) * second.largest[0] <= bound &&
        Size(b) * first + Size(a) * second.largest[0] <= bound)) {
    Exchange(panel, p + 1, partner);
    return false;
  }
  Put(front, front->inverse, 2 * t, c / determinant);
  Put(front, front->inverse, 2 * t + 1, -b / determinant);
  Put(front, front->inverse, 2 * t + 2, a / determinant);
  Put(front, front->inverse, 2 * t + 3, -Mirror(front, b) / determinant);
  panel->counts->negative += PetscRealPart(determinant) < 0 ? 1 : PetscRealPart(a) < 0 ? 2 : 0;
  panel->counts->blocks++;
  panel->width += 2;
  return true;
}

/* Tries to eliminate the next column. A null one gets a tiny pivot, so that solves act as inverse iteration. */
static bool TryColumn(Panel *panel)
{
  const MJDFront *front     = panel->front;
  const Candidate candidate = Examine(panel, panel->width);
  PetscReal       largest;

  if (Size(candidate.diagonal) <= Negligible(front) && candidate.largest[0] <= Negligible(front)) {
    panel->counts->null++;
    AcceptOne(panel, Negligible(front));
  } else if (IsStable(front, candidate)) AcceptOne(panel, candidate.diagonal);
  else {
    const int32_t row = LargestRow(panel, &largest);

    if (row < 0) return false;
    if (front->kind.sides == 1) return TryBlock(panel, candidate.diagonal, row);
    if (largest < LeastPivot(front, candidate)) return false;
    ExchangeRows(panel, front->done + panel->width, row);
    AcceptOne(panel, Examine(panel, panel->width).diagonal);
  }
  return true;
}

int32_t MJDFormPanel(const MJDFrontKernels *kernels, const MJDFront *front, MJDPivotSearch *search,
                     MJDPivotCounts *counts)
{
  const int32_t widest = MJDPanelWidth(front->summed - front->done);
  Panel         panel  = {kernels, front, counts, 0, 0, 0};
  int32_t       streak = 0; /* pivots that were taken as they came */

  while (panel.width < widest) {
    const int32_t before = panel.width, p = front->done + before;

    if (p >= search->untried) {
      if (p == search->round) break;
      *search = (MJDPivotSearch){front->summed, p};
    }
    if (before >= PetscMax(panel.ahead, MJD_TILE) && streak >= 2 && widest - before > 2) LookAhead(&panel);
    if (TryColumn(&panel)) streak = panel.width == before + 1 ? streak + 1 : 0;
    else {
      Exchange(&panel, p, --search->untried);
      panel.ahead = streak = 0;
    }
  }
  return panel.width;
}
