/* A rough picture of the spectrum from a few Krylov steps, for choosing and tuning the inner solver. */
#ifndef MJD_SURVEY_H
#define MJD_SURVEY_H

#include "operator/pencil.h"
#include "subspace/density.h"

PetscErrorCode MJDSurveyDensity(MJDPencil *pencil, const MJDSurvey *survey, PetscReal target, PetscReal eigenvalues,
                                MJDDensity *density);
PetscErrorCode MJDSurveyHermitian(MJDPencil *pencil, const MJDMatrix *matrix, PetscReal target, MJDSurvey *survey);
PetscErrorCode MJDSurveyLumped(MJDPencil *pencil, PetscReal shift, MJDSurvey *survey);
PetscErrorCode MJDSurveyGeneral(MJDPencil *pencil, BV like, MJDComplex shift, Vec weights, MJDSurvey *survey);

#endif
