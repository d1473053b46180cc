/* This drives inflate() itself, because whether gzread() notices a missing checksum depends on zlib's version. */
#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier): POSIX, for fseeko() */

#include "apps/reader/source.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

enum {
  DEFLATE_MAX_RATIO = 1032,
  GZIP_WINDOW_BITS  = 16 + MAX_WBITS
};

static const unsigned char gzip_magic[] = {0x1F, 0x8B};

/* Returns the number of unread bytes of the file that are at hand, after reading more if they are below `wanted`. */
static size_t TopUp(Source *source, size_t wanted)
{
  z_stream    *zlib = &source->zlib;
  const size_t kept = zlib->avail_in;

  if (kept >= wanted) return kept;
  if (kept) memmove(source->input, zlib->next_in, kept);
  zlib->next_in = source->input;
  zlib->avail_in += (uInt)source->medium->read(source, source->input + kept, sizeof source->input - kept);
  return zlib->avail_in;
}

/* Whether a gzip member comes next, or as much of its signature as the file still holds. */
static bool AtMember(Source *source)
{
  const size_t count = TopUp(source, sizeof gzip_magic);

  return count && memcmp(source->zlib.next_in, gzip_magic, count < sizeof gzip_magic ? count : sizeof gzip_magic) == 0;
}

static size_t ReadFile(Source *source, unsigned char *bytes, size_t count)
{
  count = fread(bytes, 1, count, source->handle);
  if (ferror(source->handle)) source->failure = strerror(errno);
  return count;
}

static void SeekFile(Source *source, int64_t offset)
{
  if (fseeko(source->handle, (off_t)offset, SEEK_SET) != 0) source->failure = "cannot seek in the file";
}

static void CloseFile(Source *source)
{
  (void)fclose(source->handle);
}

bool SourceOpen(Source *source, const char *path)
{
  static const Medium file = {ReadFile, SeekFile, CloseFile, .can_skip = true};
  struct stat         status;

  if (stat(path, &status) != 0) source->failure = strerror(errno);
  else if (S_ISDIR(status.st_mode)) source->failure = "this is a directory, not a file";
  if (source->failure) return false;

  FILE *handle = fopen(path, "rb");
  if (!handle) {
    source->failure = strerror(errno);
    return false;
  }
  source->is_pipe = !S_ISREG(status.st_mode);
  return SourceBegin(source, &file, handle, source->is_pipe ? INT64_MAX : (int64_t)status.st_size);
}

bool SourceBegin(Source *source, const Medium *medium, void *handle, int64_t size)
{
  source->medium  = medium;
  source->handle  = handle;
  source->is_gzip = !source->failure && AtMember(source);
  if (source->is_gzip && inflateInit2(&source->zlib, GZIP_WINDOW_BITS) != Z_OK) source->failure = "out of memory";
  source->capacity = INT64_MAX;
  if (size >= 0 && size < INT64_MAX / DEFLATE_MAX_RATIO)
    source->capacity = size * (source->is_gzip ? DEFLATE_MAX_RATIO : 1);
  return !source->failure;
}

void SourceClose(Source *source)
{
  if (!source->medium) return;
  if (source->is_gzip) inflateEnd(&source->zlib);
  source->medium->close(source);
  source->medium = NULL;
}

/* Each of these two fills some of the room at next_out, and returns false where the data ends. */
static bool Copy(Source *source)
{
  z_stream    *zlib  = &source->zlib;
  const size_t ready = TopUp(source, 1);
  const uInt   count = ready < zlib->avail_out ? (uInt)ready : zlib->avail_out;

  memcpy(zlib->next_out, zlib->next_in, count);
  zlib->next_in += count;
  zlib->avail_in -= count;
  zlib->next_out += count;
  zlib->avail_out -= count;
  return count > 0;
}

static bool Inflate(Source *source)
{
  if (!source->in_member) {
    if (!AtMember(source)) return false; /* like gunzip, ignore padding after the last member */
    inflateReset(&source->zlib);
  }
  TopUp(source, 1);
  if (source->failure) return false;

  const int code    = inflate(&source->zlib, Z_NO_FLUSH);
  source->in_member = code != Z_STREAM_END; /* which comes only once the checksum and the length have matched */
  if (code == Z_BUF_ERROR) source->failure = "the gzip data is cut short; copy or download the file again";
  else if (code == Z_MEM_ERROR) source->failure = "out of memory";
  else if (code != Z_OK && code != Z_STREAM_END)
    source->failure = "the gzip data is damaged; copy or download the file again";
  return true;
}

size_t SourceRead(Source *source, unsigned char *bytes, size_t count)
{
  bool more = true;

  source->zlib.next_out  = bytes;
  source->zlib.avail_out = (uInt)count;
  while (more && source->zlib.avail_out && !source->failure) more = source->is_gzip ? Inflate(source) : Copy(source);
  count -= source->zlib.avail_out;
  source->zlib.next_out = NULL;
  source->offset += (int64_t)count;
  return count;
}

void SourceSeek(Source *source, int64_t offset)
{
  unsigned char skipped[sizeof source->input];

  if (source->failure) return;
  if (offset > source->capacity) offset = source->capacity;
  const bool can_skip = source->medium->can_skip && !source->is_gzip;
  if (can_skip || offset < source->offset) {
    source->offset        = can_skip ? offset : 0;
    source->zlib.avail_in = 0;
    source->in_member     = false;
    source->medium->seek(source, source->offset);
  }
  while (source->offset < offset) {
    const int64_t left = offset - source->offset;

    if (!SourceRead(source, skipped, left < (int64_t)sizeof skipped ? (size_t)left : sizeof skipped)) break;
  }
}
