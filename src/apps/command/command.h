/* The parts of the mjd command. Every function that returns a PetscErrorCode is collective on PETSC_COMM_WORLD. */
#ifndef MJD_COMMAND_H
#define MJD_COMMAND_H

#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier): POSIX, so this header must be included first */

#include <slepcmjd.h>

#include <stdbool.h>

#include "compat.h"

typedef enum {
  STATUS_CONVERGED     = 0,
  STATUS_NOT_CONVERGED = 1,
  STATUS_BAD_INPUT     = 2,
  STATUS_FAILURE       = 3,
  STATUS_SIGNAL        = 128 /* plus the number of the signal */
} Status;

/* settings.c: the command line */
typedef enum {
  ACTION_SOLVE,
  ACTION_USAGE,
  ACTION_HELP,
  ACTION_VERSION
} Action;

/* What a file stands for that holds only one triangle. */
typedef enum {
  MIRROR_UNSET,
  MIRROR_NONE,
  MIRROR_SYMMETRIC,
  MIRROR_HERMITIAN
} Mirror;

typedef struct {
  Action      action;
  int         file_count;
  const char *files[3]; /* A, B, and the first one too many */
  char        model[64], size[128];
  PetscBool   json, hertz, matrix_free, has_disorder, has_seed;
  PetscReal   disorder;
  PetscInt    seed;
  Mirror      mirror;
  char        mat_type[64];
  char        start_vectors[PETSC_MAX_PATH_LEN], save_vectors[PETSC_MAX_PATH_LEN], save_history[PETSC_MAX_PATH_LEN];
  char        save_left_vectors[PETSC_MAX_PATH_LEN], save_density[PETSC_MAX_PATH_LEN];
} Settings;

void           TakeArguments(int *argc, char **argv, Settings *settings);
void           PrintInformation(Action action);
PetscErrorCode ReadSettings(Settings *settings);
PetscErrorCode WarnOfUnusedOptions(void);

/* errors.c: messages on standard error */
bool           IsRoot(void);
void           Warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
PetscErrorCode CatchErrors(void);
Status         PrintError(PetscErrorCode code, void (*record)(const char *cause));
PetscErrorCode ShareError(PetscErrorCode code, char message[], int size);

/* memory.c */
PetscErrorCode CheckMemory(const char *source, double rows, double entries, double bytes_per_entry);

/* load.c: files to distributed objects */
PetscErrorCode LoadMatrices(const Settings *settings, Mat *A, Mat *B);
PetscErrorCode LoadVectors(const char *path, Mat A, PetscInt *count, Vec **vectors);

/* problem.c: the matrices, and classify.c: what kind of problem they pose */
typedef struct {
  Mat            A, B;
  EPSProblemType type;
  PetscInt       order;
  PetscInt64     entries; /* stored in A; 0 for a shell */
} Problem;

PetscErrorCode ProblemCreate(const Settings *settings, Problem *problem);
PetscErrorCode ProblemDestroy(Problem *problem);
PetscErrorCode Classify(Mat A, Mat B, EPSProblemType *type);

/* interrupt.c */
void           RestoreDefaultSignals(void);
PetscErrorCode StopOnSignal(EPS eps, int *signal_number);

/* accuracy.c: how well a pair solves the problem, whatever its units */
typedef struct {
  Mat       A, B;         /* the magnitudes of the entries; B is NULL for the identity */
  PetscReal least_ratio;  /* the least nonzero |a_ii / b_ii|: a scale for eigenvalues that no penalty can raise */
  PetscReal balanced_for; /* the weight of B for which the two scalings hold, or 0 */
  Vec       rows, columns, work[3];
} Yardstick;

typedef struct {
  PetscReal backward; /* the equilibrated residual over the size of the terms that it is the sum of */
  PetscReal share_b;  /* the part of that size that comes from k B x */
} Accuracy;

PetscErrorCode YardstickCreate(const Problem *problem, Yardstick *yardstick);
PetscErrorCode YardstickDestroy(Yardstick *yardstick);
PetscErrorCode MeasureAccuracy(Yardstick *yardstick, PetscReal modulus, Vec x, Vec r, Accuracy *accuracy);

/* result.c: what the solve found, and report.c: its two printed forms */
typedef struct {
  PetscReal re, im;
  PetscReal absolute;    /* ||A x - k B x|| / ||x|| */
  PetscReal backward;    /* see Accuracy */
  PetscReal relative;    /* `absolute` over |k|, or `backward` when is_zero */
  PetscReal condition;   /* |x| |y| / |y^H B x|, if there is a left vector y */
  bool      is_zero;     /* k cannot be told from zero */
  bool      at_rounding; /* `relative` is above the tolerance, but rounding leaves nothing to gain */
} Pair;

typedef struct {
  PetscInt       wanted, count, iterations;
  Pair          *pairs;
  bool           converged;
  bool           proved;        /* by inertia counts */
  bool           two_sided;     /* there are left vectors, and condition numbers */
  bool           in_hertz;      /* frequencies are printed too */
  int            signal_number; /* that interrupted the solve, or 0 */
  char           explanation[1024];
  const char    *solver, *summary, *warning; /* they belong to the EPS */
  EPSProblemType type;
  PetscInt64     products; /* -1 where the solver does not count them */
  PetscLogDouble seconds;
} Result;

PetscErrorCode CountProducts(EPS eps, PetscInt64 *products);
PetscErrorCode CollectResult(EPS eps, const Problem *problem, Result *result);
void           ReserveOutputForJson(void);
PetscErrorCode PrintResult(const Problem *problem, const Result *result);
Status         ReportError(PetscErrorCode code);

/* hertz.c */
PetscReal      FrequencyOf(const Pair *pair);
PetscErrorCode ConvertFromHertz(EPS eps);

/* density.c: where the eigenvalues lie */
typedef struct Density Density;

PetscErrorCode EstimateDensity(const Problem *problem, Density **rule);
PetscErrorCode SaveDensity(const char *path, const Density *rule, const Result *result);

/* save.c: the files that the command writes */
typedef struct {
  PetscSegBuffer steps;
  size_t         count;
  PetscLogDouble start;
} History;

PetscErrorCode SaveVectors(const char *path, bool left, EPS eps, const Problem *problem, const Result *result);
PetscErrorCode HistoryRecord(EPS eps, History *history);
PetscErrorCode HistorySave(const char *path, History *history);

#endif
