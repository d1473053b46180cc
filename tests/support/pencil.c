#include "pencil.h"

static uint64_t random_state;

void RandomSeed(uint64_t seed)
{
  random_state = seed;
}

/* The SplitMix64 generator, whose streams from adjacent seeds are unrelated. */
PetscReal RandomReal(PetscReal low, PetscReal high)
{
  uint64_t z = random_state += 0x9e3779b97f4a7c15U;

  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return low + (high - low) * 0x1p-53 * (PetscReal)((z ^ (z >> 31U)) >> 11U);
}

PetscInt RandomInt(PetscInt low, PetscInt high)
{
  return low + (PetscInt)RandomReal(0, (PetscReal)(high - low + 1));
}

PetscBool RandomChance(PetscReal probability)
{
  return (PetscBool)(RandomReal(0, 1) < probability);
}

PetscScalar RandomScalar(void)
{
  PetscScalar value = RandomReal(-1, 1);

#if defined(PETSC_USE_COMPLEX)
  value += PETSC_i * RandomReal(-1, 1);
#endif
  return value;
}

PetscErrorCode PencilCreate(PetscInt n, EPSProblemType type, Pencil *p)
{
  PetscFunctionBeginUser;
  *p = (Pencil){.n = n, .type = type};
  PetscCall(PetscCalloc1(n * n, &p->A));
  if (type != EPS_HEP && type != EPS_NHEP) {
    PetscCall(PetscCalloc1(n * n, &p->B));
    for (PetscInt i = 0; i < n; i++) EntryB(p, i, i) = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilDestroy(Pencil *p)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(p->A));
  PetscCall(PetscFree(p->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool PencilIsHermitian(const Pencil *p)
{
  return (PetscBool)(p->type == EPS_HEP || p->type == EPS_GHEP);
}

void PencilScale(Pencil *p, PetscReal a, PetscReal b)
{
  for (PetscInt k = 0; k < p->n * p->n; k++) {
    p->A[k] *= a;
    if (p->B) p->B[k] *= b;
  }
}

/* M <- G M G^H, for the rotation G = [c s; -conj(s) c] in the plane (i, j). */
static void Rotate(PetscInt n, PetscScalar *M, PetscInt i, PetscInt j, PetscReal c, PetscScalar s)
{
  for (PetscInt k = 0; k < n; k++) {
    const PetscScalar x = M[i + k * n], y = M[j + k * n];

    M[i + k * n] = c * x + s * y;
    M[j + k * n] = c * y - PetscConj(s) * x;
  }
  for (PetscInt k = 0; k < n; k++) {
    const PetscScalar x = M[k + i * n], y = M[k + j * n];

    M[k + i * n] = c * x + PetscConj(s) * y;
    M[k + j * n] = c * y - s * x;
  }
}

/* Removes the rounding errors from the matrices that the type declares Hermitian. */
static void RestoreSymmetry(Pencil *p)
{
  const PetscBool both = (PetscBool)(PencilIsHermitian(p) || p->type == EPS_GHIEP);

  for (PetscInt j = 0; j < p->n; j++) {
    for (PetscInt i = 0; i <= j; i++) {
      if (both) EntryA(p, i, j) = i == j ? PetscRealPart(EntryA(p, i, i)) : PetscConj(EntryA(p, j, i));
      if (p->B && p->type != EPS_GNHEP)
        EntryB(p, i, j) = i == j ? PetscRealPart(EntryB(p, i, i)) : PetscConj(EntryB(p, j, i));
    }
  }
}

void PencilRotate(Pencil *p, PetscInt layers)
{
  for (PetscInt layer = 0; layer < layers && p->n > 1; layer++) {
    const PetscInt stride = RandomInt(1, p->n / 2);

    /* Rows i and i + stride are partners, so that no row turns twice in a layer. */
    for (PetscInt i = 0; i + stride < p->n; i++) {
      if (i / stride % 2) continue;
      const PetscScalar tangent = 2 * RandomScalar();
      const PetscReal   cosine  = 1 / PetscHypotReal(1, PetscAbsScalar(tangent));

      Rotate(p->n, p->A, i, i + stride, cosine, cosine * tangent);
      if (p->B) Rotate(p->n, p->B, i, i + stride, cosine, cosine * tangent);
    }
  }
  RestoreSymmetry(p);
}

/* A congruence of a pencil, a similarity of a non-Hermitian matrix. */
void PencilStretch(Pencil *p, PetscReal limit)
{
  if (p->type == EPS_HEP) return;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscReal factor = PetscPowReal(limit, RandomReal(-1, 0));

    for (PetscInt k = 0; k < p->n; k++) {
      EntryA(p, i, k) *= factor;
      EntryA(p, k, i) *= p->B ? factor : 1 / factor;
      if (!p->B) continue;
      EntryB(p, i, k) *= factor;
      EntryB(p, k, i) *= factor;
    }
  }
  RestoreSymmetry(p);
}

/* In a complex build the couplings carry a phase. It keeps the eigenvalues and exposes a missing conjugation. */
void PencilAddGrid(Pencil *p, const PetscInt sides[3], PetscReal drift)
{
#if defined(PETSC_USE_COMPLEX)
  const PetscScalar phase = PetscCMPLX(0.6, 0.8);
#else
  const PetscScalar phase = 1;
#endif

  for (PetscInt axis = 0, stride = 1; axis < 3; stride *= sides[axis++]) {
    for (PetscInt i = 0; i < p->n && sides[axis] > 1; i++) {
      EntryA(p, i, i) += 2;
      if (i / stride % sides[axis] == sides[axis] - 1) continue;
      EntryA(p, i, i + stride) -= (1 - drift) * phase;
      EntryA(p, i + stride, i) -= (1 + drift) * PetscConj(phase);
    }
  }
}

PetscReal DenseNorm(PetscInt n, const PetscScalar *M)
{
  PetscReal norm = 0;

  if (!M) return 1;
  for (PetscInt i = 0; i < n; i++) {
    PetscReal sum = 0;

    for (PetscInt j = 0; j < n; j++) sum += PetscAbsScalar(M[i + j * n]);
    norm = PetscMax(norm, sum);
  }
  return norm;
}
