/*
   Conjugate gradients for the least-squares problems behind two equations, one in each lane:

     squared   min |r + M P t|,   P = I - u u^H
     normal    min |r + L M P t|, L = I - z z^H

   Each step applies M P or L M P and its adjoint, which together are the equation's operator. Unless the user named
   it, `normal` saves a reduction by leaving P out: L M has the null vector u + t, and CGLS from zero stays orthogonal
   to it. Neither needs the locked vectors, which M maps into the space that r is orthogonal to.
   With row weights D^2 as the preconditioner, the pencil is D (A - shift B) D.

   The recurrence is arranged as by Chronopoulos and Gear: with s = M^H e and w = M s, the norm of
   q = M p follows from that of w, so all sums of a step travel in one reduction.
*/
#include "correction/correctorimpl.h"

#define REBOUND 1.5 /* |e|^2 never rises, unless rounding has broken the recurrence */

enum {
  PANEL_E,
  PANEL_S,
  PANEL_W,
  PANEL_P,
  PANEL_Q,
  PANEL_T,
  PANEL_U,
  PANEL_Z
};

typedef struct {
  MJDLanes ss, us, ww, zw, ee;
} Sums;

/* The state of one lane */
typedef struct {
  PetscReal start, zz; /* |e|^2 at first; |z|^2 */
  PetscReal ss, qq;    /* of the previous step */
  PetscReal least;     /* |e|^2 at its lowest */
  PetscBool frozen;    /* it has reached the rounding level, and further steps would do harm */
} Lane;

typedef struct {
  MJDBlockSolver *solver;
  MJDEquation    *eq;
  PetscBool       projects; /* P is applied */
  MJDBatch        batch;
  Lane            lane[MJD_MAX_LANES];
  MJDProduct      forward, backward;
  MJDUpdate       update;
  Sums            sums;
} Solve;

static PetscErrorCode Prepare(MJDBlockSolver *solver, const MJDEquation *eq)
{
  MJDPacking *how = &solver->how;

  PetscFunctionBegin;
  if (solver->forward.kernels) PetscFunctionReturn(PETSC_SUCCESS);
  *how = (MJDPacking){.factor = 1 / eq->pencil->A.norm,
                      .origin = eq->pencil->B.mat || solver->weights ? 0 : creal(eq->tasks[0].shift)};
  if (solver->weights) {
    PetscCall(VecDuplicate(solver->weights, &how->scaling));
    PetscCall(VecCopy(solver->weights, how->scaling));
    PetscCall(VecSqrtAbs(how->scaling));
  }
  PetscCall(MJDPackedCreate(eq->pencil, solver->kernels, *how, &solver->forward));
  how->adjoint_of = &solver->forward;
  if (!eq->pencil->hermitian) PetscCall(MJDPackedCreate(eq->pencil, solver->kernels, *how, &solver->adjoint));
  PetscCall(MJDPanelsCreate(solver, MJD_MAX_PANELS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reduce(Solve *solve)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &solve->sums, sizeof(Sums) / sizeof(double), MPI_DOUBLE, MPI_SUM,
                             solve->eq->pencil->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal RealSum(const Solve *solve, PetscInt k, const MJDLanes *sum)
{
  return creal(MJDBatchGetSum(&solve->batch, k, sum));
}

static PetscReal Square(MJDComplex z)
{
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static void Update(Solve *solve)
{
  MJDPackedUpdate(&solve->solver->forward, &solve->update);
  solve->sums.ee = solve->update.ee;
}

/* Loads rows[i] X(i, :) with each task scaled to norm 1; factors[] gets the scales that this took. */
static PetscErrorCode LoadUnit(Solve *solve, MJDColumns X, const PetscScalar *rows, PetscReal *factors, void *panel)
{
  const MJDPacked *packed = &solve->solver->forward;

  PetscFunctionBegin;
  MJDPanelLoad(packed, &solve->batch, X, factors, rows, panel);
  MJDPanelDots(packed, panel, panel, &solve->sums.ee);
  PetscCall(Reduce(solve));
  for (PetscInt k = 0; k < solve->batch.count; k++)
    factors[k] /= sqrt(PetscMax(RealSum(solve, k, &solve->sums.ee), 1e-30));
  MJDPanelLoad(packed, &solve->batch, X, factors, rows, panel);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the block's vectors U as D^-1 U, or their images Z as D Z, with norm 1. */
static PetscErrorCode LoadVectors(Solve *solve, PetscBool images, void *panel)
{
  BV                 source  = images ? solve->eq->Z : solve->eq->U;
  Vec                scaling = solve->solver->how.scaling;
  MJDColumns         X;
  PetscReal          factors[MJD_MAX_LANES];
  const PetscScalar *rows = NULL;

  PetscFunctionBegin;
  for (int k = 0; k < MJD_MAX_LANES; k++) factors[k] = 1;
  if (scaling && !images) PetscCall(VecReciprocal(scaling));
  if (scaling) PetscCall(VecGetArrayRead(scaling, &rows));
  PetscCall(MJDLeadingDimension(source, &X.stride));
  PetscCall(BVGetArrayRead(source, (const PetscScalar **)&X.entries));
  PetscCall(LoadUnit(solve, X, rows, factors, panel));
  PetscCall(BVRestoreArrayRead(source, (const PetscScalar **)&X.entries));
  if (scaling) PetscCall(VecRestoreArrayRead(scaling, &rows));
  if (scaling && !images) PetscCall(VecReciprocal(scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the panels of u and of z, the direction that each q is corrected along: B u for `normal`, M u for `squared`. */
static PetscErrorCode LoadProjectors(Solve *solve)
{
  MJDBlockSolver *solver  = solve->solver;
  const PetscBool squared = solve->eq->form == EPS_MJD_EQUATION_SQUARED;

  PetscFunctionBegin;
  if (solve->projects) PetscCall(LoadVectors(solve, PETSC_FALSE, solver->panel[PANEL_U]));
  if (squared) {
    MJDProduct Mu = {.w = solver->panel[PANEL_U], .y = solver->panel[PANEL_Z], .shift = solve->forward.shift};

    PetscCall(MJDPackedMultiply(&solver->forward, &Mu, solver->panel[PANEL_U]));
    solve->sums.ww = Mu.yy;
    PetscCall(Reduce(solve));
  } else PetscCall(LoadVectors(solve, PETSC_TRUE, solver->panel[PANEL_Z]));
  for (PetscInt k = 0; k < solve->batch.count; k++)
    solve->lane[k] = (Lane){.zz = squared ? RealSum(solve, k, &solve->sums.ww) : 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t = 0 and e = -r, or -L r for `normal`, from the residuals in the panel of w */
static PetscErrorCode Start(Solve *solve)
{
  void *const     *panel    = solve->solver->panel;
  const MJDPacked *packed   = &solve->solver->forward;
  const int        zeroed[] = {PANEL_E, PANEL_S, PANEL_P, PANEL_Q, PANEL_T};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(zeroed); k++) MJDPanelZero(packed, panel[zeroed[k]]);
  MJDPanelDots(packed, panel[PANEL_Z], panel[PANEL_W], &solve->sums.zw);
  PetscCall(Reduce(solve));
  for (PetscInt k = 0; k < solve->batch.count; k++) {
    MJDBatchSetFactor(&solve->batch, k, 1, &solve->update.alpha);
    if (solve->eq->form == EPS_MJD_EQUATION_NORMAL)
      MJDBatchSetFactor(&solve->batch, k, MJDBatchGetSum(&solve->batch, k, &solve->sums.zw), &solve->update.c);
  }
  Update(solve);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the sums into lane k's coefficients, and returns its reduction so far. */
static PetscReal Coefficients(Solve *solve, PetscInt k)
{
  const Sums      *sums    = &solve->sums;
  Lane            *lane    = &solve->lane[k];
  const PetscBool  squared = solve->eq->form == EPS_MJD_EQUATION_SQUARED;
  const MJDComplex zw = MJDBatchGetSum(&solve->batch, k, &sums->zw), us = MJDBatchGetSum(&solve->batch, k, &sums->us);
  const MJDComplex c  = squared ? us : zw;
  const PetscReal  ee = RealSum(solve, k, &sums->ee), noise = MJDIsSingle(solve->solver->kernels) ? 1e-13 : 1e-28;
  const PetscReal  ss = RealSum(solve, k, &sums->ss) - (solve->projects ? Square(us) : 0);             /* |P s|^2     */
  const PetscReal  ww = RealSum(solve, k, &sums->ww) - 2 * creal(conj(c) * zw) + Square(c) * lane->zz; /* |w - c z|^2 */
  const PetscReal  beta = lane->ss > 0 ? ss / lane->ss : 0, qq = ww - beta * beta * lane->qq;

  if (lane->start == 0.0) lane->start = lane->least = ee;
  lane->least = PetscMin(lane->least, ee);
  if (!(qq > 0 && ss > noise * ee && ee > noise * lane->start && ee < REBOUND * lane->least)) lane->frozen = PETSC_TRUE;
  MJDBatchSetFactor(&solve->batch, k, lane->frozen ? 0 : ss / qq, &solve->update.alpha);
  MJDBatchSetFactor(&solve->batch, k, lane->frozen ? 0 : beta, &solve->update.beta);
  MJDBatchSetFactor(&solve->batch, k, c, &solve->update.c);
  lane->ss = ss;
  lane->qq = qq;
  return lane->start > 0 ? sqrt(ee / lane->start) : 0;
}

/* s <- P s, with u^H s from the product that made s */
static PetscErrorCode Project(Solve *solve)
{
  MJDLanes us = solve->backward.wy, factor = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &us, 2 * MJD_MAX_LANES, MPI_DOUBLE, MPI_SUM, solve->eq->pencil->comm));
  for (PetscInt k = 0; k < solve->batch.count; k++)
    MJDBatchSetFactor(&solve->batch, k, -MJDBatchGetSum(&solve->batch, k, &us), &factor);
  MJDPanelAdd(&solve->solver->forward, &factor, solve->solver->panel[PANEL_U], solve->solver->panel[PANEL_S]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s = M^H e and w = M s, with all sums. For `squared` the update then applies P, since M P s = w - (u^H s) M u. */
static PetscErrorCode Multiply(Solve *solve)
{
  MJDBlockSolver  *solver  = solve->solver;
  const MJDPacked *adjoint = solver->adjoint.kernels ? &solver->adjoint : &solver->forward;

  PetscFunctionBegin;
  if (solve->projects) PetscCall(PetscLogEventBegin(MJD_Operator, solve->eq->shell, 0, 0, 0));
  PetscCall(MJDPackedMultiply(adjoint, &solve->backward, solver->panel[PANEL_E]));
  if (solve->projects && solve->eq->form == EPS_MJD_EQUATION_NORMAL) PetscCall(Project(solve));
  PetscCall(MJDPackedMultiply(&solver->forward, &solve->forward, solver->panel[PANEL_S]));
  solve->sums = (Sums){solve->backward.yy, solve->backward.wy, solve->forward.yy, solve->forward.wy, solve->sums.ee};
  PetscCall(Reduce(solve));
  if (solve->projects) PetscCall(PetscLogEventEnd(MJD_Operator, solve->eq->shell, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(KSP ksp, Solve *solve, PetscInt *steps)
{
  MJDBlockSolver *solver = solve->solver;
  PetscInt        most;
  PetscBool       done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &most));
  for (*steps = 0; *steps < most && !done; ++*steps) {
    PetscCall(Multiply(solve));
    done = PETSC_TRUE;
    for (PetscInt k = 0; k < solve->batch.count; k++) {
      const PetscReal reduction = Coefficients(solve, k);

      if (!solve->lane[k].frozen && reduction > solve->batch.task[k]->reduction && solve->batch.task[k]->reduction < 1)
        done = PETSC_FALSE;
      if (solve->batch.task[k] != solve->eq->tasks) continue;
      solver->attained = reduction;
      PetscCall(KSPMonitor(ksp, *steps, reduction));
    }
    Update(solve);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBatch(KSP ksp, Solve *solve, MJDColumns R, MJDColumns T, PetscInt *steps)
{
  MJDBlockSolver    *solver = solve->solver;
  void *const       *panel  = solver->panel;
  const PetscScalar *rows   = NULL;
  PetscReal          factors[MJD_MAX_LANES];

  PetscFunctionBegin;
  solve->backward = (MJDProduct){.w = panel[solve->projects ? PANEL_U : PANEL_E], .y = panel[PANEL_S]};
  solve->forward  = (MJDProduct){.w = panel[PANEL_Z], .y = panel[PANEL_W]};
  solve->update   = (MJDUpdate){.s = panel[PANEL_S],
                                .w = panel[PANEL_W],
                                .z = panel[PANEL_Z],
                                .p = panel[PANEL_P],
                                .q = panel[PANEL_Q],
                                .t = panel[PANEL_T],
                                .e = panel[PANEL_E]};
  for (PetscInt k = 0; k < solve->batch.count; k++) {
    const MJDComplex shift = solver->how.factor * (solve->batch.task[k]->shift - solver->how.origin);

    MJDBatchSetFactor(&solve->batch, k, shift, &solve->forward.shift);
    MJDBatchSetFactor(&solve->batch, k, conj(shift), &solve->backward.shift);
    factors[k] = 1 / solve->batch.task[k]->residual;
  }
  PetscCall(LoadProjectors(solve));
  if (solver->how.scaling) PetscCall(VecGetArrayRead(solver->how.scaling, &rows));
  PetscCall(LoadUnit(solve, R, rows, factors, panel[PANEL_W]));
  PetscCall(Start(solve));
  PetscCall(Iterate(ksp, solve, steps));
  for (PetscInt k = 0; k < solve->batch.count; k++) {
    factors[k] = solver->how.factor / factors[k];
    solve->eq->pencil->products += 2 * (PetscInt64)*steps * solve->batch.task[k]->width;
  }
  MJDPanelStore(&solver->forward, &solve->batch, panel[PANEL_T], factors, rows, T);
  if (solver->how.scaling) PetscCall(VecRestoreArrayRead(solver->how.scaling, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs until every task has its reduction, or for the KSP's step limit. *steps is that of the longest batch. */
static PetscErrorCode SolveAll(MJDCorrector *corrector, MJDColumns R, MJDColumns T, PetscInt *steps)
{
  MJDBlockSolver *solver = &corrector->block;
  MJDEquation    *eq     = &corrector->equation;
  Solve           solve  = {.solver = solver, .eq = eq, .projects = !corrector->shortcut};

  PetscFunctionBegin;
  PetscCall(Prepare(solver, eq));
  PetscCall(PetscLogEventBegin(MJD_LeastSquares, 0, 0, 0, 0));
  *steps = 0;
  for (PetscInt next = 0, taken = 0; MJDBatchNext(eq, solver->kernels->lanes, &next, &solve.batch);) {
    const unsigned       mode   = MJDFlushSubnormals();
    const PetscErrorCode status = SolveBatch(corrector->ksp, &solve, R, T, &taken);

    MJDRestoreSubnormals(mode);
    PetscCall(status);
    *steps = PetscMax(*steps, taken);
  }
  PetscCall(PetscLogEventEnd(MJD_LeastSquares, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(MJDCorrector *corrector)
{
  if (corrector->method.form == EPS_MJD_EQUATION_NORMAL && !corrector->settings.named)
    corrector->shortcut = "a form with one projector";
  corrector->block.kernels = corrector->kernels;
  corrector->block.weights = corrector->K->diagonal;
  return MJDUseBlockMethod(corrector, (MJDBlockMethod){.name = "CGLS", .solve = SolveAll});
}

static PetscErrorCode Apply(MJDCorrector *corrector, Mat R, Mat T)
{
  return MJDSolveBlock(corrector, corrector->effort.steps, R, T);
}

const MJDCorrectorOps MJDLeastSquaresCorrection = {
  .name = "block CGLS", .reads_vectors = PETSC_TRUE, .reads_shifts = PETSC_TRUE, .setup = SetUp, .apply = Apply};
