/* libarchive does not check the checksum of gzip data, so it reads from a Source, which inflates for it. */
#include "apps/reader/archive.h"

#if defined(MJD_HAVE_LIBARCHIVE)
  #include <archive.h>
  #include <archive_entry.h>
  #include <stdlib.h>
  #include <string.h>

typedef struct {
  const char           *path;
  int64_t               position; /* of the entry that is being read */
  Source                file;
  struct archive       *archive;
  struct archive_entry *entry;
  unsigned char         block[1 << 14];
} Archive;

static la_ssize_t ReadFile(struct archive *archive, void *context, const void **block)
{
  Archive     *self  = context;
  const size_t count = SourceRead(&self->file, self->block, sizeof self->block);

  (void)archive;
  *block = self->block;
  return self->file.failure ? ARCHIVE_FATAL : (la_ssize_t)count;
}

static la_int64_t SeekFile(struct archive *archive, void *context, la_int64_t offset, int whence)
{
  Source       *file = &((Archive *)context)->file;
  const int64_t from = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? file->offset : file->capacity;

  (void)archive;
  if (offset < -from || offset > file->capacity - from) return ARCHIVE_FATAL;
  SourceSeek(file, from + offset);
  return file->failure ? ARCHIVE_FATAL : file->offset;
}

static const char *Failure(Archive *self)
{
  if (self->file.failure) return self->file.failure;
  if (self->archive && archive_read_has_encrypted_entries(self->archive) > 0)
    return "the archive is encrypted; unpack it first";
  return "the archive is damaged or cut short; copy or download the file again";
}

static bool Start(Archive *self)
{
  self->position = 0;
  if (!SourceOpen(&self->file, self->path)) return false;
  self->archive = archive_read_new();
  if (!self->archive) return false;
  archive_read_support_filter_bzip2(self->archive);
  archive_read_support_filter_xz(self->archive);
  archive_read_support_filter_zstd(self->archive);
  archive_read_support_filter_compress(self->archive);
  archive_read_support_format_tar(self->archive);
  archive_read_support_format_zip(self->archive);
  archive_read_support_format_raw(self->archive);
  if (!self->file.is_gzip) archive_read_set_seek_callback(self->archive, SeekFile);
  return archive_read_open(self->archive, self, NULL, ReadFile, NULL) == ARCHIVE_OK;
}

static void Stop(Archive *self)
{
  archive_read_free(self->archive);
  SourceClose(&self->file);
  *self = (Archive){.path = self->path};
}

/* Returns ARCHIVE_OK, ARCHIVE_EOF or a failure. A warning is about a name or an owner, which do not matter here. */
static int NextEntry(Archive *self)
{
  const int code = archive_read_next_header(self->archive, &self->entry);

  self->position++;
  return code == ARCHIVE_WARN ? ARCHIVE_OK : code;
}

static bool StartAt(Archive *self, int64_t position)
{
  bool found = Start(self);

  while (found && self->position < position) found = NextEntry(self) == ARCHIVE_OK;
  return found;
}

static const char *AddMember(Archive *self, Listing *listing)
{
  const char *name = archive_format(self->archive) == ARCHIVE_FORMAT_RAW ? "" : archive_entry_pathname(self->entry);

  if (!name) name = "?";
  const char *slash = strrchr(name, '/');
  if (archive_entry_filetype(self->entry) != AE_IFREG || *(slash ? slash + 1 : name) == '.') return NULL;
  if (listing->count == ARCHIVE_MAX_MEMBERS) return "the archive has more than 4096 files; extract the matrix from it";

  Member *member   = &listing->members[listing->count++];
  member->position = self->position;
  for (size_t k = 0; name[k] && k + 1 < sizeof member->name; k++)
    member->name[k] = (char)(name[k] >= ' ' && name[k] <= '~' ? name[k] : '?');
  return NULL;
}

const char *ArchiveList(const char *path, Listing *listing)
{
  Archive     self    = {.path = path};
  const char *failure = NULL;

  *listing = (Listing){.members = calloc(ARCHIVE_MAX_MEMBERS, sizeof(Member))};
  if (!listing->members) return "out of memory";
  int code = Start(&self) ? NextEntry(&self) : ARCHIVE_FATAL;
  for (; code == ARCHIVE_OK && !failure; code = NextEntry(&self)) failure = AddMember(&self, listing);
  SourceSeek(&self.file, self.file.capacity);
  if (!failure && (code != ARCHIVE_EOF || self.file.failure)) failure = Failure(&self);
  Stop(&self);
  return failure;
}

static size_t ReadMember(Source *source, unsigned char *bytes, size_t count)
{
  Archive *self = source->handle;
  size_t   done = 0;

  while (done < count) {
    const la_ssize_t got = archive_read_data(self->archive, bytes + done, count - done);

    if (got < 0) source->failure = Failure(self);
    if (got <= 0) break;
    done += (size_t)got;
  }
  return done;
}

static void RewindMember(Source *source, int64_t offset)
{
  Archive      *self     = source->handle;
  const int64_t position = self->position;

  (void)offset;
  Stop(self);
  if (!StartAt(self, position)) source->failure = Failure(self);
}

static void CloseMember(Source *source)
{
  Stop(source->handle);
  free(source->handle);
}

bool ArchiveOpenMember(Source *source, const char *path, int64_t position)
{
  static const Medium member = {ReadMember, RewindMember, CloseMember, .can_skip = false};
  Archive            *self   = calloc(1, sizeof *self);

  if (!self) {
    source->failure = "out of memory";
    return false;
  }
  self->path = path;
  if (!StartAt(self, position)) source->failure = Failure(self);
  const bool has_size = !source->failure && archive_entry_size_is_set(self->entry);
  return SourceBegin(source, &member, self, has_size ? archive_entry_size(self->entry) : INT64_MAX);
}
#else
static const char missing[] = "this is an archive or packed file, and this mjd was built without libarchive, which "
                              "reads those; unpack it, or install libarchive's headers and build again";

const char *ArchiveList(const char *path, Listing *listing)
{
  (void)path;
  *listing = (Listing){0};
  return missing;
}

bool ArchiveOpenMember(Source *source, const char *path, int64_t position)
{
  (void)path;
  (void)position;
  source->failure = missing;
  return false;
}
#endif
