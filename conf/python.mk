# `make python` lays out the package slepcmjd and its commands in $(BUILD)/python. pip packs that folder.

PACKAGE        := $(BUILD)/python/slepcmjd
PACKAGE_SOURCE := $(wildcard src/apps/python/slepcmjd/*.py) src/apps/python/slepcmjd/py.typed
SOLVE_OBJECT   := $(call objects,src/apps/python/solve.c)
TYPED_PYTHON   += $(filter %.py,$(PACKAGE_SOURCE))
TEST_PACKAGES  += python3-scipy python3-matplotlib python3-pip python3-venv git
TEST_PACKAGES  += $(if $(filter 64,$(INDICES)),,$(SCALARS:%=python3-slepc4py-%))

.PHONY: python bench-scipy
python: $(PACKAGE_SOURCE:src/apps/%=$(BUILD)/%) $(PACKAGE)/libslepcmjd.so $(PACKAGE)/solve.so $(PACKAGE)/build.json
python: $(BUILD)/python/bin/mjd $(BUILD)/python/bin/mjd-plot
test-programs: python

$(PACKAGE)/%: src/apps/python/slepcmjd/%
	@install -D -m 644 $< $@

$(PACKAGE)/libslepcmjd.so: $(LIBRARY)
	@install -D $< $@

# The package loads the library first, so this finds it by its soname.
$(PACKAGE)/solve.so: $(SOLVE_OBJECT) $(LIBRARY)
	@mkdir -p $(@D)
	$(call SHOW,LD) $(LINK) -shared $(NO_UNDEFINED) $^ -o $@ $(LIBS)

# What the package compares with the running PETSc before it loads the library.
$(PACKAGE)/build.json: include/slepcmjd.h $(BUILD)/config
	@mkdir -p $(@D)
	@echo '{"version": SLEPCMJD_VERSION, "variant": "$(VARIANT)",' \
	  '"PETSc": [PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR], "SLEPc": [SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR]}' | \
	  $(COMPILE) -E -P -include $< -x c - | grep '^{"version"' > $@

# pip chooses the folders of commands and packages apart, so this command holds the solver itself.
$(BUILD)/python/bin/mjd: $(COMMAND_OBJECTS) $(LIBRARY_OBJECTS)
	@mkdir -p $(@D)
	$(call SHOW,LD) $(LINK) $^ -o $@ $(LIBS) $(READER_LIBS)

$(BUILD)/python/bin/mjd-plot: src/apps/command/plot_history.py
	@install -D $< $@

# The interpreter whose slepc4py has this build's PETSc, with the package in its sight.
RUN_PYTHON = PETSC_DIR=$(PETSC_ROOT) SLEPC_DIR=$(SLEPC_ROOT) PYTHONPATH=$(abspath $(BUILD))/python:$$PYTHONPATH $(PLOT_PYTHON)
PYTHON_PACKAGES = $(SLEPC_PACKAGES) python3-slepc4py python3-slepc4py-$(or $(SCALAR),real) python3-scipy

bench-scipy:
	@$(call NEED,$(PYTHON_PACKAGES))
	@$(MAKE) $(JOBS) python
	@OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(RUN_PYTHON) tests/bench_scipy.py $(BENCH_OPTIONS)
