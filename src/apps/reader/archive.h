/* The members of tar and zip archives, and data packed by bzip2, xz, Zstandard or compress, through libarchive. */
#ifndef MJD_ARCHIVE_H
#define MJD_ARCHIVE_H

#include "apps/reader/source.h"

enum {
  ARCHIVE_MAX_MEMBERS = 4096,
  ARCHIVE_MAX_NAME    = 256
};

typedef struct {
  int64_t position;               /* among all entries of the archive, from 1 */
  char    name[ARCHIVE_MAX_NAME]; /* in printable ASCII; empty for packed data that is no archive */
} Member;

/* The regular files of an archive, without hidden ones. The caller frees `members`. */
typedef struct {
  Member *members;
  int     count;
} Listing;

/* Reads the whole archive, so that a checksum around it is checked. Returns why that failed, or NULL. */
const char *ArchiveList(const char *path, Listing *listing);
/* As SourceOpen(). The path must last as long as the source. */
bool ArchiveOpenMember(Source *source, const char *path, int64_t position);

#endif
