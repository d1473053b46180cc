# `make wheel` builds and tests a Linux wheel that holds the solver on a private, serial PETSc and SLEPc.
# WHEEL keeps the tools and those two libraries, which take most of the time.

WHEEL        ?= build/wheel
WHEEL_FOLDER := $(abspath $(WHEEL))
WHEEL_PYTHON := $(WHEEL_FOLDER)/tools/bin/python
WHEEL_BLAS    = $(wildcard $(WHEEL_FOLDER)/tools/lib/python*/site-packages/scipy_openblas32/lib/libscipy_openblas.so)
WHEEL_FLAGS   = $(JOBS) FLAVOR=wheel CFLAGS=-O2 MUMPS=no OPENMP=yes LIBARCHIVE=yes MATIO=yes SCALAR= \
  PETSC_DIR=$(WHEEL_FOLDER)/petsc SLEPC_DIR=$(WHEEL_FOLDER)/slepc

.PHONY: wheel wheel-parts
wheel:
	@$(call NEED,$(BASE_PACKAGES) python3-venv)
	@[ -x $(WHEEL_PYTHON) ] || $(PYTHON) -m venv $(WHEEL)/tools
	@$(WHEEL_PYTHON) -m pip install --quiet -r conf/wheel/tools.txt
	@sh conf/wheel/slepc.sh $(WHEEL) $(or $(patsubst -j%,%,$(filter -j%,$(JOBS) $(MAKEFLAGS))),1)
	@$(MAKE) $(WHEEL_FLAGS) PETSC_ARCH=real wheel-parts
	@$(MAKE) $(WHEEL_FLAGS) PETSC_ARCH=complex wheel-parts
	@PYTHONPATH=src/apps/python $(WHEEL_PYTHON) conf/wheel/pack.py $(WHEEL) build/wheel-real build/wheel-complex build/dist
	@$(PYTHON) -m venv --clear $(WHEEL)/bare
	@$(WHEEL)/bare/bin/pip install --quiet build/dist/slepcmjd-$(VERSION)-*.whl
	$(WHEEL)/bare/bin/python tests/check_wheel.py
	$(WHEEL)/bare/bin/python tests/test_python_scipy.py installed

wheel-parts: $(BUILD)/parts/solve.so $(BUILD)/parts/mjd

# The wheel's BLAS has a prefix on every name, so that it clashes with no other. Calls get it after a partial link.
$(BUILD)/parts/names: $(WHEEL_BLAS)
	@mkdir -p $(@D)
	@nm -D --defined-only $< | awk '$$3 ~ /^scipy_/ { print substr($$3, 7), $$3 }' > $@

$(BUILD)/parts/solve.o: $(SOLVE_OBJECT)
$(BUILD)/parts/mjd.o: $(COMMAND_OBJECTS)
$(BUILD)/parts/solve.o $(BUILD)/parts/mjd.o: $(LIBRARY_OBJECTS) $(BUILD)/parts/names
	$(call SHOW,LD) $(LD) -r $(filter %.o,$^) $(SLEPC_ROOT)/$(PETSC_ARCH)/lib/libslepc.a \
	  $(PETSC_ROOT)/$(PETSC_ARCH)/lib/libpetsc.a -o $@
	@objcopy --redefine-syms=$(BUILD)/parts/names $@

WHEEL_LINK = $(LINK) -s -Wl,--gc-sections,-rpath,$(dir $(WHEEL_BLAS)) $< -o $@ $(WHEEL_BLAS) -lm -ldl
$(BUILD)/parts/solve.so: $(BUILD)/parts/solve.o conf/wheel/exports.map
	$(call SHOW,LD) $(WHEEL_LINK) -shared -Wl,--version-script=conf/wheel/exports.map $(NO_UNDEFINED)

$(BUILD)/parts/mjd: $(BUILD)/parts/mjd.o
	$(call SHOW,LD) $(WHEEL_LINK) $(READER_LIBS)
