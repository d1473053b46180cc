/* A rough picture of the spectrum from a few Krylov steps, for choosing and tuning the inner solver. */
#ifndef MJD_SURVEY_H
#define MJD_SURVEY_H

#include "operator/pencil.h"

typedef struct {
  PetscReal lowest, highest; /* real parts that are known to be reached */
  PetscReal lower, upper;    /* and likely bounds on them */
  PetscReal height;          /* the largest imaginary part seen */
  PetscBool surrounded;      /* whether the eigenvalues of A - shift B lie on all sides of zero */
} MJDSurvey;

/* The density of eigenvalues around a target */
typedef struct {
  PetscReal  centre, radius, target, order;
  PetscReal *moments;
  PetscInt   count;   /* 0 if there is no estimate */
  PetscBool  escaped; /* the moments blew up: some eigenvalue lies outside the surveyed bounds */
} MJDDensity;

PetscErrorCode MJDSurveyDensity(MJDPencil *pencil, const MJDSurvey *survey, PetscReal target, PetscReal eigenvalues,
                                MJDDensity *density);
PetscReal      MJDDensityReach(const MJDDensity *density, PetscReal eigenvalues);
PetscErrorCode MJDSurveyHermitian(MJDPencil *pencil, const MJDMatrix *matrix, PetscReal target, MJDSurvey *survey);
PetscErrorCode MJDSurveyGeneral(MJDPencil *pencil, BV like, MJDComplex shift, Vec weights, MJDSurvey *survey);

#endif
