/* Bytes and text lines from a file or an archive's member. Plain C, without PETSc. */
#ifndef MJD_STREAM_H
#define MJD_STREAM_H

#include "apps/reader/source.h"

enum {
  STREAM_MAX_LINE = 1 << 20, /* characters */
  STREAM_BUFFER   = 1 << 14  /* bytes */
};

typedef struct {
  Source        source;
  const char   *failure; /* why the data ended early, or NULL; set once the reading gets there */
  unsigned char buffer[STREAM_BUFFER];
  size_t        begin, end; /* the unread part of the buffer */

  size_t  width; /* bytes in a code unit: 1, 2 (UTF-16) or 4 (UTF-32) */
  bool    big_endian;
  bool    after_cr;
  char   *line;
  size_t  line_room; /* characters, without the terminator */
  int64_t line_number;
} Stream;

/* Takes a zeroed or closed stream, and the position of a member if the file is an archive, or else 0. Each function
   that can fail leaves the cause in `failure`. */
bool StreamOpen(Stream *stream, const char *path, int64_t member);
void StreamClose(Stream *stream);

/* Whether the unread data holds these bytes at this distance, which must lie within one buffer. */
bool StreamHas(Stream *stream, size_t distance, const char *bytes, size_t count);
/* Returns the number of bytes read, which is below `count` only where the data ends. */
size_t StreamRead(Stream *stream, unsigned char *bytes, size_t count);
/* Moves to an offset in the uncompressed data. An offset past the end shows at the next read. */
void    StreamSeek(Stream *stream, int64_t offset);
int64_t StreamOffset(const Stream *stream);

/* Passes over what is left, so that the checksum of compressed data is checked. */
void StreamFinish(Stream *stream);

/* Finds the text's encoding and skips its byte-order mark. Call it once, before the first line. */
void StreamBeginText(Stream *stream);
/* Goes back to the first line. */
void StreamRestartText(Stream *stream);
/* The next line without its ending (LF, CRLF or CR), or NULL. Every character that is not printable ASCII
   becomes a space if it is white space and '?' otherwise, so the line is safe to quote in a message. */
char *StreamLine(Stream *stream);

#endif
