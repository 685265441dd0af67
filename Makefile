# Short for `python tasks.py NAME`, which needs no make.
PYTHON ?= python3
TASKS := demo ui test test-system lint constraints resolve

.PHONY: $(TASKS) bench

$(TASKS):
	@$(PYTHON) tasks.py $@

bench:
	@$(PYTHON) tasks.py bench $(AREA) $(if $(RECORD),--record)
