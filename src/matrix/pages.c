/* Large pieces are mapped in huge pages. They go back to the system at once, where a heap might hold on to them. */
#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): for madvise() */
#include <sys/mman.h>
#include "matrix/kernels/kernels.h"
#include "matrix/pages.h"

#define HUGE_PAGE ((size_t)1 << 21)

static char *Aligned(void *memory, size_t unit)
{
  return (char *)memory + (unit - (uintptr_t)memory % unit) % unit;
}

/* Returns false, and leaves the pages empty, if memory has run out. Any thread may call it. */
bool MJDPagesTake(size_t bytes, MJDPages *pages)
{
  const size_t used = (bytes + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;

  *pages = (MJDPages){0};
  if (bytes < HUGE_PAGE / 2) {
    void *whole = calloc(bytes + MJD_ROW_BYTES, 1);

    if (whole) *pages = (MJDPages){Aligned(whole, MJD_ROW_BYTES), whole, 0, bytes};
    return whole != NULL;
  }
  void *whole = mmap(NULL, used + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (whole == MAP_FAILED) return false;
  *pages = (MJDPages){Aligned(whole, HUGE_PAGE), whole, used + HUGE_PAGE, bytes};
#if defined(MADV_HUGEPAGE)
  (void)madvise(pages->start, used, MADV_HUGEPAGE); /* only a hint */
#endif
  return true;
}

/* Gives back what lies beyond the first bytes, where that is possible. */
void MJDPagesShrink(size_t bytes, MJDPages *pages)
{
  if (!pages->mapped || bytes >= pages->bytes) return;

  char *end = Aligned(pages->start + bytes, HUGE_PAGE);
  if (munmap(end, (size_t)((char *)pages->whole + pages->mapped - end))) return;
  pages->mapped = (size_t)(end - (char *)pages->whole);
  pages->bytes  = bytes;
}

void MJDPagesFree(MJDPages *pages)
{
  if (pages->mapped) (void)munmap(pages->whole, pages->mapped);
  else free(pages->whole);
  *pages = (MJDPages){0};
}

PetscErrorCode MJDPagesCreate(size_t bytes, MJDPages *pages)
{
  PetscFunctionBegin;
  PetscCheck(MJDPagesTake(bytes, pages), PETSC_COMM_SELF, PETSC_ERR_MEM,
             "No memory is left for panels of %.3g MB; use more nodes", (double)bytes / 1e6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a work space, which may be empty, at least that large. Its content is arbitrary. */
PetscErrorCode MJDPagesReserve(size_t bytes, MJDPages *pages)
{
  PetscFunctionBegin;
  if (pages->start && pages->bytes >= bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MJDPagesDestroy(pages));
  PetscCall(MJDPagesCreate(bytes, pages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MJDPagesDestroy(MJDPages *pages)
{
  PetscFunctionBegin;
  MJDPagesFree(pages);
  PetscFunctionReturn(PETSC_SUCCESS);
}
