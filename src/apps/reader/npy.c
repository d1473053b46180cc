/*
   NumPy's .npy format: a magic string, a version, the length of the header, and a Python dictionary such as

     {'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }

   The elements follow. A file of its own is a dense matrix or a vector.
*/
#include "apps/reader/npy.h"

static const char magic[] = "\x93NUMPY";

enum {
  MAX_HEADER = 4096 /* characters; only arrays of records come near it */
};

bool NpyDetect(Stream *stream)
{
  return StreamHas(stream, 0, magic, strlen(magic));
}

static bool ReadBits(Reader *reader, Stream *stream, size_t count, bool big_endian, uint64_t *bits)
{
  unsigned char bytes[sizeof *bits];

  *bits = 0;
  if (StreamRead(stream, bytes, count) < count) return ReaderFail(reader, "the array is cut short");
  for (size_t k = 0; k < count; k++) *bits = *bits << 8 | bytes[big_endian ? k : count - 1 - k];
  return true;
}

/* The text after 'key': in the dictionary, or an empty one. */
static const char *ValueOf(const char *header, const char *key)
{
  const char *found = strstr(header, key);

  return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

static bool ParseType(Reader *reader, const char *type, Array *array)
{
  static const char *const known[] = {"b1", "i1", "i2", "i4", "i8", "u1",  "u2", "u4",
                                      "u8", "f2", "f4", "f8", "c8", "c16", "S3", "U3"};
  const size_t             length  = strcspn(type, "'\"");

  if (strncmp(type, "|O", 2) == 0)
    return ReaderFail(reader,
                      "the array holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz");
  for (size_t k = 0; k < sizeof known / sizeof *known; k++) {
    if (length != 1 + strlen(known[k]) || !strchr("<>|", *type) || strncmp(type + 1, known[k], length - 1) != 0)
      continue;
    array->big_endian = *type == '>';
    array->kind       = known[k][0];
    array->bytes      = strtoul(known[k] + 1, NULL, 10) * (array->kind == 'U' ? 4 : 1);
    return true;
  }
  return ReaderFail(reader, "the array's dtype '%.*s' cannot be read; convert it to float64 or complex128",
                    length < 16 ? (int)length : 16, type);
}

static bool ParseShape(Reader *reader, const char *text, Array *array)
{
  char *end;

  if (*text++ != '(') return ReaderFail(reader, "the array's header is damaged");
  for (array->count = 1; *(text += strspn(text, " ,L")) != ')'; text = end) {
    const long long size = strtoll(text, &end, 10);

    if (end == text || size < 0) return ReaderFail(reader, "the array's header is damaged");
    if (array->rank == 3) return ReaderFail(reader, "the array has more than 3 dimensions, so it is no matrix");
    if (size > READER_MAX_COUNT || (size && array->count > READER_MAX_COUNT / size))
      return ReaderFail(reader, "the array is too large: the limit is 1e15 entries");
    array->shape[array->rank++] = size;
    array->count *= size;
  }
  return true;
}

bool ArrayOpen(Reader *reader, Stream *stream, Array *array)
{
  unsigned char start[sizeof magic + 1];
  char          header[MAX_HEADER + 1];
  uint64_t      length;

  *array = (Array){.stream = stream};
  if (!NpyDetect(stream) || StreamRead(stream, start, sizeof start) < sizeof start)
    return ReaderFail(reader, "the array's header is damaged");
  const int version = start[strlen(magic)];
  if (version < 1 || version > 3) return ReaderFail(reader, "version %d of the .npy format cannot be read", version);
  if (!ReadBits(reader, stream, version == 1 ? 2 : 4, false, &length)) return false;
  if (length > MAX_HEADER || StreamRead(stream, (unsigned char *)header, length) < length)
    return ReaderFail(reader, "the array's header is damaged");
  header[length] = '\0';

  const char *order = ValueOf(header, "fortran_order");
  array->by_columns = strncmp(order, "True", 4) == 0;
  if (!array->by_columns && strncmp(order, "False", 5) != 0) return ReaderFail(reader, "the array's header is damaged");
  if (!ParseType(reader, ValueOf(header, "descr"), array) || !ParseShape(reader, ValueOf(header, "shape"), array))
    return false;
  return array->count * (int64_t)array->bytes <= stream->source.capacity ||
         ReaderFail(reader, "the array is cut short");
}

static int64_t Signed(uint64_t bits, size_t bytes)
{
  const uint64_t sign = UINT64_C(1) << (8 * bytes - 1);

  return (int64_t)((bits ^ sign) - sign);
}

/* The value of an IEEE number of 2, 4 or 8 bytes. */
static double Floating(uint64_t bits, size_t bytes)
{
  const union {
    uint64_t bits;
    double   value;
  } wide = {bits};
  const union {
    uint32_t bits;
    float    value;
  } narrow = {(uint32_t)bits};

  if (bytes > 2) return bytes == 8 ? wide.value : narrow.value;
  const int    exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
  const double size = exponent == 31 ? INFINITY
                      : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                     : ldexp(fraction, -24);
  return bits >> 15 ? -size : size;
}

bool ArrayNextValue(Reader *reader, const Array *array, Entry *entry)
{
  const size_t bytes = array->kind == 'c' ? array->bytes / 2 : array->bytes;
  uint64_t     bits;

  if (strchr("SU", array->kind)) return ReaderFail(reader, "the array holds text, not numbers");
  if (!ReadBits(reader, array->stream, bytes, array->big_endian, &bits)) return false;
  entry->im = 0;
  if (array->kind == 'f' || array->kind == 'c') entry->re = Floating(bits, bytes);
  else entry->re = array->kind == 'i' ? (double)Signed(bits, bytes) : (double)bits;
  if (array->kind != 'c') return true;
  if (!ReadBits(reader, array->stream, bytes, array->big_endian, &bits)) return false;
  entry->im = Floating(bits, bytes);
  return true;
}

bool ArrayNextInteger(Reader *reader, const Array *array, int64_t *integer)
{
  uint64_t bits;

  if (array->kind != 'i' && array->kind != 'u') return ReaderFail(reader, "an array of indices holds no integers");
  if (!ReadBits(reader, array->stream, array->bytes, array->big_endian, &bits)) return false;
  *integer = array->kind == 'i' ? Signed(bits, array->bytes) : (int64_t)bits;
  return (*integer >= -READER_MAX_COUNT && *integer <= READER_MAX_COUNT) ||
         ReaderFail(reader, "an index is too large: the limit is 1e15");
}

static bool NpyNext(Reader *reader, Entry *entry)
{
  const Array  *array = reader->state;
  const int64_t k     = reader->done;
  unsigned char byte;

  if (k == reader->stored) {
    if (StreamRead(&reader->stream, &byte, 1))
      ReaderWarn(reader, "the file goes on after the array, and the rest is not read");
    StreamFinish(&reader->stream);
    return false;
  }
  entry->row = array->by_columns ? k % reader->rows : k / reader->cols;
  entry->col = array->by_columns ? k / reader->rows : k % reader->cols;
  reader->done++;
  return ArrayNextValue(reader, array, entry) && CheckFinite(reader, entry, 0);
}

bool NpyOpen(Reader *reader)
{
  Array *array = NewState(reader, sizeof *array);

  reader->next = NpyNext;
  if (!array || !ArrayOpen(reader, &reader->stream, array)) return false;
  if (array->rank < 1 || array->rank > 2)
    return ReaderFail(reader, "the array has %d dimensions, so it is neither a matrix nor a vector", array->rank);
  return SetDenseSize(reader, array->shape[0], array->rank == 2 ? array->shape[1] : 1);
}
