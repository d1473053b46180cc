# Prints the variable NAME as SLEPc's and PETSc's own makefiles define it.
query:
	@echo $($(NAME))

include $(SLEPC_DIR)/lib/slepc/conf/slepc_variables
