/*
   Reorders the Schur form in a DSNHEP or DSGNHEP by given ranks. DSSort() cannot serve: it sorts
   by eigenvalues alone, and raises an error where LAPACK declines to swap two close ones.
*/
#include "davidson/extract.h"
#include <slepcblaslapack.h>

typedef struct {
  MJDDense     S, T, right, left; /* T and left only for a pencil */
  PetscBLASInt m, ld, lwork;
  PetscScalar *work;
} Form;

/* Moves the block at row `from` up to row *to, or as far as it goes: *to then tells where it is. */
static PetscErrorCode Move(Form *f, PetscInt from, PetscInt *to)
{
  PetscBLASInt first = (PetscBLASInt)from + 1, last = (PetscBLASInt)*to + 1, yes = 1, info;

  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  if (f->T.entries)
    LAPACKtgexc_(&yes, &yes, &f->m, f->S.entries, &f->ld, f->T.entries, &f->ld, f->left.entries, &f->ld,
                 f->right.entries, &f->ld, &first, &last, &info);
  else LAPACKtrexc_("V", &f->m, f->S.entries, &f->ld, f->right.entries, &f->ld, &first, &last, &info);
  if (info > 0) last++; /* the complex routine reports the place that it could not reach */
#else
  if (f->T.entries)
    LAPACKtgexc_(&yes, &yes, &f->m, f->S.entries, &f->ld, f->T.entries, &f->ld, f->left.entries, &f->ld,
                 f->right.entries, &f->ld, &first, &last, f->work, &f->lwork, &info);
  else LAPACKtrexc_("V", &f->m, f->S.entries, &f->ld, f->right.entries, &f->ld, &first, &last, f->work, &info);
#endif
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK rejected argument %d while reordering a Schur form",
             (int)-info);
  *to = PetscMin(last - 1, from);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt WidthAt(const Form *f, PetscInt j)
{
  return MJD_REAL_BUILD && j + 1 < f->m && *MJDAt(f->S, j + 1, j) != 0.0 ? 2 : 1;
}

/* Moves the block at `from` up towards *to, with its ranks and Ritz values. */
static PetscErrorCode Raise(Form *f, PetscInt from, PetscInt *to, PetscInt *rank, MJDRitzValue *ritz)
{
  const PetscInt width = WidthAt(f, from);

  PetscFunctionBegin;
  PetscCall(Move(f, from, to));
  for (PetscInt part = 0; part < width; part++) {
    const MJDRitzValue moved = ritz[from + part];
    const PetscInt     its   = rank[from + part];

    PetscCall(PetscArraymove(ritz + *to + part + 1, ritz + *to + part, from - *to));
    PetscCall(PetscArraymove(rank + *to + part + 1, rank + *to + part, from - *to));
    ritz[*to + part] = moved;
    rank[*to + part] = its;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
   Selection sort of the leading places. *sorted is the first of them that does not hold what
   it should, or else the order.
*/
static PetscErrorCode Sort(Form *f, PetscInt places, PetscReal tie, PetscInt *rank, MJDRitzValue *ritz,
                           PetscInt *sorted)
{
  PetscFunctionBegin;
  *sorted = f->m;
  for (PetscInt place = 0; place < places; place += WidthAt(f, place)) {
    PetscInt best = place;

    for (PetscInt j = place; j < f->m; j += WidthAt(f, j))
      if (rank[j] < rank[best]) best = j;
    while (best > place) {
      PetscInt to = place;

      PetscCall(Raise(f, best, &to, rank, ritz));
      best = to;
      if (best == place) break;
      const PetscInt above = best - place >= 2 && WidthAt(f, best - 2) == 2 ? best - 2 : best - 1;
      if (cabs(ritz[above].value - ritz[best].value) <= tie) best = above; /* too close to swap, so either will do */
      else {
        *sorted = PetscMin(*sorted, place);
        break;
      }
    }
  }
  for (PetscInt j = 0; j < f->m; j++)
    ritz[j].width = j && ritz[j - 1].width == 2 ? 0 : WidthAt(f, j); /* a swap can split a pair */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDSchurReorder(PetscInt m, PetscInt places, PetscReal tie, PetscInt *rank, MJDExtraction *extraction)
{
  const DSMatType names[]  = {DS_MAT_A, DS_MAT_Q, DS_MAT_B, DS_MAT_Z};
  Form            f        = {.m = (PetscBLASInt)m, .lwork = (PetscBLASInt)(4 * m + 16)};
  MJDDense *const arrays[] = {&f.S, &f.right, &f.T, &f.left};
  DS              ds       = extraction->ds;
  PetscBool       pencil;
  PetscInt        ld;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ds, DSGNHEP, &pencil));
  PetscCall(DSGetLeadingDimension(ds, &ld));
  f.ld = (PetscBLASInt)(f.S.ld = ld);
  PetscCall(PetscMalloc1(f.lwork, &f.work));
  for (int k = 0; k < (pencil ? 4 : 2); k++) PetscCall(DSGetArray(ds, names[k], &arrays[k]->entries));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Sort(&f, PetscMin(places, m), tie, rank, extraction->ritz, &extraction->sorted));
  PetscCall(PetscFPTrapPop());
  for (int k = 0; k < (pencil ? 4 : 2); k++) PetscCall(DSRestoreArray(ds, names[k], &arrays[k]->entries));
  PetscCall(PetscFree(f.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
