PYTHON ?= python3
BIN := .venv/bin
EXTRAS := dev,dask,postgres,scip

.PHONY: demo ui test test-system lint bench constraints

demo: .venv/.product
	$(BIN)/retail-assets demo

ui: .venv/.product
	$(BIN)/retail-assets ui

# One test process for each core, so each keeps to one thread.
test: .venv/.tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rs -n auto --dist loadfile --durations 10

# These spend much of their time waiting for servers and downloads, so two files run at once.
test-system: .venv/.tools
	$(BIN)/pytest -q -rs -m system -n 2 --dist loadfile --durations 10

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.tools
	$(BIN)/python -m benchmarks $(AREA) $(if $(RECORD),--record)

# Pins what is installed now. Upgrade and test first.
constraints: .venv/.tools
	$(BIN)/python -m pip list --format freeze --exclude retail-assets --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[$(EXTRAS)]'
	@touch .venv/.product $@
