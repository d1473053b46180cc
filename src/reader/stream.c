/* Buffered reading through zlib, and the decoding of text. */
#include "reader/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
  DEFLATE_MAX_RATIO = 1032,
  FIRST_LINE_ROOM   = 128,
  END_OF_DATA       = -1
};

bool StreamOpen(Stream *stream, const char *path)
{
  struct stat status;

  if (stat(path, &status) != 0) stream->failure = strerror(errno);
  else if (S_ISDIR(status.st_mode)) stream->failure = "this is a directory, not a file";
  if (stream->failure) return false;

  stream->file = gzopen(path, "rb");
  if (!stream->file) {
    stream->failure = strerror(errno);
    return false;
  }
  stream->capacity = INT64_MAX;
  if (S_ISREG(status.st_mode) && status.st_size < INT64_MAX / DEFLATE_MAX_RATIO)
    stream->capacity = (int64_t)status.st_size * (gzdirect(stream->file) ? 1 : DEFLATE_MAX_RATIO);
  return true;
}

void StreamClose(Stream *stream)
{
  if (stream->file) gzclose(stream->file);
  free(stream->line);
  stream->file = NULL;
  stream->line = NULL;
}

/* Tops up the buffer, and returns whether `count` bytes are now at hand. */
static bool Refill(Stream *stream, size_t count)
{
  const size_t kept = stream->end - stream->begin;
  int          code = Z_OK;

  if (stream->failure) return false;
  memmove(stream->buffer, stream->buffer + stream->begin, kept);
  const int got = gzread(stream->file, stream->buffer + kept, (unsigned)(sizeof stream->buffer - kept));
  stream->begin = 0;
  stream->end   = kept + (got > 0 ? (size_t)got : 0);
  if (stream->end >= count) return true;

  gzerror(stream->file, &code);
  if (code == Z_ERRNO) stream->failure = strerror(errno);
  else if (code == Z_BUF_ERROR) stream->failure = "the gzip data is cut short; copy or download the file again";
  else if (code != Z_OK) stream->failure = "the gzip data is damaged; copy or download the file again";
  return false;
}

static bool Available(Stream *stream, size_t count)
{
  return stream->end - stream->begin >= count || Refill(stream, count);
}

bool StreamHas(Stream *stream, size_t distance, const char *bytes, size_t count)
{
  return Available(stream, distance + count) && memcmp(stream->buffer + stream->begin + distance, bytes, count) == 0;
}

size_t StreamRead(Stream *stream, unsigned char *bytes, size_t count)
{
  if (!Available(stream, count)) count = stream->end - stream->begin;
  memcpy(bytes, stream->buffer + stream->begin, count);
  stream->begin += count;
  return count;
}

void StreamSeek(Stream *stream, int64_t offset)
{
  const int64_t buffer_end = gztell(stream->file);

  /* Going backwards in gzip data means starting again, so use what the buffer has read ahead. */
  if (offset <= buffer_end && buffer_end - offset <= (int64_t)stream->end) {
    stream->begin = stream->end - (size_t)(buffer_end - offset);
    return;
  }
  stream->begin = stream->end = 0;
  if (offset > stream->capacity) offset = stream->capacity;
  if (gzseek(stream->file, (z_off_t)offset, SEEK_SET) < 0)
    Refill(stream, sizeof stream->buffer + 1); /* to learn the cause */
  if (gztell(stream->file) != offset && !stream->failure) stream->failure = "cannot seek in the file";
}

void StreamBeginText(Stream *stream)
{
  /* Without a mark, the opening % of a Matrix Market file shows the encoding. */
  static const struct {
    const char *start;
    size_t      length, width;
    bool        big_endian, is_mark;
  } encodings[] = {
    {"\xFF\xFE\0\0", 4, 4, false, true}, {"\0\0\xFE\xFF", 4, 4, true, true}, {"\xEF\xBB\xBF", 3, 1, false, true},
    {"\xFF\xFE", 2, 2, false, true},     {"\xFE\xFF", 2, 2, true, true},     {"%\0\0\0", 4, 4, false, false},
    {"\0\0\0%", 4, 4, true, false},      {"%\0", 2, 2, false, false},        {"\0%", 2, 2, true, false},
  };

  stream->width = 1;
  for (size_t k = 0; k < sizeof encodings / sizeof *encodings; k++) {
    if (!StreamHas(stream, 0, encodings[k].start, encodings[k].length)) continue;
    stream->width      = encodings[k].width;
    stream->big_endian = encodings[k].big_endian;
    if (encodings[k].is_mark) stream->begin += encodings[k].length;
    break;
  }
}

static inline int64_t NextCodeUnit(Stream *stream)
{
  const size_t width = stream->width;
  int64_t      unit  = 0;

  if (width == 1 && stream->begin < stream->end) return stream->buffer[stream->begin++]; /* nearly always */
  if (!Available(stream, width)) {
    if (stream->begin < stream->end && !stream->failure) stream->failure = "the file ends in the middle of a character";
    return END_OF_DATA;
  }
  for (size_t k = 0; k < width; k++)
    unit = unit << 8 | stream->buffer[stream->begin + (stream->big_endian ? k : width - 1 - k)];
  stream->begin += width;
  return unit;
}

static char Printable(int64_t unit)
{
  if (unit >= ' ' && unit <= '~') return (char)unit;
  return unit == '\t' || unit == '\v' || unit == '\f' || unit == 0x1A ? ' ' : '?'; /* DOS ends a text with 0x1A */
}

static bool GrowLine(Stream *stream)
{
  const size_t room = stream->line ? 2 * stream->line_room : FIRST_LINE_ROOM;
  char        *line = room <= STREAM_MAX_LINE ? realloc(stream->line, room + 1) : NULL;

  if (!line) {
    stream->failure =
      room <= STREAM_MAX_LINE ? "out of memory" : "the line is longer than the limit of 1048576 characters";
    return false;
  }
  stream->line      = line;
  stream->line_room = room;
  return true;
}

char *StreamLine(Stream *stream)
{
  size_t length = 0;

  if (!stream->line && !GrowLine(stream)) return NULL;
  int64_t unit = NextCodeUnit(stream);
  if (stream->after_cr && unit == '\n') unit = NextCodeUnit(stream);
  if (unit == END_OF_DATA) return NULL;

  stream->line_number++;
  for (; unit != '\n' && unit != '\r' && unit != END_OF_DATA; unit = NextCodeUnit(stream)) {
    if (length == stream->line_room && !GrowLine(stream)) return NULL;
    stream->line[length++] = Printable(unit);
  }
  stream->after_cr     = unit == '\r';
  stream->line[length] = '\0';
  return unit == END_OF_DATA && stream->failure ? NULL : stream->line;
}
