# Finds SLEPc. The first that applies is taken:
#   1. SLEPC_DIR and PETSC_DIR, with PETSC_ARCH for a build that was not installed;
#   2. a slepc.pc that is not Debian's, through pkg-config;
#   3. Debian's packages, chosen by SCALAR=real|complex and INDICES=32|64.
# Sets SLEPC_INCLUDES, SLEPC_LIBS, BLAS_LIBS, DIRECT_FLAGS, DIRECT_LIBS, READER_FLAGS, READER_LIBS, MPICC, MPIFC, MPIEXEC, and VARIANT, the name of the build.

comma := ,
# Apple's linker refuses undefined symbols by default, and spells the rest differently.
MACOS        := $(filter Darwin,$(shell uname -s))
NO_UNDEFINED := $(if $(MACOS),,-Wl$(comma)--no-undefined)
AS_NEEDED    := $(if $(MACOS),-Wl$(comma)-dead_strip_dylibs,-Wl$(comma)--as-needed)
HERE         := $(if $(MACOS),@loader_path,$$ORIGIN)

ifneq ($(filter-out real complex,$(SCALAR)),)
  $(error SCALAR must be real or complex, not $(SCALAR))
endif
ifneq ($(filter-out 32 64,$(INDICES)),)
  $(error INDICES must be 32 or 64, not $(INDICES))
endif

ifneq ($(SLEPC_DIR)$(PETSC_DIR),)
  ORIGIN := directory
  # A common prefix holds both.
  SLEPC_ROOT := $(or $(SLEPC_DIR),$(PETSC_DIR))
  PETSC_ROOT := $(or $(PETSC_DIR),$(SLEPC_DIR))
  PETSC_VARIABLES := $(firstword $(wildcard $(addsuffix /lib/petsc/conf/petscvariables,$(PETSC_ROOT)/$(PETSC_ARCH) $(PETSC_ROOT))))
  ifeq ($(wildcard $(SLEPC_ROOT)/lib/slepc/conf/slepc_variables),)
    $(error No SLEPc in $(SLEPC_ROOT). Set SLEPC_DIR, or unset it and PETSC_DIR to use the system's)
  endif
  ifeq ($(PETSC_VARIABLES),)
    $(error No configured PETSc in $(PETSC_ROOT)/$(PETSC_ARCH). Check PETSC_DIR and PETSC_ARCH)
  endif
else ifneq ($(filter-out /usr/lib/slepcdir/%,$(shell pkg-config --variable=prefix slepc 2>/dev/null)),)
  ORIGIN := pkg-config
  PETSC_VARIABLES := $(shell pkg-config --variable=libdir petsc)/petsc/conf/petscvariables
else
  ORIGIN := debian
  DEBIAN_NAME := $(filter 64,$(INDICES))-$(or $(SCALAR),real)
  SLEPC_ROOT := /usr/lib/slepcdir/slepc$(DEBIAN_NAME)
  PETSC_ROOT := /usr/lib/petscdir/petsc$(DEBIAN_NAME)
  PETSC_VARIABLES := $(PETSC_ROOT)/lib/petsc/conf/petscvariables
endif

PETSC_SETTING = $(shell sed -n 's/^$1 *= *//p' $(PETSC_VARIABLES) 2>/dev/null | tail -n 1)
SLEPC_SETTING = $(shell MAKEFLAGS= make -s -f conf/query.mk SLEPC_DIR=$(SLEPC_ROOT) PETSC_DIR=$(PETSC_ROOT) PETSC_ARCH=$(PETSC_ARCH) NAME=$1 2>/dev/null)

ifeq ($(ORIGIN),pkg-config)
  SLEPC_INCLUDES := $(shell pkg-config --cflags slepc)
  SLEPC_LINK     := $(shell pkg-config --libs slepc)
else ifeq ($(ORIGIN),debian)
  DEBIAN_PKG_CONFIG := PKG_CONFIG_PATH=$(SLEPC_ROOT)/lib/pkgconfig:$(PETSC_ROOT)/lib/pkgconfig pkg-config 2>/dev/null
  SLEPC_INCLUDES := $(if $(wildcard $(SLEPC_ROOT)),$(shell $(DEBIAN_PKG_CONFIG) --cflags-only-I slepc))
  SLEPC_LINK     := $(shell $(DEBIAN_PKG_CONFIG) --libs slepc)
else
  SLEPC_INCLUDES := $(call SLEPC_SETTING,SLEPC_CC_INCLUDES) $(call SLEPC_SETTING,PETSC_CC_INCLUDES)
  SLEPC_LINK     := $(call SLEPC_SETTING,SLEPC_EPS_LIB)
endif
# Every folder goes into the run path, so that nothing needs LD_LIBRARY_PATH.
SLEPC_LIBS := $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(SLEPC_LINK))) $(filter-out -Wl$(comma)-rpath%,$(SLEPC_LINK))
BLAS_LIBS  := $(call PETSC_SETTING,BLASLAPACK_LIB)
MPICC      ?= $(call PETSC_SETTING,CC)
MPIFC      ?= $(call PETSC_SETTING,FC)
MPIEXEC    ?= $(call PETSC_SETTING,MPIEXEC)

# The MUMPS that PETSc uses, if all four of its arithmetics link. MUMPS=no leaves it out.
# $(call LINKS,headers,statements,flags) gives the flags if a shared library can be made with them.
LINKS = $(shell echo 'void probe(void) { $2 }' | $(MPICC) $(1:%=-include %) $(CPPFLAGS) $(LDFLAGS) -shared -fPIC $(NO_UNDEFINED) \
  -x c - -x none $3 -o /dev/null 2>/dev/null && echo '$3')
# A static library needs those that it calls, which are somewhere among PETSc's.
FIND_PACKAGE = $(or $(call LINKS,$1,$2,$3),$(call LINKS,$1,$2,$3 $(AS_NEEDED) $(call PETSC_SETTING,PETSC_EXTERNAL_LIB_BASIC)))
ifneq ($(filter-out yes no,$(MUMPS) $(LIBARCHIVE) $(MATIO)),)
  $(error MUMPS, LIBARCHIVE and MATIO must be yes or no)
endif
# PETSc may name only the arithmetic that it uses. The others lie beside it.
MUMPS_LINK := $(foreach word,$(call PETSC_SETTING,MUMPS_LIB),$(if $(filter -ldmumps% -lzmumps%,$(word)),\
  $(foreach kind,s d c z,$(subst -ldmumps,-l$(kind)mumps,$(word:-lzmumps%=-ldmumps%))),$(word)))
ifneq ($(and $(filter-out no,$(or $(MUMPS),yes)),$(strip $(MUMPS_LINK))),)
  MUMPS_FOUND := $(call FIND_PACKAGE,smumps_c.h dmumps_c.h cmumps_c.h zmumps_c.h,\
    SMUMPS_STRUC_C id = {.nloc_rhs = 0}; smumps_c(&id); dmumps_c(0); cmumps_c(0); zmumps_c(0);,\
    $(filter -I%,$(SLEPC_INCLUDES)) $(call PETSC_SETTING,MUMPS_INCLUDE) $(strip $(MUMPS_LINK)))
endif
# The command reads archives through libarchive, and MATLAB's files through matio. The library needs neither.
LIBARCHIVE_FOUND := $(if $(filter no,$(LIBARCHIVE)),,$(call LINKS,archive.h,archive_read_support_filter_zstd(0);,-larchive))
MATIO_FOUND      := $(if $(filter no,$(MATIO)),,$(call LINKS,matio.h,Mat_Close(0);,-lmatio))
READER_FLAGS     := $(if $(LIBARCHIVE_FOUND),-DMJD_HAVE_LIBARCHIVE) $(if $(MATIO_FOUND),-DMJD_HAVE_MATIO)
READER_LIBS      := $(LIBARCHIVE_FOUND) $(MATIO_FOUND) -lz
$(foreach name,MUMPS LIBARCHIVE MATIO,$(if $(filter yes,$($(name))),$(if $($(name)_FOUND),,$(error $(name)=yes, but it was not found))))
DIRECT_FLAGS := $(if $(MUMPS_FOUND),-DMJD_HAVE_MUMPS) \
  $(filter-out $(SLEPC_INCLUDES),$(filter -I%,$(MUMPS_FOUND)))
DIRECT_LIBS  := $(filter-out -I%,$(MUMPS_FOUND))

ifeq ($(ORIGIN),debian)
  VARIANT    := $(or $(SCALAR),real)$(filter 64,$(INDICES))
  SCALARS    := $(or $(SCALAR),real complex)
  BASE_PACKAGES  := gcc pkg-config zlib1g-dev libopenblas-dev libarchive-dev libmatio-dev
  SLEPC_PACKAGES := $(BASE_PACKAGES) libslepc$(DEBIAN_NAME)-dev
  EACH_PACKAGES  := $(BASE_PACKAGES) $(SCALARS:%=libslepc$(filter 64,$(INDICES))-%-dev) python3
  TEST_PACKAGES  := $(EACH_PACKAGES) gfortran python3-slepc4py python3-slepc4py-real
  PLOT_PACKAGES  := $(EACH_PACKAGES) python3-matplotlib python3-scipy
  MISSING := SLEPc is not installed. `make run` installs Debian's packages ($(SLEPC_PACKAGES)); for your own build set SLEPC_DIR and PETSC_DIR
  NEED     = sh conf/packages.sh $1
else
  SCALARS := $(call PETSC_SETTING,PETSC_SCALAR)
  BITS    := $(call PETSC_SETTING,PETSC_INDEX_SIZE)
  VARIANT := $(SCALARS)$(filter 64,$(BITS))
  MISSING := SLEPc's makefiles in $(SLEPC_ROOT) gave no flags. Is it built for this PETSC_DIR and PETSC_ARCH?
  NEED     = :
  ifneq ($(filter-out $(SCALARS) $(BITS),$(SCALAR) $(INDICES)),)
    $(error The PETSc of $(PETSC_VARIABLES) has $(SCALARS) scalars and $(BITS)-bit indices. Drop SCALAR and INDICES, or choose another PETSc)
  endif
endif
