/*
   What scipy.sparse.save_npz() writes: a zip archive of the .npy arrays `format`, `shape` and `data`, and

     csr, csc   indptr, indices
     bsr        the same for blocks, which are data[k, :, :]
     coo        row, col, or the two as coords
     dia        offsets; data[k, j] lies in column j and row j - offsets[k], or is padding
*/
#include "apps/reader/npy.h"

typedef struct {
  char    format[4];
  Array   data, outer, inner; /* the last two are indptr and indices, row and col, or offsets and nothing */
  int64_t height, width;      /* of a block */
  int64_t pointers_read, end; /* of indptr, and the last of them */
  int64_t row, col;           /* of the current block, in blocks */
  int64_t offsets_at, offset; /* where the offsets begin in their array, and that of the current diagonal */
} Npz;

static int64_t FindMember(const Listing *listing, const char *key)
{
  for (int k = 0; k < listing->count; k++) {
    const char *name = listing->members[k].name;

    if (strncmp(name, key, strlen(key)) == 0 && strcmp(name + strlen(key), ".npy") == 0)
      return listing->members[k].position;
  }
  return 0;
}

bool NpzDetect(const Listing *listing)
{
  return FindMember(listing, "data") && (FindMember(listing, "format") || FindMember(listing, "indptr"));
}

static bool OpenArray(Reader *reader, const char *key, Stream *stream, Array *array)
{
  const int64_t member = FindMember(&reader->listing, key);

  if (!member)
    return ReaderFail(reader, "the sparse matrix lacks its array '%s'; save it with scipy.sparse.save_npz", key);
  return OpenStream(reader, stream, member) && ArrayOpen(reader, stream, array);
}

/* Reads on to the checksum. */
static bool FinishArray(Reader *reader, Stream *stream)
{
  StreamFinish(stream);
  return !stream->failure || ReaderFail(reader, "cannot read the file");
}

static bool ReadFormat(Reader *reader, char format[4])
{
  Array         array    = {0};
  unsigned char text[12] = {0};

  if (!OpenArray(reader, "format", &reader->stream, &array)) return false;
  if (array.kind != 'S' && array.kind != 'U') return ReaderFail(reader, "the array 'format' holds no name");
  StreamRead(&reader->stream, text, array.bytes);
  const size_t step = array.bytes / 3;
  for (size_t k = 0; k < 3; k++) format[k] = (char)text[k * step + (array.big_endian ? step - 1 : 0)];
  return FinishArray(reader, &reader->stream);
}

static bool ReadShape(Reader *reader)
{
  Array array = {0};

  if (!OpenArray(reader, "shape", &reader->stream, &array)) return false;
  if (array.count != 2) return ReaderFail(reader, "the sparse array has %" PRId64 " dimensions, not 2", array.count);
  if (!ArrayNextInteger(reader, &array, &reader->rows) || !ArrayNextInteger(reader, &array, &reader->cols))
    return false;
  if (reader->rows < 0 || reader->cols < 0) return ReaderFail(reader, "the shape is negative");
  return FinishArray(reader, &reader->stream);
}

static bool Is(const Npz *self, const char *format)
{
  return strcmp(self->format, format) == 0;
}

static bool Misfit(Reader *reader)
{
  return ReaderFail(reader, "the arrays of the sparse matrix do not fit each other");
}

static bool Finish(Reader *reader)
{
  for (int k = 0; k < 2; k++) {
    if (reader->beside[k].source.medium) FinishArray(reader, &reader->beside[k]);
  }
  FinishArray(reader, &reader->stream);
  return false;
}

static bool NextValue(Reader *reader, const Npz *self, Entry *entry)
{
  reader->done++;
  if (entry->row < 0 || entry->row >= reader->rows || entry->col < 0 || entry->col >= reader->cols)
    return ReaderFail(reader,
                      "the position (%" PRId64 ", %" PRId64 ") is out of range for a %" PRId64 " x %" PRId64 " matrix",
                      entry->row, entry->col, reader->rows, reader->cols);
  return ArrayNextValue(reader, &self->data, entry) && CheckFinite(reader, entry, 0);
}

static bool NextCoordinate(Reader *reader, Entry *entry)
{
  const Npz *self = reader->state;

  if (reader->done == reader->stored) return Finish(reader);
  return ArrayNextInteger(reader, &self->outer, &entry->row) && ArrayNextInteger(reader, &self->inner, &entry->col) &&
         NextValue(reader, self, entry);
}

/* SciPy lets `indices` and `data` go on past the last pointer. */
static bool NextCompressed(Reader *reader, Entry *entry)
{
  Npz          *self = reader->state;
  const int64_t area = self->height * self->width, block = reader->done / area, within = reader->done % area;

  while (within == 0 && block == self->end) {
    if (self->pointers_read == self->outer.count) {
      reader->stored = reader->done;
      return Finish(reader);
    }
    self->row = self->pointers_read++ - 1;
    if (!ArrayNextInteger(reader, &self->outer, &self->end)) return false;
    if (self->end < block || self->end > self->inner.count || (self->row < 0 && self->end)) return Misfit(reader);
  }
  if (within == 0 && !ArrayNextInteger(reader, &self->inner, &self->col)) return false;
  if (llabs(self->col) > READER_MAX_COUNT / self->width) return Misfit(reader);
  entry->row = Is(self, "csc") ? self->col : self->row * self->height + within / self->width;
  entry->col = Is(self, "csc") ? self->row : self->col * self->width + within % self->width;
  return NextValue(reader, self, entry);
}

/* Moves to the offset of diagonal k. Data in Fortran's order takes them in turn for each column. */
static bool ReadOffset(Reader *reader, Npz *self, int64_t k)
{
  if (k == 0) StreamSeek(self->outer.stream, self->offsets_at);
  return ArrayNextInteger(reader, &self->outer, &self->offset);
}

static bool NextOnDiagonal(Reader *reader, Entry *entry)
{
  Npz         *self = reader->state;
  const Array *data = &self->data;

  for (; reader->done < data->count; reader->done++) {
    const int64_t k = data->by_columns ? reader->done % data->shape[0] : reader->done / data->shape[1];

    entry->col = data->by_columns ? reader->done / data->shape[0] : reader->done % data->shape[1];
    if ((data->by_columns || entry->col == 0) && !ReadOffset(reader, self, k)) return false;
    entry->row = entry->col - self->offset;
    if (entry->row >= 0 && entry->row < reader->rows && entry->col < reader->cols)
      return NextValue(reader, self, entry);
    if (!ArrayNextValue(reader, data, entry)) return false;
  }
  return Finish(reader);
}

static bool OpenDiagonals(Reader *reader, Npz *self)
{
  reader->next = NextOnDiagonal;
  if (!OpenArray(reader, "offsets", &reader->beside[0], &self->outer)) return false;
  self->offsets_at = StreamOffset(self->outer.stream);
  return (self->data.rank == 2 && self->data.shape[0] == self->outer.count) || Misfit(reader);
}

static bool OpenCoordinates(Reader *reader, Npz *self)
{
  const bool    joint = !FindMember(&reader->listing, "row") && FindMember(&reader->listing, "coords");
  const int64_t count = self->data.count;

  reader->next = NextCoordinate;
  if (!OpenArray(reader, joint ? "coords" : "row", &reader->beside[0], &self->outer) ||
      !OpenArray(reader, joint ? "coords" : "col", &reader->beside[1], &self->inner))
    return false;
  if (self->outer.count != (1 + joint) * count || self->inner.count != self->outer.count || self->outer.by_columns)
    return Misfit(reader);
  if (joint) StreamSeek(self->inner.stream, StreamOffset(self->inner.stream) + count * (int64_t)self->inner.bytes);
  return true;
}

static bool OpenCompressed(Reader *reader, Npz *self)
{
  const bool blocks = Is(self, "bsr");

  reader->next = NextCompressed;
  if (self->data.rank != (blocks ? 3 : 1)) return Misfit(reader);
  if (blocks && self->data.by_columns)
    return ReaderFail(reader, "the blocks are in Fortran's order; save the matrix after tocsr()");
  self->height = blocks ? self->data.shape[1] : 1;
  self->width  = blocks ? self->data.shape[2] : 1;
  if (!OpenArray(reader, "indptr", &reader->beside[0], &self->outer) ||
      !OpenArray(reader, "indices", &reader->beside[1], &self->inner))
    return false;
  if (!self->height || !self->width || self->height > READER_MAX_COUNT / self->width) return Misfit(reader);
  const int64_t lines = (Is(self, "csc") ? reader->cols : reader->rows) / self->height;
  return (self->outer.count == lines + 1 && self->inner.count == self->data.shape[0]) || Misfit(reader);
}

bool NpzOpen(Reader *reader)
{
  Npz *self = NewState(reader, sizeof *self);

  if (!self || !ReadFormat(reader, self->format) || !ReadShape(reader)) return false;
  if (!OpenArray(reader, "data", &reader->stream, &self->data)) return false;
  reader->stored = self->data.count;
  if (Is(self, "csr") || Is(self, "csc") || Is(self, "bsr")) return OpenCompressed(reader, self);
  if (Is(self, "coo")) return OpenCoordinates(reader, self);
  if (Is(self, "dia")) return OpenDiagonals(reader, self);
  return BadWord(reader, self->format, "a known sparse format: use csr, csc, bsr, coo or dia");
}
