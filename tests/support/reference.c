#include "expect.h"
#include "reference.h"
#include <slepcblaslapack.h> /* needs PETSc declared first */

/* A pencil scaled to unit norms has an infinite eigenvalue where |beta| <= INFINITE_RATIO |alpha|. */
#define INFINITE_RATIO 1e-12

#define DEFINITE_SPREAD 1e3 /* the most |x|^2 for x^H B x = |B| with which Cholesky's factor of B does no harm */

#define REMEMBERED_ORDER 1024

typedef struct {
  PetscBLASInt n, lwork;
  PetscScalar *A, *B, *left, *right, *alpha, *beta, *work;
  PetscReal   *alpha_imaginary, *rwork; /* the first is zero in a complex build */
} Lapack;

void DenseApply(PetscInt n, const PetscScalar *M, const Complex *x, Complex *y)
{
  for (PetscInt i = 0; i < n; i++) y[i] = M ? 0 : x[i];
  for (PetscInt j = 0; j < n && M; j++) {
    for (PetscInt i = 0; i < n; i++) y[i] += M[i + j * n] * x[j];
  }
}

Complex ComplexDot(PetscInt n, const Complex *x, const Complex *y)
{
  Complex sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += conj(x[i]) * y[i];
  return sum;
}

PetscReal ComplexNorm(PetscInt n, const Complex *x)
{
  PetscReal norm = 0;

  for (PetscInt i = 0; i < n; i++) norm = hypot(norm, cabs(x[i]));
  return norm;
}

static PetscErrorCode Decompose(const Pencil *p, Lapack *w)
{
  PetscBLASInt *n = &w->n, info = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  if (p->type == EPS_HEP) {
    LAPACKsyev_("N", "L", n, w->A, n, w->rwork, w->work, &w->lwork, w->rwork + *n, &info);
    for (PetscInt i = 0; i < p->n; i++) w->alpha[i] = w->rwork[i];
  } else if (p->B)
    LAPACKggev_("V", "V", n, w->A, n, w->B, n, w->alpha, w->beta, w->left, n, w->right, n, w->work, &w->lwork, w->rwork,
                &info);
  else LAPACKgeev_("V", "V", n, w->A, n, w->alpha, w->left, n, w->right, n, w->work, &w->lwork, w->rwork, &info);
#else
  if (p->type == EPS_HEP) LAPACKsyev_("N", "L", n, w->A, n, w->alpha, w->work, &w->lwork, &info);
  else if (p->B)
    LAPACKggev_("V", "V", n, w->A, n, w->B, n, w->alpha, w->alpha_imaginary, w->beta, w->left, n, w->right, n, w->work,
                &w->lwork, &info);
  else
    LAPACKgeev_("V", "V", n, w->A, n, w->alpha, w->alpha_imaginary, w->left, n, w->right, n, w->work, &w->lwork, &info);
#endif
  PetscCall(PetscFPTrapPop());
  Expect(info == 0, "the dense reference failed with LAPACK code %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Real LAPACK keeps the two parts of a conjugate pair's vector in adjacent columns. */
static void Unpack(const Lapack *w, const PetscScalar *vectors, PetscInt j, Complex *x)
{
  const PetscInt n = w->n, first = w->alpha_imaginary[j] < 0 ? j - 1 : j;

  for (PetscInt i = 0; i < n; i++)
    x[i] = vectors[i + first * n] + (w->alpha_imaginary[j] != 0 ? I * vectors[i + (first + 1) * n] : 0);
}

static PetscErrorCode Collect(const Pencil *p, const Lapack *w, PetscReal scale, Spectrum *spectrum)
{
  const PetscInt n = p->n;
  Complex       *x, *y, *Bx;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(n, &x, n, &y, n, &Bx));
  for (PetscInt j = 0; j < n; j++) {
    const Complex alpha = w->alpha[j] + I * w->alpha_imaginary[j], beta = p->B ? w->beta[j] : 1;
    PetscReal     condition = 1;

    if (cabs(beta) <= INFINITE_RATIO * cabs(alpha)) continue;
    if (p->type != EPS_HEP) {
      Unpack(w, w->right, j, x);
      Unpack(w, w->left, j, y);
      DenseApply(n, p->B, x, Bx);
      condition = ComplexNorm(n, x) * ComplexNorm(n, y) / cabs(ComplexDot(n, y, Bx));
    }
    spectrum->eigenvalues[spectrum->count++] = (Eigenvalue){scale * (alpha / beta), condition};
  }
  PetscCall(PetscFree3(x, y, Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Load(const Pencil *p, PetscReal a, PetscReal b, Lapack *w)
{
  for (PetscInt k = 0; k < p->n * p->n; k++) {
    w->A[k] = p->A[k] / a;
    if (p->B) w->B[k] = p->B[k] / b;
  }
}

/* For a definite pencil this is many times faster than QZ. It gives no eigenvalue unless B is well-conditioned. */
static void SolveByCholesky(Lapack *w, PetscReal scale, Spectrum *spectrum)
{
  PetscBLASInt *n = &w->n, type = 1, info;
  PetscReal    *values = w->rwork;

#if defined(PETSC_USE_COMPLEX)
  LAPACKsygv_(&type, "V", "L", n, w->A, n, w->B, n, values, w->work, &w->lwork, values + *n, &info);
#else
  LAPACKsygv_(&type, "V", "L", n, w->A, n, w->B, n, values, w->work, &w->lwork, &info);
#endif
  for (PetscInt j = 0; j < *n && !info; j++) {
    PetscReal condition = 0;

    for (PetscInt i = 0; i < *n; i++) condition += PetscSqr(PetscAbsScalar(w->A[i + j * *n]));
    spectrum->eigenvalues[j] = (Eigenvalue){scale * values[j], condition / spectrum->norm_b};
    info                     = !(condition <= DEFINITE_SPREAD);
  }
  spectrum->count = info ? 0 : *n;
}

static PetscErrorCode Solve(const Pencil *p, Spectrum *spectrum)
{
  const PetscInt  n = p->n;
  const PetscReal a = spectrum->norm_a > 0 ? spectrum->norm_a : 1, b = spectrum->norm_b;
  Lapack          w = {.n = (PetscBLASInt)n, .lwork = (PetscBLASInt)(64 * n)};

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc4(n * n, &w.A, n * n, &w.B, n * n, &w.left, n * n, &w.right));
  PetscCall(PetscCalloc5(n, &w.alpha, n, &w.beta, w.lwork, &w.work, n, &w.alpha_imaginary, 8 * n, &w.rwork));
  if (p->type == EPS_GHEP) {
    Load(p, a, b, &w);
    SolveByCholesky(&w, a / b, spectrum);
  }
  if (!spectrum->count) {
    Load(p, a, b, &w);
    PetscCall(Decompose(p, &w));
    PetscCall(Collect(p, &w, a / b, spectrum));
  }
  PetscCall(PetscFree4(w.A, w.B, w.left, w.right));
  PetscCall(PetscFree5(w.alpha, w.beta, w.work, w.alpha_imaginary, w.rwork));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Hash(uint64_t hash, const void *data, size_t bytes)
{
  for (size_t k = 0; k < bytes && data; k++) hash = (hash ^ ((const unsigned char *)data)[k]) * 0x100000001b3;
  return hash;
}

/* Successive cases of a table often share their problem, whose dense solve takes longer than they do. */
static PetscErrorCode SolveOrReuse(const Pencil *p, Spectrum *spectrum)
{
  static Eigenvalue last[REMEMBERED_ORDER];
  static PetscInt   count;
  static uint64_t   last_key;
  const size_t      bytes = (size_t)p->n * p->n * sizeof(PetscScalar);
  const uint64_t    key   = Hash(Hash(1 + (uint64_t)p->type, p->A, bytes), p->B, bytes) + (uint64_t)p->n;

  PetscFunctionBeginUser;
  if (key == last_key) {
    spectrum->count = count;
    PetscCall(PetscArraycpy(spectrum->eigenvalues, last, count));
  } else PetscCall(Solve(p, spectrum));
  if (p->n > REMEMBERED_ORDER) PetscFunctionReturn(PETSC_SUCCESS);
  last_key = key;
  count    = spectrum->count;
  PetscCall(PetscArraycpy(last, spectrum->eigenvalues, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumCompute(MPI_Comm comm, const Pencil *p, Spectrum *spectrum)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  *spectrum = (Spectrum){.norm_a = DenseNorm(p->n, p->A), .norm_b = DenseNorm(p->n, p->B)};
  PetscCall(PetscCalloc1(p->n, &spectrum->eigenvalues));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) PetscCall(SolveOrReuse(p, spectrum));
  PetscCallMPI(MPI_Bcast(&spectrum->count, 1, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Bcast(spectrum->eigenvalues, (PetscMPIInt)((size_t)p->n * sizeof(Eigenvalue)), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumDestroy(Spectrum *spectrum)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(spectrum->eigenvalues));
  spectrum->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
