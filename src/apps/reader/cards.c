#include "apps/reader/cards.h"

#include <ctype.h>

/* Moves past a number, and returns it, or `otherwise` if there is none. */
static int TakeNumber(const char **text, int otherwise)
{
  char      *end;
  const long number = strtol(*text, &end, 10);

  if (end == *text || labs(number) > 10000) return otherwise;
  *text = end;
  return (int)number;
}

/* The grammar is [kP[,]] [r] [(] [kP[,]] [nX,] LETTER w [.d [Ee]], without blanks and in capitals. */
static bool ParseDescriptor(const char *text, Cards *cards)
{
  int skipped = 0;

  cards->per_line = 1;
  for (;;) {
    const int number = TakeNumber(&text, 1);

    if (*text == 'P') cards->scale = number;
    else if (*text == 'X') skipped = number;
    else if (cards->per_line == 1) cards->per_line = number;
    else if (number != 1) return false;
    if (!*text || !strchr("PX(,", *text)) break;
    text++;
  }
  if (!*text || !strchr("IEDFG", *text)) return false;
  cards->letter = *text++;
  text += cards->letter == 'E' && (*text == 'S' || *text == 'N');
  cards->width = TakeNumber(&text, 0) + skipped;
  if (*text == '.') text++, cards->decimals = TakeNumber(&text, 0);
  if (*text == 'E') text++, TakeNumber(&text, 0);
  return !text[strspn(text, ")")] && cards->per_line > 0 && cards->width > 0 && cards->width <= CARD_MAX_WIDTH;
}

bool CardsParseFormat(Reader *reader, const char **text, Cards *cards)
{
  const char *c = *text + strspn(*text, " ");
  char        format[48];
  size_t      length = 0;

  if (*c != '(') return ReaderFail(reader, "a Fortran format, such as (16I5) or (4E20.12), is missing");
  for (int depth = 0; *c && length + 1 < sizeof format && (depth || !length); c++) {
    depth += (*c == '(') - (*c == ')');
    if (*c != ' ') format[length++] = (char)toupper((unsigned char)*c);
  }
  format[length] = '\0';
  *text          = c;
  return ParseDescriptor(format + 1, cards) ||
         BadWord(reader, format, "a Fortran format that can be read, such as (16I5) or (1P,4E20.12)");
}

int64_t CardsLines(const Cards *cards, int64_t count)
{
  return count ? (count - 1) / cards->per_line + 1 : 0;
}

static int CountWords(const char *line)
{
  int count = 0;

  for (; *(line += strspn(line, " ")); line += strcspn(line, " ")) count++;
  return count;
}

/* Fields may touch, and then only their width tells them apart. But programs in other languages, SciPy among them,
   do not keep to the width that they declare. So a line with the right number of words is read by its words. */
static bool NextLine(Reader *reader, Cards *cards)
{
  cards->rest  = StreamLine(cards->stream);
  reader->line = cards->stream->line_number;
  if (!cards->rest) return ReaderFail(reader, "the file ends before the matrix does");
  for (char *c = cards->rest; (c = strpbrk(c, "EeDd")); c++) {
    if (c[1] == ' ' && isdigit((unsigned char)c[2])) c[1] = '+'; /* old compilers wrote 0.1E 01 */
  }
  cards->on_line  = cards->left < cards->per_line ? (int)cards->left : cards->per_line;
  cards->by_width = CountWords(cards->rest) != cards->on_line;
  if (!cards->by_width) return true;

  const size_t end = (size_t)cards->on_line * (size_t)cards->width;
  if (strlen(cards->rest) >= end && cards->rest[end - 1] != ' ') return true;
  return ReaderFail(reader, "this line does not hold the %d numbers of %d characters that the header announces",
                    cards->on_line, cards->width);
}

static bool NextField(Reader *reader, Cards *cards)
{
  if (!cards->on_line && !NextLine(reader, cards)) return false;
  reader->line = cards->stream->line_number;
  cards->on_line--;
  cards->left--;

  const size_t blanks = strspn(cards->rest, " ");
  const size_t end    = cards->by_width ? (size_t)cards->width : blanks + strcspn(cards->rest + blanks, " ");
  if (blanks >= end) return ReaderFail(reader, "a field is blank");
  if (end - blanks > CARD_MAX_WIDTH) return ReaderFail(reader, "a number has over %d characters", CARD_MAX_WIDTH);
  memcpy(cards->field, cards->rest + blanks, end - blanks);
  cards->field[end - blanks] = '\0';
  cards->rest += end;
  return true;
}

bool CardsCount(Reader *reader, Cards *cards, const char *meaning, int64_t *count)
{
  return NextField(reader, cards) && ParseCount(reader, cards->field, meaning, count);
}

bool CardsValue(Reader *reader, Cards *cards, double *value)
{
  if (!NextField(reader, cards) || !ParseValue(reader, cards->field, value)) return false;
  if (cards->letter != 'I' && cards->decimals && *value != 0 && !strchr(cards->field, '.'))
    ReaderWarn(reader, "a value has no decimal point; it is used as written, although Fortran would insert one");
  if (cards->letter == 'F' && !strpbrk(cards->field, "EeDd")) *value /= pow(10, cards->scale);
  return true;
}
