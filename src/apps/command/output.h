/* A file that rank 0 writes whole or not at all. The functions that return a PetscErrorCode are collective. */
#ifndef MJD_OUTPUT_H
#define MJD_OUTPUT_H

#include "command.h"

#include <zlib.h>

typedef struct {
  const char *path;
  char        target[PETSC_MAX_PATH_LEN];         /* the path, with links followed */
  char        temporary[PETSC_MAX_PATH_LEN + 16]; /* empty for a device or pipe, which is written directly */
  gzFile      file;
  int         descriptor;
  int         error; /* the first errno */
} Output;

bool HasSuffix(const char *path, const char *suffix);

/* Refuses, before the solve, a path that cannot be written or that names one of the matrices. */
PetscErrorCode OutputCheck(const char *option, const char *path, const Settings *settings);

/* A name that ends in .gz is compressed. Failures are reported by OutputCommit(), so that ranks stay in step until
   then. */
void           OutputOpen(Output *output, const char *path);
void           OutputWrite(Output *output, const void *bytes, size_t count);
void           OutputPrint(Output *output, const char *format, ...) __attribute__((format(printf, 2, 3)));
PetscErrorCode OutputCommit(Output *output);

#endif
