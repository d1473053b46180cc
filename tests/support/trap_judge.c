/*
   A pair with the residual r lies within condition |r| / |x| of an eigenvalue, so each value stands for a disc.
   The eigenvalues are dealt to the discs, best first and one to each. No disc may stay empty, and no eigenvalue that
   is wanted beyond doubt may be left over. That covers multiplicity, clusters and ties alike.
*/
#include "judge.h"
#include "known_judge.h"
#include "trap_judge.h"

#define ROUNDING      (100 * PETSC_MACHINE_EPSILON)
#define DISC_MARGIN   2   /* the bound for one pair does not quite hold for a cluster of them */
#define ONE_WAY_ERROR 100 /* tolerances; the residual bounds nothing there, but the symmetric form determines them */
#define ORTHOGONALITY 1e-7

typedef struct {
  const Trap        *trap;
  const TrapProblem *problem;
  const TrapAnswer  *answer;
  PetscReal          norm_a, norm_b;
  PetscReal         *radii, *keys; /* of the values, and of the eigenvalues */
  PetscInt          *order;        /* of the eigenvalues, best first */
  PetscInt          *owner;        /* of each disc: the eigenvalue in it, or -1 */
  PetscBool         *tried;
  Complex           *work;
} Judge;

static PetscReal Rounding(const Judge *judge, Complex value)
{
  return ROUNDING * (judge->norm_a + cabs(value) * judge->norm_b);
}

/* Tests the residual in the solver's units, and takes the radius from the one in the problem's. */
static PetscErrorCode CheckResidual(const Judge *judge, PetscInt j)
{
  const TrapProblem *p     = judge->problem;
  const Complex      value = judge->answer->values[j], *x = judge->answer->vectors + j * p->n;
  const PetscReal    tolerated = judge->trap->tolerance * cabs(value), rounding = Rounding(judge, value);
  Complex           *r = judge->work, *y = judge->work + p->n;

  PetscFunctionBeginUser;
  PetscCall(SparseApply(p->A, x, r));
  PetscCall(SparseApply(p->B, x, y));
  for (PetscInt i = 0; i < p->n; i++) r[i] -= value * y[i];
  judge->radii[j] = DISC_MARGIN * p->condition * (ComplexNorm(p->n, r) / ComplexNorm(p->n, x) + rounding);
  if (judge->trap->symmetry == SYMMETRY_INDEFINITE) judge->radii[j] *= cabs(value);
  if (judge->trap->symmetry == SYMMETRY_ONE_WAY) judge->radii[j] = ONE_WAY_ERROR * (tolerated + rounding);

  for (PetscInt i = 0; i < p->n; i++) {
    r[i] *= p->units[i];
    y[i] = x[i] / p->units[i];
  }
  const PetscReal residual = ComplexNorm(p->n, r) / ComplexNorm(p->n, y), allowed = 1.01 * tolerated + 2 * rounding;
  Expect(residual <= allowed, "pair %" PetscInt_FMT " (%.12g%+.3gi) has the residual %.2e, and %.2e is allowed", j,
         creal(value), cimag(value), residual, allowed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X^H B X z = z for a vector z of unrelated phases, which costs far less than the whole product. */
static PetscErrorCode CheckOrthonormal(const Judge *judge)
{
  const PetscInt n   = judge->problem->n;
  const Complex *X   = judge->answer->vectors;
  Complex       *sum = judge->work, *image = judge->work + n;

  PetscFunctionBeginUser;
  PetscCall(PetscArrayzero(sum, n));
  for (PetscInt j = 0; j < judge->answer->count; j++) {
    const Complex z = cexp(I * (PetscReal)(j * j));

    for (PetscInt i = 0; i < n; i++) sum[i] += z * X[i + j * n];
  }
  PetscCall(SparseApply(judge->problem->B, sum, image));
  for (PetscInt j = 0; j < judge->answer->count; j++) {
    const PetscReal error = cabs(ComplexDot(n, X + j * n, image) - cexp(I * (PetscReal)(j * j)));

    Expect(error <= ORTHOGONALITY + ROUNDING * judge->problem->condition * judge->norm_b,
           "vector %" PetscInt_FMT " is %.1e from B-orthonormal", j, error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds a disc for eigenvalue k, if need be by moving others on: an augmenting path of a bipartite matching. */
static PetscBool Deal(const Judge *judge, PetscInt k)
{
  for (int taken = 0; taken < 2; taken++) {
    for (PetscInt j = 0; j < judge->answer->count; j++) {
      const Complex distance = judge->problem->values[k] - judge->answer->values[j];

      if (judge->tried[j] || (judge->owner[j] >= 0) != taken) continue;
      if (fabs(creal(distance)) > judge->radii[j] || !(cabs(distance) <= judge->radii[j])) continue;
      judge->tried[j] = PETSC_TRUE;
      if (taken && !Deal(judge, judge->owner[j])) continue;
      judge->owner[j] = k;
      return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

/* For an interval, the distance to the nearer end, which is negative inside */
static PetscReal Key(const Trap *trap, Complex value)
{
  if (trap->which == EPS_ALL) return PetscMax(trap->low - creal(value), creal(value) - trap->high);
  return CriterionKey(trap->which, trap->target, value);
}

/*
   The key before which every eigenvalue must have been returned. One that ranks with a wanted value, to within the
   tolerance or that value's error, may take its place. A proof leaves room for the error alone.
*/
static PetscReal Edge(const Judge *judge)
{
  const Trap *trap = judge->trap;
  PetscReal   edge = PETSC_MIN_REAL;

  if (!judge->answer->success) return edge;
  if (trap->which == EPS_ALL) return 0;
  for (PetscInt j = 0; j < trap->nev; j++) {
    const Complex   value = judge->answer->values[j];
    const PetscReal tie   = judge->answer->proved ? 0 : trap->tolerance * cabs(value);

    edge = PetscMax(edge, Key(trap, value) - 2 * judge->radii[j] - 2 * tie);
  }
  return edge;
}

/* Without a proof an eigenvalue within the tolerance of an interval's end may fall either way, unless it is on it. */
static PetscBool MayBeMissing(const Judge *judge, PetscReal edge, PetscReal key, Complex value)
{
  if (judge->trap->which != EPS_ALL || judge->answer->proved || key == 0) return (PetscBool)(key > edge);
  return (PetscBool)(key > edge - judge->trap->tolerance * cabs(value));
}

static PetscErrorCode CheckValues(const Judge *judge)
{
  const TrapProblem *p      = judge->problem;
  const TrapAnswer  *answer = judge->answer;
  const PetscReal    edge   = Edge(judge);

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < p->n; k++) {
    judge->keys[k]  = Key(judge->trap, p->values[k]);
    judge->order[k] = k;
  }
  PetscCall(PetscSortRealWithArrayInt(p->n, judge->keys, judge->order));
  for (PetscInt j = 0; j < answer->count; j++) judge->owner[j] = -1;
  for (PetscInt k = 0, dealt = 0; k < p->n && (dealt < answer->count || judge->keys[k] <= edge); k++) {
    const Complex value = p->values[judge->order[k]];

    /* Discs that a failed search has tried stay out of reach until another one succeeds. */
    if (Deal(judge, judge->order[k])) {
      dealt++;
      PetscCall(PetscArrayzero(judge->tried, answer->count));
    } else {
      Expect(MayBeMissing(judge, edge, judge->keys[k], value),
             "%s%.15g%+.3gi is missing from %d pairs, %.1e inside the wanted set", answer->proved ? "proved, but " : "",
             creal(value), cimag(value), (int)answer->count, edge - judge->keys[k]);
    }
  }
  for (PetscInt j = 0; j < answer->count; j++) {
    const Complex value = answer->values[j];

    Expect(judge->owner[j] >= 0, "value %" PetscInt_FMT " (%.15g%+.3gi) is no eigenvalue, or one copy too many", j,
           creal(value), cimag(value));
    Expect(judge->trap->which != EPS_ALL ||
             Key(judge->trap, value) <= judge->radii[j] + judge->trap->tolerance * cabs(value),
           "value %" PetscInt_FMT " (%.15g) is outside the interval", j, creal(value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAll(const Judge *judge)
{
  const Trap       *trap   = judge->trap;
  const TrapAnswer *answer = judge->answer;

  PetscFunctionBeginUser;
  Expect(answer->success || !answer->proved, "a failure is called proved");
  Expect(!answer->success || trap->which == EPS_ALL || answer->count >= trap->nev,
         "success with %" PetscInt_FMT " of %" PetscInt_FMT " pairs", answer->count, trap->nev);
  for (PetscInt j = 0; j < answer->count; j++) PetscCall(CheckResidual(judge, j));
  PetscCall(CheckValues(judge));
  if (trap->symmetry == SYMMETRY_HERMITIAN) PetscCall(CheckOrthonormal(judge));
  else if (trap->symmetry != SYMMETRY_ONE_WAY)
    PetscCall(ExpectIndependent(judge->problem->n, answer->count, answer->vectors, judge->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrapJudge(const Trap *trap, const TrapProblem *problem, const TrapAnswer *answer)
{
  const PetscInt n = problem->n, count = answer->count;
  Judge          judge = {.trap = trap, .problem = problem, .answer = answer};

  PetscFunctionBeginUser;
  PetscCall(MatNorm(problem->A, NORM_INFINITY, &judge.norm_a));
  PetscCall(MatNorm(problem->B, NORM_INFINITY, &judge.norm_b));
  PetscCall(PetscCalloc6(count, &judge.radii, n, &judge.keys, n, &judge.order, count, &judge.owner, count, &judge.tried,
                         n * PetscMax(count, 2), &judge.work));
  const PetscErrorCode verdict = CheckAll(&judge);
  PetscCall(PetscFree6(judge.radii, judge.keys, judge.order, judge.owner, judge.tried, judge.work));
  PetscCall(verdict);
  PetscFunctionReturn(PETSC_SUCCESS);
}
