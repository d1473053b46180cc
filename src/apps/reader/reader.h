/*
   Reads a matrix file entry by entry. Memory does not grow with the entries, except for MATLAB's files.

   Plain C, without PETSc, so that tests/fuzz can drive it.
*/
#ifndef MJD_READER_H
#define MJD_READER_H

#include "apps/reader/archive.h"
#include "apps/reader/labels.h"
#include "apps/reader/stream.h"
#include "apps/reader/triangle.h"

#define READER_MAX_COUNT INT64_C(1000000000000000) /* of rows, columns or entries: byte offsets then cannot overflow */

enum {
  READER_MESSAGE = 512,
  READER_PATH    = 4096
};

/* Indices count from 0 and lie within the matrix. Values are finite. A position may come more than once. */
typedef struct {
  int64_t row, col;
  double  re, im;
} Entry;

typedef enum {
  ROLE_A,
  ROLE_B, /* a vector stands for a diagonal matrix */
  ROLE_VECTORS
} Role;

/* What the file of A settles for the later ones, which may leave out rows of zeros. Free `labels` after the last. */
typedef struct {
  int64_t order; /* set by the caller */
  bool    has_base;
  int     base;   /* the first index of triplets */
  Labels  labels; /* of the rows of an Abaqus matrix */
} Numbering;

typedef enum {
  SYMMETRY_GENERAL,
  SYMMETRY_SYMMETRIC,
  SYMMETRY_SKEW,
  SYMMETRY_HERMITIAN
} Symmetry;

typedef struct Reader Reader;
struct Reader {
  int64_t  rows, cols;
  bool     is_diagonal;             /* the file holds a vector, which is handed out as a diagonal */
  int64_t  order;                   /* the rows of what is handed out */
  int64_t  stored;                  /* entries in the file */
  int64_t  implied;                 /* at most this many are handed out */
  int64_t  done;                    /* stored entries read so far */
  int64_t  line;                    /* the line last read, or 0 where lines have no meaning */
  char     error[READER_MESSAGE];   /* empty unless reading has failed, at `line` */
  char     warning[READER_MESSAGE]; /* the first oddity that did not stop the reading, at `warning_line` */
  int64_t  warning_line;
  Triangle triangle;         /* of the entries handed out */
  bool     triangle_is_half; /* in this format a lone triangle stands for a symmetric matrix */

  /* The rest is for the formats. */
  Role        role;
  Numbering  *numbering;
  char        given[READER_PATH], path[READER_PATH];
  bool        is_copy;   /* `path` is a temporary copy of the given file */
  int64_t     member;    /* its position in the archive at `path`, or 0 */
  const char *name;      /* of the file or member */
  const char *selection; /* the NAME of FILE:NAME, until a format has used it */
  Listing     listing;
  Stream      stream, beside[2]; /* a compressed sparse matrix is three arrays, which are read side by side */

  Symmetry symmetry;               /* as the file declares it */
  int64_t  line_below, line_above; /* where each triangle first appeared, or 0 */
  bool     has_mirror;
  Entry    mirror; /* the entry that symmetry implies, still to be handed out */

  void *state; /* the format's own, freed after `release` */
  bool (*next)(Reader *reader, Entry *entry);
  void (*release)(Reader *reader);
};

/* The length of FILE in FILE or FILE:NAME. A file that exists keeps its colons. */
size_t ReaderPathLength(const char *argument);
/* Finds the format and the sizes of FILE or FILE:NAME. The reader needs ReaderClose() whether or not this succeeds. */
bool ReaderOpen(Reader *reader, const char *argument, Role role, Numbering *numbering);
/* Returns false at the end of the file or on an error. Only then has the whole file been checked. */
bool ReaderNext(Reader *reader, Entry *entry);
void ReaderClose(Reader *reader);

/* Records an error, unless there is one already, and returns false. */
bool ReaderFail(Reader *reader, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
