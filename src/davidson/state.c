/* The life cycle of the iteration, and what it shows of its state. */
#include "davidson/davidsonimpl.h"

PetscErrorCode MJDDavidsonCreate(MJDDavidsonSettings settings, const MJDConfig *config, MJDDavidson **created)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(created));
  MJDDavidson *it = *created;
  *it = (MJDDavidson){.settings = settings, .config = *config, .found.wanted = settings.wanted, .its = settings.its};
  it->extraction = (MJDExtraction){.ds     = settings.ds,
                                   .order  = MJDScaledOrder(settings.criterion),
                                   .polish = settings.refined ? MJD_POLISH_REFINED : MJD_POLISH_NONE};
  PetscCall(MJDSpaceCreate(settings.pencil, settings.Q, &it->space));
  it->space.tau = settings.target;
  if (config->extraction == MJD_EXTRACT_FOLDED) it->space.origin = creal(settings.target);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether there is a V that does not suit the new configuration. The caller must then start anew. */
PetscBool MJDDavidsonConfigure(MJDDavidson *it, const MJDConfig *config)
{
  const MJDConfig before = it->config;

  it->config = *config;
  return it->space.room &&
         (config->limit > before.limit || config->block > before.block || config->extraction != before.extraction ||
          config->storage != before.storage || (MJDPurifies(config->method) && !MJDPurifies(before.method)));
}

/* Lets go of V and its images, so that a caller who holds a reference to the exported V has it to itself. */
PetscErrorCode MJDDavidsonRelease(MJDDavidson *it)
{
  return MJDSpaceRelease(&it->space);
}

PetscErrorCode MJDDavidsonDestroy(MJDDavidson **destroyed)
{
  MJDDavidson *it = *destroyed;

  PetscFunctionBegin;
  if (!it) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(it->tasks));
  PetscCall(MJDBlockDestroy(&it->block));
  PetscCall(MJDExtractionDestroy(&it->extraction));
  PetscCall(MJDSpaceDestroy(&it->space));
  PetscCall(BVDestroy(&it->waiting.vectors));
  PetscCall(PetscFree(it->previous.entries));
  PetscCall(PetscFree(it->found.pairs));
  PetscCall(PetscFree(*destroyed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If more are wanted than are found, or the criterion has `reordered` them, the found pairs must be verified again. */
void MJDDavidsonSetWanted(MJDDavidson *it, PetscInt wanted, PetscBool reordered)
{
  it->found.wanted = wanted;
  if (reordered || (wanted > it->found.count && it->found.state == MJD_FOUND_VERIFIED))
    it->found.state = MJD_FOUND_LOCKED;
}

/* Counts an iteration of the Krylov phase as one of its own. */
void MJDDavidsonCountIteration(MJDDavidson *it)
{
  it->its++;
}

MJDStatus MJDDavidsonStatus(const MJDDavidson *it)
{
  return (MJDStatus){.ritz        = it->extraction.ritz,
                     .block       = it->block.pairs,
                     .found       = it->found.pairs,
                     .ritz_count  = it->ritz_count,
                     .block_count = it->block.count,
                     .found_count = it->found.count,
                     .wanted      = it->found.wanted,
                     .sorted      = it->extraction.sorted,
                     .its         = it->its,
                     .size        = it->space.size,
                     .given       = it->given,
                     .unexplored  = MJDSpaceUnexplored(&it->space),
                     .locks       = it->locks,
                     .tau         = it->space.tau,
                     .verified    = it->found.state == MJD_FOUND_VERIFIED,
                     .overflowed  = it->overflowed};
}

MJDBasis MJDDavidsonExport(const MJDDavidson *it)
{
  const MJDSpace *space = &it->space;

  return (MJDBasis){.locked = MJDLeading(space->Q, space->locked),
                    .V      = MJDLeading(space->V, space->size),
                    .Y      = it->extraction.Y,
                    .H = space->test == MJD_EXTRACT_HARMONIC ? (MJDDense){0} : space->projected[MJD_PROJECTED_A].matrix,
                    .origin = space->origin,
                    .U      = MJDLeading(it->block.U, it->block.count),
                    .Z      = MJDLeading(it->block.Z, it->block.count)};
}
