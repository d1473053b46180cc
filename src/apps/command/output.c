/* The data goes to a temporary file beside the target, which it replaces only once it is on the disk. */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "apps/reader/reader.h"

bool HasSuffix(const char *path, const char *suffix)
{
  return strlen(path) >= strlen(suffix) && strcasecmp(path + strlen(path) - strlen(suffix), suffix) == 0;
}

static bool IsSpecialFile(const char *path)
{
  struct stat status;

  return stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

static void NoteError(Output *output)
{
  if (!output->error) output->error = errno ? errno : EIO;
}

/* Returns a descriptor, or -1 with errno set. The new file has the permissions of the one that it is to replace. */
static int CreateTemporary(Output *output)
{
  const mode_t mask = umask(0);
  struct stat  old;
  const bool   exists   = stat(output->path, &old) == 0;
  char        *resolved = realpath(output->path, NULL);

  umask(mask);
  snprintf(output->target, sizeof output->target, "%s", resolved ? resolved : output->path);
  free(resolved);
  errno = EISDIR;
  if (exists && (S_ISDIR(old.st_mode) || access(output->path, W_OK) != 0)) return -1;

  snprintf(output->temporary, sizeof output->temporary, "%s.XXXXXX", output->target);
  const int descriptor = mkstemp(output->temporary);
  if (descriptor < 0) output->temporary[0] = '\0';
  else fchmod(descriptor, exists ? old.st_mode & 0777 : 0666 & ~mask);
  return descriptor;
}

static bool IsSameFile(const char *path, const char *other)
{
  struct stat a, b;

  return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

PetscErrorCode OutputCheck(const char *option, const char *path, const Settings *settings)
{
  char   message[PETSC_MAX_PATH_LEN + 256] = "";
  Output trial                             = {.path = path};

  PetscFunctionBeginUser;
  if (IsRoot() && *path && !IsSpecialFile(path)) {
    const int descriptor = CreateTemporary(&trial);

    if (descriptor < 0) snprintf(message, sizeof message, "%s: cannot write %s: %s", option, path, strerror(errno));
    else {
      close(descriptor);
      unlink(trial.temporary);
    }
    for (int k = 0; k < settings->file_count; k++) {
      char input[PETSC_MAX_PATH_LEN];

      snprintf(input, sizeof input, "%.*s", (int)ReaderPathLength(settings->files[k]), settings->files[k]);
      if (IsSameFile(path, input))
        snprintf(message, sizeof message, "%s would overwrite the matrix %s; choose another name", option, path);
    }
  }
  PetscCall(ShareError(PETSC_ERR_FILE_OPEN, message, sizeof message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OutputOpen(Output *output, const char *path)
{
  *output = (Output){.path = path, .descriptor = -1};
  if (!IsRoot()) return;
  output->descriptor = IsSpecialFile(path) ? open(path, O_WRONLY) : CreateTemporary(output);
  /* zlib closes its copy of the descriptor, and ours remains for fsync(). T means no compression. */
  if (output->descriptor >= 0) output->file = gzdopen(dup(output->descriptor), HasSuffix(path, ".gz") ? "wb" : "wbT");
  if (!output->file) NoteError(output);
}

void OutputWrite(Output *output, const void *bytes, size_t count)
{
  if (output->file && !output->error && gzfwrite(bytes, 1, count, output->file) != count) NoteError(output);
}

void OutputPrint(Output *output, const char *format, ...)
{
  char    text[256];
  va_list arguments;

  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  OutputWrite(output, text, strlen(text));
}

PetscErrorCode OutputCommit(Output *output)
{
  const bool replaces                          = output->temporary[0];
  char       message[PETSC_MAX_PATH_LEN + 256] = "";

  PetscFunctionBeginUser;
  if (output->file && gzclose(output->file) != Z_OK) NoteError(output);
  if (replaces && fsync(output->descriptor) != 0) NoteError(output);
  if (output->descriptor >= 0 && close(output->descriptor) != 0) NoteError(output);
  if (replaces && !output->error && rename(output->temporary, output->target) != 0) NoteError(output);
  if (replaces && output->error) unlink(output->temporary);
  if (output->error) snprintf(message, sizeof message, "cannot write %s: %s", output->path, strerror(output->error));
  PetscCall(ShareError(PETSC_ERR_FILE_WRITE, message, sizeof message));
  PetscFunctionReturn(PETSC_SUCCESS);
}
