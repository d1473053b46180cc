/* Steps that several formats take. */
#include "apps/reader/format.h"

void *NewState(Reader *reader, size_t size)
{
  reader->state = calloc(1, size);
  if (!reader->state) ReaderFail(reader, "out of memory");
  return reader->state;
}

bool OpenStream(Reader *reader, Stream *stream, int64_t member)
{
  StreamClose(stream);
  return StreamOpen(stream, reader->path, member) || ReaderFail(reader, "cannot open the file");
}

static size_t LengthWithout(const char *name, size_t length, const char *ending)
{
  const size_t count = strlen(ending);

  return length >= count && strncasecmp(name + length - count, ending, count) == 0 ? length - count : length;
}

bool HasExtension(const char *name, const char *extension)
{
  static const char *const packers[] = {".gz", ".bz2", ".xz", ".zst", ".Z"};
  size_t                   length    = strlen(name);

  for (size_t k = 0; k < sizeof packers / sizeof *packers; k++) length = LengthWithout(name, length, packers[k]);
  return LengthWithout(name, length, extension) < length;
}

bool SetDenseSize(Reader *reader, int64_t rows, int64_t cols)
{
  if (rows > READER_MAX_COUNT || cols > READER_MAX_COUNT || (cols && rows > READER_MAX_COUNT / cols))
    return ReaderFail(reader, "the array is too large: the limit is 1e15 entries");
  reader->rows   = rows;
  reader->cols   = cols;
  reader->stored = rows * cols;
  return true;
}

bool CheckFinite(Reader *reader, const Entry *entry, int base)
{
  if (isfinite(entry->re) && isfinite(entry->im)) return true;
  return ReaderFail(
    reader, "the value in row %" PRId64 ", column %" PRId64 " is not finite; a matrix cannot hold NaN or infinity",
    entry->row + base, entry->col + base);
}

void QueueMirror(Reader *reader, const Entry *entry)
{
  const bool skew = reader->symmetry == SYMMETRY_SKEW, hermitian = reader->symmetry == SYMMETRY_HERMITIAN;

  reader->mirror =
    (Entry){entry->col, entry->row, skew ? -entry->re : entry->re, skew || hermitian ? -entry->im : entry->im};
  reader->has_mirror = true;
}

/* Either triangle may be stored, but with both it is unclear whether they add up. */
bool ApplySymmetry(Reader *reader, const Entry *entry)
{
  if (reader->symmetry == SYMMETRY_GENERAL) return true;
  if (entry->row == entry->col) {
    if (reader->symmetry == SYMMETRY_SKEW && (entry->re != 0 || entry->im != 0))
      ReaderWarn(reader, "the header says skew-symmetric, but this diagonal entry is not zero; it is used as written");
    if (reader->symmetry == SYMMETRY_HERMITIAN && entry->im != 0)
      ReaderWarn(reader, "the header says hermitian, but this diagonal entry is not real; it is used as written");
    return true;
  }
  const bool    below = entry->row > entry->col;
  int64_t      *first = below ? &reader->line_below : &reader->line_above;
  const int64_t other = below ? reader->line_above : reader->line_below;
  if (other)
    return ReaderFail(
      reader,
      "both triangles of a symmetric matrix are stored: this entry is %s the diagonal, and that on line %" PRId64
      " is %s it; keep one triangle, or declare a general matrix in the header",
      below ? "below" : "above", other, below ? "above" : "below");
  if (!*first) *first = reader->line;
  QueueMirror(reader, entry);
  return true;
}
