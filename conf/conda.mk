# Targets that run in a conda-forge environment, which they create. See docs/install.md.

# PETSC_VERSION=3.25 asks for a release, and CONDA_MPI=mpich for an MPI. Unset, conda chooses the newest.
CONDA_SCALAR := $(or $(SCALAR),real)
CONDA_TOOLS  := slepc4py c-compiler fortran-compiler make pkg-config zlib pip scipy matplotlib-base
CONDA_ENV    ?= build/conda/$(PETSC_VERSION:%=%-)$(CONDA_SCALAR)
DOLFINX_ENV  ?= build/conda/dolfinx

# $(call CONDA_MAKE,FOLDER,PACKAGES,FLAVOR) starts a make for the environment's SLEPc.
CONDA_MAKE = sh conf/conda.sh '$(abspath $1)' '$2 $(CONDA_TOOLS)' \
  $(MAKE) FLAVOR=$3 PETSC_DIR='$(abspath $1)' SLEPC_DIR='$(abspath $1)' PETSC_ARCH=

.PHONY: test-conda
CONDA_GOAL ?= test
test-conda:
	@+$(call CONDA_MAKE,$(CONDA_ENV),slepc=$(PETSC_VERSION:%=%.)*=$(CONDA_SCALAR)_* $(CONDA_MPI),conda$(PETSC_VERSION)) $(CONDA_GOAL)

# The worked examples write their pictures in PICTURES. PICTURES=docs/figures renews those of docs/python.md.
PICTURES    ?= build/examples
DOLFINX_MAKE = $(call CONDA_MAKE,$(DOLFINX_ENV),fenics-dolfinx=0.11,dolfinx)

.PHONY: example-lattice example-cavity example-waveguide run-example
example-lattice:
	@$(call NEED,$(PYTHON_PACKAGES) python3-matplotlib)
	@$(MAKE) run-example EXAMPLE=lattice.py

example-cavity example-waveguide: example-%:
	@+$(DOLFINX_MAKE) run-example EXAMPLE=$*.py

run-example:
	@$(MAKE) $(JOBS) python
	@mkdir -p $(PICTURES)
	@cd $(PICTURES) && $(RUN_PYTHON) $(CURDIR)/docs/examples/$(EXAMPLE)

# The channel that holds the package is CONDA_OUTPUT.
CONDA_OUTPUT ?= build/conda/channel
.PHONY: conda-package
conda-package:
	@SLEPCMJD_VERSION=$(VERSION) sh conf/conda.sh '$(abspath build/conda/rattler-build)' rattler-build \
	  env -u MAKEFLAGS -u SCALAR rattler-build build --recipe conf/conda --channel conda-forge --output-dir '$(CONDA_OUTPUT)' \
	  --variant scalar=$(CONDA_SCALAR) $(PETSC_VERSION:%=--variant petsc=%) $(CONDA_MPI:%=--variant mpi=%)
