/*
   Text that does not name its format. A first pass over it shows which of these it can be:

     dense      a row of the matrix on each line; one column or one row is a vector
     triplets   ROW COLUMN VALUE [IMAGINARY], counted from 0 or 1. CalculiX writes these
                After a line ROWS COLUMNS ENTRIES [STYPE], as for CHOLMOD, the value may be left out
     Abaqus     NODE, DOF, NODE, DOF, VALUE

   A file that fits two of them is refused, unless FILE:dense, FILE:from0, FILE:from1 or FILE:abaqus decides.
*/
#include "apps/reader/cells.h"

enum {
  ABAQUS_COLUMNS = 5,
  MAX_DOF        = 1 << 12 /* Abaqus numbers a node's degrees of freedom from 1 to a few dozen */
};

typedef enum {
  LAYOUT_DENSE,
  LAYOUT_TRIPLETS,
  LAYOUT_ABAQUS
} Layout;

/* The range of the indices of some lines, if their first two cells are indices. */
typedef struct {
  int64_t least, last_row, last_col;
} Span;

typedef struct {
  Cells   cells;
  Layout  layout;
  bool    is_chosen; /* by the user */
  int     base;      /* or -1 while it is unknown */
  Labels  labels;
  bool    has_sizes;
  int64_t next_cell;

  /* What the first pass finds. The first line stands apart, since it may give the sizes. */
  int64_t lines, first_line, first_count, count;
  int64_t sizes[4]; /* its numbers, if may_be_sizes */
  bool    may_be_sizes;
  Span    first, rest;
  int64_t no_triplet, no_abaqus; /* the first line that is none, or 0 */
} Table;

static bool IsWhole(const char *cell, int64_t *whole)
{
  double value;

  if (!IsNumber(cell, &value) || !(fabs(value) < (double)READER_MAX_COUNT) || value != floor(value)) return false;
  *whole = (int64_t)value;
  return true;
}

static bool IsIndex(const char *cell, int64_t *index)
{
  return IsWhole(cell, index) && *index >= 0;
}

/* Abaqus gives its internal nodes negative numbers. */
static bool IsLabel(char *const cell[], int64_t *label)
{
  int64_t node, dof;

  if (!IsWhole(cell[0], &node) || !IsWhole(cell[1], &dof) || dof < 1 || dof >= MAX_DOF) return false;
  *label = node * MAX_DOF + dof;
  return true;
}

static int64_t Larger(int64_t a, int64_t b)
{
  return a > b ? a : b;
}

static void Widen(Span *span, int64_t row, int64_t col)
{
  span->least    = -Larger(-span->least, Larger(-row, -col));
  span->last_row = Larger(span->last_row, row);
  span->last_col = Larger(span->last_col, col);
}

static void SurveyFirstLine(Reader *reader, Table *table)
{
  const Cells *cells = &table->cells;

  table->first_line   = reader->line;
  table->first_count  = cells->count;
  table->may_be_sizes = cells->count == 3 || cells->count == 4;
  for (int k = 0; k < cells->count && table->may_be_sizes; k++) {
    table->may_be_sizes = !strpbrk(cells->cell[k], ".eE") && IsWhole(cells->cell[k], &table->sizes[k]) &&
                          (k < 3 ? table->sizes[k] >= 0 : llabs(table->sizes[k]) <= 1);
  }
}

static bool SurveyLine(Reader *reader, Table *table)
{
  const Cells *cells = &table->cells;
  int64_t      row, col;

  if (++table->lines == 1) SurveyFirstLine(reader, table);
  if (table->lines == 1 || (table->lines == 2 && table->may_be_sizes && cells->count >= 2 && cells->count <= 4))
    table->count = cells->count;
  if (cells->count != table->count)
    return ReaderFail(reader, "the lines differ in their number of cells: %" PRId64 " here, and %" PRId64 " before",
                      cells->count, table->count);

  if (cells->count >= 2 && IsIndex(cells->cell[0], &row) && IsIndex(cells->cell[1], &col))
    Widen(table->lines == 1 ? &table->first : &table->rest, row, col);
  else if (!table->no_triplet) table->no_triplet = reader->line;
  if (table->no_abaqus) return true;
  if (cells->count == ABAQUS_COLUMNS && IsLabel(cells->cell, &row) && IsLabel(cells->cell + 2, &col))
    return (LabelsAdd(&table->labels, row) && LabelsAdd(&table->labels, col)) || ReaderFail(reader, "out of memory");
  table->no_abaqus = reader->line;
  return true;
}

static bool Survey(Reader *reader, Table *table)
{
  table->first = table->rest = (Span){READER_MAX_COUNT, -1, -1};
  while (CellsNext(reader, &table->cells) && SurveyLine(reader, table)) continue;
  if (reader->error[0]) return false;
  if (table->lines) return CellsRestart(reader, &table->cells);
  if (!reader->line) return ReaderFail(reader, "the file is empty");
  reader->line = 0;
  return ReaderFail(reader, "this is neither a table of numbers nor a Matrix Market, Harwell-Boeing, PETSc, NumPy or "
                            "MATLAB file");
}

static bool TakeSelection(Reader *reader, Table *table)
{
  const char *word = reader->selection;

  table->base       = -1;
  reader->selection = NULL;
  table->is_chosen  = word != NULL;
  if (!word) return true;
  if (strcmp(word, "dense") == 0) table->layout = LAYOUT_DENSE;
  else if (strcmp(word, "abaqus") == 0) table->layout = LAYOUT_ABAQUS;
  else if (strcmp(word, "from0") == 0 || strcmp(word, "from1") == 0) {
    table->layout = LAYOUT_TRIPLETS;
    table->base   = word[strlen("from")] - '0';
  } else return ReaderFail(reader, "a table of numbers takes :dense, :from0, :from1 or :abaqus after its name");
  return true;
}

/* Whether the lines have a shape that the file's role allows. */
static bool MayBeDense(const Reader *reader, const Table *table)
{
  if (table->first_count != table->count) return false;
  if (reader->role == ROLE_VECTORS) return table->lines == reader->numbering->order;
  if (reader->role == ROLE_B && table->lines == 1) return table->count == reader->numbering->order;
  return table->lines == table->count;
}

static bool ChooseLayout(Reader *reader, Table *table)
{
  const bool is_five       = table->count == ABAQUS_COLUMNS;
  const bool is_narrow     = table->count == 3 || table->count == 4 || table->count != table->first_count;
  const bool may_be_sparse = is_five ? !table->no_abaqus : is_narrow && !table->no_triplet;

  if (table->is_chosen) return true;
  table->layout = is_five ? LAYOUT_ABAQUS : is_narrow ? LAYOUT_TRIPLETS : LAYOUT_DENSE;
  if (!MayBeDense(reader, table)) return true;
  table->layout = LAYOUT_DENSE;
  if (!may_be_sparse || reader->role == ROLE_VECTORS) return true;
  return ReaderFail(
    reader, "these %" PRId64 " lines of %" PRId64 " numbers can be a dense matrix or %s; write FILE:dense, or %s",
    table->lines, table->count, is_five ? "Abaqus's entries" : "triplets",
    is_five ? "FILE:abaqus" : "FILE:from0 or FILE:from1 for triplets that count from 0 or 1");
}

/* A first line whose indices no other exceeds gives the sizes. With the wrong count it could also be an entry. */
static bool FindSizes(Reader *reader, Table *table)
{
  const int64_t *sizes  = table->sizes;
  const bool     covers = table->may_be_sizes && sizes[0] >= table->rest.last_row && sizes[1] >= table->rest.last_col;

  table->has_sizes = table->first_count != table->count || (covers && sizes[2] == table->lines - 1);
  if (!table->has_sizes && covers && table->lines > 1 && !table->is_chosen)
    return ReaderFail(reader,
                      "this line seems to give the sizes, but %" PRId64 " entries follow instead of %" PRId64
                      "; if it is an entry itself, write FILE:from0 or FILE:from1",
                      table->lines - 1, sizes[2]);
  if (!table->has_sizes) {
    Widen(&table->rest, table->first.last_row, table->first.last_col);
    return true;
  }
  if (sizes[2] != table->lines - 1)
    return ReaderFail(reader, "this line announces %" PRId64 " entries, but %" PRId64 " follow", sizes[2],
                      table->lines - 1);
  reader->rows = sizes[0];
  reader->cols = sizes[1];
  if (!sizes[3]) return true;
  reader->symmetry = SYMMETRY_HERMITIAN;
  return sizes[0] == sizes[1] || ReaderFail(reader, "the matrix is not square, so it cannot be symmetric");
}

/* Without a line of sizes, A ends at its largest index and has something in its first row or column. */
static bool FindBase(Reader *reader, Table *table)
{
  const Numbering *numbering = reader->numbering;
  const Span      *span      = &table->rest;
  const bool       is_free   = !table->has_sizes && reader->role == ROLE_A;

  if (!table->has_sizes) reader->rows = reader->cols = numbering->order;
  if (table->base >= 0) return true;
  if (span->least == 0 || span->last_row < 0) table->base = 0;
  else if (is_free ? span->least == 1 : span->last_row >= reader->rows || span->last_col >= reader->cols)
    table->base = 1;
  else if (numbering->has_base) table->base = numbering->base;
  return table->base >= 0 ||
         ReaderFail(reader,
                    "the indices do not show whether they count from 0 or from 1; write FILE:from0 or FILE:from1");
}

static bool OpenTriplets(Reader *reader, Table *table)
{
  if ((table->count < 3 && table->count == table->first_count) || table->count > 4)
    return ReaderFail(reader, "triplets have 3 numbers on a line, or 4 if complex, not %" PRId64, table->count);
  if (table->no_triplet) {
    reader->line = table->no_triplet;
    return ReaderFail(reader,
                      "this line does not begin with a row and a column index; nor is the file a square matrix, with "
                      "%" PRId64 " lines of %" PRId64 " numbers",
                      table->lines, table->count);
  }
  if (!FindSizes(reader, table) || !FindBase(reader, table)) return false;
  if (!table->has_sizes) {
    const int64_t order = Larger(table->rest.last_row, table->rest.last_col) + 1 - table->base;

    reader->rows = reader->cols = Larger(reader->rows, order);
  }
  if (reader->role == ROLE_A) reader->numbering->has_base = true, reader->numbering->base = table->base;
  reader->stored = table->lines - table->has_sizes;
  /* CalculiX's stiffness, mass, conductivity and specific heat */
  reader->triangle_is_half = HasExtension(reader->name, ".sti") || HasExtension(reader->name, ".mas") ||
                             HasExtension(reader->name, ".con") || HasExtension(reader->name, ".sph");
  return !table->has_sizes || CellsNext(reader, &table->cells);
}

/* B takes the rows of A, since Abaqus leaves out the degrees of freedom that have no mass. */
static bool OpenAbaqus(Reader *reader, Table *table)
{
  Labels *shared = &reader->numbering->labels;

  if (table->no_abaqus) {
    reader->line = table->no_abaqus;
    return ReaderFail(reader,
                      "this line is not Abaqus's NODE, DOF, NODE, DOF, VALUE; nor is the file a square matrix, with "
                      "%" PRId64 " lines of %" PRId64 " numbers",
                      table->lines, table->count);
  }
  if (!shared->count) {
    LabelsSort(&table->labels);
    *shared       = table->labels;
    table->labels = (Labels){0};
  }
  reader->rows = reader->cols = (int64_t)shared->count;
  reader->stored              = table->lines;
  reader->triangle_is_half    = true;
  return true;
}

static bool NextTriplet(Reader *reader, Table *table, Entry *entry)
{
  char *const *cell = table->cells.cell;

  if (!IsIndex(cell[0], &entry->row) || !IsIndex(cell[1], &entry->col))
    return ReaderFail(reader, "the file has changed");
  entry->row -= table->base;
  entry->col -= table->base;
  if (entry->row < 0 || entry->col < 0 || entry->row >= reader->rows || entry->col >= reader->cols)
    return ReaderFail(
      reader, "the position (%s, %s) is out of range for a %" PRId64 " x %" PRId64 " matrix that counts from %d",
      cell[0], cell[1], reader->rows, reader->cols, table->base);
  if (table->count == 3 && !ParseCell(reader, cell[2], entry)) return false;
  if (table->count == 4 && !(ParseValue(reader, cell[2], &entry->re) && ParseValue(reader, cell[3], &entry->im)))
    return false;
  return ApplySymmetry(reader, entry);
}

static bool FindRow(Reader *reader, char *const cell[], int64_t *row)
{
  int64_t label;

  *row = IsLabel(cell, &label) ? LabelsFind(&reader->numbering->labels, label) : -1;
  return *row >= 0 ||
         ReaderFail(reader, "node %s has the degree of freedom %s here, but not in the file of A", cell[0], cell[1]);
}

static bool TableNext(Reader *reader, Entry *entry)
{
  Table *table = reader->state;
  Cells *cells = &table->cells;

  if (reader->done == reader->stored) return false;
  if (table->next_cell == 0 && !(CellsNext(reader, cells) && cells->count == table->count))
    return ReaderFail(reader, "the file has changed");
  *entry = (Entry){.row = reader->done++ / table->count, .col = table->next_cell, .re = 1};
  if (table->layout == LAYOUT_TRIPLETS) return NextTriplet(reader, table, entry);
  if (table->layout == LAYOUT_ABAQUS)
    return FindRow(reader, cells->cell, &entry->row) && FindRow(reader, cells->cell + 2, &entry->col) &&
           ParseCell(reader, cells->cell[4], entry);
  table->next_cell = (table->next_cell + 1) % table->count;
  return ParseCell(reader, cells->cell[entry->col], entry);
}

static void TableRelease(Reader *reader)
{
  Table *table = reader->state;

  free(table->cells.cell);
  LabelsFree(&table->labels);
}

bool TableOpen(Reader *reader)
{
  Table *table = NewState(reader, sizeof *table);

  if (!table) return false;
  reader->next    = TableNext;
  reader->release = TableRelease;
  if (!TakeSelection(reader, table) || !Survey(reader, table)) return false;
  reader->line = table->first_line;
  if (!ChooseLayout(reader, table)) return false;
  if (table->layout == LAYOUT_TRIPLETS) return OpenTriplets(reader, table);
  if (table->layout == LAYOUT_ABAQUS) return OpenAbaqus(reader, table);
  if (table->first_count != table->count) return ReaderFail(reader, "this line and the next differ in length");
  return SetDenseSize(reader, table->lines, table->count);
}
