/* Keeps the first error and the first warning. */
#include <stdarg.h>

#include "apps/reader/format.h"

bool ReaderFail(Reader *reader, const char *format, ...)
{
  const char *failure = reader->stream.failure;
  va_list     arguments;

  if (reader->error[0]) return false;
  for (int k = 0; k < 2 && !failure; k++) failure = reader->beside[k].failure;
  va_start(arguments, format);
  /* When the data broke off, whatever the parser then misses is only a symptom. */
  if (failure) (void)snprintf(reader->error, sizeof reader->error, "%s", failure);
  else (void)vsnprintf(reader->error, sizeof reader->error, format, arguments);
  va_end(arguments);
  for (char *c = reader->error; *c; c++) {
    if (*c < ' ' || *c > '~') *c = '?'; /* names from a binary file can hold any bytes */
  }
  return false;
}

void ReaderWarn(Reader *reader, const char *message)
{
  if (reader->warning[0]) return;
  (void)snprintf(reader->warning, sizeof reader->warning, "%s", message);
  reader->warning_line = reader->line;
}

void ListName(char list[], size_t size, const char *name)
{
  const size_t used = strlen(list);

  if (snprintf(list + used, size - used, "%s%s", used ? ", " : "", name) >= (int)(size - used))
    memcpy(list + size - sizeof "...", "...", sizeof "...");
}
