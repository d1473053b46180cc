/* The multifrontal factorization as a backend of MJDDirect. */
#include "precond/frontal/frontal.h"

typedef struct {
  MJDFrontal     factor;
  const char    *ordering;
  PetscErrorCode interruption; /* what the monitor returned */
} State;

static PetscErrorCode Reset(MJDDirect d)
{
  State *state = d->state;

  PetscFunctionBegin;
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  MJDFrontalDiscard(&state->factor);
  MJDTreeFree(&state->factor.tree);
  PetscCall(PetscFree(d->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MJDArithmetic ArithmeticOf(const MJDScaling *kind, PetscBool single)
{
  const bool hermitian = kind->hermitian && !kind->real;

  return (MJDArithmetic){single, kind->real ? 1 : 2, kind->symmetric || hermitian ? 1 : 2, hermitian};
}

static PetscErrorCode Analyse(MJDDirect d, const MJDRows *graph, MJDRows *rows, const MJDScaling *kind, MJDForecast *f,
                              PetscBool *ok)
{
  MJDOrdering ordering = {0};
  State      *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  d->state = state;
  PetscCall(MJDOrderingCreate(graph, kind->finite ? rows : NULL, &ordering, ok));
  if (*ok && !MJDTreeCreate(&ordering, &state->factor.tree)) *ok = PETSC_FALSE;
  state->ordering = MJDOrderingName(&ordering);
  MJDOrderingFree(&ordering);
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);

  const MJDTree *tree = &state->factor.tree;
  *f                  = MJDForecastFor((MJDForecast){.flops = tree->flops, .entries = tree->entries},
                                       ArithmeticOf(kind, PETSC_TRUE).sides == 1, kind->real);
  for (int single = 0; single < 2; single++)
    if (!MJDFrontalPredict(tree, ArithmeticOf(kind, single), rows->start[rows->count], &f->bytes[single],
                           &f->peak[single]))
      *ok = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Report(void *direct, PetscReal share_done)
{
  MJDDirect d     = direct;
  State    *state = d->state;

  state->interruption = MJDDirectShow(d, share_done);
  return !state->interruption;
}

static PetscErrorCode Factor(MJDDirect d, MJDRows *rows, PetscReal budget, MJDFactorOutcome *o)
{
  State              *state  = d->state;
  MJDFrontal         *factor = &state->factor;
  const MJDArithmetic kind   = ArithmeticOf(&d->scaling, o->single);

  PetscFunctionBegin;
  PetscCall(MJDDirectShow(d, 0));
  state->interruption = PETSC_SUCCESS;
  factor->isa         = d->isa;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF)); /* the kernels compute with what lies above the diagonal */
  o->status = MJDFrontalFactor(factor, kind, rows, budget, (MJDFrontalMonitor){Report, d});
  PetscCall(PetscFPTrapPop());
  if (state->interruption == PETSC_ERR_SIG) o->status = MJD_FACTOR_INTERRUPTED;
  else PetscCall(state->interruption);
  o->solver   = "multifrontal";
  o->ordering = state->ordering;
  o->bytes    = factor->bytes;
  if (o->status != MJD_FACTORED) PetscFunctionReturn(PETSC_SUCCESS);
  o->null = (PetscInt)factor->pivots.null;
  if (kind.sides == 1 && (kind.parts == 1 || kind.hermitian)) o->negative = (PetscInt)factor->pivots.negative;
  PetscCall(PetscLogFlops(factor->tree.flops * kind.sides * kind.parts * kind.parts));
  PetscCall(PetscInfo(d->owner,
                      "The factor has %" PetscInt64_FMT " 2 x 2 pivots, and %" PetscInt64_FMT " were delayed\n",
                      (PetscInt64)factor->pivots.blocks, (PetscInt64)factor->pivots.delayed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MJDDirect d, const MJDSides *sides)
{
  MJDFrontal *factor = &((State *)d->state)->factor;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  const bool ok = MJDFrontalSolve(factor, sides);
  PetscCall(PetscFPTrapPop());
  PetscCheck(ok, d->comm, PETSC_ERR_MEM, "No memory is left to solve with the factor; allow the factor less");
  PetscCall(PetscLogFlops(4 * factor->tree.entries * sides->columns * factor->kind.parts *
                          (PetscDefined(USE_COMPLEX) ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MJDBackend MJDBackendFrontal = {Analyse, Factor, Solve, Reset};
