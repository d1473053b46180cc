/* A - shift B on one rank, where the pattern of one matrix holds that of the other and the diagonal. */
#include <stdatomic.h>
#include "matrix/aij.h"
#include "matrix/scaled.h"
#include "matrix/threads.h"
#include "precond/direct/overlay.h"

/* factor diag(left) M diag(right), where a NULL `start` stands for M = I, and a NULL `left` for no scaling */
typedef struct {
  MJDCompressedRows  M;
  PetscScalar        factor;
  const PetscScalar *left, *right;
  Vec                scaling[2];
  MJDLocalRows       loan;
} Term;

/* A sum of two terms, in the hope that the pattern of the first holds all of it */
typedef struct {
  MJDRows    *rows;
  Term        term[2];
  atomic_bool failed;
} Overlay;

static PetscErrorCode Borrow(Mat matrix, PetscScalar factor, Term *term)
{
  Mat aij;

  PetscFunctionBegin;
  *term = (Term){.factor = factor};
  if (!matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDScaledParts(matrix, &aij, &term->scaling[0], &term->scaling[1]));
  PetscCall(MJDLocalRowsGet(aij, &term->loan));
  term->M = term->loan.csr[0];
  if (term->scaling[0]) PetscCall(VecGetArrayRead(term->scaling[0], &term->left));
  if (term->scaling[0]) PetscCall(VecGetArrayRead(term->scaling[1], &term->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveBack(Term *term)
{
  PetscFunctionBegin;
  if (term->left) PetscCall(VecRestoreArrayRead(term->scaling[0], &term->left));
  if (term->right) PetscCall(VecRestoreArrayRead(term->scaling[1], &term->right));
  if (term->loan.blocks) PetscCall(MJDLocalRowsRestore(&term->loan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscScalar Entry(const Term *term, PetscScalar row_factor, PetscInt p)
{
  return row_factor *
         (term->left ? term->M.value[p] * PetscRealPart(term->right[term->M.column[p]]) : term->M.value[p]);
}

/* `place` has the latest position of each column in the first term. Returns whether the row fits in its pattern. */
static bool OverlayRow(const Term *first, const Term *second, PetscInt i, PetscInt *place, PetscScalar *value)
{
  const PetscInt    begin = first->M.start[i], end = first->M.start[i + 1];
  const PetscScalar a = first->factor * (first->left ? first->left[i] : 1);
  const PetscScalar b = second->factor * (second->left ? second->left[i] : 1);

  for (PetscInt p = begin; p < end; p++) place[first->M.column[p]] = p + 1;
  if (place[i] <= begin) return false;
  for (PetscInt p = begin; value && p < end; p++) value[p] = Entry(first, a, p);
  if (!second->M.start && value) value[place[i] - 1] += b;
  if (!second->M.start) return true;
  for (PetscInt q = second->M.start[i]; q < second->M.start[i + 1]; q++) {
    const PetscInt p = place[second->M.column[q]] - 1;

    if (p < begin) return false;
    if (value) value[p] += Entry(second, b, q);
  }
  return true;
}

static void OverlayRows(void *context, int part, int parts)
{
  Overlay       *overlay = context;
  MJDRows       *rows    = overlay->rows;
  const Term     first = overlay->term[0], second = overlay->term[1];
  const MJDShare share = MJDShareOf(rows->n, 1, part, parts);
  PetscInt      *place = calloc((size_t)rows->n + 1, sizeof *place);
  bool           fits  = place != NULL;

  for (size_t i = share.first; fits && i < share.end; i++) {
    fits               = OverlayRow(&first, &second, (PetscInt)i, place, rows->value);
    rows->start[i + 1] = first.M.start[i + 1];
  }
  if (!fits) overlay->failed = true;
  free(place);
}

PetscErrorCode MJDRowsOverlay(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows)
{
  Overlay overlay = {.rows = rows};
  Term    a, b;

  PetscFunctionBegin;
  PetscCall(Borrow(A, 1, &a));
  PetscCall(Borrow(B, shift ? -*shift : 0, &b));
  if (a.M.start && (b.M.start || !B)) {
    const int larger = B && b.M.start[rows->n] > a.M.start[rows->n];

    overlay.term[larger]     = a;
    overlay.term[1 - larger] = b;

    const PetscInt entries = overlay.term[0].M.start[rows->n];
    if (shift && !MJDRowsTakeValues(entries, rows)) overlay.failed = true;
    else MJDRunParts(MJDPartsFor(20.0 * entries), OverlayRows, &overlay);
    rows->borrowed = overlay.failed ? PETSC_FALSE : PETSC_TRUE;
    if (rows->borrowed) rows->column = (PetscInt *)overlay.term[0].M.column;
  }
  PetscCall(GiveBack(&a));
  PetscCall(GiveBack(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
