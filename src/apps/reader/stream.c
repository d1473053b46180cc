/* Buffered reading, and the decoding of text. */
#include "apps/reader/stream.h"

#include <stdlib.h>
#include <string.h>

#include "apps/reader/archive.h"

enum {
  FIRST_LINE_ROOM = 128,
  END_OF_DATA     = -1
};

bool StreamOpen(Stream *stream, const char *path, int64_t member)
{
  if (!(member ? ArchiveOpenMember(&stream->source, path, member) : SourceOpen(&stream->source, path)))
    stream->failure = stream->source.failure;
  return !stream->failure;
}

void StreamClose(Stream *stream)
{
  SourceClose(&stream->source);
  free(stream->line);
  memset(stream, 0, sizeof *stream);
}

/* Tops up the buffer, and returns whether `count` bytes are now at hand. */
static bool Refill(Stream *stream, size_t count)
{
  const size_t kept = stream->end - stream->begin;

  if (stream->failure) return false;
  memmove(stream->buffer, stream->buffer + stream->begin, kept);
  stream->begin = 0;
  stream->end   = kept + SourceRead(&stream->source, stream->buffer + kept, sizeof stream->buffer - kept);
  if (stream->end >= count) return true;
  stream->failure = stream->source.failure;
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
  const int64_t buffer_end = stream->source.offset;

  /* Going backwards in gzip data means starting again, so use what the buffer has read ahead. */
  if (offset <= buffer_end && buffer_end - offset <= (int64_t)stream->end) {
    stream->begin = stream->end - (size_t)(buffer_end - offset);
    return;
  }
  stream->begin = stream->end = 0;
  SourceSeek(&stream->source, offset);
}

int64_t StreamOffset(const Stream *stream)
{
  return stream->source.offset - (int64_t)(stream->end - stream->begin);
}

void StreamFinish(Stream *stream)
{
  StreamSeek(stream, stream->source.capacity);
  Refill(stream, 1);
}

/* As StreamHas(), but a . in the pattern stands for any byte other than 0. */
static bool Matches(Stream *stream, const char *pattern, size_t length)
{
  for (size_t k = 0; k < length; k++) {
    if (!Available(stream, length)) return false;
    const char byte = (char)stream->buffer[stream->begin + k];
    if (pattern[k] == '.' ? !byte : byte != pattern[k]) return false;
  }
  return true;
}

void StreamBeginText(Stream *stream)
{
  /* Without a mark, the zeros in the first character, which is ASCII, show the encoding. */
  static const struct {
    const char *start;
    size_t      length, width;
    bool        big_endian, is_mark;
  } encodings[] = {
    {"\xFF\xFE\0\0", 4, 4, false, true}, {"\0\0\xFE\xFF", 4, 4, true, true}, {"\xEF\xBB\xBF", 3, 1, false, true},
    {"\xFF\xFE", 2, 2, false, true},     {"\xFE\xFF", 2, 2, true, true},     {".\0\0\0", 4, 4, false, false},
    {"\0\0\0.", 4, 4, true, false},      {".\0", 2, 2, false, false},        {"\0.", 2, 2, true, false},
  };

  stream->width = 1;
  for (size_t k = 0; k < sizeof encodings / sizeof *encodings; k++) {
    if (!Matches(stream, encodings[k].start, encodings[k].length)) continue;
    stream->width      = encodings[k].width;
    stream->big_endian = encodings[k].big_endian;
    if (encodings[k].is_mark) stream->begin += encodings[k].length;
    break;
  }
}

void StreamRestartText(Stream *stream)
{
  StreamSeek(stream, 0);
  stream->failure     = NULL; /* it will show again, on its line */
  stream->after_cr    = false;
  stream->line_number = 0;
  StreamBeginText(stream);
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
