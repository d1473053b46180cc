/* The rows of numbers in a text file, as programs and spreadsheets write them. */
#ifndef MJD_CELLS_H
#define MJD_CELLS_H

#include "apps/reader/format.h"

/* It begins zeroed. The caller frees `cell`. */
typedef struct {
  char  **cell; /* the current row, without its label */
  int64_t count, room;
  bool    in_body;    /* the titles are over */
  bool    has_labels; /* each row begins with one */
  int     titles;
  /* The first line with a decimal point, with a decimal comma, and with one that cannot be a thousands separator */
  int64_t point_line, comma_line, sure_comma_line;
} Cells;

/* Moves to the next row. Returns false at the end of the file or on an error. */
bool CellsNext(Reader *reader, Cells *cells);
/* After the last row: checks that the decimal marks have one meaning, and goes back to the first line. */
bool CellsRestart(Reader *reader, Cells *cells);
/* A real number, or a complex one such as 1+2i or (1+2j). */
bool ParseCell(Reader *reader, char *cell, Entry *entry);

#endif
