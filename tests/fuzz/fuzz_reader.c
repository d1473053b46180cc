/* libFuzzer's entry point for the file reader. Beyond the sanitizers' checks, it holds the reader to what reader.h
   promises. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "apps/reader/reader.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool IsPlainText(const char *message)
{
  while (*message >= ' ' && *message <= '~') message++;
  return !*message;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  static Reader reader;
  const char   *path      = getenv("FUZZ_INPUT"); /* a scratch file, since the reader takes a path */
  FILE         *file      = path ? fopen(path, "wb") : NULL;
  Numbering     numbering = {.order = 2};
  Entry         entry;
  int64_t       count = 0;

  if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0) abort();
  const bool opened = ReaderOpen(&reader, path, size % 8 < 6 ? ROLE_A : size % 2 ? ROLE_B : ROLE_VECTORS, &numbering);
  assert(opened == !reader.error[0]);
  while (opened && ReaderNext(&reader, &entry)) {
    count++;
    assert(count <= reader.implied);
    assert(entry.row >= 0 && entry.row < reader.order && entry.col >= 0);
    assert(entry.col < (reader.is_diagonal ? reader.order : reader.cols));
    assert(isfinite(entry.re) && isfinite(entry.im));
  }
  assert(reader.error[0] || reader.done == reader.stored);
  assert(IsPlainText(reader.error) && IsPlainText(reader.warning));
  ReaderClose(&reader);
  LabelsFree(&numbering.labels);
  return 0;
}
