/*
   A plugin reads SLEPc's private structures, whose layout changes with the release, the scalar type
   and the index size, and the dynamic linker checks none of these. So we ask the running libraries,
   through calls whose arguments are the same in every build. PetscFunctionBegin is left out because
   the stack it writes to is one of those structures.
*/
#include "eps/abi.h"
#include "compat.h"

#define REBUILD                                                                                                        \
  "Use the libslepcmjd.so built for this program's PETSc and SLEPc, or build one with their PETSC_DIR and SLEPC_DIR"

static const char *ScalarName(PetscDataType scalar)
{
  return scalar == PETSC_COMPLEX ? "complex" : "real";
}

PetscErrorCode MJDCheckLibraries(void)
{
  PetscDataType scalar, real;
  PetscBool     found;
  PetscInt      major, minor;
  size_t        index_size;

  /* Python keeps its libraries private, so a plugin for another PETSc binds to its own, which nobody started and
     which prints no errors. PetscInitialized() cannot tell: it is still false while -dll_append is read. */
  if (PETSC_COMM_WORLD == MPI_COMM_NULL) {
    (void)fprintf(stderr,
                  "mjd was built for PETSc %d.%d with %s scalars and %zu-bit indices, which is not running. Call "
                  "SlepcInitialize() first. " REBUILD "\n",
                  PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, ScalarName(PETSC_SCALAR), 8 * sizeof(PetscInt));
    return PETSC_ERR_ORDER;
  }

  /* This comes before any call that takes a PetscInt. */
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &index_size));
  PetscCheck(index_size == sizeof(PetscInt), PETSC_COMM_SELF, PETSC_ERR_LIB,
             "mjd was built for %zu-bit indices, but this PETSc has %zu-bit indices. " REBUILD, 8 * sizeof(PetscInt),
             8 * index_size);

  PetscCall(PetscGetVersionNumber(&major, &minor, NULL, NULL));
  PetscCheck(major == PETSC_VERSION_MAJOR && minor == PETSC_VERSION_MINOR, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "mjd was built for PETSc %d.%d, but this is PETSc %" PetscInt_FMT ".%" PetscInt_FMT ". " REBUILD,
             PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, major, minor);
  PetscCall(SlepcGetVersionNumber(&major, &minor, NULL, NULL));
  PetscCheck(major == SLEPC_VERSION_MAJOR && minor == SLEPC_VERSION_MINOR, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "mjd was built for SLEPc %d.%d, but this is SLEPc %" PetscInt_FMT ".%" PetscInt_FMT ". " REBUILD,
             SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, major, minor);

  PetscCall(PetscDataTypeFromString("scalar", &scalar, &found));
  PetscCall(PetscDataTypeFromString("real", &real, &found));
  PetscCheck(real == PETSC_REAL, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "mjd was built for double precision, but this PETSc has another. " REBUILD);
  PetscCheck(scalar == PETSC_SCALAR, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "mjd was built for %s scalars, but this PETSc has %s scalars. " REBUILD, ScalarName(PETSC_SCALAR),
             ScalarName(scalar));
  return PETSC_SUCCESS;
}
