/* The state of Crout's method (see crout.c), and its costly part: the update of a block by the finished ones. */
#ifndef MJD_MULTILEVEL_UPDATE_H
#define MJD_MULTILEVEL_UPDATE_H

#include "precond/multilevel/level.h"

#define MJD_NONE (-1)

/* The entries of a finished block are [first, held) in rows that were put off, [held, next) in eliminated rows, and
   [next, end) in rows still to come. The first and last parts are sorted. */
typedef struct {
  int32_t  first, held, next, end;
  int32_t  offset; /* entry e has the values from offset + width e on */
  int32_t  link;   /* the next block that waits for the same rows */
  int32_t  width;
  MJDEntry D[4];
} MJDColumn;

typedef struct {
  const MJDSparse *source; /* M, or M^H */
  MJDTriangle     *triangle;
  MJDColumn       *column;
  int32_t         *waiting;  /* for each position, the first block whose next entry is there */
  float           *scale;    /* by position */
  float           *weight;   /* of a row's entries when dropping: its scale, if that is above 1 */
  MJDEntry        *growth;   /* the running sums of the estimate of the inverse */
  MJDEntry        *W;        /* dense, and zero between uses */
  PetscInt        *kept;     /* the rows of W that are not dropped */
  MJDEntry        *gathered; /* and their values */
  int32_t          count;
  size_t           room; /* of the arrays that are being filled */
} MJDSide;

typedef struct {
  const MJDPivots *pivots;
  MJDRules         rules;
  MJDLevel        *level;
  MJDExpense      *spent;
  MJDSide          side[2];
  uint8_t         *touched; /* the rows of W in use */
  int32_t         *list;
  int32_t         *order[2];
  int32_t         *waited, waiters; /* the positions that were put off */
  int32_t          lowest;          /* the first position of the Schur complement, or 0 until that is begun */
} MJDCrout;

static inline int MJDOtherSide(const MJDCrout *c, int s)
{
  return c->rules.sides - 1 - s;
}

/* Forms W for the block at position p, on each side. Returns its diagonal block in D, and leaves its other large
   rows in `kept` and `gathered`. */
PetscErrorCode MJDFormBlock(MJDCrout *c, int32_t p, int width, MJDEntry D[4]);

/* Has the finished block j wait at the row of its next entry. */
void MJDEnlist(MJDSide *side, int32_t j);

/* Takes the finished blocks past row p. */
void MJDAdvance(MJDSide *side, int32_t p, bool put_off);

#endif
