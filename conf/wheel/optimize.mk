# Read after the makefile of the wheel's PETSc or SLEPc. Only the folders in which a serial solve spends time are
# optimized. The rest, such as meshes and blocked matrices, is linked only because it registers itself.
OPTIMIZED := sys/objects sys/memory sys/utils sys/classes/random sys/classes/bv sys/classes/ds \
  vec/is/is/impls vec/vec/interface vec/vec/impls/seq vec/vec/utils \
  mat/interface mat/utils mat/graphops/order mat/graphops/coarsen mat/impls/aij/seq mat/impls/dense/seq mat/impls/shell \
  ksp/ksp/interface ksp/ksp/impls/gmres ksp/pc/impls/gamg

$(addsuffix /%.o,$(addprefix $(OBJDIR)/src/,$(OPTIMIZED))): CCPPFLAGS += -O2
