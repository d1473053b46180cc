/* Keeps the first error and the first warning. */
#include "apps/reader/reader.h"

#include <stdarg.h>
#include <stdio.h>

bool ReaderFail(Reader *reader, const char *format, ...)
{
  va_list arguments;

  if (reader->error[0]) return false;
  va_start(arguments, format);
  /* When the data broke off, whatever the parser then misses is only a symptom. */
  if (reader->stream.failure) (void)snprintf(reader->error, sizeof reader->error, "%s", reader->stream.failure);
  else (void)vsnprintf(reader->error, sizeof reader->error, format, arguments);
  va_end(arguments);
  return false;
}

void ReaderWarn(Reader *reader, const char *message)
{
  if (reader->warning[0]) return;
  (void)snprintf(reader->warning, sizeof reader->warning, "%s", message);
  reader->warning_line = reader->line;
}
