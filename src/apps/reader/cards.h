/* An array of numbers in the fixed fields of a Fortran format, such as (16I5) or (1P,3D24.15). */
#ifndef MJD_CARDS_H
#define MJD_CARDS_H

#include "apps/reader/format.h"

enum {
  CARD_MAX_WIDTH = 128 /* of a field */
};

typedef struct {
  int  per_line, width, decimals;
  int  scale; /* the k of kP */
  char letter;

  Stream *stream;
  int64_t left;    /* numbers still to be read */
  int     on_line; /* those of them on the current line */
  char   *rest;    /* of that line */
  bool    by_width;
  char    field[CARD_MAX_WIDTH + 1];
} Cards;

/* Reads the format in parentheses at the start of the text, and moves past it. */
bool    CardsParseFormat(Reader *reader, const char **text, Cards *cards);
int64_t CardsLines(const Cards *cards, int64_t count);
/* Each reads the next number, and leaves its line in the reader. */
bool CardsCount(Reader *reader, Cards *cards, const char *meaning, int64_t *count);
bool CardsValue(Reader *reader, Cards *cards, double *value);

#endif
