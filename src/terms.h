/* The plain data that the layers hand each other. Nothing here holds a PETSc object. */
#ifndef MJD_TERMS_H
#define MJD_TERMS_H

#include "common.h"

/* The test space of the projected problem */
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
  PetscReal setup;    /* operations of the whole job */
  PetscReal entries;  /* that an application reads, in the whole job */
  PetscReal bytes;    /* of a rank */
  PetscReal diameter; /* of the graph of the matrix, which a rough prediction finds on its way */
} MJDCost;

#define MJD_LARGEST_ARRAY 3e7 /* the most entries on one rank to which V or GMRES's basis may grow unbidden */
#define MJD_PURIFICATIONS 2   /* the order of the Jordan blocks that Lagrange multipliers give */

/* One way to get a correction */
typedef struct {
  MJDInner              inner;
  EPSMJDEquation        form;
  MJDPreconditionerKind preconditioner;
  const char           *krylov;  /* the type, for MJD_INNER_KRYLOV */
  PetscBool             inverse; /* K inverts A - pole B almost exactly, and takes no inner steps */
  PetscBool             purify;  /* start vectors, and corrections from a far pole, get (K^-1 B)^MJD_PURIFICATIONS */
  PetscBool             purge;   /* so do the vectors that a new basis takes over */
  PetscBool             lumped;  /* the filter is a polynomial in the lumped matrix */
} MJDMethod;

/* How large V may grow, what a restart keeps, and how pairs are extracted */
typedef struct {
  PetscInt          limit, block;
  PetscInt          kept, previous; /* current vectors, and those of the iteration before */
  MJDExtractionType test;
  PetscBool         companion; /* a pair may get a second correction, for which V keeps room */
  PetscBool         lean; /* products with A stand in for its stored images; for a Hermitian matrix, unless harmonic */
  PetscBool         compact; /* a lean V begins with the block's vectors, and corrections overwrite the residuals */
} MJDShape;

/* One column of the projected problem */
typedef struct {
  MJDComplex value, key; /* infinite if B has no share in the vector */
  PetscInt   width;      /* 2 for the first column of a conjugate pair, 0 for its second, otherwise 1 */
} MJDRitzValue;

/* An approximate eigenpair. The columns of a conjugate pair share their norms. */
typedef struct {
  MJDComplex theta, key;
  PetscInt   width;
  PetscReal  residual; /* |A u - theta B u| for |u| = 1, deflated */
  PetscReal  weight;   /* u^H B u for a definite pencil, otherwise |B u| */
  PetscReal  size;     /* about the norm of |A| |u| + |theta| |B| |u|, to which rounding errors are proportional */
  PetscReal  stretch;  /* |R u|, the length of u in the user's units */
  PetscReal  shown;    /* the residual of a unit vector in those units */
  PetscReal  error;    /* what the user's convergence test makes of it */
  PetscReal  goal;     /* the residual that would pass */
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

#define MJD_MATRIX_OUTLIER 32
#define MJD_PENCIL_OUTLIER 512 /* the rows of a graded mesh differ by much without being so */

/* The ratio beyond which a row is an outlier, for eigenvalues of that magnitude. Their vectors are faint there. */
static inline PetscReal MJDOutlierRatio(const MJDRowProperties *rows, PetscBool generalized, PetscReal magnitude)
{
  return (generalized ? MJD_PENCIL_OUTLIER : MJD_MATRIX_OUTLIER) * PetscMax(rows->typical, magnitude);
}

/* About the largest finite eigenvalue, for a pencil whose norms have that ratio. The facts of a shell are zero. */
static inline PetscReal MJDSteepest(const MJDRowProperties *rows, PetscReal norm_ratio)
{
  return PetscMax(rows->largest, norm_ratio);
}

/* The outline of a spectrum */
typedef struct {
  PetscReal lowest, highest; /* real parts that are known to be reached */
  PetscReal lower, upper;    /* and likely bounds on them */
  PetscReal height;          /* the largest imaginary part seen */
  PetscBool surrounded;      /* whether the eigenvalues of A - shift B lie on all sides of zero */
} MJDBounds;

/* The vectors that V last began with */
typedef struct {
  PetscInt  given, random;
  PetscInt  witnesses; /* random ones that only fair corrections have acted on */
  PetscBool inherited; /* the V of an earlier solve is among the given vectors, and its evidence holds */
  PetscBool blended;   /* the given vectors were added to the random ones, which so begin behind the wanted */
} MJDStart;

/* The given vectors that converge early and prove nothing */
static inline PetscInt MJDUnproven(MJDStart start)
{
  return start.inherited ? 0 : start.given;
}

/* What an iteration shows of itself */
typedef struct {
  const MJDRitzValue *candidates; /* of the last extraction, best first */
  const MJDPair      *block, *found;
  PetscInt            ritz_count, block_count, found_count, wanted;
  PetscBool           verified;   /* the found pairs are sorted and verified */
  PetscBool           unproven;   /* V began with given vectors, and random ones must catch up with them */
  PetscInt            resolved;   /* the leading candidates that are an earlier solve's */
  PetscInt            unexplored; /* the dimensions that neither they nor V hold */
} MJDStatus;

/* The candidates' values, and after them the found ones */
static inline MJDComplex MJDKnownValue(const MJDStatus *status, PetscInt j)
{
  return j < status->ritz_count ? status->candidates[j].value : status->found[j - status->ritz_count].theta;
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
  return 30 * MJD_EPS * size;
}

static inline PetscBool MJDIsSquare(EPSMJDEquation form)
{
  return form == EPS_MJD_EQUATION_SQUARED || form == EPS_MJD_EQUATION_SQUARED_SPLIT || form == EPS_MJD_EQUATION_NORMAL;
}

/* Whether the filter is a window of enough terms for two series */
static inline PetscBool MJDHasOddCompanion(const MJDFilter *filter)
{
  return filter->sharpness > 0 && filter->degree > 8;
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
