/*
   PETSc's binary format, all big-endian:

     sparse matrix   1211216, rows, columns, entries, length of each row, column of each entry, values
     dense matrix    1211216, rows, columns, -1, values row by row
     vector          1211214, rows, values; a run of vectors is read as the columns of a matrix

   MatLoad() trusts the file, and needs it to come from a PETSc with the same index and scalar types. Here every number
   is checked. The width of the class id gives the index type, and the place where the object ends gives the scalar
   type.
*/
#include "apps/reader/format.h"

enum {
  CLASS_VECTOR = 1211214,
  CLASS_MATRIX = 1211216,
  CLASS_FIRST  = 1211211, /* the range of all class ids in files */
  CLASS_LAST   = 1211230,
  DENSE        = -1,
  REAL_BYTES   = 8
};

typedef enum {
  BINARY_SPARSE,
  BINARY_DENSE,
  BINARY_VECTORS
} BinaryKind;

typedef struct {
  BinaryKind kind;
  size_t     index_bytes, scalar_bytes;
  Stream    *lengths, *columns;
  int64_t    row, left_in_row;
} BinaryState;

static BinaryState *StateOf(const Reader *reader)
{
  return reader->state;
}

/* What follows the place where an object should end. */
typedef enum {
  BEYOND_END,
  AT_END,
  AT_OBJECT,
  AT_OTHER_DATA
} Boundary;

/* Every class id starts with the same three bytes, after four zeros if indices have 64 bits. */
static size_t IndexBytes(Stream *stream)
{
  if (StreamHas(stream, 0, "\0\x12\x7B", 3)) return 4;
  return StreamHas(stream, 0, "\0\0\0\0\0\x12\x7B", 7) ? 8 : 0;
}

bool BinaryDetect(Stream *stream)
{
  return IndexBytes(stream) != 0;
}

static uint64_t BigEndian(const unsigned char *bytes, size_t count)
{
  uint64_t bits = 0;

  for (size_t k = 0; k < count; k++) bits = bits << 8 | bytes[k];
  return bits;
}

static bool ReadBits(Reader *reader, Stream *stream, size_t count, uint64_t *bits)
{
  unsigned char bytes[sizeof *bits];

  if (StreamRead(stream, bytes, count) < count) return ReaderFail(reader, "the file is cut short");
  *bits = BigEndian(bytes, count);
  return true;
}

static bool ReadIndex(Reader *reader, Stream *stream, int64_t *index)
{
  uint64_t bits = 0;

  if (!ReadBits(reader, stream, StateOf(reader)->index_bytes, &bits)) return false;
  *index = StateOf(reader)->index_bytes == 4 ? (int32_t)bits : (int64_t)bits;
  return true;
}

static bool ReadReal(Reader *reader, double *value)
{
  uint64_t bits = 0;

  if (!ReadBits(reader, &reader->stream, REAL_BYTES, &bits)) return false;
  memcpy(value, &bits, sizeof *value);
  return true;
}

static bool CheckCount(Reader *reader, int64_t count, const char *meaning)
{
  return (count >= 0 && count <= READER_MAX_COUNT) ||
         ReaderFail(reader, "the header is damaged: it gives %" PRId64 " %s", count, meaning);
}

static Boundary Probe(Reader *reader, int64_t offset, int64_t *class_id)
{
  const size_t  width = StateOf(reader)->index_bytes;
  unsigned char bytes[1 + sizeof(int64_t)];

  /* Start a byte early, to tell the end of the file from a place beyond it. */
  StreamSeek(&reader->stream, offset - 1);
  const size_t got = StreamRead(&reader->stream, bytes, 1 + width);
  if (got <= 1) return got ? AT_END : BEYOND_END;
  *class_id = got > width ? (int64_t)BigEndian(bytes + 1, width) : 0;
  return *class_id >= CLASS_FIRST && *class_id <= CLASS_LAST ? AT_OBJECT : AT_OTHER_DATA;
}

/* Finds the scalar type with which `count` values from `offset` end at a boundary, and the class of the next object
   or 0. */
static bool FindScalarType(Reader *reader, int64_t offset, int64_t count, int64_t *next_class)
{
  for (size_t bytes = REAL_BYTES; bytes <= 2 * (size_t)REAL_BYTES; bytes += REAL_BYTES) {
    const Boundary boundary = Probe(reader, offset + count * (int64_t)bytes, next_class);

    StateOf(reader)->scalar_bytes = bytes;
    if (boundary == AT_END) *next_class = 0;
    if (boundary == AT_END || boundary == AT_OBJECT) return true;
    if (boundary == BEYOND_END && bytes == REAL_BYTES)
      return ReaderFail(
        reader, "the file is too short for the %" PRId64 " double-precision values that its header announces", count);
  }
  return ReaderFail(
    reader, "the file is damaged: its length fits neither %" PRId64 " real nor as many complex double-precision values",
    count);
}

/* PETSc 3.20 to 3.22 write the largest index for a number of entries that does not fit in one. */
static bool CountEntries(Reader *reader)
{
  if (reader->stored != (StateOf(reader)->index_bytes == 4 ? INT32_MAX : INT64_MAX)) return true;
  reader->stored = 0;
  for (int64_t row = 0, length = 0; row < reader->rows; row++) {
    if (!ReadIndex(reader, &reader->stream, &length) || !CheckCount(reader, length, "entries in a row")) return false;
    reader->stored += length;
    if (!CheckCount(reader, reader->stored, "entries")) return false;
  }
  return true;
}

static bool OpenMatrix(Reader *reader, int64_t *next_class)
{
  BinaryState  *binary = reader->state;
  const int64_t width = (int64_t)binary->index_bytes, lengths = 4 * width;
  int64_t       values = lengths;

  if (!ReadIndex(reader, &reader->stream, &reader->cols) || !CheckCount(reader, reader->cols, "columns")) return false;
  if (!ReadIndex(reader, &reader->stream, &reader->stored)) return false;
  if (reader->stored == DENSE) {
    if (reader->cols && reader->rows > READER_MAX_COUNT / reader->cols)
      return ReaderFail(reader, "the matrix is too large: the limit is 1e15 entries");
    binary->kind   = BINARY_DENSE;
    reader->stored = reader->rows * reader->cols;
  } else {
    if (!CountEntries(reader) || !CheckCount(reader, reader->stored, "entries")) return false;
    binary->lengths = &reader->beside[0];
    binary->columns = &reader->beside[1];
    if (!OpenStream(reader, binary->lengths, reader->member) || !OpenStream(reader, binary->columns, reader->member))
      return false;
    binary->kind = BINARY_SPARSE;
    binary->row  = -1;
    TriangleAllowBlocks(&reader->triangle, reader->rows, reader->cols);
    values += (reader->rows + reader->stored) * width;
    StreamSeek(binary->lengths, lengths);
    StreamSeek(binary->columns, lengths + reader->rows * width);
  }
  if (!FindScalarType(reader, values, reader->stored, next_class)) return false;
  StreamSeek(&reader->stream, values);
  return true;
}

static bool OpenVectors(Reader *reader, int64_t *next_class)
{
  BinaryState  *binary = reader->state;
  const int64_t header = 2 * (int64_t)binary->index_bytes;

  binary->kind = BINARY_VECTORS;
  if (!FindScalarType(reader, header, reader->rows, next_class)) return false;
  const int64_t stride = header + reader->rows * (int64_t)binary->scalar_bytes;
  for (reader->cols = 1; *next_class == CLASS_VECTOR; reader->cols++) {
    int64_t rows = 0;

    if (!ReadIndex(reader, &reader->stream, &rows)) return false;
    if (rows != reader->rows)
      return ReaderFail(reader, "vector %" PRId64 " has %" PRId64 " rows, but the first has %" PRId64, reader->cols + 1,
                        rows, reader->rows);
    const Boundary boundary = Probe(reader, (reader->cols + 1) * stride, next_class);
    if (boundary == AT_END) *next_class = 0;
    else if (boundary != AT_OBJECT)
      return ReaderFail(reader, "vector %" PRId64 " is cut short or damaged", reader->cols + 1);
  }
  reader->stored = reader->rows * reader->cols;
  StreamSeek(&reader->stream, 0);
  return true;
}

/* Moves to the next row that has entries left. Returns false after the last row, or on an error. */
static bool FindRow(Reader *reader)
{
  BinaryState *binary = reader->state;

  while (binary->left_in_row == 0) {
    if (binary->row + 1 == reader->rows) {
      if (reader->done == reader->stored) return false;
      return ReaderFail(reader, "the row lengths add up to %" PRId64 ", but the header announces %" PRId64 " entries",
                        reader->done, reader->stored);
    }
    binary->row++;
    if (!ReadIndex(reader, binary->lengths, &binary->left_in_row)) return false;
    if (binary->left_in_row < 0 || binary->left_in_row > reader->stored - reader->done)
      return ReaderFail(reader,
                        "row %" PRId64 " has the length %" PRId64 ", which does not fit the %" PRId64
                        " entries that the header announces",
                        binary->row, binary->left_in_row, reader->stored);
  }
  return true;
}

static bool NextPosition(Reader *reader, Entry *entry)
{
  BinaryState *binary = reader->state;
  int64_t      header = 0;

  if (binary->kind == BINARY_SPARSE) {
    if (!FindRow(reader) || !ReadIndex(reader, binary->columns, &entry->col)) return false;
    binary->left_in_row--;
    entry->row = binary->row;
    if (entry->col >= 0 && entry->col < reader->cols) return true;
    return ReaderFail(reader,
                      "row %" PRId64 " has the column index %" PRId64 ", which is out of range for %" PRId64 " columns",
                      entry->row, entry->col, reader->cols);
  }
  if (reader->done == reader->stored) return false;
  if (binary->kind == BINARY_DENSE) {
    entry->row = reader->done / reader->cols;
    entry->col = reader->done % reader->cols;
    return true;
  }
  entry->row = reader->done % reader->rows;
  entry->col = reader->done / reader->rows;
  /* Step over the class id and the size that precede each vector. */
  for (int k = 0; k < 2 && entry->row == 0; k++) {
    if (!ReadIndex(reader, &reader->stream, &header)) return false;
  }
  return true;
}

static bool BinaryNext(Reader *reader, Entry *entry)
{
  *entry = (Entry){0};
  if (!NextPosition(reader, entry)) {
    if (!reader->error[0]) StreamFinish(&reader->stream);
    return false;
  }
  if (!ReadReal(reader, &entry->re)) return false;
  if (StateOf(reader)->scalar_bytes > REAL_BYTES && !ReadReal(reader, &entry->im)) return false;
  reader->done++;
  return CheckFinite(reader, entry, 0);
}

bool BinaryOpen(Reader *reader)
{
  int64_t class_id = 0, next_class = 0;

  if (!NewState(reader, sizeof(BinaryState))) return false;
  reader->next                 = BinaryNext;
  StateOf(reader)->index_bytes = IndexBytes(&reader->stream);
  if (!ReadIndex(reader, &reader->stream, &class_id)) return false;
  if (class_id != CLASS_MATRIX && class_id != CLASS_VECTOR)
    return ReaderFail(reader, "this PETSc binary file begins with neither a matrix nor a vector (class id %" PRId64 ")",
                      class_id);
  if (!ReadIndex(reader, &reader->stream, &reader->rows) || !CheckCount(reader, reader->rows, "rows")) return false;
  if (!(class_id == CLASS_MATRIX ? OpenMatrix(reader, &next_class) : OpenVectors(reader, &next_class))) return false;
  if (next_class)
    ReaderWarn(reader,
               "the file holds further objects, which are not read; give the B of a pencil in a file of its own");
  return true;
}
