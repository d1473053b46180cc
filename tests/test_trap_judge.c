/* The judge of the traps accepts a right answer, and rejects it after each kind of damage, for the right reason. */
/* ranks: 1 */
#include "support/trap_judge.h"

typedef struct {
  const char *name;
  TrapKind    kind; /* the first trap of this kind and symmetry that has a few well-spaced pairs is taken */
  Symmetry    symmetry;
  void (*damage)(PetscInt n, Trap *trap, TrapAnswer *answer);
  const char *says;
} Damage;

static void CopyPair(PetscInt n, PetscInt from, PetscInt to, TrapAnswer *answer)
{
  answer->values[to] = answer->values[from];
  for (PetscInt i = 0; i < n; i++) answer->vectors[i + to * n] = answer->vectors[i + from * n];
}

static void DropFirst(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  CopyPair(n, --answer->count, 0, answer);
  trap->nev = answer->count;
}

static void ReturnTooFew(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  (void)n;
  answer->count = trap->nev - 1;
}

static void RepeatFirst(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  (void)trap;
  answer->success = answer->proved = PETSC_FALSE;
  CopyPair(n, 0, 1, answer);
}

static void MoveValue(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  (void)n;
  answer->values[0] *= 1 + 3 * trap->tolerance;
}

static void SpoilVector(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  answer->vectors[n / 2] += 100 * trap->tolerance * cabs(answer->values[0]);
}

static void StretchVector(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  (void)trap;
  for (PetscInt i = 0; i < n; i++) answer->vectors[i] *= 1 + 1e-6;
}

static void RaiseLowerEnd(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  (void)n;
  trap->low = creal(answer->values[0]) + 3 * trap->tolerance * cabs(answer->values[0]);
}

/* Only a proof must account for an eigenvalue that is inside by less than the tolerance. */
static void MissBesideEnd(PetscInt n, Trap *trap, TrapAnswer *answer)
{
  trap->low      = creal(answer->values[0]) - trap->tolerance / 10 * cabs(answer->values[0]);
  answer->proved = PETSC_TRUE;
  DropFirst(n, trap, answer);
}

static const Damage damages[] = {
  {"missed_pair", TRAP_PLAIN, SYMMETRY_HERMITIAN, DropFirst, "missing"},
  {"missed_non_hermitian", TRAP_PLAIN, SYMMETRY_NONE, DropFirst, "missing"},
  {"missed_indefinite", TRAP_PLAIN, SYMMETRY_INDEFINITE, DropFirst, "missing"},
  {"missed_in_interval", TRAP_INTERVAL, SYMMETRY_HERMITIAN, DropFirst, "missing"},
  {"false_proof", TRAP_INTERVAL, SYMMETRY_HERMITIAN, MissBesideEnd, "proved"},
  {"outside_interval", TRAP_INTERVAL, SYMMETRY_HERMITIAN, RaiseLowerEnd, "outside"},
  {"too_few_pairs", TRAP_PLAIN, SYMMETRY_HERMITIAN, ReturnTooFew, "success with"},
  {"false_copy_of_a_failure", TRAP_PLAIN, SYMMETRY_HERMITIAN, RepeatFirst, "too many"},
  {"moved_value", TRAP_PLAIN, SYMMETRY_HERMITIAN, MoveValue, "residual"},
  {"spoilt_vector", TRAP_PLAIN, SYMMETRY_NONE, SpoilVector, "residual"},
  {"not_orthonormal", TRAP_PLAIN, SYMMETRY_HERMITIAN, StretchVector, "B-orthonormal"},
};

static PetscBool Suits(const Trap *trap, const Damage *damage)
{
  return (PetscBool)(trap->kind == damage->kind && trap->symmetry == damage->symmetry && trap->nev > 2 &&
                     trap->nev < 10 && trap->lattice.n < 600 && trap->tolerance == 1e-8 && !trap->planted_count &&
                     !trap->shape.isotropic && trap->shape.boundary == BOUNDARY_FIXED && !trap->options[0] &&
                     trap->storage == STORAGE_AIJ && trap->offset == 0 &&
                     (trap->shape.kind <= LATTICE_SPINS || trap->shape.kind == LATTICE_BUCKLING));
}

static PetscErrorCode Check(const Damage *damage)
{
  Trap        trap;
  TrapProblem problem;
  TrapAnswer  answer;
  Trial       trial = {.comm = PETSC_COMM_WORLD};

  PetscFunctionBeginUser;
  PetscCall(TrapDraw(0, &trap));
  while (!Suits(&trap, damage)) {
    PetscCall(TrapDestroy(&trap));
    PetscCall(TrapDraw(trap.number + 1, &trap));
  }
  PetscCall(TrapProblemCreate(&trap, 0, &problem));
  PetscCall(TrapPose(&trap, &problem, &trial));
  PetscCall(EPSSolve(trial.eps));
  PetscCall(TrapAnswerCreate(&trap, &problem, &trial, &answer));
  Expect(answer.success, "trap %" PetscInt_FMT " diverged", trap.number);
  PetscCall(TrapJudge(&trap, &problem, &answer));

  damage->damage(problem.n, &trap, &answer);
  Expect(TrapJudge(&trap, &problem, &answer), "the judge accepts it");
  Expect(Mentions(LastError(), damage->says), "the judge rejects it for another reason: %.300s", LastError());
  PetscCall(TrapAnswerDestroy(&answer));
  PetscCall(TrialDestroy(&trial));
  PetscCall(TrapProblemDestroy(&problem));
  PetscCall(TrapDestroy(&trap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSMJDRegister());
  PetscCall(RecordErrors());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(damages); k++) {
    const int failed = Check(&damages[k]) != PETSC_SUCCESS;

    if (failed) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not ok %s: %s\n", damages[k].name, LastError()));
    else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok %s\n", damages[k].name));
    failures += failed;
  }
  PetscCall(UseOptions(NULL));
  PetscCall(PetscPopErrorHandler());
  PetscCall(SlepcFinalize());
  return failures > 0;
}
