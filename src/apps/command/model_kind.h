/* How a model is defined: by functions that give any one row from its number alone, so that each rank makes its own. */
#ifndef MJD_MODEL_KIND_H
#define MJD_MODEL_KIND_H

#include "compat.h"
#include "models.h"

enum {
  ROW_MAX_LENGTH = 81
};

/* Columns may repeat, and then add up. */
typedef struct {
  PetscInt    count, col[ROW_MAX_LENGTH];
  PetscScalar value[ROW_MAX_LENGTH];
} Row;

typedef void RowFunction(const Model *model, PetscInt i, Row *row);

/* The numbers of rows, which may not fit an index, and of entries in the longest one. */
typedef struct {
  double   order;
  PetscInt row_length;
} Extent;

typedef struct ModelKind {
  const char  *name;
  RowFunction *a, *b;
  Extent (*extent)(const Model *model);
  PetscInt  dimensions;       /* when one size is given */
  PetscBool fixed_dimensions; /* it has no other number of dimensions */
  PetscReal disorder;         /* 0 unless the model is random */
  PetscBool is_complex;
  /* If set, a solid: rows come in threes, the displacements of the node that this places. */
  void (*position)(const Model *model, PetscInt node, PetscReal point[3]);
} ModelKind;

extern const ModelKind anderson_model, absorbing_model, laplacian_model, convection_model, brusselator_model;
extern const ModelKind elements_model, maxwell_model, elastic_model, heisenberg_model;

static inline void RowAdd(Row *row, PetscInt col, PetscScalar value)
{
  row->col[row->count]     = col;
  row->value[row->count++] = value;
}

static inline double GridPoints(const Model *model)
{
  double points = 1;

  for (PetscInt d = 0; d < model->dimensions; d++) points *= (double)model->size[d];
  return points;
}

/* One step of SplitMix64. */
static inline uint64_t Scramble(uint64_t z)
{
  z += UINT64_C(0x9E3779B97F4A7C15);
  z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
  z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
  return z ^ z >> 31;
}

/* Number `index` of a sequence that is uniform in [0, 1). */
static inline PetscReal Uniform(const Model *model, uint64_t index)
{
  return (PetscReal)(Scramble(Scramble((uint64_t)model->seed) + index) >> 11) * 0x1p-53;
}

#endif
