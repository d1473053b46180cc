/* Every constant that steers the solves for whole sets, with its reason. */
#ifndef MJD_SETS_TUNING_H
#define MJD_SETS_TUNING_H

/* Slices */
#define SLICE_PAIRS      32   /* fewer pay too often for a factor or a filter's start, more for the work on the basis */
#define FILTERED_PAIRS   160  /* a filter's degree falls as its window widens */
#define SLICE_SLACK      1.4  /* a remainder up to this many slices is taken as one */
#define SLICE_OVERFLOW   3    /* a slice that holds this many times its share is given up for a narrower one */
#define SLICE_GROWTH     4    /* the most that a width changes on the evidence of one whole slice */
#define SLICE_COLLAPSE   1e-3 /* and after an overflow, whose pairs may be one cluster */
#define NEIGHBOURHOOD    2    /* half-widths around a centre, in which found vectors are deflated; V would hold those */
#define LEAST_NEIGHBOURS 8    /* are deflated even beyond that, since a narrow slice says nothing of the gaps */
#define SLICE_STRICTNESS 2    /* a deflated neighbour passes its error on, on top of those within the slice */
#define FIRST_RAY        1e-4 /* of |A| / |B|: the least half-width with which a sweep towards no end begins */
#define CUT_BAND         1e4  /* error radii: vectors of two groups that are further apart overlap too little to harm */
#define OPEN_END         1e12 /* times |A| / |B|: an end beyond that stands for none */
#define SPARE_PAIRS      8    /* wanted beyond a block, so that no single lock ends a search of unknown length */

/* Ends and counts */
#define ERROR_RADII    4    /* cover the block residual of a cluster, and a B-norm that is only estimated */
#define USUAL_GAP      1e-3 /* of the pencil's size; a Ritz value's error is its radius squared over the gap */
#define END_CLEARANCE  10   /* times the rounding level: a count just beside an eigenvalue can still be trusted */
#define END_RETREAT    100  /* each step of an end away from an eigenvalue that spoils its count */
#define COUNT_ATTEMPTS 4    /* the last one stands 1e-7 of the pencil's size away */
#define TRUST_STEPS    6    /* of the power method on a factor's error */
#define TRUST_DECAY    1e-6 /* over sqrt(n): the chance that a harmful direction is that faint in a random vector */
#define INFINITE_END   1e6  /* times the steepest row: with a singular B, larger eigenvalues count as infinite */
#define PROOF_ROUNDS   4    /* a sweep, a move of the ends, a sweep for what was missed, and the last look */
#define COARSE_DENSITY 30   /* the first estimate of a count resolves the order over this, in some hundred products */
#define VECTOR_SHARE   0.9  /* of a rank's memory; an interval whose vectors need more is refused */

/* Regions */
#define LEAST_SKIPPED  16   /* eigenvalues outside are converged and skipped, up to this many more than nev */
#define REGION_SAMPLES 2048 /* along the real axis; a ring thinner than its diameter over this may be overlooked */
#define MOST_PIECES    32   /* that a region cuts from the real axis */

/* Left eigenvectors */
#define LEFT_STRICTNESS 10  /* they share the right one's eigenvalue, whose error its condition number magnifies */
#define MATCH_RADII     1e4 /* values this close may be one eigenvalue; taking distinct ones for one does no harm */

#define SET_ATTEMPTS 3  /* when a pair fails its last test, all is solved again more strictly */
#define SET_STRICTER 30 /* by at least this factor */

#endif
