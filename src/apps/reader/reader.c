/* Tells the formats apart, and hands out their entries. */
#include "apps/reader/reader.h"

#include <string.h>

/* Says what to do with the kinds of file that are commonly taken for a matrix, or returns NULL. */
static const char *ForeignFormat(Stream *stream)
{
  static const struct {
    size_t      distance;
    const char *magic, *advice;
  } formats[] = {
    {0, "BZh", "a bzip2 file; unpack it with bunzip2"},
    {1, "7zXZ", "an xz file; unpack it with unxz"},
    {0, "\x28\xB5\x2F\xFD", "a Zstandard file; unpack it with unzstd"},
    {0, "PK\3\4", "a zip archive; extract the .mtx file from it"},
    {0, "\x1F\x8B", "gzipped twice; unpack it with gunzip"},
    {0, "MATLAB ", "a MATLAB file; export the matrix in Matrix Market format"},
    {0, "\x89HDF", "an HDF5 file; export the matrix in Matrix Market format"},
  };

  for (size_t k = 0; k < sizeof formats / sizeof *formats; k++) {
    if (StreamHas(stream, formats[k].distance, formats[k].magic, strlen(formats[k].magic))) return formats[k].advice;
  }
  if (!StreamHas(stream, 0, "%", 1) && StreamHas(stream, 257, "ustar", 5))
    return "a tar archive; extract the .mtx file from it";
  return NULL;
}

bool ReaderOpen(Reader *reader, const char *path)
{
  memset(reader, 0, sizeof *reader);
  if (!StreamOpen(&reader->stream, path)) return ReaderFail(reader, "cannot open the file");
  if (BinaryDetect(&reader->stream)) return BinaryOpen(reader, path);

  const char *foreign = ForeignFormat(&reader->stream);
  return foreign ? ReaderFail(reader, "this is %s", foreign) : MarketOpen(reader);
}

bool ReaderNext(Reader *reader, Entry *entry)
{
  if (reader->error[0]) return false;
  if (reader->has_mirror) {
    reader->has_mirror = false;
    *entry             = reader->mirror;
  } else if (!reader->next(reader, entry))
    return reader->stream.failure ? ReaderFail(reader, "cannot read the file") : false;
  TriangleAdd(&reader->triangle, entry->row, entry->col, entry->re == 0 && entry->im == 0);
  return true;
}

void ReaderClose(Reader *reader)
{
  StreamClose(&reader->stream);
  StreamClose(&reader->binary.lengths);
  StreamClose(&reader->binary.columns);
}
