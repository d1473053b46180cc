/* Completes a route: its extraction and the sizes of its basis. What the user chose holds on every route. */
#include "matrix/kernels/kernels.h"
#include "driver/policy/rules.h"

/* Kernels take that many columns for the price of one. */
PetscInt MJDPanelColumns(const MJDProperties *properties)
{
  return properties->complex_scalars ? MJD_MAX_LANES / 2 : MJD_MAX_LANES;
}

/* For a route that has no better one */
MJDPreconditionerKind MJDPlainPreconditioner(const MJDOptions *options)
{
  return options->pc == MJD_PC_FORBIDDEN ? MJD_PRECONDITIONER_NONE : MJD_PRECONDITIONER_ROWS;
}

/* The PETSc solver that suits an equation. Every column costs its own products, so the block is narrow. */
MJDConfig MJDKrylovRoute(const MJDPlan *plan, EPSMJDEquation form, MJDPreconditionerKind kind, MJDShifting shifting)
{
  MJDConfig route = {.method   = {.inner = MJD_INNER_KRYLOV, .form = form, .preconditioner = kind, .krylov = KSPGMRES},
                     .shifting = shifting,
                     .previous = MJD_WHOLE_BLOCK};

  if (MJDIsSquare(form)) route.method.krylov = plan->options.settings.rankone ? KSPGMRES : KSPCG;
  else if (plan->properties.hermitian && !MJDIsPreconditioned(route.method))
    route.method.krylov = MJDIsMonotone(plan) ? KSPCG : KSPMINRES;
  route.block = PetscMin(plan->options.nev, 2);
  if (plan->options.which == MJD_WHICH_UNKNOWN && plan->properties.generalized) route.block = UNDIRECTED_BLOCK;
  if (plan->options.which != MJD_WHICH_TARGET && shifting != MJD_SHIFT_THETA) route.stagnation = STAGNATION_INFINITE;
  return route;
}

/* A preconditioner alone, at a Hermitian end. It gains little from more in V than its last few corrections. */
MJDConfig MJDDescentRoute(const MJDPlan *plan, MJDPreconditionerKind kind)
{
  const MJDOptions *options = &plan->options;

  return (MJDConfig){.method   = {.form = EPS_MJD_EQUATION_STANDARD, .preconditioner = kind},
                     .shifting = MJD_SHIFT_THETA,
                     .previous = MJD_WHOLE_BLOCK,
                     .block    = PetscMin(options->nev, DESCENT_BLOCK),
                     .limit =
                       options->own_limit ? 0 : PetscMin(options->limit, PetscMax(DESCENT_BASIS, 2 * options->nev))};
}

static MJDExtractionType ChooseExtraction(const MJDPlan *plan, MJDMethod method)
{
  const MJDOptions    *options    = &plan->options;
  const MJDProperties *properties = &plan->properties;

  if (options->harmonic) return MJD_EXTRACT_HARMONIC;
  if (options->refined || options->settings.simplified) return MJD_EXTRACT_RITZ;
  if (options->which != MJD_WHICH_TARGET) /* V^H B V may be singular */
    return properties->generalized && !properties->hermitian ? MJD_EXTRACT_HARMONIC : MJD_EXTRACT_RITZ;
  if (properties->generalized || !properties->hermitian) return MJD_EXTRACT_HARMONIC;
  if (!properties->bounds.surrounded) return MJD_EXTRACT_RITZ;

  /* Folded extraction squares the condition number, so the last resort does without it. */
  return plan->count && !MJDIsSquare(method.form) && !MJDIsPreconditioned(method) ? MJD_EXTRACT_HARMONIC
                                                                                  : MJD_EXTRACT_FOLDED;
}

static PetscInt FitBlock(const MJDPlan *plan, PetscInt block, PetscInt limit)
{
  const MJDSettings *s     = &plan->options.settings;
  const PetscInt     share = limit / (limit >= 2 * MJD_MAX_LANES ? 2 : SMALL_BASIS_BLOCKS);

  if (s->simplified) return 1;
  if (plan->options.which == MJD_WHICH_UNKNOWN && limit >= plan->properties.n)
    block = plan->options.nev + 2; /* all exact at once */
  block = PetscMin(block, PetscMin(share, limit - PetscMax(s->minv, 1) - PetscMax(s->plusk, 0)));
  return PetscMax(1, PetscMin(s->blocksize > 0 ? s->blocksize : block, plan->properties.n));
}

/*
   Appends the route with its extraction, a block that fits, and the usual values for what it leaves zero. In a full
   plan it replaces the last route, since the later rules give the routes that hold for every problem.
*/
MJDConfig *MJDPlanAdd(MJDPlan *plan, MJDConfig route)
{
  route.extraction = ChooseExtraction(plan, route.method);
  route.limit =
    route.limit && !plan->options.firm_limit ? PetscMin(route.limit, plan->properties.n) : plan->options.limit;
  route.block    = FitBlock(plan, route.block, route.limit);
  route.previous = plan->properties.hermitian ? PetscMin(route.previous, route.block) : 0;
  if (plan->options.refined)
    route.order = MJD_ORDER_ARBITRARY; /* a refined lead may converge to a farther eigenvalue */
  if (!route.steps) route.steps = FIRST_STEPS;
  if (!route.stagnation) route.stagnation = STAGNATION;
  if (route.kept_share == 0.0) route.kept_share = KEPT_SHARE;
  plan->count                   = PetscMin(plan->count + 1, MJD_MOST_ROUTES);
  plan->routes[plan->count - 1] = route;
  return &plan->routes[plan->count - 1];
}

PetscInt MJDDefaultBasis(const MJDOptions *options, const MJDProperties *properties)
{
  const MJDSettings *s      = &options->settings;
  const PetscInt     needed = PetscMax(s->minv, 1) + PetscMax(s->plusk, 0) + PetscMax(s->blocksize, 1);
  PetscInt           basis  = PetscMax(LEAST_BASIS, PetscMin(2 * options->nev, MOST_BASIS));

  if (properties->hermitian && !properties->generalized && options->which == MJD_WHICH_TARGET)
    basis = PetscMax(basis, WINDOW_BASIS);
  if (options->which == MJD_WHICH_UNKNOWN) /* what restarts discard is then easily missed */
    basis = properties->n <= LARGEST_BASIS ? properties->n : MOST_BASIS;
  basis = PetscMax(basis, PetscMax(needed + 2 * PetscMax(s->blocksize, DESCENT_BLOCK), s->initial_size));
  return PetscMin(basis, properties->n);
}

/*
   The route in a basis of that limit, with what a restart keeps. The Ritz vectors of the iteration before act as the
   search direction does in conjugate gradients (GD+k).
*/
MJDConfig MJDConfigAt(const MJDPlan *plan, PetscInt route, PetscInt limit)
{
  const MJDSettings *s      = &plan->options.settings;
  MJDConfig          config = plan->routes[route];
  const PetscInt     room   = limit - config.block - PetscMax(s->minv, config.block);

  config.limit    = limit;
  config.previous = s->plusk >= 0 ? s->plusk : PetscMax(PetscMin(config.previous, room), 0);
  config.kept     = s->minv;
  if (s->minv < 0)
    config.kept = PetscMax(PetscMin((PetscInt)(config.kept_share * (PetscReal)limit),
                                    limit - (1 + config.companion) * config.block - config.previous),
                           1);
  return config;
}

/* The size of a new basis. Where no correction can be trusted to lead the way, one that can span everything does. */
PetscInt MJDFirstSize(const MJDPlan *plan, const MJDAdaptive *adaptive, MJDOrigin origin)
{
  const MJDSettings *s          = &plan->options.settings;
  const PetscBool    continued  = origin == MJD_FROM_BEST || origin == MJD_FROM_FOUND;
  const PetscBool    undirected = adaptive->enlarged || (!continued && plan->options.which == MJD_WHICH_UNKNOWN);

  if ((origin == MJD_FROM_INITIAL || origin == MJD_FROM_RECYCLED) && s->initial_size > 0) return s->initial_size;
  if (undirected && adaptive->limit >= plan->properties.n && !s->equation) return plan->properties.n;
  return continued && !adaptive->enlarged ? 1 : MJDCurrentRoute(plan, adaptive)->block;
}

PetscReal MJDFirstStrictness(const MJDPlan *plan)
{
  if (plan->options.nev == 1) return 1; /* no other vector's error can mix in */
  return plan->properties.hermitian ? HERMITIAN_STRICTNESS : SCHUR_STRICTNESS;
}
