#include "apps/reader/labels.h"

#include <stdlib.h>

static int Compare(const void *a, const void *b)
{
  const int64_t i = *(const int64_t *)a, j = *(const int64_t *)b;

  return (i > j) - (i < j);
}

void LabelsSort(Labels *set)
{
  if (!set->count) return;
  qsort(set->labels, set->count, sizeof *set->labels, Compare);
  set->sorted = 1;
  for (size_t k = 1; k < set->count; k++) {
    if (set->labels[k] != set->labels[set->sorted - 1]) set->labels[set->sorted++] = set->labels[k];
  }
  set->count = set->sorted;
}

int64_t LabelsFind(const Labels *set, int64_t label)
{
  const int64_t *found = set->sorted ? bsearch(&label, set->labels, set->sorted, sizeof label, Compare) : NULL;

  return found ? found - set->labels : -1;
}

/* A full array is sorted, and then has room for as many labels again, so memory is linear in the distinct ones. */
bool LabelsAdd(Labels *set, int64_t label)
{
  if (LabelsFind(set, label) >= 0) return true;
  if (set->count == set->room) {
    LabelsSort(set);
    const size_t room   = 2 * set->count + 1024;
    int64_t     *labels = realloc(set->labels, room * sizeof label);

    if (!labels) return false;
    set->labels = labels;
    set->room   = room;
  }
  set->labels[set->count++] = label;
  return true;
}

void LabelsFree(Labels *set)
{
  free(set->labels);
  *set = (Labels){0};
}
