/* The plain data that the layers hand each other. Nothing here holds a PETSc object. */
#ifndef MJD_TERMS_H
#define MJD_TERMS_H

#include "common.h"
#include "tuning.h"

/* How approximate eigenpairs are extracted from V: the test space of the projected problem */
typedef enum {
  MJD_EXTRACT_RITZ,     /* V                                                         */
  MJD_EXTRACT_HARMONIC, /* (A - tau B) V, or B V for an infinite tau                 */
  MJD_EXTRACT_FOLDED    /* Hermitian, without B: minimizes |(A - origin I) u| over V */
} MJDExtractionType;

typedef enum {
  MJD_INNER_NONE,      /* no steps: t = K^-1 r */
  MJD_INNER_CHEBYSHEV, /* the two methods of the block KSP */
  MJD_INNER_CGLS,
  MJD_INNER_KRYLOV, /* a PETSc KSP of our choice */
  MJD_INNER_USER,   /* the ST's KSP, of the type that the user gave it */
  MJD_INNER_EXACT   /* a factorization, then iterative refinement */
} MJDInner;

typedef enum {
  MJD_PRECONDITIONER_NONE,
  MJD_PRECONDITIONER_ROWS,       /* weights that give the rows like sizes */
  MJD_PRECONDITIONER_USER,       /* the ST's PC */
  MJD_PRECONDITIONER_ILU,        /* ILU(0) on each rank's block */
  MJD_PRECONDITIONER_EXACT,      /* a complete factorization at each shift, for -eps_mjd_exact */
  MJD_PRECONDITIONER_FACTOR,     /* a complete factor at the pole, in single precision at first */
  MJD_PRECONDITIONER_INCOMPLETE, /* a multilevel factor at the pole, with a few Krylov steps */
  MJD_PRECONDITIONER_MULTIGRID,  /* for the definite A + |shift| B */
  MJD_PRECONDITIONER_ITERATIVE,  /* accurate Krylov solves at the pole, where a singular B needs an inverse */
  MJD_PRECONDITIONERS
} MJDPreconditionerKind;

/* What a preconditioner is predicted to take */
typedef struct {
  PetscReal setup;                     /* operations of the whole job */
  PetscReal entries;                   /* that an application reads, in the whole job */
  PetscReal bytes;                     /* of a rank; of a factor, in single precision */
  PetscReal peak;                      /* bytes of a rank while a complete factor is made */
  PetscReal double_bytes, double_peak; /* the same two in double precision */
  PetscReal diameter;                  /* of the graph of the matrix, which a rough prediction finds on its way */
} MJDCost;

/* Which vectors are multiplied by (K^-1 B)^MJD_PURIFICATIONS, which removes the null space of B from them */
typedef enum {
  MJD_PURIFY_NEVER,
  MJD_PURIFY_RESTARTS, /* those that an explicit restart keeps */
  MJD_PURIFY_ALWAYS    /* also start vectors, and the corrections while the pole is far */
} MJDPurification;

/* One way to get a correction */
typedef struct {
  MJDInner              inner;
  EPSMJDEquation        form;
  MJDPreconditionerKind preconditioner;
  const char           *krylov;  /* the type, for MJD_INNER_KRYLOV */
  PetscBool             inverse; /* K stands for the inverse of A - pole B, so the correction takes no inner steps */
  MJDPurification       purification;
  PetscBool             lumped; /* the filter is a polynomial in the lumped matrix */
} MJDMethod;

/* The shift of the correction equation. It is held at the target, or at infinity if there is none. */
typedef enum {
  MJD_SHIFT_HELD,
  MJD_SHIFT_RELEASED, /* it moves to theta once theta can be trusted */
  MJD_SHIFT_THETA,
  MJD_SHIFT_IN_TURN /* it is held and at theta in turn */
} MJDShifting;

/* What the iteration stores beside V. The last two need a Hermitian matrix without B, and no harmonic extraction. */
typedef enum {
  MJD_STORE_IMAGES,  /* A V */
  MJD_STORE_BASIS,   /* nothing: products with A replace the stored A V */
  MJD_STORE_IN_PLACE /* less: the Ritz vectors are the leading columns of V, and corrections overwrite residuals */
} MJDStorage;

/* Whether the corrections amplify a better eigenvalue at least about as much as a worse one */
typedef enum {
  MJD_ORDER_ARBITRARY,
  MJD_ORDER_ON_AVERAGE, /* as a rough inverse does */
  MJD_ORDER_PRESERVED
} MJDOrderPreservation;

/* One way to run the iteration, which the driver calls a route */
typedef struct {
  MJDMethod            method;
  MJDShifting          shifting;
  MJDExtractionType    extraction;
  MJDStorage           storage;
  MJDOrderPreservation order;
  PetscInt             limit, block; /* the most columns of V, and the pairs that are corrected at once */
  PetscInt             kept;         /* Ritz vectors that a thick restart keeps */
  PetscInt             previous;     /* Ritz vectors of the iteration before that it keeps too, the k of GD+k */
  PetscReal            kept_share;   /* of the limit, from which `kept` follows unless the user has set it */
  PetscInt             steps;        /* that an inner solve may take at first */
  PetscInt             stagnation;   /* iterations within which the leading residual must halve */
  PetscBool            companion;    /* a pair may get a second correction, for which V keeps room */
  PetscBool            outside;      /* the route is valid only while all Ritz values lie on one side of the target */
} MJDConfig;

/* One column of the projected problem */
typedef struct {
  MJDComplex value, key; /* infinite if B has no share in the vector */
  PetscInt   width;      /* 2 for the first column of a conjugate pair, 0 for its second, otherwise 1 */
} MJDRitzValue;

/* An approximate eigenpair. The columns of a conjugate pair share their norms. */
typedef struct {
  MJDComplex theta, key;
  PetscInt   width;
  PetscReal  residual;    /* |A u - theta B u| for |u| = 1, deflated */
  PetscReal  weight;      /* u^H B u for a definite pencil, otherwise |B u| */
  PetscReal  size;        /* about the norm of |A| |u| + |theta| |B| |u|, to which rounding errors are proportional */
  PetscReal  stretch;     /* |R u|, the length of u in the user's units */
  PetscReal  shown;       /* the residual of a unit vector in those units */
  PetscReal  error;       /* what the user's convergence test makes of it */
  PetscReal  goal;        /* the residual that would pass */
  PetscReal  uncertainty; /* of theta, if it is too ill-conditioned for the tolerance to determine it; otherwise 0 */
  PetscBool  converged;
  PetscBool  at_rounding; /* it is so only because rounding allows no better */
} MJDPair;

/* One approximate eigenpair to correct, in `width` columns of the block from `first` on */
typedef struct {
  PetscInt   first, width;
  MJDComplex theta, shift;
  PetscReal  residual;  /* the norm of r, for a unit u */
  PetscReal  reduction; /* by which the inner solver should lower it; 1 or more if the pair only rides along */
} MJDTask;

/*
   A polynomial in x = (A - centre I) / radius that is large at the wanted eigenvalues and small at the others:
     sharpness > 0   a Kaiser window around x = cos(angle), of half-width sharpness / degree in angle
     gap > 0         T_(degree/2)(2 (x^2 - gap^2) - 1), which is small for gap < |x| < sqrt(1 + gap^2)
     otherwise       T_degree(x), which is small on [-1, 1]
*/
typedef struct {
  PetscInt  degree;
  PetscReal centre, radius, angle, sharpness, gap;
  PetscReal shift; /* of the lumped matrix, if that stands in for A */
} MJDFilter;

/* What the rows of an assembled pencil show */
typedef struct {
  PetscReal entries;       /* of A and B */
  PetscReal largest;       /* size of a row of A over that of B's, where that is not zero */
  PetscReal typical;       /* the median of those ratios, within a factor of two */
  PetscInt  diagonal_sign; /* of A, or 0 if it has both */
  PetscBool positive;      /* none of that is zero either, as it is in a constraint */
  PetscBool massless;      /* B has a row of zeros */
  PetscBool negative_mass; /* B has a negative diagonal entry */
} MJDRowProperties;

/* The ratio beyond which a row is an outlier, for eigenvalues of that magnitude. Their vectors are faint there. */
static inline PetscReal MJDOutlierRatio(const MJDRowProperties *rows, PetscBool generalized, PetscReal magnitude)
{
  return (generalized ? MJD_PENCIL_OUTLIER : MJD_MATRIX_OUTLIER) * PetscMax(rows->typical, magnitude);
}

/* About the largest finite eigenvalue, for a pencil whose norms have that ratio. A shell has no rows to show. */
static inline PetscReal MJDSteepest(const MJDRowProperties *rows, PetscReal norm_ratio)
{
  return PetscMax(rows->largest, norm_ratio);
}

/* Estimated bounds of a spectrum */
typedef struct {
  PetscReal lowest, highest; /* real parts that are known to be reached */
  PetscReal lower, upper;    /* and likely bounds on them */
  PetscReal height;          /* the largest imaginary part seen */
  PetscBool surrounded;      /* whether the eigenvalues of A - shift B lie on all sides of zero */
} MJDBounds;

/* What a new basis begins with. Random vectors then fill it up to the size that is asked for. */
typedef enum {
  MJD_NO_RESTART,
  MJD_FROM_INITIAL,  /* the initial vectors */
  MJD_FROM_RECYCLED, /* the same, when they hold the eigenvectors and the V of an earlier solve */
  MJD_FROM_BLEND,    /* a block of random vectors, to which the initial ones are added in turn */
  MJD_FROM_BEST,     /* the best Ritz vectors of V, and then the initial vectors that still wait */
  MJD_FROM_FOUND,    /* the found vectors, which are unlocked */
  MJD_FROM_RANDOM,   /* random vectors alone */
  MJD_FROM_KRYLOV,   /* those, and some Krylov steps from them without the preconditioner */
  MJD_FROM_SCRATCH,  /* random vectors alone, and the found pairs are dropped */
  MJD_FROM_IMPORT    /* no vector at all: MJDDavidsonImport() follows */
} MJDOrigin;

/* The state of an iteration. The arrays are the iteration's own, and last until it is called again. */
typedef struct {
  const MJDRitzValue *ritz;          /* all values of the last extraction, best first */
  const MJDPair      *block, *found; /* the best pairs that are not locked, and the locked ones */
  PetscInt            ritz_count, block_count, found_count, wanted;
  PetscInt            sorted; /* the leading Ritz values that are in order: all, unless LAPACK declined a swap */
  PetscInt            its;
  PetscInt            size;       /* of V */
  PetscInt            given;      /* the columns that V last began with and that were not random */
  PetscInt            unexplored; /* the dimensions that neither the locked vectors nor V hold */
  PetscInt            locks;      /* the pairs that the last extraction has locked */
  MJDComplex          tau;        /* the shift of harmonic extraction */
  PetscBool           verified;   /* the found pairs are sorted, and have passed with true residuals */
  PetscBool           overflowed; /* the last correction was not finite */

  /* The driver adds the rest. */
  PetscBool validating;   /* a closing search is under way */
  PetscBool catching_up;  /* V began with given vectors, and its random ones must become as accurate as those */
  PetscInt  resolved;     /* the leading Ritz values that an earlier solve has resolved */
  PetscBool in_null_of_b; /* the leading vector lies in the null space of B */
  PetscBool cut;          /* the step limit has ended an inner solve */
  PetscReal attained;     /* the factor by which the first inner solve has lowered its residual */
  PetscReal products;     /* so far */
} MJDStatus;

/* The Ritz values, and after them the found ones */
static inline MJDComplex MJDKnownValue(const MJDStatus *status, PetscInt j)
{
  return j < status->ritz_count ? status->ritz[j].value : status->found[j - status->ritz_count].theta;
}

/* How far an eigenvalue may lie from theta, unless it is ill-conditioned */
static inline PetscReal MJDPairRadius(const MJDPair *pair)
{
  return pair->weight > 0 ? pair->residual / pair->weight : INFINITY;
}

/* Whether the pair gets a correction. The second column of a conjugate pair gets it with the first. */
static inline PetscBool MJDNeedsWork(const MJDPair *pair)
{
  return pair->width && !pair->converged && pair->residual > 0;
}

/* The residual that rounding alone can cause in a matrix of that size */
static inline PetscReal MJDRoundingOf(PetscReal size)
{
  return MJD_ROUNDING_LEVEL * MJD_EPS * size;
}

static inline PetscBool MJDIsSquare(EPSMJDEquation form)
{
  return form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_SQUARED_SPLIT || form == EPS_MJD_EQUATION_NORMAL;
}

/* Whether the filter is a window of enough terms for two series */
static inline PetscBool MJDHasOddCompanion(const MJDFilter *filter)
{
  return filter->sharpness > 0 && filter->degree > MJD_COMPANION_DEGREE;
}

/* Whether the filter is for an end of a pencil's spectrum, where the shift of its lumped matrix follows theta */
static inline PetscBool MJDIsLumpedEnd(MJDMethod method)
{
  return method.lumped && !MJDIsSquare(method.form);
}

/* Whether the basis grows by plain Krylov steps, which need no extraction between them */
static inline PetscBool MJDIsArnoldi(MJDMethod method)
{
  return method.inner == MJD_INNER_NONE && method.preconditioner == MJD_PRECONDITIONER_NONE;
}

/* Whether V is kept clear of the null space of B */
static inline PetscBool MJDPurifies(MJDMethod method)
{
  return method.purification == MJD_PURIFY_ALWAYS;
}

/* Whether K is built at a pole that the solver may move */
static inline PetscBool MJDHasPole(MJDMethod method)
{
  return method.preconditioner == MJD_PRECONDITIONER_FACTOR || method.preconditioner == MJD_PRECONDITIONER_ITERATIVE;
}

/* Whether K approximates A - shift B, and so draws the iteration towards its shift */
static inline PetscBool MJDIsPreconditioned(MJDMethod method)
{
  return method.preconditioner != MJD_PRECONDITIONER_NONE && method.preconditioner != MJD_PRECONDITIONER_ROWS &&
         method.preconditioner != MJD_PRECONDITIONER_EXACT;
}

#endif
