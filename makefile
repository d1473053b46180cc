# make [SCALAR=complex]   the library and the command, in build/real or build/complex
# make run                solve a built-in model
# make test               the tests, serial and parallel
# make install            under PREFIX; see docs/install.md for this and the other targets

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.SUFFIXES:
MAKEFLAGS += --no-print-directory

VERSION := $(shell sed -n 's/.*SLEPCMJD_VERSION "\(.*\)"/\1/p' include/slepcmjd.h)
PYTHON  ?= python3
PREFIX  ?= /usr/local
# Debian's own interpreter is the one that sees Debian's matplotlib.
PLOT_PYTHON ?= $(if $(filter debian,$(ORIGIN)),/usr/bin/python3,$(PYTHON))
# The shell leaves the ~ of PREFIX=~/x alone unless it is bash.
FULL_PREFIX := $(if $(filter /% ~/%,$(firstword $(PREFIX))),,$(CURDIR)/)$(patsubst ~/%,$(HOME)/%,$(PREFIX))
# A recursive make uses every core, unless the user gave -j.
JOBS     = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell getconf _NPROCESSORS_ONLN))

include conf/slepc.mk
include conf/build.mk
include conf/openmp.mk
include conf/checks.mk
include conf/python.mk
include conf/wheel/wheel.mk
include conf/conda.mk

.PHONY: all run test bench paper install uninstall dist clean

all: $(LIBRARY) $(COMMAND)

run:
	@$(call NEED,$(SLEPC_PACKAGES))
	@$(MAKE) $(JOBS) all
	$(COMMAND) -model anderson -size 14 -eps_nev 5 -eps_target 0 -eps_mjd_equation squared -st_pc_type none

test:
	@$(call NEED,$(TEST_PACKAGES))
	@$(call MAKE_EACH_SCALAR,test-programs)
	@$(PYTHON) tests/run.py $(EACH_BUILD) $(TEST_OPTIONS)

bench:
	@$(call NEED,$(PLOT_PACKAGES))
	@$(call MAKE_EACH_SCALAR,bench-programs)
	$(PLOT_PYTHON) tests/bench/bench.py $(EACH_BUILD) $(BENCH_OPTIONS)

# SHERMAN4 is read from the folder MATRICES. PAPER_OUTPUT=docs renews the tables and plots of docs/method.md.
PAPER_OUTPUT ?= build/paper
paper:
	@$(call NEED,$(PLOT_PACKAGES))
	@$(call MAKE_EACH_SCALAR,paper-programs)
	$(PLOT_PYTHON) tests/paper/reproduce.py $(EACH_BUILD) --output $(PAPER_OUTPUT) $(if $(MATRICES),--matrices '$(MATRICES)')

install: all
	@sh conf/install.sh install '$(DESTDIR)' '$(FULL_PREFIX)' $(VARIANT) $(SONAME) $(VERSION) $(BUILD)

uninstall:
	@sh conf/install.sh uninstall '$(DESTDIR)' '$(FULL_PREFIX)' $(VARIANT) $(SONAME)

dist:
	@mkdir -p build
	git archive --prefix=slepc-mjd-$(VERSION)/ --output=build/slepc-mjd-$(VERSION).tar.gz HEAD

clean:
	rm -rf build
