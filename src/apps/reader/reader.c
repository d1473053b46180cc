/* Finds the matrix in a file or an archive, tells the formats apart, and hands out their entries. */
#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier): POSIX, for mkstemp() */

#include <errno.h>
#include <unistd.h>

#include "apps/reader/format.h"

static bool Starts(Stream *stream, const char *magic)
{
  return StreamHas(stream, 0, magic, strlen(magic));
}

static bool IsArchive(Stream *stream)
{
  return Starts(stream, "PK\3\4") || Starts(stream, "BZh") || Starts(stream, "\3757zXZ") ||
         Starts(stream, "\x28\xB5\x2F\xFD") || Starts(stream, "\x1F\x9D") ||
         (StreamHas(stream, 99, "\0", 1) && StreamHas(stream, 257, "ustar", 5));
}

/* Says what to do with the kinds of file that are commonly taken for a matrix, or returns NULL. */
static const char *ForeignFormat(Stream *stream)
{
  if (IsArchive(stream)) return "a damaged archive, or one within another; unpack it";
  if (Starts(stream, "\x1F\x8B")) return "gzipped twice; unpack it with gunzip";
  if (Starts(stream, "\x89HDF")) return "an HDF5 file; export the matrix in Matrix Market format";
  if (Starts(stream, "# Created by Octave") || Starts(stream, "# name: ") || Starts(stream, "Octave-1-"))
    return "Octave's own format; write the file with save -v7";
  return NULL;
}

/* Replaces the stream by one on a temporary copy of its bytes, for formats that must go back or be opened by name. */
static bool CopyToFile(Reader *reader)
{
  const char   *folder = getenv("TMPDIR");
  char          path[READER_PATH];
  unsigned char block[STREAM_BUFFER];
  size_t        count;

  (void)snprintf(path, sizeof path, "%s/mjd-XXXXXX", folder && *folder ? folder : "/tmp");
  const int descriptor = mkstemp(path);
  FILE     *copy       = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
  bool      copied     = copy != NULL;
  while (copied && (count = StreamRead(&reader->stream, block, sizeof block)) > 0)
    copied = fwrite(block, 1, count, copy) == count;
  if (copy && fclose(copy) != 0) copied = false;
  if (!copied || reader->stream.failure)
    ReaderFail(reader, "cannot make the temporary copy that this input needs: %s; see TMPDIR", strerror(errno));

  if (reader->is_copy) unlink(reader->path);
  memcpy(reader->path, path, sizeof path);
  reader->is_copy = descriptor >= 0;
  reader->member  = 0;
  return !reader->error[0] && OpenStream(reader, &reader->stream, 0);
}

static const char *BaseName(const char *name)
{
  const char *slash = strrchr(name, '/');

  return slash ? slash + 1 : name;
}

/* NumPy keeps the array K of an .npz file as K.npy. */
static bool IsSelected(const char *name, const char *selection)
{
  const size_t length = strlen(selection);

  return strcmp(BaseName(name), selection) == 0 ||
         (strncmp(name, selection, length) == 0 && (!name[length] || strcmp(name + length, ".npy") == 0));
}

static bool IsNote(const char *name)
{
  return HasExtension(name, ".txt") || HasExtension(name, ".md") || strncasecmp(BaseName(name), "README", 6) == 0;
}

/* The SuiteSparse collection keeps a matrix as NAME/NAME.mtx or NAME/NAME.rb, beside NAME_b.mtx and the like. */
static bool IsMainMatrix(const char *name)
{
  const char  *base = BaseName(name), *dot = strrchr(base, '.');
  const size_t stem = dot ? (size_t)(dot - base) : 0;

  if (!stem || (size_t)(base - name) < stem + 1 || IsNote(name)) return false;
  const char *folder = base - 1 - stem;
  return strncmp(folder, base, stem) == 0 && (folder == name || folder[-1] == '/');
}

/* Takes the member that was asked for, or the only one that can be meant. */
static bool OpenMember(Reader *reader)
{
  const Listing *listing                   = &reader->listing;
  const bool     is_packed                 = listing->count == 1 && !listing->members[0].name[0];
  const char    *selection                 = is_packed ? NULL : reader->selection;
  const Member  *chosen                    = NULL;
  char           names[READER_MESSAGE / 2] = "";
  int            best = 0, ties = 0;

  for (int k = 0; k < listing->count; k++) {
    const char *name = listing->members[k].name;
    const int   rank = selection ? IsSelected(name, selection) : 1 + !IsNote(name) + IsMainMatrix(name);

    ListName(names, sizeof names, name);
    if (rank > best) ties = 0, best = rank, chosen = &listing->members[k];
    ties += rank == best;
  }
  if (!listing->count) return ReaderFail(reader, "the archive holds no file");
  if (!chosen) return ReaderFail(reader, "the archive has no file of that name; it holds %s", names);
  if (ties > 1) return ReaderFail(reader, "the archive holds several files; choose one as FILE:NAME from %s", names);
  if (!is_packed) reader->name = chosen->name, reader->selection = NULL;
  reader->member = chosen->position;
  return OpenStream(reader, &reader->stream, reader->member);
}

static bool OpenText(Reader *reader)
{
  Stream *stream = &reader->stream;

  StreamBeginText(stream);
  if (stream->source.is_pipe) return MarketOpen(reader);
  const bool is_market = MarketDetect(stream);
  StreamRestartText(stream);
  const bool is_boeing = !is_market && BoeingDetect(stream);
  StreamRestartText(stream);
  return is_market ? MarketOpen(reader) : is_boeing ? BoeingOpen(reader) : TableOpen(reader);
}

static bool OpenFormat(Reader *reader)
{
  Stream *stream = &reader->stream;

  if (stream->source.is_pipe && !Starts(stream, "%%MatrixMarket") && !CopyToFile(reader)) return false;
  if (IsArchive(stream)) {
    const char *failure = ArchiveList(reader->path, &reader->listing);

    if (failure) return ReaderFail(reader, "%s", failure);
    if (!reader->selection && NpzDetect(&reader->listing)) return NpzOpen(reader);
    if (!OpenMember(reader)) return false;
  }
  if (BinaryDetect(stream)) return BinaryOpen(reader);
  if (NpyDetect(stream)) return NpyOpen(reader);
  if (MatlabDetect(stream, reader->name))
    return (!(reader->member || stream->source.is_gzip) || CopyToFile(reader)) && MatlabOpen(reader);

  const char *foreign = ForeignFormat(stream);
  return foreign ? ReaderFail(reader, "this is %s", foreign) : OpenText(reader);
}

size_t ReaderPathLength(const char *argument)
{
  char path[READER_PATH];

  (void)snprintf(path, sizeof path, "%s", argument);
  while (access(path, F_OK) != 0) {
    char *colon = strrchr(path, ':');

    if (!colon) return strlen(argument);
    *colon = '\0';
  }
  return strlen(path);
}

bool ReaderOpen(Reader *reader, const char *argument, Role role, Numbering *numbering)
{
  const size_t length = ReaderPathLength(argument);

  memset(reader, 0, sizeof *reader);
  reader->role      = role;
  reader->numbering = numbering;
  reader->name      = reader->given;
  reader->selection = argument[length] ? argument + length + 1 : NULL;
  (void)snprintf(reader->given, sizeof reader->given, "%.*s", (int)length, argument);
  memcpy(reader->path, reader->given, sizeof reader->path);
  if (!OpenStream(reader, &reader->stream, 0) || !OpenFormat(reader)) return false;
  if (reader->selection) return ReaderFail(reader, "this file holds one matrix, so it takes no :NAME");

  if (!reader->implied) reader->implied = reader->symmetry == SYMMETRY_GENERAL ? reader->stored : 2 * reader->stored;
  reader->is_diagonal = role == ROLE_B && (reader->rows == 1 || reader->cols == 1);
  reader->order       = reader->is_diagonal ? reader->rows * reader->cols : reader->rows;
  return true;
}

bool ReaderNext(Reader *reader, Entry *entry)
{
  Stream *const streams[] = {&reader->stream, &reader->beside[0], &reader->beside[1]};

  if (reader->error[0]) return false;
  if (reader->has_mirror) {
    reader->has_mirror = false;
    *entry             = reader->mirror;
  } else if (!reader->next(reader, entry)) {
    for (int k = 0; k < 3; k++) {
      if (streams[k]->failure) ReaderFail(reader, "cannot read the file");
    }
    return false;
  }
  if (reader->is_diagonal) entry->row = entry->col = entry->row + entry->col;
  TriangleAdd(&reader->triangle, entry->row, entry->col, entry->re == 0 && entry->im == 0);
  return true;
}

void ReaderClose(Reader *reader)
{
  if (reader->release) reader->release(reader);
  free(reader->state);
  free(reader->listing.members);
  StreamClose(&reader->stream);
  StreamClose(&reader->beside[0]);
  StreamClose(&reader->beside[1]);
  if (reader->is_copy) unlink(reader->path);
}
