/* The constants that steer the solves for intervals and other sets, each with its reason. */
#ifndef MJD_SETS_TUNING_H
#define MJD_SETS_TUNING_H

/* Slices */
#define SLICE_PAIRS      32   /* fewer pay too often for a factor or a filter's start, more for the work on the basis */
#define FACTORED_PAIRS   80   /* the same balance for the Krylov phase, whose work on the basis is less */
#define MANY_PAIRS       250  /* a plain request for more is faster in slices, despite their factorizations */
#define FILTERED_PAIRS   160  /* a filter's degree falls as its window widens */
#define SLICE_SLACK      1.4  /* a remainder of up to this many slices is taken as one */
#define SLICE_OVERFLOW   3    /* a search that has found this many times the planned pairs ends */
#define SLICE_GROWTH     4    /* the most that the width changes from one slice to the next */
#define SLICE_COLLAPSE   1e-3 /* the same after an overflow, whose pairs may all belong to one cluster */
#define NEIGHBOURHOOD    2    /* stored vectors within this many half-widths of a shift are deflated */
#define FRESH_MARGIN     1e-5 /* of the way to a stored value that is not deflated, at which a slice stops short */
#define LEAST_NEIGHBOURS 8    /* this many are deflated in any case, since a narrow slice says nothing of the gaps */
#define SLICE_STRICTNESS 2    /* the tolerance is divided by this, since deflated neighbours pass their errors on */
#define RESOLUTION       1e-3 /* a pair's error bound is at most this share of its distance from an end */
#define FIRST_RAY        1e-4 /* times |A| / |B|: the least half-width with which an unbounded sweep begins */
#define CUT_BAND         1e4  /* error bounds: vectors of two partitions that are further apart hardly overlap */
#define OPEN_END         1e12 /* times |A| / |B|: an end beyond that is taken for an open one */
#define SPARE_PAIRS      8    /* are wanted beyond a block, so that no single lock ends a search of unknown length */
#define RIVAL_SHARE      0.6  /* of the missing pairs are sought on one side of a target, when both sides are swept */
#define LIKELY_SPECTRUM  3    /* standard deviations of the eigenvalues: an end further from their mean may be far */

/* Shifts that are placed by inertia counts */
#define SHIFT_TRIALS   3    /* factorizations in which a shift may be moved, before it is used wherever it stands */
#define SHARE_BEHIND   0.55 /* of a slice's pairs should lie behind its shift; over half lets a last slice suffice */
#define LEAST_YIELD    3    /* a shift with fewer than 1 / this of a slice's pairs behind it is moved on */
#define DISTANT_SHIFT  8    /* a shift is distant from Ritz values that lie this many times their spread away */
#define SHIFT_PATIENCE 5    /* iterations in which a search from a distant shift must lock a pair or make headway */
#define SHIFT_HEADWAY  100  /* is the factor by which the leading residual must then have fallen */
#define IDLE_SLICES    12   /* searches in a row that may find nothing; each at least halves the gap that is searched */
#define BELOW_ZERO     1e-3 /* times the interval's upper end: where a semidefinite A gets a count below zero */

/* Ends and counts */
#define ERROR_RADII    4    /* an error bound is this many residuals, since the norm of B^-1 is only estimated */
#define USUAL_GAP      1e-3 /* times the pencil's size; a Ritz value's error is its squared residual over the gap */
#define END_CLEARANCE  10   /* times the rounding level: a count that far from an eigenvalue can still be trusted */
#define END_RETREAT    100  /* the growth of each step by which a shift avoids an eigenvalue that spoils its count */
#define COUNT_ATTEMPTS 4    /* the last one stands 1e-7 of the pencil's size away */
#define TRUST_STEPS    6    /* of the power method on a factor's error */
#define TRUST_DECAY    1e-6 /* the chance that a random vector has less than this / sqrt(n) of a given direction */
#define PENCIL_BOUND   100  /* times the largest ratio of rows: the spectrum of finite elements ends before that */
#define INFINITE_END   1e6  /* times that ratio: as far as a pencil with Lagrange multipliers can be counted */
#define PROOF_ROUNDS   5    /* a sweep, a move of the ends, two sweeps for what was missed, and the last comparison */
#define COARSE_DENSITY 30   /* the first estimate of a count resolves the order over this, in some hundred products */
#define VECTOR_SHARE   0.9  /* of a rank's memory; an interval whose vectors need more is refused */

/* Null spaces */
#define ZERO_LEVEL        10     /* times the rounding level: assembly leaves null eigenvalues far below that */
#define NULL_SHIFT        1e-6   /* times the largest ratio of rows: single precision tells such a shift from zero */
#define NULL_SPREAD       30.0   /* a factor is of no use if its shift is this many times the first eigenvalue */
#define NULL_FACTOR_STEPS 200    /* in all runs; one takes 90 at that spread */
#define NULL_PLAIN_STEPS  200000 /* the same without a factor, for a condition number of some 1e7 */
#define NULL_RUNS         12 /* each step with a factor gains about a digit of evidence, and a run has three or more */
#define NULL_CLEARANCE    0.75 /* of the first eigenvalue: a wider gap takes many more steps to show empty */
#define NULL_DOUBT        1e3  /* times the level of zero: conjugate gradients may take less for zero */
#define NULL_NODES        400  /* of the Gauss rule, whose dense eigenproblem stays cheap */
#define TINY_EIGENVALUE   1e-4 /* times the first by Weyl's law: without a factor, slices take less for zero */
#define DENSE_BAND        1.5  /* wanted eigenvalues within this ratio need counts to place a shift among them */

/* Regions */
#define LEAST_SKIPPED  16   /* eigenvalues outside are converged and skipped, up to this many more than nev */
#define REGION_SAMPLES 2048 /* along the real axis; a ring thinner than its diameter over this may be overlooked */
#define MOST_PIECES    32   /* that a region cuts from the real axis */

/* Left eigenvectors */
#define LEFT_STRICTNESS 10  /* they share the right one's eigenvalue, whose error its condition number magnifies */
#define MATCH_RADII     1e4 /* values this close may be one eigenvalue; taking distinct ones for one does no harm */

#define SET_ATTEMPTS 3  /* solves with ever stricter tolerances, as long as a pair fails its last test */
#define SET_STRICTER 30 /* the least factor by which each is stricter */

#endif
