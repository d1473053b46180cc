# Checks beyond `make test`. docs/install.md lists them.

.PHONY: test-int64 test-newest test-getdp sanitize leaks properties fuzz lint lint-c lint-python format

test-int64:
	@$(MAKE) test SCALAR=real INDICES=64

# The newest PETSc and SLEPc, with PETSc's debugging on. A folder that holds them already is reused.
NEWEST ?= build/newest-slepc
test-newest:
	@$(call NEED,gcc libopenmpi-dev libopenblas-dev zlib1g-dev pkg-config python3-venv)
	@sh conf/newest.sh $(PYTHON) $(NEWEST)
	@packages=$$(cd $(NEWEST)/lib/python*/site-packages && pwd) && \
	  $(MAKE) test FLAVOR=newest PETSC_DIR=$$packages/petsc SLEPC_DIR=$$packages/slepc PETSC_ARCH=

# Debian's GetDP loads the plugin, which must therefore be built on Debian's real SLEPc.
test-getdp:
	$(if $(filter debian-real,$(ORIGIN)-$(VARIANT)),,$(error test-getdp needs Debian's real SLEPc with 32-bit indices))
	@$(call NEED,$(SLEPC_PACKAGES) getdp gmsh)
	@$(MAKE) $(JOBS) all
	$(PYTHON) tests/hosts/check_getdp.py $(BUILD) $(GETDP_OPTIONS)

# MPI never frees some of its memory, so leaks are left to `make leaks`. Separate allocations get separate red zones.
sanitize:
	@ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PETSC_OPTIONS='-malloc_coalesce 0' \
	  $(MAKE) test FLAVOR=sanitize \
	  CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer'

leaks:
	@$(MAKE) test TEST_OPTIONS='--leaks $(TEST_OPTIONS)'

properties:
	@$(call MAKE_EACH_SCALAR,test-programs)
	$(PYTHON) tests/properties.py $(EACH_BUILD) $(PROPERTIES_OPTIONS)

FUZZ_SECONDS ?= 60
fuzz:
	@$(call NEED,clang libclang-rt-dev zlib1g-dev)
	tests/fuzz/run.sh build/fuzz $(FUZZ_SECONDS)

C_FILES      := $(wildcard include/*.h src/*.h src/*/*.[ch] src/*/*/*.[ch] tests/*.[ch] tests/*/*.[ch] tests/*/*/*.c docs/examples/*.c)
TYPED_PYTHON := $(filter-out tests/test_%,$(wildcard src/apps/*/*.py tests/*.py tests/*/*.py docs/*/*.py))
MPI_INCLUDES  = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show)))

lint: lint-python
	@clang-format --dry-run -Werror $(C_FILES)
	@$(call MAKE_EACH_SCALAR,--keep-going lint-c)

lint-python:
	ruff check --quiet
	ruff format --quiet --diff
	mypy $(TYPED_PYTHON)

# The library and the command differ between the scalar types, so they are checked in each; the rest only in one.
# clang-tidy, which is slow, reads a file a second time only if it names the scalar type.
LINTED := $(filter $(if $(filter complex%,$(VARIANT)),src/)%.c,$(C_FILES))
lint-c: $(LINTED:%=$(BUILD)/lint/%.passed)

$(BUILD)/lint/%.passed: % $(filter %.h,$(C_FILES)) .clang-tidy $(BUILD)/config
	@mkdir -p $(@D)
	@echo '  LINT $< ($(VARIANT))'
	@$(if $(filter src/%,$<),$(COMPILE) -O0 -g0 -Werror -Wshadow -Wmissing-prototypes -Wstrict-prototypes -S $< -o /dev/null)
	@$(if $(filter complex%,$(VARIANT)),! grep -qE 'COMPLEX|REAL_BUILD' $< ||) \
	  clang-tidy --quiet $< -- $(LANGUAGE) $(INCLUDES) -Itests $(MPI_INCLUDES) -fno-caret-diagnostics
	@touch $@

format:
	@clang-format -i $(C_FILES)
	ruff format --quiet
