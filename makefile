SCALAR ?= real
BUILD  ?= build/$(SCALAR)

export PKG_CONFIG_PATH := /usr/lib/slepcdir/slepc-$(SCALAR)/lib/pkgconfig:/usr/lib/petscdir/petsc-$(SCALAR)/lib/pkgconfig
SLEPC_CFLAGS := $(patsubst -I%,-isystem %,$(shell PKG_CONFIG_PATH=$(PKG_CONFIG_PATH) pkg-config --cflags slepc))
SLEPC_LIBS   := $(shell PKG_CONFIG_PATH=$(PKG_CONFIG_PATH) pkg-config --libs slepc)

CFLAGS ?= -O2 -g
SOURCES := $(filter-out src/command/%,$(wildcard src/*/*.c))
OBJECTS := $(SOURCES:src/%.c=$(BUILD)/obj/%.o)

$(BUILD)/lib/libslepcmjd.so: $(OBJECTS)
	@mkdir -p $(@D)
	mpicc -shared -Wl,--no-undefined $^ -o $@ $(SLEPC_LIBS) -llapack -lblas -lm

$(BUILD)/obj/%.o: src/%.c
	@mkdir -p $(@D)
	mpicc -std=c11 -ffp-contract=fast -Wall -Wextra -fPIC -fvisibility=hidden -MMD -Iinclude -Isrc $(SLEPC_CFLAGS) $(CFLAGS) -c $< -o $@

-include $(OBJECTS:.o=.d)
