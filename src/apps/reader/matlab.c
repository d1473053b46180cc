/* MATLAB's .mat files of versions 4, 5 to 7, and 7.3, through matio. It holds a whole variable in memory. */
#include "apps/reader/format.h"

enum {
  HEADER_BYTES = 128 /* from version 5 on; they end in a version and a mark of the byte order */
};

/* Version 4 has no signature, but begins with a number below 5000 in 4 bytes. */
bool MatlabDetect(Stream *stream, const char *name)
{
  static const char *const marks[] = {"\0\1IM", "\1\0MI", "\0\2IM", "\2\0MI"};

  for (size_t k = 0; k < sizeof marks / sizeof *marks; k++) {
    if (StreamHas(stream, HEADER_BYTES - 4, marks[k], 4)) return true;
  }
  return StreamHas(stream, 0, "MATLAB 5.0 MAT", 14) ||
         (HasExtension(name, ".mat") && (StreamHas(stream, 0, "\0\0", 2) || StreamHas(stream, 2, "\0\0", 2)));
}

#if defined(MJD_HAVE_MATIO)
  #include <matio.h>

enum {
  MAX_NAME  = 256, /* characters, with the structures around a field */
  MAX_DEPTH = 4    /* of those structures, where no name is given */
};

typedef struct {
  matvar_t           *variable; /* the whole, which may be a structure */
  const matvar_t     *matrix;
  const mat_sparse_t *sparse;
  mat_complex_split_t parts;
  int64_t             col;
} Matlab;

/* The numeric arrays of a file, and those that rank highest as its matrix. */
typedef struct {
  char names[READER_MESSAGE / 2], best[MAX_NAME];
  int  rank, ties;
} Candidates;

static bool has_complained; /* matio reports some failures only to its log, which takes no context */

static void NoteComplaint(int level, char *message) /* NOLINT(readability-non-const-parameter): matio's prototype */
{
  (void)message;
  has_complained |= level <= (MATIO_LOG_LEVEL_WARNING);
}

static bool Damaged(Reader *reader)
{
  return ReaderFail(reader, "the MATLAB file is damaged or cut short, or of a version that this matio cannot read");
}

static bool Inflates(Stream *stream, int64_t length)
{
  unsigned char input[STREAM_BUFFER], output[STREAM_BUFFER];
  z_stream      zlib = {0};
  int           code = inflateInit(&zlib);

  while (code == Z_OK) {
    if (!zlib.avail_in) {
      zlib.next_in  = input;
      zlib.avail_in = (uInt)StreamRead(stream, input, length < STREAM_BUFFER ? (size_t)length : STREAM_BUFFER);
      length -= zlib.avail_in;
    }
    zlib.next_out  = output;
    zlib.avail_out = sizeof output;
    code           = inflate(&zlib, Z_NO_FLUSH);
  }
  inflateEnd(&zlib);
  return code == Z_STREAM_END;
}

static int64_t ReadWord(Stream *stream, bool big_endian)
{
  unsigned char bytes[4] = {0};
  int64_t       word     = 0;

  StreamRead(stream, bytes, sizeof bytes);
  for (int k = 0; k < 4; k++) word = word << 8 | bytes[big_endian ? k : 3 - k];
  return word;
}

/* Versions 5 to 7 nest elements that each have a type and a length. Those of a dense array are its class, shape, name
   and values. matio checks neither the lengths nor the checksum of compressed elements.
   NOLINTNEXTLINE(misc-no-recursion) */
static bool IsWhole(Stream *stream, bool big_endian, int64_t offset, int64_t end, int depth)
{
  int64_t kind = 0, count = 0;

  for (int position = 0; offset < end; position++) {
    StreamSeek(stream, offset);
    const int64_t tag = ReadWord(stream, big_endian), type = tag & 0xFFFF, is_small = tag >> 16 != 0;
    const int64_t length = is_small ? tag >> 16 : ReadWord(stream, big_endian), data = offset + (is_small ? 4 : 8);

    if (data + length > end || (type == MAT_T_COMPRESSED && !Inflates(stream, length))) return false;
    if (type == MAT_T_MATRIX && depth < MAX_DEPTH && !IsWhole(stream, big_endian, data, data + length, depth + 1))
      return false;
    if (depth && position == 0) kind = ReadWord(stream, big_endian) & 0xFF;
    if (depth && position == 1 && length == 8)
      count = (ReadWord(stream, big_endian) & INT32_MAX) * (ReadWord(stream, big_endian) & INT32_MAX);
    const int64_t size = (int64_t)Mat_SizeOf((enum matio_types)type);
    if (position > 2 && kind >= MAT_C_DOUBLE && kind <= MAT_C_UINT64 && (!size || length / size < count)) return false;
    offset = type == MAT_T_COMPRESSED ? data + length : offset + (data + length - offset + 7) / 8 * 8;
  }
  return true;
}

static bool IsNumeric(const matvar_t *variable)
{
  return variable->rank == 2 && variable->dims && variable->class_type >= MAT_C_SPARSE &&
         variable->class_type <= MAT_C_UINT64;
}

static bool IsStructure(const matvar_t *variable)
{
  return variable->class_type == MAT_C_STRUCT && variable->rank == 2 && variable->dims && variable->dims[0] == 1 &&
         variable->dims[1] == 1 && variable->data;
}

/* An array counts if it has a shape that the file's role allows. The SuiteSparse collection's matrix is Problem.A. */
static int Rank(const Reader *reader, const matvar_t *array, const char *name)
{
  const size_t rows = array->dims[0], cols = array->dims[1], order = (size_t)reader->numbering->order;

  if (reader->role == ROLE_VECTORS) return 1 + (rows == order);
  if (strcmp(name, "Problem.A") == 0) return 3;
  if (reader->role == ROLE_A) return 1 + (rows == cols && rows > 1);
  return 1 + ((rows == order && (cols == order || cols == 1)) || (rows == 1 && cols == order));
}

/* NOLINTNEXTLINE(misc-no-recursion): structures nest, and MAX_DEPTH ends it */
static void Consider(const Reader *reader, matvar_t *variable, const char *name, int depth, Candidates *candidates)
{
  if (IsNumeric(variable)) {
    const int rank = Rank(reader, variable, name);

    ListName(candidates->names, sizeof candidates->names, name);
    if (rank > candidates->rank) {
      candidates->rank = rank;
      candidates->ties = 0;
      (void)snprintf(candidates->best, sizeof candidates->best, "%s", name);
    }
    candidates->ties += rank == candidates->rank;
  }
  if (!IsStructure(variable) || depth == MAX_DEPTH) return;

  char *const *fields = Mat_VarGetStructFieldnames(variable);
  for (unsigned k = 0; fields && k < Mat_VarGetNumberOfFields(variable); k++) {
    matvar_t *field = Mat_VarGetStructFieldByIndex(variable, k, 0);
    char      path[MAX_NAME];

    if (field && fields[k] && snprintf(path, sizeof path, "%s.%s", name, fields[k]) < (int)sizeof path)
      Consider(reader, field, path, depth + 1, candidates);
  }
}

/* Reads the variable of a name such as K or Problem.aux.M. */
static void Load(mat_t *file, const char *name, Matlab *self)
{
  char path[MAX_NAME];

  (void)snprintf(path, sizeof path, "%s", name);
  char *dot = strchr(path, '.');
  if (dot) *dot = '\0';
  matvar_t *found = self->variable = Mat_VarRead(file, path);
  while (found && dot) {
    const char *field = dot + 1;

    dot = strchr(field, '.');
    if (dot) *dot = '\0';
    found = IsStructure(found) ? Mat_VarGetStructFieldByName(found, field, 0) : NULL;
  }
  self->matrix = found;
}

static bool Choose(Reader *reader, mat_t *file, Matlab *self)
{
  const char *name       = reader->selection;
  Candidates  candidates = {0};

  reader->selection = NULL;
  /* In version 4 the shape of a sparse matrix shows only in its data. */
  matvar_t *(*const next)(mat_t *) = Mat_GetVersion(file) == MAT_FT_MAT4 ? Mat_VarReadNext : Mat_VarReadNextInfo;
  for (matvar_t *variable; (variable = next(file)); Mat_VarFree(variable)) {
    /* MATLAB keeps the data of objects under an empty name. */
    if (variable->name && *variable->name) Consider(reader, variable, variable->name, 0, &candidates);
  }
  if (!candidates.ties) return ReaderFail(reader, "the file holds no numeric matrix, or is cut short or damaged");
  if (!name && candidates.ties > 1)
    return ReaderFail(reader, "the file holds several arrays; choose one as FILE:NAME from %s", candidates.names);

  has_complained = false; /* of other variables, such as objects */
  Load(file, name ? name : candidates.best, self);
  if (name && !has_complained && !(self->matrix && IsNumeric(self->matrix)))
    return ReaderFail(reader, "the file has no numeric matrix of that name; it holds %s", candidates.names);
  return (self->matrix && IsNumeric(self->matrix) && !has_complained) || Damaged(reader);
}

static double Element(enum matio_types type, const void *data, int64_t k)
{
  switch (type) {
  case MAT_T_DOUBLE:
    return ((const double *)data)[k];
  case MAT_T_SINGLE:
    return ((const float *)data)[k];
  case MAT_T_INT8:
    return ((const int8_t *)data)[k];
  case MAT_T_UINT8:
    return ((const uint8_t *)data)[k];
  case MAT_T_INT16:
    return ((const int16_t *)data)[k];
  case MAT_T_UINT16:
    return ((const uint16_t *)data)[k];
  case MAT_T_INT32:
    return ((const int32_t *)data)[k];
  case MAT_T_UINT32:
    return ((const uint32_t *)data)[k];
  case MAT_T_INT64:
    return (double)((const int64_t *)data)[k];
  case MAT_T_UINT64:
    return (double)((const uint64_t *)data)[k];
  default:
    return NAN;
  }
}

static bool MatlabNext(Reader *reader, Entry *entry)
{
  Matlab                *self = reader->state;
  const enum matio_types type = self->matrix->data_type;
  const int64_t          k    = reader->done;

  if (k == reader->stored) return false;
  while (self->sparse && self->sparse->jc[self->col + 1] <= k) self->col++;
  entry->row = self->sparse ? self->sparse->ir[k] : k % reader->rows;
  entry->col = self->sparse ? self->col : k / reader->rows;
  /* MATLAB marks the bytes of a sparse logical matrix as doubles, so that matio finds too few. */
  entry->re = self->sparse && self->matrix->isLogical && !self->parts.Re ? 1 : Element(type, self->parts.Re, k);
  entry->im = self->parts.Im ? Element(type, self->parts.Im, k) : 0;
  reader->done++;
  return entry->row < reader->rows ? CheckFinite(reader, entry, 1) : Damaged(reader);
}

static bool TakeSparse(Reader *reader, Matlab *self)
{
  const mat_sparse_t *sparse = self->sparse = self->matrix->data;

  reader->rows = (int64_t)self->matrix->dims[0];
  reader->cols = (int64_t)self->matrix->dims[1];
  if (!sparse || !sparse->jc || sparse->njc <= reader->cols || sparse->jc[0]) return Damaged(reader);
  for (int64_t j = 0; j < reader->cols; j++) {
    if (sparse->jc[j + 1] < sparse->jc[j]) return Damaged(reader);
  }
  reader->stored = sparse->jc[reader->cols];
  return !reader->stored || (sparse->ir && reader->stored <= sparse->nir) || Damaged(reader);
}

static bool TakeValues(Reader *reader, Matlab *self)
{
  const matvar_t *matrix = self->matrix;
  const size_t    size   = Mat_SizeOf(matrix->data_type);
  const int64_t   count  = self->sparse ? self->sparse->ndata : size ? (int64_t)(matrix->nbytes / size) : 0;
  void           *data   = self->sparse ? self->sparse->data : matrix->data;

  if (!reader->stored || (self->sparse && matrix->isLogical && count < reader->stored)) return true;
  if (!data || count < reader->stored) return Damaged(reader);
  self->parts = matrix->isComplex ? *(mat_complex_split_t *)data : (mat_complex_split_t){data, NULL};
  return self->parts.Re || Damaged(reader);
}

static void MatlabRelease(Reader *reader)
{
  Mat_VarFree(((Matlab *)reader->state)->variable);
}

bool MatlabOpen(Reader *reader)
{
  Matlab *self   = NewState(reader, sizeof *self);
  Stream *stream = &reader->stream;

  if (!self) return false;
  reader->next    = MatlabNext;
  reader->release = MatlabRelease;
  has_complained  = false;
  Mat_LogInitFunc("mjd", NoteComplaint);
  mat_t *file = Mat_Open(reader->path, MAT_ACC_RDONLY);
  if (!file) return Damaged(reader);
  const bool loaded =
    (Mat_GetVersion(file) != MAT_FT_MAT5 ||
     IsWhole(stream, StreamHas(stream, HEADER_BYTES - 2, "MI", 2), HEADER_BYTES, stream->source.capacity, 0) ||
     Damaged(reader)) &&
    Choose(reader, file, self);
  Mat_Close(file);
  if (!loaded) return false;

  const size_t *dims = self->matrix->dims;
  if (dims[0] > READER_MAX_COUNT || dims[1] > READER_MAX_COUNT) return Damaged(reader);
  const bool is_sparse = self->matrix->class_type == MAT_C_SPARSE;
  return (is_sparse ? TakeSparse(reader, self) : SetDenseSize(reader, (int64_t)dims[0], (int64_t)dims[1])) &&
         TakeValues(reader, self);
}
#else
bool MatlabOpen(Reader *reader)
{
  return ReaderFail(reader, "this is a MATLAB file, and this mjd was built without matio, which reads those; export "
                            "the matrix in Matrix Market format, or install matio's headers and build again");
}
#endif
