/* Memory for panels. Gathers from them miss the TLB, and small pages fill the cache sets unevenly. */
#ifndef MJD_PAGES_H
#define MJD_PAGES_H

#include <stdbool.h>
#include "common.h"

typedef struct {
  char  *start; /* zeros, aligned to a row of a panel */
  void  *whole;
  size_t mapped; /* bytes, or 0 if they came from the heap */
  size_t bytes;  /* that were asked for */
} MJDPages;

bool MJDPagesTake(size_t bytes, MJDPages *pages);
void MJDPagesShrink(size_t bytes, MJDPages *pages);
void MJDPagesFree(MJDPages *pages);

PetscErrorCode MJDPagesCreate(size_t bytes, MJDPages *pages);
PetscErrorCode MJDPagesReserve(size_t bytes, MJDPages *pages);
PetscErrorCode MJDPagesDestroy(MJDPages *pages);

#endif
