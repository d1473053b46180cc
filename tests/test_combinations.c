/* A small problem of each class through every BV type, matrix type, common PC and option of the inner KSP. */
/* long */
#include "support/cases.h"
#include "support/forms.h"

typedef struct {
  const char *name, *options;
} Choice;

#define GRID "-grid 10,12 -disorder 2 -eps_nev 3 "

/* The Hermitian classes come first. */
enum {
  HERMITIAN_CLASSES = 4
};
static const Choice classes[] = {
  {"lowest", GRID "-eps_smallest_real"},
  {"interior", GRID "-eps_target 2"},
  {"pencil_lowest", GRID "-model elements -eps_smallest_real"},
  {"pencil_interior", GRID "-model elements -eps_target 2"},
  {"convection_rightmost", GRID "-drift 0.3 -eps_largest_real"},
  {"convection_interior", GRID "-drift 0.3 -eps_target 2"},
  {"general_pencil", GRID "-model lopsided_mass -eps_target 2"},
};

static const Choice hermitian_settings[] = {{"sbaij", "-storage sbaij"}};

/* Each of these runs with the preconditioner left to the solver, and with none. */
#define FORM(name)                                                                                                     \
  {                                                                                                                    \
    name, "-form " name                                                                                                \
  }
#define SILENT(name)                                                                                                   \
  {                                                                                                                    \
    name, "-st_ksp_" name " ascii:/dev/null"                                                                           \
  }
static const Choice settings[] = {
  {"bv_vecs", "-bv_type vecs"},
  {"bv_contiguous", "-bv_type contiguous"},
  {"bv_svec", "-bv_type svec"},
  {"bv_mat", "-bv_type mat"},
  {"baij", "-storage baij"},
  {"dense", "-storage dense"},
  {"shell", "-storage shell"},
  FORM("aij"),
  FORM("sell"),
  FORM("blocked"),
  FORM("forward_shell"),
  FORM("blocked_shell"),
  FORM("adjoint_shell"),
  FORM("nest"),
  FORM("interleaved_nest"),
  FORM("nest_of_shells"),
  FORM("sum"),
  FORM("sum_of_shells"),
  FORM("transpose"),
  FORM("adjoint"),
  SILENT("monitor"),
  SILENT("monitor_short"),
  SILENT("monitor_true_residual"),
  SILENT("monitor_range"),
  SILENT("monitor_max"),
  SILENT("monitor_solution"),
  SILENT("monitor_singular_value"),
  SILENT("converged_reason"),
  SILENT("converged_rate"),
  SILENT("view"),
  SILENT("view_pre"),
  SILENT("view_rhs"),
  SILENT("view_solution"),
  SILENT("view_final_residual"),
  {"batch_size", "-st_ksp_matsolve_batch_size 2"},
  {"norm_preconditioned", "-st_ksp_norm_type preconditioned"},
  {"norm_none", "-st_ksp_norm_type none"},
};

/* PETSc has some of these only on one rank. */
#define SERIAL " -from_ranks 2 -says "
#define PC(name)                                                                                                       \
  {                                                                                                                    \
    name, "-st_pc_type " name                                                                                          \
  }
static const Choice preconditioners[] = {
  PC("jacobi"),
  PC("pbjacobi"),
  PC("sor"),
  PC("bjacobi"),
  PC("asm"),
  PC("gamg"),
  PC("lu"),
  PC("redundant"),
  {"ilu", "-st_pc_type ilu" SERIAL "ilu"},
  {"eisenstat", "-st_pc_type eisenstat" SERIAL "multdiagonalblock"},
  {"inner_eisenstat", NESTED_EISENSTAT},
  {"fieldsplit", "-form blocked -st_pc_type fieldsplit"},
  {"fieldsplit_additive", "-form blocked -st_pc_type fieldsplit -st_pc_fieldsplit_type additive"},
  {"fieldsplit_of_nest", "-form nest -st_pc_type fieldsplit"},
  {"jacobi_of_baij", "-storage baij -st_pc_type jacobi"},
  {"lu_of_dense", "-storage dense -st_pc_type lu" SERIAL "lu"},
};
static const Choice hermitian_preconditioners[] = {PC("cholesky"), {"icc", "-st_pc_type icc" SERIAL "icc"}};

#define COUNT(array) PETSC_STATIC_ARRAY_LENGTH(array)
enum {
  MOST_CASES = COUNT(classes) * (2 * (COUNT(settings) + COUNT(hermitian_settings)) + COUNT(preconditioners) +
                                 COUNT(hermitian_preconditioners))
};

static Case   cases[MOST_CASES];
static size_t case_count;

static void AddCases(const Choice *problem, const Choice *choices, size_t count, PetscBool without_pc)
{
  static char names[MOST_CASES][96], options[MOST_CASES][256];

  for (const Choice *choice = choices; choice < choices + count; choice++, case_count++) {
    (void)snprintf(names[case_count], sizeof *names, "%s_%s%s", problem->name, choice->name,
                   without_pc ? "_without_pc" : "");
    (void)snprintf(options[case_count], sizeof *options, "%s %s%s", problem->options, choice->options,
                   without_pc ? " -st_pc_type none" : "");
    cases[case_count] = (Case){names[case_count], SolveOrRefuseAsStated, options[case_count]};
  }
}

int main(int argc, char **argv)
{
  for (size_t k = 0; k < COUNT(classes); k++) {
    AddCases(&classes[k], settings, COUNT(settings), PETSC_FALSE);
    AddCases(&classes[k], settings, COUNT(settings), PETSC_TRUE);
    AddCases(&classes[k], preconditioners, COUNT(preconditioners), PETSC_FALSE);
    if (k >= HERMITIAN_CLASSES) continue;
    AddCases(&classes[k], hermitian_settings, COUNT(hermitian_settings), PETSC_FALSE);
    AddCases(&classes[k], hermitian_settings, COUNT(hermitian_settings), PETSC_TRUE);
    AddCases(&classes[k], hermitian_preconditioners, COUNT(hermitian_preconditioners), PETSC_FALSE);
  }
  return RunCases(argc, argv, cases, case_count);
}
