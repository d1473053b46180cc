/*
   Reads a Matrix Market or PETSc binary file entry by entry, in constant memory.

   Plain C, without PETSc, so that tests/fuzz can drive it.
*/
#ifndef MJD_READER_H
#define MJD_READER_H

#include "apps/reader/stream.h"
#include "apps/reader/triangle.h"

#define READER_MAX_COUNT INT64_C(1000000000000000) /* of rows, columns or entries: byte offsets then cannot overflow */

enum {
  READER_MESSAGE = 512
};

/* Indices count from 0 and lie within the matrix. Values are finite. A position may come more than once. */
typedef struct {
  int64_t row, col;
  double  re, im;
} Entry;

typedef enum {
  FIELD_REAL,
  FIELD_INTEGER,
  FIELD_COMPLEX,
  FIELD_PATTERN
} Field;

typedef enum {
  SYMMETRY_GENERAL,
  SYMMETRY_SYMMETRIC,
  SYMMETRY_SKEW,
  SYMMETRY_HERMITIAN
} Symmetry;

typedef struct {
  bool     is_array;
  Field    field;
  Symmetry symmetry;
  int64_t  size_line;
  int64_t  row, col;               /* the next position of an array */
  int64_t  line_below, line_above; /* where each triangle first appeared, or 0 */
} MarketState;

typedef enum {
  BINARY_SPARSE,
  BINARY_DENSE,
  BINARY_VECTORS
} BinaryKind;

typedef struct {
  BinaryKind kind;
  size_t     index_bytes, scalar_bytes;
  Stream     lengths, columns; /* a sparse matrix is three arrays, which are read side by side */
  int64_t    row, left_in_row;
} BinaryState;

typedef struct Reader Reader;
struct Reader {
  int64_t rows, cols;
  int64_t stored;                  /* entries in the file */
  int64_t implied;                 /* at most this many are handed out */
  int64_t done;                    /* stored entries read so far */
  int64_t line;                    /* the line last read, or 0 where lines have no meaning */
  char    error[READER_MESSAGE];   /* empty unless reading has failed, at `line` */
  char    warning[READER_MESSAGE]; /* the first oddity that did not stop the reading, at `warning_line` */
  int64_t warning_line;

  Triangle triangle; /* of the entries handed out */
  bool     has_mirror;
  Entry    mirror; /* the entry that symmetry implies, still to be handed out */

  Stream stream;
  bool (*next)(Reader *reader, Entry *entry);
  MarketState market;
  BinaryState binary;
};

/* Reads the header. The reader needs ReaderClose() whether or not this succeeds. */
bool ReaderOpen(Reader *reader, const char *path);
/* Returns false at the end of the file or on an error. Only then has the whole file been checked. */
bool ReaderNext(Reader *reader, Entry *entry);
void ReaderClose(Reader *reader);

/* Records an error, unless there is one already, and returns false. */
bool ReaderFail(Reader *reader, const char *format, ...) __attribute__((format(printf, 2, 3)));
void ReaderWarn(Reader *reader, const char *message);

/* The two formats. */
bool MarketOpen(Reader *reader);
bool BinaryDetect(Stream *stream);
bool BinaryOpen(Reader *reader, const char *path);

#endif
