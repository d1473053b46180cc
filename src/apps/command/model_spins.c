#include "model_spins.h"

#include "model_kind.h"

/* n choose k, from Pascal's triangle. */
static inline int64_t Binomial(PetscInt n, PetscInt k)
{
  static int64_t table[MAX_SPINS + 1][MAX_SPINS + 1];

  if (!table[0][0]) {
    for (int i = 0; i <= MAX_SPINS; i++) {
      table[i][0] = 1;
      for (int j = 1; j <= i; j++) table[i][j] = table[i - 1][j - 1] + table[i - 1][j];
    }
  }
  return table[n][k];
}

static PetscInt StateNumber(uint64_t state)
{
  int64_t number = 0;

  for (PetscInt k = 1; state; k++, state &= state - 1) number += Binomial(__builtin_ctzll(state), k);
  return (PetscInt)number;
}

uint64_t SpinState(const Model *model, PetscInt number)
{
  uint64_t state = 0;

  for (PetscInt p = model->size[0] - 1, k = model->size[0] / 2; k > 0 && p >= 0; p--) {
    if (Binomial(p, k) > number) continue;
    number -= (PetscInt)Binomial(p, k--);
    state |= UINT64_C(1) << p;
  }
  return state;
}

/* The field is uniform in [-W, W). */
PetscReal SpinEnergy(const Model *model, uint64_t state)
{
  const PetscInt spins  = model->size[0];
  PetscReal      energy = 0;

  for (PetscInt p = 0; p < spins; p++) {
    const PetscReal sp = (PetscReal)(state >> p & 1) - 0.5, sq = (PetscReal)(state >> (p + 1) % spins & 1) - 0.5;

    energy += sp * sq + model->disorder * (2 * Uniform(model, (uint64_t)p) - 1) * sp;
  }
  return energy;
}

/* Moving the k-th up spin from p to p + 1 adds C(p, k - 1) to the number. Only the closing bond renumbers them all. */
PetscInt SpinExchanges(const Model *model, uint64_t state, PetscInt number, PetscInt others[MAX_SPINS + 1])
{
  const int      last = (int)model->size[0] - 1;
  const uint64_t ends = 1 | UINT64_C(1) << last, free_above = ~state >> 1 & ~(UINT64_MAX << last),
                 free_below = ~state << 1;
  PetscInt count = 0, k = 0;

  /* Each candidate is written, and kept by counting it: a branch on a spin could not be predicted. */
  for (uint64_t ups = state; ups; ups &= ups - 1, k++) {
    const int p = __builtin_ctzll(ups);

    others[count] = number - (PetscInt)Binomial(p - (p > 0), k);
    count += (PetscInt)(free_below >> p & 1);
    others[count] = (PetscInt)(number + Binomial(p, k));
    count += (PetscInt)(free_above >> p & 1);
  }
  if ((state ^ state >> last) & 1) others[count++] = StateNumber(state ^ ends);
  return count;
}

static void HeisenbergRow(const Model *model, PetscInt i, Row *row)
{
  const uint64_t state = SpinState(model, i);
  PetscInt       others[MAX_SPINS + 1];
  const PetscInt count = SpinExchanges(model, state, i, others);

  RowAdd(row, i, SpinEnergy(model, state));
  for (PetscInt k = 0; k < count; k++) RowAdd(row, others[k], spin_exchange);
}

static Extent HeisenbergExtent(const Model *model)
{
  return (Extent){(double)Binomial(model->size[0], model->size[0] / 2), model->size[0] + 1};
}

const ModelKind heisenberg_model = {
  .name = "heisenberg", .a = HeisenbergRow, .extent = HeisenbergExtent, .dimensions = 1, .disorder = 3};
