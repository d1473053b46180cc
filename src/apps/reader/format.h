/* What the formats offer to reader.c, and what they share. A function that returns false has recorded an error. */
#ifndef MJD_FORMAT_H
#define MJD_FORMAT_H

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "apps/reader/reader.h"

#define DIGITS "0123456789"

/* A format's Detect() may read on. Its Open() finds the stream at the start, and sets the sizes and `next`. */
bool BinaryDetect(Stream *stream);
bool BinaryOpen(Reader *reader);
bool BoeingDetect(Stream *stream);
bool BoeingOpen(Reader *reader);
bool MarketDetect(Stream *stream);
bool MarketOpen(Reader *reader);
bool MatlabDetect(Stream *stream, const char *name);
bool MatlabOpen(Reader *reader);
bool NpyDetect(Stream *stream);
bool NpyOpen(Reader *reader);
bool NpzDetect(const Listing *listing);
bool NpzOpen(Reader *reader);
bool TableOpen(Reader *reader);

/* messages.c */
void ReaderWarn(Reader *reader, const char *message);
/* Adds a name to a list for a message, which ends in "..." once it is full. */
void ListName(char list[], size_t size, const char *name);

/* format.c */
void *NewState(Reader *reader, size_t size);
/* Opens one of the reader's streams on a member of its archive, or on its file for 0. */
bool OpenStream(Reader *reader, Stream *stream, int64_t member);
/* Whether the name ends in this extension, in any letter case and before that of a compressor. */
bool HasExtension(const char *name, const char *extension);
bool SetDenseSize(Reader *reader, int64_t rows, int64_t cols);
bool CheckFinite(Reader *reader, const Entry *entry, int base);
/* Queues the entry across the diagonal. */
void QueueMirror(Reader *reader, const Entry *entry);
/* The same for a file that must keep to one triangle. */
bool ApplySymmetry(Reader *reader, const Entry *entry);

/* numbers.c */
bool BadWord(Reader *reader, const char *word, const char *expected);
/* Whether the word is a decimal number of C or Fortran, which need not be finite. It records no error. */
bool IsNumber(const char *word, double *value);
bool ParseValue(Reader *reader, const char *word, double *value);
bool ParseCount(Reader *reader, const char *word, const char *meaning, int64_t *count);

#endif
