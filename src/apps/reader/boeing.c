/*
   The Harwell-Boeing and Rutherford-Boeing formats (Duff, Grimes and Lewis), in compressed columns counted from 1:

     TITLE KEY
     LINES POINTER_LINES INDEX_LINES VALUE_LINES [RIGHT_SIDE_LINES]
     TYPE ROWS COLUMNS ENTRIES [ELEMENT_VALUES]
     (POINTER_FORMAT) (INDEX_FORMAT) [(VALUE_FORMAT)]
     [a line about the right-hand sides, which follow the values and are not read]

   TYPE is real, complex, integer or pattern; symmetric, unsymmetric, Hermitian, skew (z) or rectangular; assembled or
   elemental. In an elemental file each pointer leads to the variables of one element, and the values are those of
   its dense matrix, by columns and only the lower triangle if there is a symmetry.
*/
#include <ctype.h>

#include "apps/reader/cards.h"

enum {
  MAX_ELEMENT = 1 << 16 /* variables */
};

typedef struct {
  Cards   pointers, indices, values;
  int     parts; /* numbers for each value: 0, 1 or 2 */
  bool    is_elemental, has_right_sides;
  int64_t columns, index_count;
  int64_t column, end; /* the current column or element, and the pointer that ends it */
  int64_t size, i, j;  /* the order of the current element, and the next position in it */
  int64_t variables[MAX_ELEMENT];
} Boeing;

static bool IsType(const char *line)
{
  static const char *const letters[] = {"rcipq", "suhzr", "ae"};

  for (int k = 0; k < 3; k++) {
    if (!line[k] || !strchr(letters[k], tolower((unsigned char)line[k]))) return false;
  }
  return line[3] == ' ';
}

bool BoeingDetect(Stream *stream)
{
  const char *line = NULL;

  for (int k = 0; k < 3; k++) line = StreamLine(stream);
  if (!line || !IsType(line + strspn(line, " "))) return false;
  line = StreamLine(stream);
  return line && line[strspn(line, " ")] == '(';
}

static char *HeaderLine(Reader *reader)
{
  static char nothing[] = "";
  char       *line      = StreamLine(&reader->stream);

  reader->line = reader->stream.line_number;
  return line ? line + strspn(line, " ") : nothing;
}

/* Reads from `least` to `most` numbers, and leaves the others as they are. */
static bool ReadCounts(Reader *reader, char *text, int least, int most, int64_t counts[])
{
  for (int k = 0; k < most; k++) {
    char *word = text + strspn(text, " ");

    if (!*word) return k >= least || ReaderFail(reader, "this line of the header needs %d numbers", least);
    text = word + strcspn(word, " ");
    if (*text) *text++ = '\0';
    if (!ParseCount(reader, word, "size", &counts[k])) return false;
  }
  return true;
}

static bool ReadSizes(Reader *reader, Boeing *self)
{
  char   *line     = HeaderLine(reader);
  int64_t sizes[4] = {0};

  if (!IsType(line)) return ReaderFail(reader, "the file has changed");
  const int field = tolower((unsigned char)line[0]), shape = tolower((unsigned char)line[1]);
  self->is_elemental = tolower((unsigned char)line[2]) == 'e';
  self->parts        = field == 'c' ? 2 : field != 'p';
  if (shape == 's') reader->symmetry = SYMMETRY_SYMMETRIC;
  if (shape == 'h') reader->symmetry = SYMMETRY_HERMITIAN;
  if (shape == 'z') reader->symmetry = SYMMETRY_SKEW;
  if (field == 'q') return ReaderFail(reader, "a file of type %.3s keeps its values in another file", line);
  if (self->is_elemental && (!self->parts || shape == 'r' || shape == 'z'))
    return ReaderFail(reader, "elements of type %.3s cannot be read; assemble the matrix first", line);
  if (!ReadCounts(reader, line + 3, 3 + self->is_elemental, 4, sizes)) return false;

  reader->rows      = sizes[0];
  reader->cols      = self->is_elemental ? sizes[0] : sizes[1];
  reader->stored    = sizes[2 + self->is_elemental];
  self->columns     = sizes[1];
  self->index_count = sizes[2];
  if (reader->symmetry != SYMMETRY_GENERAL && reader->rows != reader->cols)
    return ReaderFail(reader, "the matrix is not square, so it cannot have the symmetry in the header");
  if (self->columns + self->index_count + reader->stored * self->parts > reader->stream.source.capacity)
    return ReaderFail(reader, "the header announces more numbers than a file of this size can hold");
  return true;
}

/* Opens a further stream on the file, after the given number of lines. */
static bool OpenCards(Reader *reader, Cards *cards, Stream *stream, int64_t lines, int64_t count)
{
  cards->stream = stream;
  cards->left   = count;
  if (stream != &reader->stream) {
    if (!OpenStream(reader, stream, reader->member)) return false;
    StreamBeginText(stream);
  }
  while (stream->line_number < lines && StreamLine(stream)) continue;
  return true;
}

static bool NextIndex(Reader *reader, Boeing *self, int64_t *index)
{
  if (!CardsCount(reader, &self->indices, "row index", index)) return false;
  if (*index < 1 || *index > reader->rows)
    return ReaderFail(reader, "row index %" PRId64 " is not between 1 and %" PRId64, *index, reader->rows);
  --*index;
  return true;
}

static int64_t IndicesLeftInColumn(const Boeing *self)
{
  return self->end - 1 - (self->index_count - self->indices.left);
}

/* Moves to the next column or element that is not empty. Returns false after the last, or on an error. */
static bool FindColumn(Reader *reader, Boeing *self)
{
  while (IndicesLeftInColumn(self) == 0) {
    const int64_t begin = self->end;

    if (!self->pointers.left) return false;
    self->column = self->columns - self->pointers.left;
    if (!CardsCount(reader, &self->pointers, "pointer", &self->end)) return false;
    if (self->end < begin || self->end > self->index_count + 1 || (self->column < 0 && self->end != 1) ||
        (!self->pointers.left && self->end != self->index_count + 1))
      return ReaderFail(reader, "the pointer %" PRId64 " is out of place: they must ascend from 1 to %" PRId64,
                        self->end, self->index_count + 1);
  }
  return true;
}

static bool NextInElement(Reader *reader, Boeing *self, Entry *entry)
{
  if (self->j == self->size) {
    if (!FindColumn(reader, self)) return false;
    self->size = IndicesLeftInColumn(self);
    self->i = self->j = 0;
    if (self->size > MAX_ELEMENT) return ReaderFail(reader, "an element has more than %d variables", MAX_ELEMENT);
    for (int64_t k = 0; k < self->size; k++) {
      if (!NextIndex(reader, self, &self->variables[k])) return false;
    }
  }
  entry->row = self->variables[self->i];
  entry->col = self->variables[self->j];
  if (++self->i == self->size) {
    self->j++;
    self->i = reader->symmetry == SYMMETRY_GENERAL ? 0 : self->j;
  }
  return reader->done < reader->stored || ReaderFail(reader, "the elements need more values than the header announces");
}

static bool Finish(Reader *reader, const Boeing *self)
{
  if (reader->error[0]) return false;
  if (reader->done < reader->stored)
    return ReaderFail(reader, "the elements need fewer values than the header announces");
  for (const char *line; (line = StreamLine(&reader->stream));) {
    reader->line = reader->stream.line_number;
    if (!self->has_right_sides && line[strspn(line, " ")])
      ReaderWarn(reader, "the file goes on after the matrix, and the rest is not read");
  }
  return false;
}

static bool BoeingNext(Reader *reader, Entry *entry)
{
  Boeing    *self        = reader->state;
  const bool on_diagonal = self->i == self->j; /* of an element, where it begins too */

  *entry = (Entry){.re = 1};
  if (self->is_elemental ? !NextInElement(reader, self, entry)
                         : !FindColumn(reader, self) || !NextIndex(reader, self, &entry->row))
    return Finish(reader, self);
  if (!self->is_elemental) entry->col = self->column;
  reader->done++;
  if (self->parts > 0 && !CardsValue(reader, &self->values, &entry->re)) return false;
  if (self->parts > 1 && !CardsValue(reader, &self->values, &entry->im)) return false;
  if (!CheckFinite(reader, entry, 1)) return false;
  if (!self->is_elemental) return ApplySymmetry(reader, entry);
  if (reader->symmetry != SYMMETRY_GENERAL && !on_diagonal) QueueMirror(reader, entry);
  return true;
}

bool BoeingOpen(Reader *reader)
{
  Boeing *self     = NewState(reader, sizeof *self);
  int64_t lines[5] = {0};

  if (!self) return false;
  reader->next = BoeingNext;
  self->end    = 1;
  HeaderLine(reader);
  if (!ReadCounts(reader, HeaderLine(reader), 3, 5, lines) || !ReadSizes(reader, self)) return false;
  self->has_right_sides = lines[4] > 0;

  const char *formats = HeaderLine(reader);
  if (!CardsParseFormat(reader, &formats, &self->pointers) || !CardsParseFormat(reader, &formats, &self->indices))
    return false;
  if (self->parts && !CardsParseFormat(reader, &formats, &self->values)) return false;

  /* Like a Fortran program, this goes by the formats and not by the header's numbers of lines. */
  const int64_t pointers = 4 + self->has_right_sides;
  const int64_t indices  = pointers + CardsLines(&self->pointers, self->columns + 1);
  const int64_t values   = indices + CardsLines(&self->indices, self->index_count);
  reader->line           = 3;
  return OpenCards(reader, &self->pointers, &reader->beside[0], pointers, self->columns + 1) &&
         OpenCards(reader, &self->indices, &reader->beside[1], indices, self->index_count) &&
         OpenCards(reader, &self->values, &reader->stream, values, reader->stored * self->parts);
}
