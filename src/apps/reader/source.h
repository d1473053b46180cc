/* The bytes of a file or of an archive's member, inflated if they are gzipped. Plain C, without PETSc. */
#ifndef MJD_SOURCE_H
#define MJD_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <zlib.h>

typedef struct Source Source;

/* Where the bytes come from before they are inflated. A failure is left in the source. */
typedef struct {
  size_t (*read)(Source *source, unsigned char *bytes, size_t count);
  void (*seek)(Source *source, int64_t offset);
  void (*close)(Source *source);
  bool can_skip; /* otherwise it can seek only to 0 */
} Medium;

struct Source {
  const Medium *medium;
  void         *handle;   /* the medium's own */
  int64_t       capacity; /* no more bytes than this can come; INT64_MAX if that is unknown */
  int64_t       offset;   /* of the next byte */
  const char   *failure;  /* why the data ends early, or NULL */
  bool          is_pipe, is_gzip, in_member;
  z_stream      zlib; /* its next_in and avail_in are the unread part of `input`, in a plain file too */
  unsigned char input[1 << 14];
};

/* Both take a zeroed source. Each function that can fail leaves the cause in `failure`. */
bool SourceOpen(Source *source, const char *path);
bool SourceBegin(Source *source, const Medium *medium, void *handle, int64_t size);
void SourceClose(Source *source);

/* Returns the number of bytes read, which is below `count` only where the data ends. */
size_t SourceRead(Source *source, unsigned char *bytes, size_t count);
/* An offset past the end moves to the end. Going backwards in compressed data means starting again. */
void SourceSeek(Source *source, int64_t offset);

#endif
