/* An array in NumPy's .npy format, read element by element. */
#ifndef MJD_NPY_H
#define MJD_NPY_H

#include "apps/reader/format.h"

typedef struct {
  Stream *stream;
  char    kind;  /* b, i, u, f, c, or S or U for a string */
  size_t  bytes; /* of an element */
  bool    big_endian, by_columns;
  int     rank;
  int64_t shape[3], count;
} Array;

/* Reads the header, and leaves the stream at the first element. */
bool ArrayOpen(Reader *reader, Stream *stream, Array *array);
bool ArrayNextValue(Reader *reader, const Array *array, Entry *entry);
bool ArrayNextInteger(Reader *reader, const Array *array, int64_t *integer);

#endif
