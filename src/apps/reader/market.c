/*
   The Matrix Market format (Boisvert, Pozo and Remington, NISTIR 5935):

     %%MatrixMarket matrix coordinate|array real|integer|complex|pattern general|symmetric|skew-symmetric|hermitian
     ROWS COLUMNS [ENTRIES]
     [ROW COLUMN] [VALUE [IMAGINARY]]      once for each entry; an array goes down its columns

   Any spelling with one possible meaning is accepted, and anything else is refused.
*/
#include "apps/reader/reader.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define BANNER "%%MatrixMarket matrix coordinate real general"

enum {
  MAX_WORDS  = 5,
  MAX_NUMBER = 1100 /* characters: enough for any double written out in full */
};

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

static bool BadWord(Reader *reader, const char *word, const char *expected)
{
  return ReaderFail(reader, "'%.40s' is not %s", word, expected);
}

static bool ParseCount(Reader *reader, const char *word, const char *meaning, int64_t *count)
{
  const char *digits = word + (*word == '+' || *word == '-');

  if (!*digits || digits[strspn(digits, DIGITS)]) return BadWord(reader, word, "a whole number");
  if (*word == '-') return ReaderFail(reader, "the %s %.40s is negative", meaning, word);
  for (*count = 0; *digits; digits++) {
    *count = 10 * *count + (*digits - '0');
    if (*count > READER_MAX_COUNT)
      return ReaderFail(reader, "the %s %.40s is too large: the limit is 1e15", meaning, word);
  }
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

/* Copies a number, respelling Fortran's exponents for C: 1.5D+03, 1.5Q+03, and 0.15-102, which has no letter. */
static void RespellExponent(const char *word, char *number)
{
  const size_t sign = *word == '+' || *word == '-', mantissa = sign + strspn(word + sign, DIGITS ".");
  const char  *rest   = word + mantissa;
  const bool   letter = *rest && strchr("dDqQ", *rest);
  const bool   bare   = (*rest == '+' || *rest == '-') && strlen(rest) == 4 && memchr(word, '.', mantissa);

  memcpy(number, word, mantissa);
  number += mantissa;
  if (letter || bare) *number++ = 'e';
  memcpy(number, rest + letter, strlen(rest + letter) + 1);
}

static bool ParseValue(Reader *reader, const char *word, double *value)
{
  char number[MAX_NUMBER + 2], *end;

  if (strlen(word) > MAX_NUMBER)
    return ReaderFail(reader, "a number is longer than the limit of %d characters", MAX_NUMBER);
  RespellExponent(word, number);
  *value = strtod(number, &end);
  if (*end || strpbrk(number, "xX")) return BadWord(reader, word, "a number");
  if (!isfinite(*value))
    return ReaderFail(
      reader, "the value '%.40s' is not finite in double precision; a matrix cannot hold NaN or infinity", word);
  if (reader->market.field == FIELD_INTEGER && *value != floor(*value))
    return ReaderFail(
      reader, "'%.40s' is not an integer; if the value is right, change 'integer' to 'real' in the header", word);
  return true;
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
  MarketState             *market       = &reader->market;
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
  market->symmetry = (Symmetry)symmetry;
  if (market->is_array && market->field == FIELD_PATTERN)
    return ReaderFail(reader, "an array cannot be a pattern, for it would hold nothing");
  return true;
}

static bool ReadBanner(Reader *reader)
{
  char *line = NextLine(reader);

  for (; line && (!*line || *line == '%'); line = NextLine(reader)) {
    line += strspn(line, "%");
    if (strncasecmp(line, "MatrixMarket", strlen("MatrixMarket")) == 0) return ParseBanner(reader, line);
  }
  if (!reader->line) return ReaderFail(reader, "the file is empty");
  return ReaderFail(
    reader, "this is neither a PETSc binary file nor a Matrix Market file, which begins with a header such as '%s'",
    BANNER);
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
static int64_t FirstRow(const MarketState *market, int64_t col)
{
  return market->symmetry == SYMMETRY_GENERAL ? 0 : col + (market->symmetry == SYMMETRY_SKEW);
}

static bool ReadSizes(Reader *reader)
{
  MarketState *market  = &reader->market;
  const bool   general = market->symmetry == SYMMETRY_GENERAL;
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
    market->row    = FirstRow(market, 0);
    reader->stored = general ? m * n : (n - market->row) * (n - market->row + 1) / 2;
  } else if (!ParseCount(reader, words.word[2], "number of entries", &reader->stored)) return false;
  reader->implied = general ? reader->stored : 2 * reader->stored;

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
  MarketState *market  = &reader->market;
  const int    indices = IndicesPerEntry(market), values = ValuesPerEntry(market);

  if (!CheckWords(reader, words, indices + values, layouts[!market->is_array][values])) return false;
  *entry = (Entry){.row = market->row, .col = market->col, .re = 1};
  if (market->is_array) {
    if (++market->row == reader->rows) market->row = FirstRow(market, ++market->col);
  } else {
    if (!ParseIndex(reader, words->word[0], "row index", reader->rows, &entry->row)) return false;
    if (!ParseIndex(reader, words->word[1], "column index", reader->cols, &entry->col)) return false;
  }
  if (values > 0 && !ParseValue(reader, words->word[indices], &entry->re)) return false;
  return values < 2 || ParseValue(reader, words->word[indices + 1], &entry->im);
}

/* Queues the entry across the diagonal. Either triangle may be stored, but with both it is unclear whether they add
   up. */
static bool ApplySymmetry(Reader *reader, const Entry *entry)
{
  MarketState *market = &reader->market;
  const bool   skew = market->symmetry == SYMMETRY_SKEW, hermitian = market->symmetry == SYMMETRY_HERMITIAN;

  if (entry->row == entry->col) {
    if (skew && (entry->re != 0 || entry->im != 0))
      ReaderWarn(reader, "the header says skew-symmetric, but this diagonal entry is not zero; it is used as written");
    if (hermitian && entry->im != 0)
      ReaderWarn(reader, "the header says hermitian, but this diagonal entry is not real; it is used as written");
    return true;
  }
  const bool    below = entry->row > entry->col;
  int64_t      *first = below ? &market->line_below : &market->line_above;
  const int64_t other = below ? market->line_above : market->line_below;
  if (other)
    return ReaderFail(
      reader,
      "both triangles of a symmetric matrix are stored: this entry is %s the diagonal, and that on line %" PRId64
      " is %s it; keep one triangle, or end the header with 'general'",
      below ? "below" : "above", other, below ? "above" : "below");
  if (!*first) *first = reader->line;
  reader->mirror =
    (Entry){entry->col, entry->row, skew ? -entry->re : entry->re, skew || hermitian ? -entry->im : entry->im};
  reader->has_mirror = true;
  return true;
}

static bool MarketNext(Reader *reader, Entry *entry)
{
  MarketState *market = &reader->market;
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
  return ParseEntry(reader, &words, entry) && (market->symmetry == SYMMETRY_GENERAL || ApplySymmetry(reader, entry));
}

bool MarketOpen(Reader *reader)
{
  reader->next = MarketNext;
  StreamBeginText(&reader->stream);
  return ReadBanner(reader) && ReadSizes(reader);
}
