/* Prints a result as a table or as JSON. */
#include "command.h"

#include <errno.h>
#include <unistd.h>

static bool  is_json;
static FILE *json; /* the original standard output on rank 0, until the one object has been printed */

/* From here on, whatever else is written to standard output, such as -eps_view, goes to standard error. */
void ReserveOutputForJson(void)
{
  if (is_json) return;
  is_json = true;
  fflush(stdout);
  if (IsRoot()) json = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);
}

static const char *TypeName(EPSProblemType type)
{
  switch (type) {
  case EPS_HEP:
    return "Hermitian";
  case EPS_NHEP:
    return "non-Hermitian";
  case EPS_GHEP:
    return "generalized Hermitian";
  case EPS_GNHEP:
    return "generalized non-Hermitian";
  case EPS_PGNHEP:
    return "generalized non-Hermitian with definite B";
  case EPS_GHIEP:
    return "generalized Hermitian-indefinite";
  default:
    return "structured";
  }
}

static void PrintPairs(const Problem *problem, const Result *result)
{
  bool is_complex = false, has_zero = false, has_rounding = false;

  for (PetscInt k = 0; k < result->count; k++) {
    is_complex |= result->pairs[k].im != 0;
    has_zero |= result->pairs[k].is_zero;
    has_rounding |= result->pairs[k].at_rounding;
  }
  printf("%5s  %*s%s  %14s  %10s%s\n", "", is_complex ? 42 : 20, "eigenvalue k",
         result->in_hertz ? "     frequency, Hz" : "", problem->B ? "|Ax-kBx|/|x|" : "|Ax-kx|/|x|", "relative",
         result->two_sided ? "   condition" : "");
  for (PetscInt k = 0; k < result->count; k++) {
    const Pair *pair = &result->pairs[k];

    printf("%5" PetscInt_FMT "  %20.12e", k + 1, pair->re);
    if (is_complex) printf(" %+20.12ei", pair->im);
    if (result->in_hertz) printf("  %16.10g", FrequencyOf(pair));
    printf("  %14.2e  %10.2e", pair->absolute, pair->relative);
    if (result->two_sided) printf("  %10.2e", pair->condition);
    printf("%s\n", pair->is_zero ? " *" : pair->at_rounding ? " ~" : "");
  }
  if (has_zero) printf("       * the backward error, since k cannot be told from zero\n");
  if (has_rounding) printf("       ~ above the tolerance, but at the level of rounding\n");
  printf("\n");
}

static void PrintTable(const Problem *problem, const Result *result, int ranks)
{
  printf("Problem: %s, order %" PetscInt_FMT, TypeName(result->type), problem->order);
  if (problem->entries) printf(", %lld stored entries", (long long)problem->entries);
  else printf(", matrix-free");
  printf(", %d rank%s\n", ranks, ranks == 1 ? "" : "s");
  printf("Solver:  %s%s%s\n\n", result->solver, *result->summary ? ", " : "", result->summary);
  if (result->count) PrintPairs(problem, result);
  if (*result->warning) printf("Warning:   %s\n", result->warning);
  if (result->converged)
    printf("Answer:    %s\n", result->proved ? "proved by inertia counts to miss nothing" : "searched, not proved");
  if (result->converged) printf("Converged: %" PetscInt_FMT " pair%s", result->count, result->count == 1 ? "" : "s");
  else printf("Not converged: %" PetscInt_FMT " of %" PetscInt_FMT " pairs", result->count, result->wanted);
  printf(", %" PetscInt_FMT " iteration%s", result->iterations, result->iterations == 1 ? "" : "s");
  if (result->products >= 0) printf(", %lld products", (long long)result->products);
  printf(", %.2f s\n", result->seconds);
}

/* The length of the UTF-8 character at `text`, or 0 if there is none: a file name can hold any bytes, and JSON
   cannot. */
static int CharacterLength(const unsigned char *text)
{
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};

  if (*text < 0x80) return 1;
  if (*text < 0xC0 || *text >= 0xF8) return 0;
  const int length = 2 + (*text >= 0xE0) + (*text >= 0xF0);
  uint32_t  code   = *text & (0x7FU >> length);
  for (int k = 1; k < length; k++) {
    if ((text[k] & 0xC0) != 0x80) return 0;
    code = code << 6 | (text[k] & 0x3FU);
  }
  return code >= least[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

static void JsonString(const char *key, const char *value)
{
  fprintf(json, ",\n  \"%s\": \"", key);
  for (const unsigned char *c = (const unsigned char *)value; *c;) {
    const int length = CharacterLength(c);

    if (!length || *c < ' ' || *c == '"' || *c == '\\') fprintf(json, "\\u%04x", *c++);
    else {
      fwrite(c, 1, (size_t)length, json);
      c += length;
    }
  }
  fputc('"', json);
}

static void JsonNumber(const char *before, double value)
{
  if (isfinite(value)) fprintf(json, "%s%.17g", before, value);
  else fprintf(json, "%snull", before);
}

static void PrintJson(const Problem *problem, const Result *result, int ranks)
{
  fprintf(json, "{\n  \"converged\": %s,\n  \"eigenvalues\": [", result->converged ? "true" : "false");
  for (PetscInt k = 0; k < result->count; k++) {
    JsonNumber(k ? ", [" : "[", result->pairs[k].re);
    JsonNumber(", ", result->pairs[k].im);
    fputc(']', json);
  }
  if (result->in_hertz) fprintf(json, "],\n  \"frequencies\": [");
  for (PetscInt k = 0; k < result->count && result->in_hertz; k++)
    JsonNumber(k ? ", " : "", FrequencyOf(&result->pairs[k]));
  fprintf(json, "],\n  \"residuals\": [");
  for (PetscInt k = 0; k < result->count; k++) JsonNumber(k ? ", " : "", result->pairs[k].relative);
  fprintf(json, "],\n  \"absolute_residuals\": [");
  for (PetscInt k = 0; k < result->count; k++) JsonNumber(k ? ", " : "", result->pairs[k].absolute);
  fprintf(json, "],\n  \"backward_errors\": [");
  for (PetscInt k = 0; k < result->count; k++) JsonNumber(k ? ", " : "", result->pairs[k].backward);
  if (result->two_sided) fprintf(json, "],\n  \"condition_numbers\": [");
  for (PetscInt k = 0; k < result->count && result->two_sided; k++)
    JsonNumber(k ? ", " : "", result->pairs[k].condition);
  fprintf(json, "],\n  \"proved\": %s", result->proved ? "true" : "false");
  fprintf(json, ",\n  \"wanted\": %" PetscInt_FMT ",\n  \"interrupted\": %s", result->wanted,
          result->signal_number ? "true" : "false");
  JsonString("diagnosis", result->explanation);
  JsonString("warning", result->warning);
  JsonString("problem", TypeName(result->type));
  fprintf(json, ",\n  \"order\": %" PetscInt_FMT ",\n  \"entries\": %lld,\n  \"ranks\": %d", problem->order,
          (long long)problem->entries, ranks);
  JsonString("solver", result->solver);
  JsonString("summary", result->summary);
  fprintf(json, ",\n  \"iterations\": %" PetscInt_FMT, result->iterations);
  JsonNumber(",\n  \"products\": ", result->products < 0 ? NAN : (double)result->products);
  fprintf(json, ",\n  \"seconds\": %.6f\n}\n", result->seconds);
}

PetscErrorCode PrintResult(const Problem *problem, const Result *result)
{
  char        failure[256] = "";
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (IsRoot()) {
    if (json) PrintJson(problem, result, ranks);
    else PrintTable(problem, result, ranks);
    if (json ? fclose(json) : fflush(stdout))
      snprintf(failure, sizeof failure, "cannot write the result: %s", strerror(errno));
    json = NULL;
    if (!result->converged) fprintf(stderr, "mjd: not converged: %s\n", result->explanation);
  }
  PetscCall(ShareError(PETSC_ERR_FILE_WRITE, failure, sizeof failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints nothing without -json, or when the object is already out. */
static void PrintJsonError(const char *message)
{
  if (!json) return;
  fprintf(json, "{\n  \"converged\": false,\n  \"eigenvalues\": [],\n  \"residuals\": []");
  JsonString("error", message);
  fprintf(json, "\n}\n");
  fclose(json);
  json = NULL;
}

Status ReportError(PetscErrorCode code)
{
  return PrintError(code, PrintJsonError);
}
