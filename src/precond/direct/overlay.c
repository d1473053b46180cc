/*
   A - shift B on one rank, from the arrays of the matrices. With finite elements one pattern holds all or nearly all of
   the other, so the smaller matrix is laid over the larger, which spares a merge its unpredictable comparisons.
*/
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

typedef struct {
  MJDRows    *rows;
  Term        term[2]; /* the larger first */
  bool        grown;   /* the sum has more entries than the first term */
  atomic_bool failed;
} Overlay;

typedef struct {
  PetscInt        length;
  const PetscInt *column;
} Pattern;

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

static Pattern PatternOf(const Term *term, const PetscInt *i)
{
  return term->M.start ? (Pattern){term->M.start[*i + 1] - term->M.start[*i], term->M.column + term->M.start[*i]}
                       : (Pattern){1, i};
}

/* `seen` has one more than the last row that held each column. */
static PetscInt CountRow(const Overlay *overlay, PetscInt i, PetscInt *seen)
{
  const Pattern a = PatternOf(&overlay->term[0], &i), b = PatternOf(&overlay->term[1], &i);
  PetscInt      length = a.length;

  for (PetscInt p = 0; p < a.length; p++) seen[a.column[p]] = i + 1;
  length += seen[i] <= i;
  seen[i] = i + 1;
  for (PetscInt q = 0; q < b.length; q++) length += seen[b.column[q]] <= i;
  return length;
}

/* Inserts a column among the sorted ones before it. */
static void Insert(PetscInt *column, PetscInt at, PetscInt j)
{
  for (; at > 0 && column[at - 1] > j; at--) column[at] = column[at - 1];
  column[at] = j;
}

/* The sorted union of two patterns and the diagonal. `seen` is as in CountRow(). */
static void Unite(const Overlay *overlay, PetscInt i, PetscInt *seen, PetscInt *column)
{
  const Pattern a = PatternOf(&overlay->term[0], &i), b = PatternOf(&overlay->term[1], &i);
  PetscInt      at = 0, p = 0;

  for (PetscInt k = 0; k < a.length; k++) seen[a.column[k]] = i + 1;
  for (PetscInt q = 0; q < b.length; q++) {
    if (seen[b.column[q]] > i) continue;
    while (p < a.length && a.column[p] < b.column[q]) column[at++] = a.column[p++];
    column[at++]      = b.column[q];
    seen[b.column[q]] = i + 1;
  }
  while (p < a.length) column[at++] = a.column[p++];
  if (seen[i] <= i) Insert(column, at, i);
}

/* Adds row i of a term to the values at `place`, or with a NULL `place` sets the first values to it. */
static inline void AddRow(const Term *term, PetscInt i, const PetscInt *place, PetscScalar *value)
{
  const Pattern      row = PatternOf(term, &i);
  const PetscScalar  one = 1, factor = term->factor * (term->left ? PetscRealPart(term->left[i]) : 1);
  const PetscScalar *source = term->M.start ? term->M.value + term->M.start[i] : &one, *right = term->right;

  for (PetscInt p = 0; p < row.length; p++) {
    const PetscScalar x = factor * (right ? source[p] * PetscRealPart(right[row.column[p]]) : source[p]);

    if (place) value[place[row.column[p]]] += x;
    else value[p] = x;
  }
}

static void FillRow(const Overlay *overlay, PetscInt i, PetscInt *seen, PetscInt *place)
{
  const MJDRows *rows   = overlay->rows;
  const PetscInt length = (PetscInt)(rows->start[i + 1] - rows->start[i]);
  const Pattern  a      = PatternOf(&overlay->term[0], &i);
  PetscInt      *column = rows->column + rows->start[i];

  if (length > a.length) Unite(overlay, i, seen, column);
  else if (overlay->grown) memcpy(column, a.column, (size_t)length * sizeof *column);
  if (!rows->value) return;

  PetscScalar *value = rows->value + rows->start[i];
  for (PetscInt p = 0; p < length; p++) place[column[p]] = p;
  if (length > a.length) {
    memset(value, 0, (size_t)length * sizeof *value);
    AddRow(&overlay->term[0], i, place, value);
  } else AddRow(&overlay->term[0], i, NULL, value);
  AddRow(&overlay->term[1], i, place, value);
}

/* Counts the entries of the rows if they have no columns yet, and otherwise fills them. */
static void VisitRows(void *context, int part, int parts)
{
  Overlay       *overlay = context;
  MJDRows       *rows    = overlay->rows;
  const MJDShare share   = MJDShareOf(rows->n, 1, part, parts);
  PetscInt      *seen    = calloc(2 * (size_t)rows->n + 1, sizeof *seen);

  if (!seen) overlay->failed = true;
  for (PetscInt i = (PetscInt)share.first; seen && i < (PetscInt)share.end; i++) {
    if (rows->column) FillRow(overlay, i, seen, seen + rows->n);
    else rows->start[i + 1] = CountRow(overlay, i, seen);
  }
  free(seen);
}

static bool Add(Overlay *overlay, bool values)
{
  MJDRows                *rows  = overlay->rows;
  const MJDCompressedRows first = overlay->term[0].M;
  const int               parts = MJDPartsFor(10.0 * first.start[rows->n]);

  MJDRunParts(parts, VisitRows, overlay);
  for (PetscInt i = 0; i < rows->n; i++) rows->start[i + 1] += rows->start[i];

  const size_t entries = rows->start[rows->n], value_bytes = values ? entries * sizeof *rows->value : 0;
  overlay->grown = entries > (size_t)first.start[rows->n];
  if (overlay->failed || !MJDPagesTake(value_bytes + (overlay->grown ? entries * sizeof(PetscInt) : 0), &rows->pages))
    return false;
  rows->value  = values ? (PetscScalar *)rows->pages.start : NULL;
  rows->column = overlay->grown ? (PetscInt *)(rows->pages.start + value_bytes) : (PetscInt *)first.column;
  if (values || overlay->grown) MJDRunParts(parts, VisitRows, overlay);
  return !overlay->failed;
}

PetscErrorCode MJDRowsOverlay(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows)
{
  Term a, b;

  PetscFunctionBegin;
  PetscCall(Borrow(A, 1, &a));
  PetscCall(Borrow(B, shift ? -*shift : 0, &b));

  PetscCheck(a.M.start, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A has no rows to read");
  const bool swap = b.M.start && b.M.start[rows->n] > a.M.start[rows->n];
  rows->borrowed =
    Add(&(Overlay){.rows = rows, .term = {swap ? b : a, swap ? a : b}}, shift) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(GiveBack(&a));
  PetscCall(GiveBack(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
