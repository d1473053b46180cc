/*
   The layout of a frontal matrix and of the factor.

   The factor is M = L_0 D L_1^T, with unit lower triangles L_0 and L_1, and D made of 1 x 1 and 2 x 2 blocks. Side 0 of
   anything belongs to the lower triangle of M, and side 1 to the transpose of the upper one. A symmetric matrix has
   only side 0, which stands for side 1 too; for a Hermitian matrix its conjugate does.
*/
#ifndef MJD_FRONTAL_FRONT_H
#define MJD_FRONTAL_FRONT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
  MJD_LINE        = 64, /* bytes of a cache line, and of the widest vector */
  MJD_TILE        = 8,  /* rows of L that are stored side by side */
  MJD_PANEL_WIDTH = 96  /* pivots between two updates of a front, or one more to end a 2 x 2 pivot */
};

typedef struct {
  bool single;
  int  parts; /* real numbers in a scalar: 1 or 2 */
  int  sides; /* 1 for L D L^T and L D L^H, 2 for L D U */
  bool hermitian;
} MJDArithmetic;

static inline size_t MJDScalarSize(MJDArithmetic kind)
{
  return (kind.single ? sizeof(float) : sizeof(double)) * (size_t)kind.parts;
}

static inline size_t MJDRoundUp(size_t count, size_t unit)
{
  return (count + unit - 1) & ~(unit - 1); /* the unit is a power of two */
}

/*
   A frontal matrix in the course of its elimination. Row i of column j lies at column[side][j] + i size.

   A column is stored from the cache line that holds its row j - MJD_TILE + 1, so that the columns of a tile can be
   updated together. What lies above the diagonal has no meaning, and what lies beyond the last row is zero.
*/
typedef struct {
  MJDArithmetic kind;
  size_t        size; /* of a scalar */
  int32_t       order;
  int32_t       summed;    /* the leading rows and columns, which are fully summed and so may be pivots */
  int32_t       done;      /* pivots of earlier panels */
  int32_t      *index[2];  /* the rows and the columns of the matrix that the front holds */
  char        **column[2]; /* MJD_TILE more entries lead to a column of scratch */

  /* The panel that is being formed, whose pivot t is at the position done + t */
  char  *W[2];    /* the columns of L D, zero on the diagonal */
  size_t stride;  /* bytes between them */
  char  *inverse; /* two scalars for each pivot: column t of D^-1, on the diagonal and beside it */
  char  *tile;    /* room for one tile of L */
} MJDFront;

/* The bytes that column j of a front leaves out at its top */
static inline size_t MJDColumnTop(int32_t j, size_t size)
{
  return j < MJD_TILE ? 0 : (size_t)(j - MJD_TILE + 1) * size / MJD_LINE * MJD_LINE;
}

/* The bytes from row 0 of a column to its end */
static inline size_t MJDColumnEnd(int32_t order, size_t size)
{
  return MJDRoundUp((size_t)order * size, MJD_LINE);
}

/* The bytes that the first `count` columns leave out together */
static inline size_t MJDColumnTops(int32_t count, size_t size)
{
  const size_t line = MJD_LINE / size, terms = count < MJD_TILE ? 0 : (size_t)(count - MJD_TILE + 1);
  const size_t steps = terms * size / MJD_LINE;

  return MJD_LINE * steps * (2 * terms - line * (steps + 1)) / 2;
}

/* The bytes of a front's columns from `first` on. The two sides of a column lie together. */
static inline size_t MJDColumnBytes(MJDArithmetic kind, int32_t first, int32_t order)
{
  const size_t size = MJDScalarSize(kind), tops = MJDColumnTops(order, size) - MJDColumnTops(first, size);

  return (size_t)kind.sides * ((size_t)(order - first) * MJDColumnEnd(order, size) - tops);
}

static inline size_t MJDIndexBytes(int32_t order)
{
  return MJDRoundUp((size_t)order * sizeof(int32_t), MJD_LINE);
}

/* What a front leaves for its parent is the end of its memory: the columns from `done` on, and all its indices. */
static inline size_t MJDRemainderBytes(MJDArithmetic kind, int32_t done, int32_t order)
{
  return done < order ? MJDColumnBytes(kind, done, order) + (size_t)kind.sides * MJDIndexBytes(order) : 0;
}

/*
   Places the arrays of a front of known kind and sizes from `base` on, the columns and the indices first.
   Returns their bytes. A NULL base only counts them.
*/
size_t MJDLayFront(MJDFront *front, char *base);

/*
   Some consecutive columns of one side of the factor, in one piece of memory. After this header come
     the indices of its rows, the pivots first, filled up to whole tiles with a row that stays zero;
     D^-1, as in a front;
     the tiles of L. Tile g holds MJD_TILE rows of the first min(width, MJD_TILE (g + 1)) columns, column by column.
   So a solve reads the factor as one stream, and a tile is also the packed operand of a front's update.
*/
typedef struct MJDPanel {
  struct MJDPanel *previous, *next;
  int32_t          width, height;
} MJDPanel;

static inline int32_t MJDTileCount(int32_t rows)
{
  return (rows + MJD_TILE - 1) / MJD_TILE;
}

static inline int32_t *MJDPanelRows(const MJDPanel *panel)
{
  return (int32_t *)(panel + 1);
}

static inline char *MJDPanelInverse(const MJDPanel *panel)
{
  return (char *)(MJDPanelRows(panel) + (size_t)MJD_TILE * MJDTileCount(panel->height));
}

/* The scalars from the start of D^-1 to that of tile g */
static inline size_t MJDTileOffset(int32_t width, int32_t g)
{
  const size_t steps = (size_t)(g < width / MJD_TILE ? g : width / MJD_TILE);

  return 2 * (size_t)width + MJD_TILE * (MJD_TILE * steps * (steps + 1) / 2 + ((size_t)g - steps) * (size_t)width);
}

static inline char *MJDPanelTile(const MJDPanel *panel, int32_t g, size_t size)
{
  return MJDPanelInverse(panel) + MJDTileOffset(panel->width, g) * size;
}

static inline size_t MJDPanelBytes(int32_t width, int32_t height, size_t size)
{
  const int32_t tiles = MJDTileCount(height);

  return sizeof(MJDPanel) + sizeof(int32_t) * MJD_TILE * (size_t)tiles + MJDTileOffset(width, tiles) * size;
}

/* The pivots that the next panel should take, if so many are left: the panels of a front are about equally wide. */
static inline int32_t MJDPanelWidth(int32_t left)
{
  const int32_t panels = (left + MJD_PANEL_WIDTH - 1) / MJD_PANEL_WIDTH;

  return panels > 1 ? (int32_t)MJDRoundUp((size_t)((left + panels - 1) / panels), MJD_TILE) : left;
}

#endif
