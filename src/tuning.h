/* Every constant that steers the solver, with its reason. */
#ifndef MJD_TUNING_H
#define MJD_TUNING_H

/* The basis */
#define LEAST_BASIS         48    /* three panels: a block, and what a restart keeps */
#define DESCENT_BASIS       32    /* for a preconditioner without inner steps, whose cost the work on V would rival */
#define DESCENT_BLOCK       4     /* there each column costs its own solve */
#define WINDOW_BASIS        96    /* an interior filter is the cheaper the more eigenvalues it may leave to V */
#define WINDOW_BALANCE      4.5e5 /* entries of one row in all products, up to which that basis is the fastest */
#define WIDEST_WINDOW_BASIS 192   /* a wider one gains little for its memory, unless many pairs take as much */
#define SHELL_ROW           20    /* a shell's product is taken to cost as much as rows of that many entries */
#define MOST_BASIS          128   /* by default; beyond it the dense work outweighs the products saved */
#define LARGEST_BASIS       256 /* that a stall may bring; a problem of that order is solved in a basis that spans it */
#define KEPT_SHARE          0.5 /* of V at a restart */
#define WINDOW_KEPT_SHARE   0.7 /* a window filter needs room for all eigenvalues that it passes */
#define SMALL_BASIS_BLOCKS  3   /* in a basis of less than two panels, so that a restart keeps more than the block */
#define UNDIRECTED_BLOCK    4   /* for a pencil under a criterion that names no end, whose extractions are costly */
#define WINDOW_EXPONENT     0.4 /* a window's degree falls with this power of the basis */
#define MOST_ITERATIONS     100000 /* a stall ends a hopeless solve long before */
#define MJD_LARGEST_ARRAY   3e7    /* entries on one rank, up to which V or GMRES's basis grows without being asked */

/* Accuracy */
#define MJD_ROUNDING_LEVEL 30  /* times eps and the size of the matrix: a residual that every problem can attain */
#define USUAL_ROUNDING     0.1 /* the share of that level which one more correction usually attains */
#define NEARLY_DONE        1e3 /* times its goal: what one correction of a wide block usually takes off a residual */

/* Locked vectors pass their errors on to later ones, so they lock at the tolerance over this. */
#define HERMITIAN_STRICTNESS 1.5 /* the errors of orthogonal eigenvectors add up only in squares */
#define SCHUR_STRICTNESS     3   /* Schur vectors pass on more */

/* Inner solves */
#define THIN              0.02 /* a spectrum lower than this share of its width suits a filter on a real interval */
#define FIRST_REDUCTION   1e-2 /* more is wasted on a theta that is still moving */
#define LEAST_REDUCTION   1e-6 /* what single precision can deliver */
#define WEAKEST_REDUCTION 0.5  /* a solve that does less is not worth an outer iteration */
#define GOAL_SHARE        0.1  /* of the residual that would pass: the last inner solve need not go below that */
#define REDUCTION_STEP    10   /* each stall asks the inner solves for one more digit */
#define STEPS_PER_ROW     10.0 /* a Krylov solver ends after n steps only without rounding */
#define SPARE_STEPS       100  /* on top of a limit that is proportional to the order, for tiny problems */
#define MOST_INNER_STEPS  1e8  /* any count of steps must fit in 32 bits */
#define FIRST_STEPS       40   /* one cycle of GMRES; a solve that this cuts short gets more */
#define FIRST_CGLS_STEPS  200  /* its steps are cheap beside an extraction from its wide block */
#define INVERSE_STEPS     2    /* under an inverse: one solves the equation, one a term of rank one in `normal` */
#define CGLS_GRACE        2    /* idle iterations before it gets more; a new leading pair alone causes one or two */
#define CG_GRACE          5    /* the same between doublings on a narrow block, whose lead often idles */
#define GMRES_RESTART     40   /* the orthogonalization then costs about as much as the products */
#define GMRES_GROWTH      4    /* of the restart length after failed solves; a doubling seldom changes the outcome */
#define LONGEST_GMRES     640  /* two such enlargements */
#define GMRES_CYCLES      8    /* restarted GMRES that has not converged by then seldom does */
#define PC_GMRES_STEPS    80   /* a preconditioner that needs more steps is first passed over for the next route */
#define PC_CG_STEPS       640  /* the same for a short recurrence, whose steps stay cheap */
#define FAILED_SOLVE      0.3  /* an inner solve that leaves more of its residual has failed */
#define FAILURES          2    /* failed solves or capped filters in a row that end a route */

/* The cost model. Costs are in operations of a dense factorization in single precision that take as long. */
#define USUAL_PAIRS            10.0  /* the costs are for that many pairs or fewer, and grow in proportion beyond */
#define WINDOW_PAIRS           30.0  /* the same for a window, which resolves that many at once */
#define DENSITY_EXPONENT       1.5   /* a window's products follow this power of 4 x (1 - x), at x in [0, 1] */
#define LEAST_DIAMETER         10    /* a graph of smaller diameter converges no faster */
#define COMPLEX_SOLVE_COST     3     /* times a real solve: twice the bytes, and four times the work */
#define WINDOW_PRODUCTS        14.0  /* times the order: a filtered solve at the centre of a spectrum */
#define CGLS_PRODUCTS          100.0 /* times the order: a solve inside the spectrum of a pencil or a general matrix */
#define END_PRODUCTS           50.0  /* times the graph's diameter, which is about the root of the condition number */
#define PANEL_ENTRY_COST       8     /* of one entry of the matrix in one product, within a panel */
#define VECTOR_ENTRY_COST      100   /* and for one vector at a time, with the work of its Krylov solver */
#define FACTOR_ENTRY_COST      2500  /* of one entry of the factor, in its assembly and in all solves for ten pairs */
#define OWN_FACTOR_SHARE       0.4   /* of those costs, which are MUMPS's: what our own factor takes on one rank */
#define ORDERING_ENTRY_COST    5000  /* of one entry of the matrix in the analysis */
#define INCOMPLETE_ENTRY_COST  1.4e5 /* of one entry of the matrix in a solve with such a factor, at best */
#define SPARSE_OPERATION_COST  750   /* of one operation of its set-up, with the solves that go with it */
#define INCOMPLETE_ENTRY_BYTES 40    /* for one entry of the matrix, at the least fill that is of use */
#define MULTIGRID_ENTRY_BYTES  10    /* for one entry of A or B: their sum, and the coarse levels */
#define DOUBLE_ENTRY_COST      250   /* of one entry of a factor in double precision, beyond single: its fresh memory */
#define DAVIDSON_ROW_COST      1.3e4 /* for one row and pair: the work on the bases that the Krylov phase saves */
#define SCHUR_ROW_COST         6e4   /* the same for Schur vectors, which converge one after another */
#define DAVIDSON_PAIRS         20.0  /* that double the work, since each is deflated from the later ones */
#define ROUGH_FORECAST         3 /* a factor that a rough forecast puts within this of its rival gets its analysis */

/* When the factor does not fit */
#define IN_CORE_SHARE 0.2  /* of a factor's bytes: out of core its largest fronts still take about that much, or more */
#define SLOW_ROUTE    10   /* times the predicted cost of a factor, from which the user is warned of a route */
#define NOTABLE_SETUP 1e10 /* operations of that factor; with fewer, even a slow route ends within seconds */

/* Routes with an inverse */
#define LEAST_INVERSE_BLOCK 4    /* fewer columns make a solve no cheaper */
#define USUAL_INVERSE_BLOCK 8    /* more make the work on V outweigh the solves that they save */
#define MOST_INVERSE_BLOCK  48   /* for many pairs, where each iteration must also deflate all that are found */
#define PAIRS_FOR_BLOCK     14   /* for each four more columns, which the products with V take at once */
#define INVERSE_BLOCKS      4    /* in V, whose memory would otherwise rival the factor's */
#define INCOMPLETE_BLOCKS   4    /* the same */
#define STAGNATION_INVERSE  6    /* each iteration usually gains a digit */
#define TALL                0.2  /* a spectrum higher than this share of its width gains nothing from a pole */
#define FAR_POLE            3    /* times the largest eigenvalue that is expected */
#define LEAST_POLE_STEP     1e-6 /* of |A| / |B|: single precision blurs the inertia within that */
#define POLE_GROWTH         30   /* of each step out of the spectrum; a pole that ends too far out comes back */
#define POLE_TRIAL          5    /* iterations without a lock, after which Ritz values may move the pole */
#define POLE_GAIN           8    /* how much nearer it must come to pay for a factorization */
#define POLE_DISTANCE       1e-4 /* of |A| / |B|: A - pole B is then fit for a Krylov solver, or for single precision */
#define NEAR_POLE           0.35 /* of the farthest eigenvalue's distance: purifying would damp that tenfold */
#define MOST_POLE_MOVES     12   /* each costs a factorization */

/* The Krylov phase: its basis */
#define KRYLOV_PAIRS_FOR_COLUMN 4    /* a wider block takes fewer solves, but more vectors in all */
#define KRYLOV_BASIS_RATIO      1.5  /* columns for each wanted pair; fewer cost more in restarts than they save */
#define KRYLOV_SPARE_BLOCKS     6    /* beyond those, so that the polynomial between two restarts has some degree */
#define KRYLOV_SPARE_COLUMNS    32   /* the same for a narrow block, whose work on the basis costs little */
#define KRYLOV_KEPT_SHARE       0.35 /* of the unwanted Ritz vectors, which a restart keeps to widen the gap */

/* When it extracts. Costs are in entries of the basis that a step reads. */
#define KRYLOV_SOLVE_COLUMNS        1000 /* a solve is taken to cost as much as reading this many columns */
#define KRYLOV_HERMITIAN_EXTRACTION 15   /* times m^3: five times the cost of the eigenproblem of order m */
#define KRYLOV_GENERAL_EXTRACTION   700  /* the same for a Schur form and its sorting */

/* Its accuracy. The blur is the relative error of the inverse. */
#define KRYLOV_STRICTNESS     5    /* residuals are estimated from one vector, and a failure costs a correction */
#define KRYLOV_LEAST_ACCURACY 1e-4 /* of Ritz values at any tolerance, which tells copies from neighbours */
#define KRYLOV_EXACT          1e-7 /* less blur is what rounding leaves any inverse of a stiff problem */
#define KRYLOV_MOST_BLUR      1e-2 /* more cannot tell the last wanted eigenvalue from the next */
#define KRYLOV_BLUR_SHARE     0.3  /* of the blur: smaller Krylov residuals no longer lower the true ones */
#define KRYLOV_DOMINANCE      1e5  /* a Ritz value that much larger takes that many digits from the last wanted */
#define KRYLOV_POLE_OFFSET    1e-3 /* of the way to the next eigenvalue: a pole there costs only three digits */
#define KRYLOV_POLE_MOVES     3    /* the first distances are rounding noise; more moves mean a pseudospectrum */

/* Its evidence, and when it gives up */
#define KRYLOV_COPY_RADII         10   /* times their accuracy: Ritz values that close count as copies */
#define KRYLOV_CHANCE_OF_MISS     1e-6 /* that is accepted; one more step usually takes several digits off it */
#define KRYLOV_EDGE_RETREAT       4    /* between tries to clear the gap; the evidence grows fast towards the set */
#define KRYLOV_LEAST_GAIN         0.7  /* the logarithm of 2: the product of the wanted residuals must halve */
#define KRYLOV_STAGNATION         4    /* restarts within which it must */
#define KRYLOV_BLURRED_ITERATIONS 30   /* about twice those of pairs with ordinary gaps */

/* Non-normal problems */
#define HARMFUL_BITS    13   /* a narrower D cannot explain a condition number above 1e4 */
#define SAME_VALUES     10   /* times the tolerance: what two solves for well-conditioned eigenvalues may differ by */
#define ILL_CONDITIONED 300  /* a lower bound on kappa that costs more digits than a tolerance usually has to spare */
#define LEAST_ACCURACY  1e-3 /* relative: an eigenvalue that the tolerance fixes less well has hardly been computed */

/* Preconditioners */
#define INCOMPLETE_REDUCTION 0.1  /* of a solve with an incomplete factor; V makes up for the rest at less cost */
#define INCOMPLETE_STEPS     30   /* the most for that; a factor that needs more is too poor to pay */
#define INCOMPLETE_TRIAL     0.01 /* the reduction that its set-up's own trial must reach */
#define OLD_FACTOR_ERROR     0.05 /* an older factor with less slows the iteration by less than a new one costs */
#define POOR_SINGLE          0.2 /* the error of a solve beyond which corrections gain too little in single precision */
#define INVERSE_ERROR        1e-3 /* a PC of the user's with less needs no inner steps */
#define CYCLE_SWEEPS         3    /* of a multigrid cycle over an entry of A or B: about six products with their sum */

/* Krylov steps that bound the spectrum */
#define END_BOUND_STEPS      12   /* a filter for an end of the spectrum hardly suffers from loose bounds */
#define INTERIOR_BOUND_STEPS 48   /* one of high degree for the interior must not miss an outlier */
#define MOST_BOUND_STEPS     3072 /* when the target is so close to an end that its side is in doubt */
#define ARNOLDI_STEPS        16   /* they show the rough shape of a complex spectrum, and each keeps a vector */

/* The balance of an inverse */
#define BALANCE_COLUMNS 8    /* they give the size of a row within a factor of two */
#define LEAST_OVERLAP   0.05 /* of the sizes of its rows and of its columns; localized vectors alone give more */
#define BALANCE_ROUNDS  6    /* each removes about as many decades as single precision resolves */
#define MOST_GROWTH     1e3  /* of the norms: a balance that costs more suits only the pole */
#define RESPONSE_SWEEPS 3    /* they reach a multiplier, which is two steps from the unknowns that move */
#define HARMFUL_DRIFT   1e3  /* less raises no condition number beyond what the tolerance covers */
#define SMOOTH_STEP     64   /* powers of two, and the inverse's own ripple, make steps that high */

/* Shifts. Theta is trusted once its error is below a share of the distance to its neighbours. */
#define TRUST_INSIDE      0.1 /* the shift has been held at the target until then, which keeps the order */
#define TRUST_NEIGHBOURS  3 /* Ritz values beyond the block that count as neighbours, so that a block of one has some */
#define TRUST_AT_END      0.01  /* no held shift vouches for the order there */
#define FIX_AT_ONCE       1e300 /* the -eps_mjd_fix that releases the shift even for an infinite error estimate */
#define TURNS             3     /* at a held shift the square is blind to mirror images, so every third is at theta */
#define TEST_SHIFT_SLACK  4     /* by which the harmonic shift may be nearer than planned before it is moved */
#define TEST_SHIFT_OFFSET 0.07  /* of the way to the nearest values: too little to change their order */

/* How many iterations may pass without halving the leading residual. The less an iteration achieves, the more. */
#define STAGNATION             15  /* with inner solves that gain two digits */
#define MOST_STAGNATION_GROWTH 3   /* the window grows by its first length with each round of the routes, that often */
#define STAGNATION_CHEAP       30  /* Arnoldi steps, or a filter on a narrow block */
#define STAGNATION_USER        60  /* the user's solves may be very short */
#define STAGNATION_INFINITE    100 /* a solve with B alone is one Krylov step */
#define SMALL_BASIS            12  /* a smaller one takes longer in proportion */
#define NEAR_ROUNDING          30  /* residuals within this factor of the rounding level may be stuck there */
#define SPARE_STALLS           4   /* beyond one on each route, before giving up */

/* Filters. Gains are natural logarithms. A small one saves products, and a large one outer iterations. */
#define WIDE_GAIN            3.5 /* V separates what a wide window passes, so the window need not be sharp */
#define COMPANION_GAIN       5   /* an odd window damps less than an even one */
#define MANY_PAIRS_GAIN      9   /* one pass then finishes each block of pairs that V has resolved */
#define NARROW_GAIN          5   /* a filter that only the block fills must do more itself */
#define LEAST_GAIN           3   /* of the last filter, however near their goal the pairs are */
#define GAIN_MARGIN          1.5 /* on the gain that they still need, since residuals lag behind the filter */
#define MANY_BLOCKS          1.5 /* of wanted pairs, beyond which the block passes over them in several turns */
#define WINDOW_EXCESS        4   /* eigenvalues beyond the block that a wide window must pass to be worth its density */
#define WINDOW_CORE          0.25 /* of the eigenvalues in a wide window: those that get its whole gain */
#define FIRST_DEGREE         40   /* while the cut is a guess a higher one would be wasted */
#define DEGREE_GROWTH        3    /* from one such filter to the next */
#define DEGREE_PER_ROW       4.0  /* beyond that a Krylov solver would have finished */
#define LEAST_DAMPED         1e-3 /* of the spectrum: damping a narrower interval gains nothing */
#define BOUNDS_MARGIN        0.01 /* of their width, beyond a Rayleigh quotient that has escaped from the bounds */
#define BOUNDS_WIDENING      0.03 /* the same, when only an overflow or a stagnation shows that they are too narrow */
#define OVERFLOW_CUTBACK     4    /* of the degree after an overflow; it then grows again by steps */
#define LUMPED_ROOM          1.01 /* times a window's half-width: the bounds of a lumped matrix must leave it inside */
#define END_GAIN             12   /* at an end an outer iteration costs as much as its products */
#define FINISHING_MARGIN     10   /* on a residual: too many steps cost less than one more iteration */
#define FINISHING_STRETCH    1.5  /* of the usual degree, up to which a filter is lengthened to be the last */
#define INNER_CEILING        9    /* for the near end of the spectrum, when the target lies inside it */
#define CEILING              20.0 /* for any eigenvalue: beyond it, its rounding errors would drown the wanted ones */
#define SINGLE_RESOLUTION    1e-5 /* gaps below this share of the spectrum are blurred by single precision */
#define WINDOW_SHARE         0.65 /* of the vectors that a restart keeps; the rest allows for the estimate's error */
#define COMPANION_SHARE      0.9  /* the same with an odd companion, which resolves more of what the window passes */
#define COMPANION_BLOCKS     6    /* in V, with which two of them leave enough for a restart to keep */
#define LEAST_CUT            6    /* Ritz values before the cut, however small the block */
#define FIRST_CUT            0.1 /* of the spectrum, from the wanted end; a closer one may leave the block too little */
#define SPARE_COLUMNS        6   /* of the block beyond the wanted: an end then needs only two blocks in V */
#define GAP_OFFSET           0.88 /* the target is in a gap if the leading eigenvalue lies this far towards the cut */
#define KNOWN_VALUE          1e-3 /* the error below which the leading value tells where the wanted ones lie */
#define LEAST_ORDER_RATE     0.4  /* of the lead's: a filter that raises as good a point less has misordered */
#define MJD_COMPANION_DEGREE 8    /* a window of no more terms gives no useful odd companion */
#define MJD_MATRIX_OUTLIER   32  /* times the median row: a larger row widens the spectrum by more than lumping costs */
#define MJD_PENCIL_OUTLIER   512 /* the same for a pencil, since the rows of a graded mesh differ by much */
#define END_OUTLIER          100 /* times an outlier inside: at an end the degree grows with the root of the width */
#define LUMPED_GAIN          5   /* a pencil's outer iteration costs more */
#define LUMPED_END_GAIN      9   /* the lumped matrix is too unlike the pencil to give more */
#define DENSITY_ATTEMPTS     3   /* each widens the bounds that the moments escaped from */

/* The closing search */
#define CLUSTER          1e3  /* eigenvalues within this many error radii may hide one another */
#define SAME_COPY        1e-6 /* relative: the values of a block agree so far well before their vectors converge */
#define NEAR_TIE         5e-3 /* of their distance: corrections amplify eigenvalues that differ less nearly alike */
#define LEAST_TIES       3    /* two in different directions are mirror images, which even a block of two holds */
#define CLUSTER_REACH    2    /* times the last wanted distance: a cluster further off hides nothing nearer than that */
#define SEARCH_ALLOWANCE 4    /* times the products of the solve; a search that ends seldom takes as many as that did */
#define SEARCH_GRACE     40   /* iterations that it may take whatever they cost, which lets it try another route */
#define LOOSEST_ADVICE   1e-2 /* a larger tolerance does not determine a pair, so no diagnosis advises one */
#define LEAST_SEARCH     3    /* iterations, before which its Ritz values say nothing */
#define SPARE_SEARCHES   20   /* beyond two for each wanted pair */
#define LEAST_RANDOM     2    /* random vectors in a block: one cannot show that an eigenvalue is simple */
#define WIDE_BLOCK       4    /* random vectors that are most unlikely all to lack an eigenvector */
#define BLOCK_MARGIN     30   /* error radii by which a block's best pair must be behind */
#define NARROW_MARGIN    100  /* the same for fewer random vectors, whose share of an eigenvector may be a hundredth */
#define MARGIN_PER_ROOT  10   /* and times sqrt(n) more, since that share is about 1 / sqrt(n) at best */
#define LIGHT_PART       1e3  /* times that for a pencil in shells, whose light parts no scaling makes up for */
#define RUNNER_UP        3    /* the margin for the second pair */
#define PLAIN_STEPS      16   /* Krylov steps that open a search with a preconditioner */
#define LEAST_TIGHTENING 4    /* of the locking tolerance after a pair has failed its verification */
#define MOST_TIGHTENING  1e3  /* a pair that misses by more has another cause than the errors of its neighbours */
#define MOST_RETRIES     5    /* with that tightening the last is near rounding */

/* Warm starts */
#define RESOLVED_SHARE 0.1  /* of its distance from the best value: a pair with less error stands for an eigenvector */
#define WEYL_SHARE     0.1  /* of the resolved range; two values may move towards each other, by an estimated amount */
#define SAME_SPACE     1e-5 /* of a sum of the old eigenvectors: the most that the initial vectors may leave of it */
#define MASS_REDUCTION 1e-2 /* times 1 / sqrt(n): the chance that CG overlooks a small eigenvalue of B */
#define MASS_STEPS     200  /* of that CG; a B that needs more is too ill-conditioned for Weyl's bound to be of use */
#define MASS_SHARE     0.5  /* of its least Ritz value, which an eigenvalue that CG has not resolved may lie below */
#define STALE_SHARE    1e-3 /* of the perturbation budget: a filter in a matrix that lags less gains four digits */
#define LUMPED_STALE   0.1  /* a lumped matrix is about that far from the pencil anyway */

/* Auxiliary solves, which look inside a spectrum */
#define FLAT_HULL            1e-8 /* a hull thinner than this share of its length is a line, which hides nothing */
#define HULL_WIDENING        1.1  /* after a stall the Ritz values fall short of the rim */
#define AUXILIARY_PAIRS      6    /* at first; doubled when a disc misses its spot */
#define MOST_AUXILIARY_PAIRS 96   /* a real build needs many, since its targets are real */
#define MOST_AUXILIARY_WORK  4    /* pairs of all auxiliary solves, in multiples of the order */
#define AUXILIARY_ACCURACY   1e-3 /* of the found pairs' goal: Krylov steps could not polish what such a solve brings */
#define PAST_CLUSTER         0.5  /* of its distance: from there a cluster is three times as far as its mirror image */
#define ATTAINABLE           10   /* times the rounding level */

/* Infinite eigenvalues */
#define MJD_PURIFICATIONS 2    /* the order of the Jordan blocks that Lagrange multipliers give */
#define JORDAN_ORDER      3    /* the largest that is allowed for; Lagrange multipliers give 2 or 3 */
#define NEARLY_NULL       0.1  /* the farthest from the null space that a vector is taken to approach it */
#define NULL_STEPS        300  /* of the search for a null vector */
#define NULL_TRIAL        20   /* steps, from which on it must keep half the pace that it needs */
#define SCALED_SPREAD     10   /* around the size that an equilibration was made for; false values lie decades beyond */
#define FAINT_MASS        1e-3 /* a leading vector with less is tried for being null */
#define MOST_IN_NULL_OF_B 30   /* iterations in the null space since the last lock: twice the stagnation window */

/* The slices of an interval */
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

/* An interval's ends and counts */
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
