/* The recurrence of the coefficients is stable only from the last term to the first, so it is run twice. */
#include "correction/series.h"

#define SEGMENT 256 /* the steps whose coefficients are kept at once */

/* The modified Bessel function I_0, from its series */
static PetscReal Bessel(PetscReal x)
{
  PetscReal sum = 1, term = 1;

  for (int k = 1; term > 1e-12 * sum; k++) sum += term *= x * x / (4.0 * k * k);
  return sum;
}

MJDTerm MJDTermOf(const MJDFilter *filter, PetscInt m)
{
  const PetscInt step = filter->degree - m;

  if (filter->sharpness > 0) return (MJDTerm){2, 0};
  return (MJDTerm){step ? 2 : 1, step % 2 ? -filter->gap : filter->gap};
}

/* a_j of Kaiser's window, or of its derivative */
static PetscReal WindowCoefficient(const MJDSeries *series, PetscInt j)
{
  const MJDFilter *filter   = &series->filter;
  const PetscReal  fraction = (PetscReal)j / (PetscReal)filter->degree, phase = (PetscReal)j * filter->angle;

  return Bessel(filter->sharpness * sqrt(1 - fraction * fraction)) * (series->odd ? fraction * sin(phase) : cos(phase));
}

static void RunSegment(MJDSeries *series, PetscInt segment)
{
  const MJDFilter     *filter = &series->filter;
  const PetscBool      window = filter->sharpness > 0;
  MJDScalarRecurrence *tasks  = series->marks[segment + 1];

  memcpy(tasks, series->marks[segment], (size_t)series->tasks * sizeof *tasks);
  for (PetscInt step = segment * SEGMENT; step < PetscMin((segment + 1) * SEGMENT, filter->degree); step++) {
    const MJDTerm   term = MJDTermOf(filter, filter->degree - step);
    const PetscReal a    = window ? WindowCoefficient(series, filter->degree - step) : 0;

    for (PetscInt k = 0; k < series->tasks; k++) {
      MJDScalarRecurrence *b    = &tasks[k];
      const MJDComplex     next = a + term.scale * (b->x - term.shift) * b->last - b->older;

      series->c[step % SEGMENT][k] = window ? next - b->older : term.scale * b->last;
      *b                           = (MJDScalarRecurrence){b->x, next, b->last};
    }
  }
  series->segment = segment;
}

/* The odd twin ends on a term m = 1 mod 3 before the window's last, so that no sweep has to add to both sums. */
PetscErrorCode MJDSeriesCreate(MJDFilter filter, PetscBool odd, PetscInt tasks, const MJDComplex *theta,
                               MJDSeries *series)
{
  PetscFunctionBegin;
  if (odd) filter.degree = filter.degree / 3 * 3 - 1;
  const PetscInt segments = (filter.degree + SEGMENT - 1) / SEGMENT;
  *series                 = (MJDSeries){.filter = filter, .odd = odd, .tasks = tasks};
  PetscCall(PetscMalloc2(segments + 1, &series->marks, SEGMENT, &series->c));
  for (PetscInt k = 0; k < tasks; k++)
    series->marks[0][k] =
      (MJDScalarRecurrence){(theta[k] - filter.centre) / filter.radius, filter.sharpness > 0 ? 0 : 1, 0};
  for (PetscInt segment = 0; segment < segments; segment++) RunSegment(series, segment);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c_m of each task, for m below the series' degree. It is cheap if m rises from call to call. */
const MJDComplex *MJDSeriesCoefficients(MJDSeries *series, PetscInt m)
{
  const PetscInt step = series->filter.degree - 1 - m;

  if (step / SEGMENT != series->segment) RunSegment(series, step / SEGMENT);
  return series->c[step % SEGMENT];
}

PetscErrorCode MJDSeriesDestroy(MJDSeries *series)
{
  return PetscFree2(series->marks, series->c);
}
