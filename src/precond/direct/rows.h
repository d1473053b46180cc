/*
   The local rows of A - shift B in plain arrays.

   The large arrays of this folder come from malloc(), because running out of memory is an outcome and not an error.
   A function that takes `ok` sets it to false on every rank if an allocation failed on any.
*/
#ifndef MJD_DIRECT_ROWS_H
#define MJD_DIRECT_ROWS_H

#include "matrix/pages.h"

typedef struct {
  MPI_Comm        comm;
  PetscMPIInt     rank, ranks;
  PetscInt        n, first, count; /* the order, and this rank's rows */
  const PetscInt *ranges;          /* the first row of each rank, then n; borrowed from A */
  size_t         *start;           /* of each row in `column` and `value`, then their length */
  PetscInt       *column;          /* global, the diagonal among them */
  PetscScalar    *value;           /* NULL if only the pattern was asked for */
  MJDPages        pages;           /* of the values */
  PetscBool       borrowed;        /* `column` is that of A or of B, or lies in the pages */
} MJDRows;

static inline bool MJDRowsTakeValues(size_t count, MJDRows *rows)
{
  MJDPagesFree(&rows->pages);
  rows->value = MJDPagesTake(count * sizeof *rows->value, &rows->pages) ? (PetscScalar *)rows->pages.start : NULL;
  return rows->value != NULL;
}

static inline void *MJDAllocate(size_t count, size_t size)
{
  return malloc(PetscMax(count, 1) * size);
}

/* MJDAll(), in a form that shows a static analyzer that `ok` implies `mine` */
static inline PetscErrorCode MJDAllocated(MPI_Comm comm, int mine, PetscBool *ok)
{
  const PetscErrorCode error = MJDAll(comm, mine ? PETSC_TRUE : PETSC_FALSE, ok);

  if (!mine) *ok = PETSC_FALSE;
  return error;
}

/* Spreads the bits of a number over all 64 */
static inline uint64_t MJDScramble(uint64_t x)
{
  x = (x + 1) * 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93U;
  return x ^ (x >> 32);
}

PetscErrorCode MJDRowsMerge(Mat A, Mat B, const PetscScalar *shift, MJDRows *rows, PetscBool *ok);
PetscErrorCode MJDRowsHash(const MJDRows *rows, uint64_t *hash, PetscBool *symmetric);
PetscErrorCode MJDRowsSymmetrize(MJDRows *rows, PetscBool *ok);
void           MJDRowsFree(MJDRows *rows);

PetscErrorCode MJDSendToOwners(MPI_Comm comm, const PetscInt *ranges, size_t size, size_t *count, void **records,
                               PetscBool *ok);
PetscErrorCode MJDHasRoom(MPI_Comm comm, PetscReal bytes, PetscBool *ok);

#endif
