/* Numbers in text. */
#include "apps/reader/format.h"

enum {
  MAX_NUMBER = 1100 /* characters: enough for any double written out in full */
};

bool BadWord(Reader *reader, const char *word, const char *expected)
{
  return ReaderFail(reader, "'%.40s' is not %s%s", word, expected,
                    strchr(word, '?') ? "; a ? may stand for a character that is not plain ASCII" : "");
}

/* Copies a number, respelling Fortran's exponents for C: 1.5D+03, 1.5Q+03, and 0.15-102, which has no letter. */
static void RespellExponent(const char *word, char *number)
{
  const size_t sign = *word == '+' || *word == '-', mantissa = sign + strspn(word + sign, DIGITS ".");
  const char  *rest   = word + mantissa;
  const bool   letter = *rest && strchr("dDqQ", *rest);
  const bool   bare   = (*rest == '+' || *rest == '-') && strlen(rest) == 4 && memchr(word, '.', mantissa);

  memcpy(number, word, mantissa);
  number += mantissa;
  if (letter || bare) *number++ = 'e';
  memcpy(number, rest + letter, strlen(rest + letter) + 1);
}

bool IsNumber(const char *word, double *value)
{
  char number[MAX_NUMBER + 2], *end;

  if (strlen(word) > MAX_NUMBER) return false;
  RespellExponent(word, number);
  *value = strtod(number, &end);
  return end > number && !*end && !strpbrk(number, "xX");
}

bool ParseValue(Reader *reader, const char *word, double *value)
{
  if (!IsNumber(word, value))
    return strlen(word) > MAX_NUMBER
             ? ReaderFail(reader, "a number is longer than the limit of %d characters", MAX_NUMBER)
             : BadWord(reader, word, "a number");
  return isfinite(*value) ||
         ReaderFail(reader, "the value '%.40s' is not finite in double precision; a matrix cannot hold NaN or infinity",
                    word);
}

bool ParseCount(Reader *reader, const char *word, const char *meaning, int64_t *count)
{
  const char *digits = word + (*word == '+' || *word == '-');

  if (!*digits || digits[strspn(digits, DIGITS)]) return BadWord(reader, word, "a whole number");
  if (*word == '-') return ReaderFail(reader, "the %s %.40s is negative", meaning, word);
  for (*count = 0; *digits; digits++) {
    *count = 10 * *count + (*digits - '0');
    if (*count > READER_MAX_COUNT)
      return ReaderFail(reader, "the %s %.40s is too large: the limit is 1e15", meaning, word);
  }
  return true;
}
