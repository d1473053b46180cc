/* A compressed-row product for PRIMME to call, so that no Python runs inside its iteration. runner.py compiles it. */
#include <stdint.h>

static struct {
  int64_t        order;
  const int32_t *start, *column;
  const double  *value;
} matrix;

/* The arrays stay the caller's. */
void UseMatrix(int64_t order, const int32_t *start, const int32_t *column, const double *value)
{
  matrix.order  = order;
  matrix.start  = start;
  matrix.column = column;
  matrix.value  = value;
}

/* PRIMME's matrixMatvec: Y = A X */
void Multiply(const double *x, const int64_t *ldx, double *y, const int64_t *ldy, const int *columns, void *primme,
              int *error)
{
  (void)primme;
  for (int k = 0; k < *columns; k++, x += *ldx, y += *ldy) {
    for (int64_t i = 0; i < matrix.order; i++) {
      double sum = 0;

      for (int32_t j = matrix.start[i]; j < matrix.start[i + 1]; j++) sum += matrix.value[j] * x[matrix.column[j]];
      y[i] = sum;
    }
  }
  *error = 0;
}
