/* Numbers the distinct labels of a matrix's rows in ascending order. */
#ifndef MJD_LABELS_H
#define MJD_LABELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* It begins zeroed. The first `sorted` labels ascend, without repeats. */
typedef struct {
  int64_t *labels;
  size_t   sorted, count, room;
} Labels;

/* Returns false if memory runs out. */
bool LabelsAdd(Labels *set, int64_t label);
/* Call it after the last LabelsAdd(). Then `count` is the number of distinct labels. */
void LabelsSort(Labels *set);
/* The position of a label, or -1. */
int64_t LabelsFind(const Labels *set, int64_t label);
void    LabelsFree(Labels *set);

#endif
