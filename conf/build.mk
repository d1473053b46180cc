# Compiles and links. Everything goes under build/$(VARIANT), or build/$(FLAVOR)-$(VARIANT) for a special build.

BUILD_PREFIX := build/$(FLAVOR:%=%-)
BUILD        ?= $(BUILD_PREFIX)$(VARIANT)
EACH_BUILD   := $(SCALARS:%=$(BUILD_PREFIX)%$(findstring 64,$(VARIANT)))
MAKE_EACH_SCALAR = $(foreach scalar,$(SCALARS),$(MAKE) $(JOBS) SCALAR=$(scalar) $1 &&) :

# No -march: the kernels carry their own target attributes, so one build runs on every node.
CFLAGS    ?= -O2 -g
INCLUDES  := -Iinclude -Isrc $(patsubst -I%,-isystem %,$(SLEPC_INCLUDES) $(DIRECT_FLAGS)) $(READER_FLAGS)
LANGUAGE  := -std=c11 -Wall -Wextra
COMPILE   := $(MPICC) $(LANGUAGE) -ffp-contract=fast -fPIC -fvisibility=hidden $(INCLUDES) $(CPPFLAGS) $(CFLAGS)
LINK      := $(MPICC) $(CFLAGS) $(LDFLAGS)
LIBS      := $(SLEPC_LIBS) $(DIRECT_LIBS) $(BLAS_LIBS) -lm -ldl

objects          = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(wildcard $1)))
COMMAND_OBJECTS := $(call objects,src/apps/command/*.c src/apps/reader/*.c)
LIBRARY_OBJECTS := $(filter-out $(BUILD)/obj/src/apps/%,$(call objects,src/*/*.c src/*/*/*.c))
SUPPORT_OBJECTS := $(call objects,tests/support/*.c)
programs         = $(patsubst %.c,$(BUILD)/%,$(wildcard $1))

# PETSc derives the entry point of a plugin from the name it is loaded by, which must be libslepcmjd.so.
# That name is the file itself, since callers resolve links. The soname has the variant, so that the dynamic linker never mixes two builds.
LIBRARY := $(BUILD)/lib/libslepcmjd.so
# ABI names the oldest release whose programs still run. It changes only if a function is removed or altered.
ABI     := 0.1
SONAME  := libslepcmjd-$(VARIANT).so.$(ABI)
LIBRARY_NAMING := $(if $(MACOS),-Wl$(comma)-install_name$(comma)@rpath/$(SONAME),\
  -Wl$(comma)-soname$(comma)$(SONAME)$(comma)--version-script=conf/exports.map)
COMMAND := $(BUILD)/bin/mjd
# What the command has besides main(), for the test programs that use its models or its reader.
COMMAND_PARTS := $(BUILD)/obj/command.a
# The library hides all but its public functions. Tests of its parts take them from here.
LIBRARY_PARTS := $(BUILD)/obj/library.a

SHOW = $(if $(V),,@echo '  $1 $@';)

.PHONY: test-programs bench-programs paper-programs FORCE
test-programs: all $(call programs,tests/*.c)
bench-programs: all $(call programs,tests/bench/*.c)
paper-programs: $(call programs,tests/paper/*.c)

# The settings of this build, for the tests and the installer. It is rewritten, and all rebuilt, only when they change.
$(BUILD)/config: FORCE
	$(if $(strip $(SLEPC_INCLUDES)),,$(error $(MISSING)))
	@mkdir -p $(@D)
	@printf '%s\n' $(foreach name,VARIANT ORIGIN PETSC_ROOT SLEPC_ROOT MPICC MPIFC MPIEXEC SLEPC_INCLUDES SLEPC_LIBS DIRECT_LIBS COMPILE LINK,'$(name)=$(strip $($(name)))') > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BUILD)/obj/%.o: %.c $(BUILD)/config
	@mkdir -p $(@D)
	$(call SHOW,CC) $(COMPILE) $(if $(filter tests/%,$<),-Itests) -MMD -MP -c $< -o $@

$(LIBRARY): $(LIBRARY_OBJECTS) conf/exports.map
	@mkdir -p $(@D)
	$(call SHOW,LD) $(LINK) -shared $(LIBRARY_NAMING) $(NO_UNDEFINED) $(LIBRARY_OBJECTS) -o $@ $(LIBS)
	@ln -sf $(@F) $(@D)/$(SONAME)

$(COMMAND): $(COMMAND_OBJECTS) $(LIBRARY)
	@mkdir -p $(@D)
	$(call SHOW,LD) $(LINK) $^ -o $@ -Wl,-rpath,'$(HERE)/../lib' $(LIBS) $(READER_LIBS)

$(COMMAND_PARTS): $(filter-out %/main.o,$(COMMAND_OBJECTS))
$(LIBRARY_PARTS): $(LIBRARY_OBJECTS)
$(COMMAND_PARTS) $(LIBRARY_PARTS):
	@mkdir -p $(@D)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(SUPPORT_OBJECTS) $(COMMAND_PARTS) $(LIBRARY) $(LIBRARY_PARTS)
	@mkdir -p $(@D)
	$(call SHOW,LD) $(LINK) $^ -o $@ -Wl,-rpath,'$(abspath $(BUILD))/lib' $(LIBS) $(READER_LIBS)

-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
