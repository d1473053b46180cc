/* The constants that steer the ordering. They minimize the time of ordering, factorization and 20 block solves. */
#ifndef MJD_GRAPH_TUNING_H
#define MJD_GRAPH_TUNING_H

#define ENTRY_FLOPS 2000 /* take as long as one entry of the factor does in those solves */

/* The choice of a method. Flops are those of the factorization, for each edge of the graph. */
#define DISSECTION_PAYS   1e4  /* a dissection takes as long as that many, and in 3-D it halves the flops */
#define MINIMUM_FILL_PAYS 2e5  /* beside that many, minimum fill takes too little to be left untried */
#define WIDE_BAND         2e5  /* flops within a band, above which a dissection is all but sure to pay */
#define EVEN_DEGREES      1.45 /* the mean square of the degrees over their squared mean; meshes have up to 1.35 */
#define POOR_SEPARATOR    0.15 /* of the order: so large a front shows that the graph has no geometry */

/* Nested dissection */
#define LEAF_VERTICES    300  /* on smaller parts minimum fill comes within a hundredth of its fill */
#define CLEAR_LEAD       1.15 /* a start whose separator is better by this factor is the only one for the sides */
#define RIVALRY_SHARE    0.4  /* of the whole: in smaller parts any lead decides, since two starts cost twice as much */
#define BAND_WIDTH       2.5  /* times the separator's weight, on each side; a wider one finds no better cut */
#define LEAST_SIDE       0.3  /* of the weight: the band stays out of it, so that no side becomes smaller */
#define PARTS_PER_THREAD 4    /* parts differ in cost, and several for each thread even that out */
#define EDGE_WORK        1000 /* multiply-adds that take as long as the dissection does for each edge */

/* Multilevel bisection. The flow mends its cut, so more care here gains nothing. */
#define LARGEST_GROUP      24  /* in the first coarsening: about a neighbourhood in a 3-D mesh, and within the band */
#define COARSEST           40  /* vertices, which still tell the directions of a part apart */
#define STALLED_COARSENING 0.9 /* of the vertices remain, as in a star or without edges */
#define TRIALS             3   /* of seeds on the coarsest graph */
#define LEAST_CUT_SIDE     0.4 /* of the weight, which leaves the band room on both sides */
#define PATIENCE           0.2 /* of the vertices along the cut: so many moves without a gain end a pass */
#define LEAST_PATIENCE     4

#endif
