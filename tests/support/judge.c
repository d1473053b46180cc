/*
   A unit vector with residual norm rho puts its value within about condition * rho of an eigenvalue.
   So each reference eigenvalue stands for a disc, whose radius follows from the residual that the
   user's tolerance allows. Returned values must fall into distinct discs, and any order of
   overlapping discs is right. That covers multiplicity, clusters and ties alike.
*/
#include "judge.h"

#define ROUNDING      (100 * PETSC_MACHINE_EPSILON)
#define DISC_MARGIN   10   /* for the terms that first-order perturbation theory leaves out */
#define SCHUR_MARGIN  1000 /* Schur vectors are combinations of eigenvectors that may be nearly parallel */
#define ORTHOGONALITY 1e-7

typedef struct {
  const Trial *trial;
  EPSWhich     which;
  EPSConv      test;
  PetscScalar  target;
  PetscReal    tolerance;
  PetscInt     nev, count;
  Complex     *values, *vectors, *basis;
  PetscInt    *owner; /* of each disc: the returned value in it, or -1 */
} Answer;

PetscReal CriterionKey(EPSWhich which, Complex target, Complex value)
{
  const PetscReal imaginary = PetscDefined(USE_COMPLEX) ? cimag(value) : fabs(cimag(value));

  switch (which) {
  case EPS_LARGEST_MAGNITUDE:
    return -cabs(value);
  case EPS_SMALLEST_MAGNITUDE:
    return cabs(value);
  case EPS_LARGEST_REAL:
    return -creal(value);
  case EPS_SMALLEST_REAL:
    return creal(value);
  case EPS_LARGEST_IMAGINARY:
    return -imaginary;
  case EPS_SMALLEST_IMAGINARY:
    return imaginary;
  case EPS_TARGET_REAL:
    return fabs(creal(value - target));
  case EPS_TARGET_IMAGINARY:
    return fabs(cimag(value - target));
  default:
    return cabs(value - target);
  }
}

static PetscReal Key(const Answer *answer, Complex value)
{
  return answer->which == EPS_WHICH_USER ? answer->trial->user_key(value)
                                         : CriterionKey(answer->which, answer->target, value);
}

PetscReal RoundingLevel(const Spectrum *spectrum, Complex value)
{
  return ROUNDING * (spectrum->norm_a + cabs(value) * spectrum->norm_b);
}

/* For a unit vector. A user's test counts as an absolute one. In a definite pencil SLEPc's absolute
   error is that of x with x^H B x = 1, whose length is at least 1 / sqrt(|B|). */
static PetscReal AllowedResidual(const Answer *answer, Complex value)
{
  const PetscReal rounding = RoundingLevel(&answer->trial->spectrum, value);
  PetscReal       unit     = 1;

  if (answer->trial->pencil.type == EPS_GHEP) unit = sqrt(answer->trial->spectrum.norm_b);
  if (answer->test == EPS_CONV_REL) unit = cabs(value);
  if (answer->test == EPS_CONV_NORM) unit = rounding / ROUNDING;
  return 1.01 * answer->tolerance * unit + rounding;
}

static PetscReal Radius(const Answer *answer, const Eigenvalue *reference)
{
  return DISC_MARGIN * reference->condition * AllowedResidual(answer, reference->value);
}

static PetscErrorCode GatherVectors(const Trial *trial, Answer *answer)
{
  const PetscInt n = trial->pencil.n, count = answer->count;
  Vec            re, im, *basis;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(trial->A, &re, &im));
  if (count > 0 && !PencilIsHermitian(&trial->pencil)) {
    PetscCall(VecDuplicateVecs(re, count, &basis));
    PetscCall(EPSGetInvariantSubspace(trial->eps, basis));
    for (PetscInt j = 0; j < count; j++) PetscCall(GatherVector(basis[j], NULL, answer->basis + j * n));
    PetscCall(VecDestroyVecs(count, &basis));
  }
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(TrialGetValue(trial, j, &answer->values[j]));
    PetscCall(EPSGetEigenvector(trial->eps, j, re, im));
    PetscCall(GatherVector(re, im, answer->vectors + j * n));
  }
  PetscCall(VecDestroy(&re));
  PetscCall(VecDestroy(&im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Work arrays live until the verdict, so that a check that fails leaks none. */
static void *borrowed[16];
static int   borrowed_count;

#define Borrow(count, array) BorrowBytes((size_t)(count) * sizeof(**(array)), array)
static PetscErrorCode BorrowBytes(size_t bytes, void *array)
{
  PetscFunctionBeginUser;
  Expect(borrowed_count < (int)PETSC_STATIC_ARRAY_LENGTH(borrowed), "the judge needs more work arrays");
  PetscCall(PetscMalloc(bytes, &borrowed[borrowed_count]));
  *(void **)array = borrowed[borrowed_count++];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnswerCreate(Trial *trial, Answer *answer)
{
  const PetscInt n = trial->pencil.n;

  PetscFunctionBeginUser;
  if (!trial->spectrum.eigenvalues) PetscCall(SpectrumCompute(trial->comm, &trial->pencil, &trial->spectrum));
  *answer = (Answer){.trial = trial};
  PetscCall(EPSGetWhichEigenpairs(trial->eps, &answer->which));
  PetscCall(EPSGetConvergenceTest(trial->eps, &answer->test));
  PetscCall(EPSGetTarget(trial->eps, &answer->target));
  PetscCall(EPSGetTolerances(trial->eps, &answer->tolerance, NULL));
  PetscCall(EPSGetDimensions(trial->eps, &answer->nev, NULL, NULL));
  PetscCall(EPSGetConverged(trial->eps, &answer->count));
  PetscCall(Borrow(answer->count, &answer->values));
  PetscCall(Borrow(answer->count * n, &answer->vectors));
  PetscCall(Borrow(answer->count * n, &answer->basis));
  PetscCall(Borrow(n, &answer->owner));
  PetscCall(GatherVectors(trial, answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckResiduals(const Answer *answer)
{
  const Pencil *p = &answer->trial->pencil;
  Complex      *r, *Bx;

  PetscFunctionBeginUser;
  PetscCall(Borrow(p->n, &r));
  PetscCall(Borrow(p->n, &Bx));
  for (PetscInt j = 0; j < answer->count; j++) {
    const Complex *x = answer->vectors + j * p->n, value = answer->values[j];

    DenseApply(p->n, p->A, x, r);
    DenseApply(p->n, p->B, x, Bx);
    for (PetscInt i = 0; i < p->n; i++) r[i] -= value * Bx[i];
    const PetscReal norm = ComplexNorm(p->n, x), residual = ComplexNorm(p->n, r) / norm,
                    allowed = AllowedResidual(answer, value);

    Expect(residual <= allowed, "pair %" PetscInt_FMT " (%.10g%+.3gi) has residual %.2e, above %.2e", j, creal(value),
           cimag(value), residual, allowed);
    Expect(p->B || fabs(norm - 1) <= ORTHOGONALITY, "eigenvector %" PetscInt_FMT " has norm %.10g", j, norm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds a disc for value j, moving earlier values along an augmenting path if that frees one. */
static PetscBool Place(Answer *answer, PetscInt j, PetscBool *visited) /* NOLINT(misc-no-recursion) */
{
  const Spectrum *spectrum = &answer->trial->spectrum;

  for (;;) {
    PetscInt  nearest  = -1;
    PetscReal distance = PETSC_MAX_REAL;

    for (PetscInt k = 0; k < spectrum->count; k++) {
      const PetscReal d = cabs(answer->values[j] - spectrum->eigenvalues[k].value);

      if (visited[k] || d >= distance || d > Radius(answer, &spectrum->eigenvalues[k])) continue;
      nearest  = k;
      distance = d;
    }
    if (nearest < 0) return PETSC_FALSE;
    visited[nearest] = PETSC_TRUE;
    if (answer->owner[nearest] < 0 || Place(answer, answer->owner[nearest], visited)) {
      answer->owner[nearest] = j;
      return PETSC_TRUE;
    }
  }
}

static PetscErrorCode CheckDistinct(Answer *answer)
{
  const PetscInt discs = answer->trial->spectrum.count;
  PetscBool     *visited;

  PetscFunctionBeginUser;
  PetscCall(Borrow(discs, &visited));
  for (PetscInt k = 0; k < discs; k++) answer->owner[k] = -1;
  for (PetscInt j = 0; j < answer->count; j++) {
    PetscCall(PetscArrayzero(visited, discs));
    Expect(Place(answer, j, visited), "value %" PetscInt_FMT " (%.10g%+.3gi) is no eigenvalue, or one copy too many", j,
           creal(answer->values[j]), cimag(answer->values[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value in place j is no worse than the j-th best disc can be. */
static PetscErrorCode CheckWanted(const Answer *answer)
{
  const Spectrum *spectrum = &answer->trial->spectrum;
  PetscReal      *worst;
  PetscInt       *order;

  PetscFunctionBeginUser;
  Expect(answer->count >= answer->nev, "success with %" PetscInt_FMT " of %" PetscInt_FMT " pairs", answer->count,
         answer->nev);
  PetscCall(Borrow(spectrum->count, &worst));
  PetscCall(Borrow(spectrum->count, &order));
  for (PetscInt k = 0; k < spectrum->count; k++) {
    worst[k] = Key(answer, spectrum->eigenvalues[k].value) + Radius(answer, &spectrum->eigenvalues[k]);
    order[k] = k;
  }
  PetscCall(PetscSortRealWithPermutation(spectrum->count, worst, order));
  for (PetscInt k = 0; k < spectrum->count; k++) {
    const PetscInt j = answer->owner[k];

    if (j < 0 || j >= answer->nev) continue;
    const PetscInt wanted = order[j + answer->trial->deflated];
    const Complex  value = answer->values[j], expected = spectrum->eigenvalues[wanted].value;

    Expect(Key(answer, value) - Radius(answer, &spectrum->eigenvalues[k]) <= worst[wanted],
           "value %" PetscInt_FMT " is %.10g%+.3gi, but %.10g%+.3gi is wanted", j, creal(value), cimag(value),
           creal(expected), cimag(expected));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of X^H M X - I. */
static PetscReal OrthogonalityError(PetscInt n, PetscInt count, const Complex *X, const PetscScalar *M, Complex *work)
{
  PetscReal error = 0;

  for (PetscInt j = 0; j < count; j++) {
    DenseApply(n, M, X + j * n, work);
    for (PetscInt i = 0; i <= j; i++) {
      const PetscReal entry = cabs(ComplexDot(n, X + i * n, work) - (i == j));

      if (isnan(entry) || entry > error) error = entry;
    }
  }
  return error;
}

/* Removes from x its part in the span of orthonormal columns, and returns the norm of the rest. */
static PetscReal Project(PetscInt n, PetscInt count, const Complex *Q, Complex *x)
{
  for (PetscInt k = 0; k < 2 * count; k++) {
    const Complex *q = Q + k % count * n, part = ComplexDot(n, q, x);

    for (PetscInt i = 0; i < n; i++) x[i] -= part * q[i];
  }
  return ComplexNorm(n, x);
}

/* The basis Q is invariant: A Q lies in the span of B Q. */
static PetscErrorCode CheckInvariant(const Answer *answer, Complex *work)
{
  const Pencil  *p       = &answer->trial->pencil;
  const PetscInt n       = p->n;
  PetscReal      allowed = 0;
  Complex       *Z;

  PetscFunctionBeginUser;
  PetscCall(Borrow(answer->count * n, &Z));
  for (PetscInt j = 0; j < answer->count; j++) {
    DenseApply(n, p->B, answer->basis + j * n, Z + j * n);
    const PetscReal norm = Project(n, j, Z, Z + j * n);

    for (PetscInt i = 0; i < n; i++) Z[i + j * n] /= norm;
    allowed = PetscMax(allowed, SCHUR_MARGIN * AllowedResidual(answer, answer->values[j]));
  }
  for (PetscInt j = 0; j < answer->count; j++) {
    DenseApply(n, p->A, answer->basis + j * n, work);
    const PetscReal residual = Project(n, answer->count, Z, work) / ComplexNorm(n, answer->basis + j * n);

    Expect(residual <= allowed, "Schur vector %" PetscInt_FMT " has residual %.2e, above %.2e", j, residual, allowed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBasis(const Answer *answer)
{
  const Pencil *p = &answer->trial->pencil;
  Complex      *work;

  PetscFunctionBeginUser;
  PetscCall(Borrow(p->n, &work));
  if (PencilIsHermitian(p)) {
    const PetscReal error = OrthogonalityError(p->n, answer->count, answer->vectors, p->B, work);

    Expect(error <= ORTHOGONALITY, "the eigenvectors are %.1e from orthonormal", error);
  } else {
    PetscReal error = OrthogonalityError(p->n, answer->count, answer->basis, NULL, work);

    /* With a definite B, SLEPc leaves the choice of inner product to the solver. */
    if (p->type == EPS_PGNHEP && error > ORTHOGONALITY)
      error = OrthogonalityError(p->n, answer->count, answer->basis, p->B, work);
    Expect(error <= ORTHOGONALITY, "the Schur basis is %.1e from orthonormal", error);
    PetscCall(CheckInvariant(answer, work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAll(Trial *trial, PetscBool wanted)
{
  Answer answer;

  PetscFunctionBeginUser;
  PetscCall(AnswerCreate(trial, &answer));
  PetscCall(CheckResiduals(&answer));
  PetscCall(CheckDistinct(&answer));
  if (wanted) PetscCall(CheckWanted(&answer));
  PetscCall(CheckBasis(&answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(Trial *trial, PetscBool wanted)
{
  PetscFunctionBeginUser;
  const PetscErrorCode verdict = CheckAll(trial, wanted);
  for (; borrowed_count; borrowed_count--) PetscCall(PetscFree(borrowed[borrowed_count - 1]));
  PetscCall(verdict);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JudgePairs(Trial *trial)
{
  return Judge(trial, PETSC_FALSE);
}

PetscErrorCode ExpectReason(const Trial *trial, EPSConvergedReason expected)
{
  EPSConvergedReason reason;
  PetscInt           nconv, iterations;
  PetscBool          ours;
  const char        *diagnosis = "";

  PetscFunctionBeginUser;
  PetscCall(EPSGetConvergedReason(trial->eps, &reason));
  PetscCall(EPSGetConverged(trial->eps, &nconv));
  PetscCall(EPSGetIterationNumber(trial->eps, &iterations));
  PetscCall(PetscObjectTypeCompare((PetscObject)trial->eps, EPSMJD, &ours));
  if (ours) PetscCall(EPSMJDGetDiagnosis(trial->eps, &diagnosis));
  Expect(reason == expected, "%s, not %s, with %" PetscInt_FMT " pairs after %" PetscInt_FMT " iterations. %s",
         EPSConvergedReasons[reason], EPSConvergedReasons[expected], nconv, iterations, diagnosis);
  Expect(reason != EPS_DIVERGED_BREAKDOWN || diagnosis[0], "a breakdown without a diagnosis");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JudgeAnswer(Trial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectReason(trial, EPS_CONVERGED_TOL));
  PetscCall(Judge(trial, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change to M shows in the bits of its product with a fixed vector. */
static PetscErrorCode Fingerprint(Mat M, Vec *y)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(M, &x, y));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(M, x, *y));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveAndJudge(Trial *trial)
{
  const Mat      matrices[2] = {trial->A, trial->B};
  const PetscInt count       = trial->B ? 2 : 1;
  Vec            before[2], after;
  PetscBool      same;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) PetscCall(Fingerprint(matrices[k], &before[k]));
  PetscCall(EPSSolve(trial->eps));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(Fingerprint(matrices[k], &after));
    PetscCall(VecEqual(before[k], after, &same));
    Expect(same, "the solve changed the matrix %c", "AB"[k]);
    PetscCall(VecDestroy(&before[k]));
    PetscCall(VecDestroy(&after));
  }
  PetscCall(JudgeAnswer(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
