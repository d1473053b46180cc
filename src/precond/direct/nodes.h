/* The merging of unknowns into the nodes of a smaller graph. */
#ifndef MJD_DIRECT_NODES_H
#define MJD_DIRECT_NODES_H

#include "precond/direct/rows.h"
#include "precond/graph/graph.h"

/* Gives each unknown of a symmetric pattern its node, and the two of a pair the same. False if memory runs out. */
bool MJDMergeNodes(const MJDRows *pattern, const int32_t *partner, int32_t *node, MJDGraph *graph);

/* The graph of given nodes */
bool MJDGraphOfNodes(const MJDRows *pattern, int32_t nodes, const int32_t *node, MJDGraph *graph);

#endif
