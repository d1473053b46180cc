#include <ctype.h>
#include <string.h>
#include "expect.h"

static char      last_error[1024];
static PetscBool traceback;

static PetscErrorCode Record(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                             PetscErrorType type, const char *message, void *context)
{
  if (type == PETSC_ERROR_INITIAL)
    (void)snprintf(last_error, sizeof last_error, "%s", message ? message : "no message");
  return traceback ? PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context) : code;
}

PetscErrorCode RecordErrors(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-traceback", &traceback));
  PetscCall(PetscPushErrorHandler(Record, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *LastError(void)
{
  return last_error;
}

static PetscBool SameStart(const char *text, const char *word, size_t length)
{
  size_t same = 0;

  while (same < length && tolower((unsigned char)text[same]) == tolower((unsigned char)word[same])) same++;
  return (PetscBool)(same == length);
}

static PetscBool HasWord(const char *text, const char *word, size_t length)
{
  const PetscBool stem = (PetscBool)(length > 0 && word[length - 1] == '*');

  length -= stem;
  for (const char *at = text; *at && length > 0; at++) {
    if ((at > text && isalnum((unsigned char)at[-1])) || !SameStart(at, word, length)) continue;
    if (stem || !(isalnum((unsigned char)at[length]) || at[length] == '_')) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscBool Mentions(const char *text, const char *alternatives)
{
  for (const char *word = alternatives; *word; word += *word == '|') {
    const size_t length = strcspn(word, "|");

    if (HasWord(text, word, length)) return PETSC_TRUE;
    word += length;
  }
  return PETSC_FALSE;
}

PetscErrorCode CountEvent(const char *name, PetscInt *count)
{
  static PetscBool   logging;
  PetscLogEvent      event;
  PetscEventPerfInfo info = {0};

  PetscFunctionBeginUser;
  if (!logging) PetscCall(PetscLogDefaultBegin());
  logging = PETSC_TRUE;
  PetscCall(PetscLogEventGetId(name, &event));
  if (event >= 0) PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
