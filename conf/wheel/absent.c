/* A static PETSc starts each of its packages, and a static SLEPc too. These are the ones that the wheel leaves out. */
#define ABSENT(name)                                                                                                   \
  int name(void);                                                                                                      \
  int name(void)                                                                                                       \
  {                                                                                                                    \
    return 0;                                                                                                          \
  }

ABSENT(CharacteristicInitializePackage)
ABSENT(TSInitializePackage)
ABSENT(TaoInitializePackage)
ABSENT(PetscDLLibraryRegister_petscts)
ABSENT(SVDInitializePackage)
ABSENT(PEPInitializePackage)
ABSENT(NEPInitializePackage)
ABSENT(PetscDLLibraryRegister_slepcsvd)
ABSENT(PetscDLLibraryRegister_slepcpep)
ABSENT(PetscDLLibraryRegister_slepcnep)
