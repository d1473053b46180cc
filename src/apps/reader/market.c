/*
   The Matrix Market format (Boisvert, Pozo and Remington, NISTIR 5935):

     %%MatrixMarket matrix coordinate|array real|integer|complex|pattern general|symmetric|skew-symmetric|hermitian
     ROWS COLUMNS [ENTRIES]
     [ROW COLUMN] [VALUE [IMAGINARY]]      once for each entry; an array goes down its columns

   Any spelling with one possible meaning is accepted, and anything else is refused.
*/
#include "apps/reader/format.h"

#define BANNER "%%MatrixMarket matrix coordinate real general"

enum {
  MAX_WORDS = 5
};

typedef enum {
  FIELD_REAL,
  FIELD_INTEGER,
  FIELD_COMPLEX,
  FIELD_PATTERN
} Field;

typedef struct {
  bool    is_array;
  Field   field;
  int64_t size_line;
  int64_t row, col; /* the next position of an array */
} MarketState;

typedef struct {
  int   count; /* of all the words on the line, of which MAX_WORDS are kept */
  char *word[MAX_WORDS];
  char  stray; /* the first comma, semicolon or ?, if there is one */
} Words;

static char *NextLine(Reader *reader)
{
  char *line = StreamLine(&reader->stream);

  reader->line = reader->stream.line_number;
  return line ? line + strspn(line, " ") : NULL;
}

/* Splits at spaces, up to a comment. */
static void Split(char *text, Words *words)
{
  text[strcspn(text, "%")] = '\0';
  *words                   = (Words){.stray = text[strcspn(text, ",;?")]};
  for (text += strspn(text, " "); *text; text += strspn(text, " ")) {
    if (words->count < MAX_WORDS) words->word[words->count] = text;
    words->count++;
    text += strcspn(text, " ");
    if (*text) *text++ = '\0';
  }
}

/* Skips blank lines and comments. Returns false at the end of the file. */
static bool NextWords(Reader *reader, Words *words)
{
  for (char *line = NextLine(reader); line; line = NextLine(reader)) {
    Split(line, words);
    if (words->count) return true;
  }
  return false;
}

static bool CheckCharacters(Reader *reader, const Words *words)
{
  if (words->stray == '?')
    return ReaderFail(
      reader, "found a ? or a character that is not plain ASCII, such as a typographic minus or a no-break space");
  return !words->stray ||
         ReaderFail(
           reader,
           "found a comma or semicolon; write decimals with a point, and separate words and numbers with spaces");
}

static bool CheckWords(Reader *reader, const Words *words, int expected, const char *meaning)
{
  if (!CheckCharacters(reader, words)) return false;
  if (words->count != expected)
    return ReaderFail(reader, "expected %d number%s (%s), found %d", expected, expected == 1 ? "" : "s", meaning,
                      words->count);
  return true;
}

static bool ParseIndex(Reader *reader, const char *word, const char *meaning, int64_t limit, int64_t *index)
{
  if (!ParseCount(reader, word, meaning, index)) return false;
  if (*index == 0)
    return ReaderFail(reader, "%s 0: Matrix Market counts from 1, so add 1 to every index of a file that counts from 0",
                      meaning);
  if (*index > limit)
    return ReaderFail(reader, "%s %" PRId64 " is out of range for a %" PRId64 " x %" PRId64 " matrix", meaning, *index,
                      reader->rows, reader->cols);
  --*index;
  return true;
}

static bool ParsePart(Reader *reader, const char *word, double *value)
{
  const MarketState *market = reader->state;

  if (!ParseValue(reader, word, value)) return false;
  return market->field != FIELD_INTEGER || *value == floor(*value) ||
         ReaderFail(reader,
                    "'%.40s' is not an integer; if the value is right, change 'integer' to 'real' in the header", word);
}

/* The position of a word in a NULL-terminated list, or -1. */
static int Lookup(const char *word, const char *const names[])
{
  for (int k = 0; names[k]; k++) {
    if (strcasecmp(word, names[k]) == 0) return k;
  }
  return -1;
}

static bool ParseBanner(Reader *reader, char *text)
{
  static const char *const formats[] = {"coordinate", "array", NULL};
  static const char *const fields[]  = {"real", "integer", "complex", "pattern", "double", "unsigned-integer", NULL};
  static const Field meanings[] = {FIELD_REAL, FIELD_INTEGER, FIELD_COMPLEX, FIELD_PATTERN, FIELD_REAL, FIELD_INTEGER};
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian",
                                           NULL}; /* in the order of Symmetry */
  MarketState             *market       = reader->state;
  Words                    words;

  Split(text, &words);
  if (!CheckCharacters(reader, &words)) return false;
  if (words.count != 5)
    return ReaderFail(reader, "the header needs five words, such as '%s'; found %d", BANNER, words.count);
  const int format = Lookup(words.word[2], formats), field = Lookup(words.word[3], fields),
            symmetry = Lookup(words.word[4], symmetries);
  if (strcasecmp(words.word[1], "matrix") != 0)
    return BadWord(reader, words.word[1], "'matrix', the only kind of object that can be read");
  if (format < 0) return BadWord(reader, words.word[2], "a known format: use coordinate or array");
  if (field < 0) return BadWord(reader, words.word[3], "a known field: use real, integer, complex or pattern");
  if (symmetry < 0)
    return BadWord(reader, words.word[4], "a known symmetry: use general, symmetric, skew-symmetric or hermitian");
  market->is_array = format == 1;
  market->field    = meanings[field];
  reader->symmetry = (Symmetry)symmetry;
  if (market->is_array && market->field == FIELD_PATTERN)
    return ReaderFail(reader, "an array cannot be a pattern, for it would hold nothing");
  return true;
}

/* The banner without its % signs, if it comes among the first comments. */
static char *FindBanner(Stream *stream)
{
  for (char *line; (line = StreamLine(stream));) {
    line += strspn(line, " ");
    const bool is_comment = !*line || *line == '%';
    line += strspn(line, "%");
    if (!is_comment) break;
    if (strncasecmp(line, "MatrixMarket", strlen("MatrixMarket")) == 0) return line;
  }
  return NULL;
}

bool MarketDetect(Stream *stream)
{
  return FindBanner(stream) != NULL;
}

static int IndicesPerEntry(const MarketState *market)
{
  return market->is_array ? 0 : 2;
}

static int ValuesPerEntry(const MarketState *market)
{
  if (market->field == FIELD_PATTERN) return 0;
  return market->field == FIELD_COMPLEX ? 2 : 1;
}

/* Where an array's column begins: a symmetric kind stores the lower triangle, a skew one without the diagonal. */
static int64_t FirstRow(const Reader *reader, int64_t col)
{
  return reader->symmetry == SYMMETRY_GENERAL ? 0 : col + (reader->symmetry == SYMMETRY_SKEW);
}

static bool ReadSizes(Reader *reader)
{
  MarketState *market  = reader->state;
  const bool   general = reader->symmetry == SYMMETRY_GENERAL;
  Words        words;

  if (!NextWords(reader, &words)) return ReaderFail(reader, "the file ends before the line that gives the size");
  market->size_line = reader->line;
  if (!CheckWords(reader, &words, market->is_array ? 2 : 3,
                  market->is_array ? "rows, columns" : "rows, columns, entries"))
    return false;
  if (!ParseCount(reader, words.word[0], "number of rows", &reader->rows)) return false;
  if (!ParseCount(reader, words.word[1], "number of columns", &reader->cols)) return false;

  const int64_t m = reader->rows, n = reader->cols;
  if (!general && m != n)
    return ReaderFail(
      reader, "the matrix is not square (%" PRId64 " x %" PRId64 "), so it cannot have the symmetry in the header", m,
      n);
  if (market->is_array) {
    if (n && m > READER_MAX_COUNT / n) return ReaderFail(reader, "the array is too large: the limit is 1e15 entries");
    market->row    = FirstRow(reader, 0);
    reader->stored = general ? m * n : (n - market->row) * (n - market->row + 1) / 2;
  } else if (!ParseCount(reader, words.word[2], "number of entries", &reader->stored)) return false;

  /* Each number takes at least a digit and a separator. */
  if (reader->stored * 2 * (IndicesPerEntry(market) + ValuesPerEntry(market)) > reader->stream.source.capacity)
    return ReaderFail(reader,
                      "too few entries: the header announces %" PRId64 ", more than a file of this size can hold",
                      reader->stored);
  return true;
}

static bool ParseEntry(Reader *reader, const Words *words, Entry *entry)
{
  static const char *const layouts[2][3] = {
    {"", "one value on each line", "real part, imaginary part"},
    {"row, column", "row, column, value", "row, column, real part, imaginary part"},
  };
  MarketState *market  = reader->state;
  const int    indices = IndicesPerEntry(market), values = ValuesPerEntry(market);

  if (!CheckWords(reader, words, indices + values, layouts[!market->is_array][values])) return false;
  *entry = (Entry){.row = market->row, .col = market->col, .re = 1};
  if (market->is_array) {
    if (++market->row == reader->rows) market->row = FirstRow(reader, ++market->col);
  } else {
    if (!ParseIndex(reader, words->word[0], "row index", reader->rows, &entry->row)) return false;
    if (!ParseIndex(reader, words->word[1], "column index", reader->cols, &entry->col)) return false;
  }
  if (values > 0 && !ParsePart(reader, words->word[indices], &entry->re)) return false;
  return values < 2 || ParsePart(reader, words->word[indices + 1], &entry->im);
}

static bool MarketNext(Reader *reader, Entry *entry)
{
  MarketState *market = reader->state;
  Words        words;

  if (!NextWords(reader, &words)) {
    if (reader->done == reader->stored) return false;
    return ReaderFail(
      reader, "too few entries: the file ends after %" PRId64 " of the %" PRId64 " that line %" PRId64 " announces",
      reader->done, reader->stored, market->size_line);
  }
  if (reader->done == reader->stored)
    return ReaderFail(reader,
                      "too many entries: the file goes on after the %" PRId64 " that line %" PRId64 " announces",
                      reader->stored, market->size_line);
  reader->done++;
  return ParseEntry(reader, &words, entry) && ApplySymmetry(reader, entry);
}

bool MarketOpen(Reader *reader)
{
  char *banner = FindBanner(&reader->stream);

  reader->next = MarketNext;
  reader->line = reader->stream.line_number;
  if (!banner) return ReaderFail(reader, "cannot read the header");
  return NewState(reader, sizeof(MarketState)) && ParseBanner(reader, banner) && ReadSizes(reader);
}
