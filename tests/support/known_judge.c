#include "known_judge.h"
#include "judge.h"

#define MARGIN        100 /* on the tolerance: the solver may weigh the rows otherwise, by a modest factor */
#define ROUNDING      (1000 * PETSC_MACHINE_EPSILON)
#define ORTHOGONALITY 1e-6
#define INDEPENDENCE  1e-6

typedef struct {
  Complex   value;          /* (M x)_i */
  PetscReal size, diagonal; /* (|M| |x|)_i and |m_ii| */
} Row;

static PetscErrorCode ApplyRow(Mat M, PetscInt i, const Complex *x, Row *row)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBeginUser;
  *row = (Row){0};
  PetscCall(MatGetRow(M, i, &count, &columns, &values));
  for (PetscInt k = 0; k < count; k++) {
    const Complex term = values[k] * x[columns[k]];

    row->value += term;
    row->size += fabs(creal(term)) + fabs(cimag(term));
    if (columns[k] == i) row->diagonal = PetscAbsScalar(values[k]);
  }
  PetscCall(MatRestoreRow(M, i, &count, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Against |A| |x| + |value| |B| |x|, never a norm of A. Equilibration fixes the rows' weights only up to a diagonal
   similarity, so the best of three counts: with the rows as built, where one with a huge diagonal counts as if
   that were 1; as the solver got them; and after the symmetric scaling of what it got.
*/
static PetscErrorCode CheckResidual(const Known *known, const Pairs *pairs, PetscInt j)
{
  const Complex *x = pairs->vectors + j * known->n, value = pairs->values[j];
  PetscReal      residual[3] = {0}, allowed[3] = {0}, excess = INFINITY;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < known->n; i++) {
    Row a, b;

    PetscCall(ApplyRow(known->A, i, x, &a));
    PetscCall(ApplyRow(known->B, i, x, &b));
    const PetscReal weight = 1 / sqrt(PetscMax(1, a.diagonal + cabs(value) * b.diagonal)), mass = cabs(value) * b.size;
    const PetscReal weights[3] = {weight, pairs->rows[i], weight * sqrt(pairs->rows[i] / pairs->columns[i])};

    for (int k = 0; k < 3; k++) {
      const PetscReal w = weights[k];

      residual[k] = hypot(residual[k], w * cabs(a.value - value * b.value));
      allowed[k]  = hypot(allowed[k], w * (MARGIN * pairs->tolerance * mass + ROUNDING * (a.size + mass)));
    }
  }
  for (int k = 0; k < 3; k++) excess = PetscMin(excess, residual[k] / allowed[k]);
  Expect(excess < 1, "pair %" PetscInt_FMT " (%.10g%+.3gi) has a residual %.1e times too large", j, creal(value),
         cimag(value), excess);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Radius(const Pairs *pairs, const Exact *exact)
{
  return (pairs->hermitian ? 1 : 10) * (MARGIN * pairs->tolerance * cabs(exact->value) + exact->blur);
}

/* Takes for each value the nearest eigenvalue that is left. None of those left over may beat a wanted one. */
static PetscErrorCode CheckValues(const Known *known, const Pairs *pairs, PetscBool *taken)
{
  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < pairs->count; j++) {
    const Complex value = pairs->values[j];
    PetscInt      own   = -1;

    for (PetscInt k = 0; k < known->count; k++) {
      const PetscReal distance = cabs(value - known->exact[k].value);

      if (taken[k] || !(distance <= Radius(pairs, &known->exact[k]))) continue;
      if (own < 0 || distance < cabs(value - known->exact[own].value)) own = k;
    }
    Expect(own >= 0, "value %" PetscInt_FMT " (%.10g%+.3gi) is no eigenvalue, or one copy too many", j, creal(value),
           cimag(value));
    taken[own] = PETSC_TRUE;

    const PetscReal key = CriterionKey(pairs->which, pairs->target, value) - Radius(pairs, &known->exact[own]);
    for (PetscInt k = 0; k < known->count && j < pairs->wanted; k++) {
      const Exact *other = &known->exact[k];

      Expect(taken[k] || key <= CriterionKey(pairs->which, pairs->target, other->value) + Radius(pairs, other),
             "value %" PetscInt_FMT " is %.10g%+.3gi, but %.10g%+.3gi is better", j, creal(value), cimag(value),
             creal(other->value), cimag(other->value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOrthonormal(const Known *known, const Pairs *pairs, Complex *Bx)
{
  const PetscInt n = known->n;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < pairs->count; j++) {
    const Complex *x     = pairs->vectors + j * n;
    PetscReal      sizes = 0;

    for (PetscInt i = 0; i < n; i++) {
      Row b;

      PetscCall(ApplyRow(known->B, i, x, &b));
      Bx[i] = b.value;
      sizes += cabs(x[i]) * b.size;
    }
    for (PetscInt k = 0; k <= j; k++) {
      const PetscReal error = cabs(ComplexDot(n, pairs->vectors + k * n, Bx) - (k == j));

      Expect(error <= ORTHOGONALITY + ROUNDING * sizes,
             "vectors %" PetscInt_FMT " and %" PetscInt_FMT " are %.1e from B-orthonormal", k, j, error);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectIndependent(PetscInt n, PetscInt count, const Complex *vectors, Complex *Q)
{
  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(Q, vectors, n * count));
  for (PetscInt j = 0; j < count; j++) {
    Complex        *q      = Q + j * n;
    const PetscReal before = ComplexNorm(n, q);

    for (PetscInt k = 0; k < j; k++) {
      const Complex part = ComplexDot(n, Q + k * n, q);

      for (PetscInt i = 0; i < n; i++) q[i] -= part * Q[i + k * n];
    }
    const PetscReal after = ComplexNorm(n, q);

    Expect(after > INDEPENDENCE * before, "vector %" PetscInt_FMT " is within %.1e of those before it", j,
           after / before);
    for (PetscInt i = 0; i < n; i++) q[i] /= after;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAll(const Known *known, const Pairs *pairs, PetscBool *taken, Complex *work)
{
  PetscFunctionBeginUser;
  Expect(pairs->count >= pairs->wanted, "success with %" PetscInt_FMT " of %" PetscInt_FMT " pairs", pairs->count,
         pairs->wanted);
  PetscCall(CheckValues(known, pairs, taken));
  for (PetscInt j = 0; j < pairs->count; j++) PetscCall(CheckResidual(known, pairs, j));
  if (pairs->hermitian) PetscCall(CheckOrthonormal(known, pairs, work));
  else PetscCall(ExpectIndependent(known->n, pairs->count, pairs->vectors, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JudgeKnownPairs(const Known *known, const Pairs *pairs)
{
  PetscBool *taken;
  Complex   *work;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(known->count, &taken, known->n * pairs->count, &work));
  const PetscErrorCode verdict = CheckAll(known, pairs, taken, work);
  PetscCall(PetscFree2(taken, work));
  PetscCall(verdict);
  PetscFunctionReturn(PETSC_SUCCESS);
}
