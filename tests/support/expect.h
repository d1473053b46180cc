/* Assertions. A failed one is a PETSc error, so it ends its case and leaves the others to run. */
#ifndef TESTS_EXPECT_H
#define TESTS_EXPECT_H

#include "compat.h"

/* The condition must have the same value on every rank. */
#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_USER, __VA_ARGS__)

/* From here on errors are recorded, not printed, unless -traceback is given. */
PetscErrorCode RecordErrors(void);
const char    *LastError(void);

/* Whether the text holds one of the alternatives "a|b" as whole words, in any letter case. "a" may end a name such as
   "c_a", but not begin one. "a*" stands for any word that begins with it. */
PetscBool Mentions(const char *text, const char *alternatives);

/* How often the logged event has happened since the first call. One that is not registered has not. */
PetscErrorCode CountEvent(const char *name, PetscInt *count);

#endif
