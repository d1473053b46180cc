#include "apps/reader/cells.h"

#include <ctype.h>

enum {
  MAX_TITLES = 16 /* lines of text before the numbers, apart from comments */
};

/* A comment begins with % or #, or with Abaqus's **. The mark must not touch a number, as in 50%. */
static void CutComment(char *line)
{
  if (line[0] == '*' && line[1] == '*') *line = '\0';
  for (char *mark = strpbrk(line, "%#"); mark; mark = strpbrk(mark + 1, "%#")) {
    if (mark > line && mark[-1] != ' ') continue;
    *mark = '\0';
    break;
  }
}

/* Semicolons come first. Spaces separate where they stand between two words, and a comma is then a decimal mark. */
static char FindSeparator(const char *line)
{
  bool quoted = false, has_gap = false;
  char last = ',';

  for (const char *c = line; *c; c++) {
    if (*c == ' ') continue;
    if (!quoted && *c == ';') return ';';
    has_gap |= !quoted && last != ',' && *c != ',' && c[-1] == ' ';
    quoted ^= *c == '"';
    last = *c;
  }
  return has_gap ? ' ' : ',';
}

static char *Trim(char *text, const char *padding)
{
  text += strspn(text, padding);
  for (size_t length = strlen(text); length && strchr(padding, text[length - 1]);) text[--length] = '\0';
  return text;
}

static bool AddCell(Reader *reader, Cells *cells, char *cell)
{
  if (cells->count == cells->room) {
    char **grown = realloc(cells->cell, (size_t)(2 * cells->room + 16) * sizeof *grown);

    if (!grown) return ReaderFail(reader, "out of memory");
    cells->cell = grown;
    cells->room = 2 * cells->room + 16;
  }
  cells->cell[cells->count++] = Trim(cell, " ");
  return true;
}

/* Empty cells at the end of a line are dropped. */
static bool Split(Reader *reader, Cells *cells, char *line)
{
  const char separator = FindSeparator(line);

  cells->count = 0;
  while (*(line += strspn(line, " "))) {
    char *cell = line;

    for (bool quoted = false; *line && (quoted || *line != separator); line++) quoted ^= *line == '"';
    if (*line) *line++ = '\0';
    if (!AddCell(reader, cells, cell)) return false;
  }
  while (cells->count && !cells->cell[cells->count - 1][strspn(cells->cell[cells->count - 1], "\"")]) cells->count--;
  return true;
}

/* Whether the comma could separate thousands, as in 1,234. */
static bool MayGroupDigits(const char *cell, const char *comma)
{
  cell += *cell == '-' || *cell == '+';
  return *cell != '0' && comma > cell && comma - cell <= 3 && strspn(comma + 1, DIGITS) == 3 && !comma[4];
}

static void RespellDecimals(Reader *reader, Cells *cells, char *cell)
{
  if (!cells->point_line && strchr(cell, '.')) cells->point_line = reader->line;
  for (char *comma = strchr(cell, ','); comma; comma = strchr(comma, ',')) {
    if (!cells->comma_line) cells->comma_line = reader->line;
    if (!cells->sure_comma_line && !MayGroupDigits(cell, comma)) cells->sure_comma_line = reader->line;
    *comma = '.';
  }
}

static bool IsText(const char *cell)
{
  double value;

  return *cell && !isdigit((unsigned char)cell[strspn(cell, "+-.,(?")]) && !IsNumber(cell, &value);
}

/* pandas and R leave the corner empty above the labels of the rows. One word before several numbers is a faulty row. */
static bool IsTitle(Cells *cells)
{
  bool more_text = cells->count < 3;

  if (!*cells->cell[0]) return cells->has_labels = true;
  for (int64_t k = 1; k < cells->count; k++) more_text |= IsText(cells->cell[k]);
  return more_text && IsText(cells->cell[0]);
}

bool CellsNext(Reader *reader, Cells *cells)
{
  for (char *line; (line = StreamLine(&reader->stream));) {
    reader->line = reader->stream.line_number;
    line += strspn(line, " ");
    CutComment(line);
    if (!Split(reader, cells, line)) return false;
    if (!cells->count) continue;

    /* R quotes the labels of the rows, and not their numbers. */
    const bool has_label =
      cells->count > 1 && (cells->has_labels || (*cells->cell[0] == '"' && *cells->cell[1] != '"' && cells->titles &&
                                                 !strchr(cells->cell[0], ',')));
    if (has_label) memmove(cells->cell, cells->cell + 1, (size_t)--cells->count * sizeof *cells->cell);
    for (int64_t k = 0; k < cells->count; k++) cells->cell[k] = Trim(cells->cell[k], "\" ");
    if (!cells->in_body && IsTitle(cells)) {
      if (++cells->titles > MAX_TITLES) return false;
      continue;
    }
    cells->in_body = true;
    for (int64_t k = 0; k < cells->count; k++) RespellDecimals(reader, cells, cells->cell[k]);
    return true;
  }
  return reader->stream.failure && ReaderFail(reader, "cannot read the file");
}

bool CellsRestart(Reader *reader, Cells *cells)
{
  if (cells->comma_line) reader->line = cells->comma_line;
  if (cells->comma_line && cells->point_line)
    return ReaderFail(reader,
                      "a number has a comma here, and one has a point on line %" PRId64
                      "; write decimals with a point, and thousands without a separator",
                      cells->point_line);
  if (cells->comma_line && !cells->sure_comma_line)
    return ReaderFail(reader, "a comma as in 1,234 can mark decimals or thousands; write decimals with a point, and "
                              "thousands without a separator");
  *cells = (Cells){.cell = cells->cell, .room = cells->room};
  StreamRestartText(&reader->stream);
  return true;
}

bool ParseCell(Reader *reader, char *cell, Entry *entry)
{
  size_t length = strlen(cell);
  double value;

  entry->re = entry->im = 0;
  if (!length) return ReaderFail(reader, "a cell is empty; write 0 for a zero");
  if (length > 2 && *cell == '(' && cell[length - 1] == ')' && cell[length - 2] == 'j') cell++, length -= 2;
  if (length < 2 || !strchr("ij", cell[length - 1]) || IsText(cell)) return ParseValue(reader, cell, &entry->re);

  char *sign = cell + length - 1;
  *sign      = '\0';
  while (sign > cell && !(strchr("+-", *sign) && *sign && !strchr("eEdD", sign[-1]))) sign--;
  if (!ParseValue(reader, sign, &entry->im)) return false;
  if (sign == cell) return true;
  *sign = '\0';
  if (sign[-1] == '+' && !IsNumber(cell, &value)) sign[-1] = '\0'; /* NumPy once wrote 1+-2j */
  return ParseValue(reader, cell, &entry->re);
}
