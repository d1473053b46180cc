/* The bytes of a file, inflated if it is gzipped. Plain C, without PETSc. */
#ifndef MJD_SOURCE_H
#define MJD_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <zlib.h>

typedef struct {
  FILE         *file;
  int64_t       capacity; /* no more bytes than this can come; INT64_MAX for a pipe */
  int64_t       offset;   /* of the next byte */
  const char   *failure;  /* why the data ends early, or NULL */
  bool          is_gzip, in_member;
  z_stream      zlib; /* its next_in and avail_in are the unread part of `input`, in a plain file too */
  unsigned char input[1 << 14];
} Source;

/* Takes a zeroed source. Each function that can fail leaves the cause in `failure`. */
bool SourceOpen(Source *source, const char *path);
void SourceClose(Source *source);

/* Returns the number of bytes read, which is below `count` only where the data ends. */
size_t SourceRead(Source *source, unsigned char *bytes, size_t count);
/* An offset past the end moves to the end. Going backwards in gzip data means starting again. */
void SourceSeek(Source *source, int64_t offset);

#endif
