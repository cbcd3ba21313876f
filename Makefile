PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin

.PHONY: demo test pytest lint bench bench-thesis bench-records bench-tools reference clean

demo: $(VENV)/.base
	@sh scripts/ensure-tools.sh iverilog cc
	@mkdir -p build/demo
	cd build/demo && "$(BIN)/gpforge" evolve multiplier --bits 3 --quiet
	cd build/demo && "$(BIN)/gpforge" export --verilog
	cd build/demo && "$(BIN)/gpforge" verify
	@echo "The netlist is build/demo/multiplier.v. To use gpforge yourself: . $(VENV)/bin/activate"

# The linters use one core, so they run beside the tests.
test: $(VENV)/.dev
	@$(MAKE) --no-print-directory -j 2 lint pytest

# Many tests start gpforge in a new process, which is much quicker with cached bytecode.
pytest: $(VENV)/.dev
	@sh scripts/ensure-tools.sh iverilog cc yosys ghdl dot verilator
	PYTHONDONTWRITEBYTECODE= "$(BIN)/pytest" -n 2 --dist loadfile

lint: $(VENV)/.dev
	"$(BIN)/ruff" check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

# ARGS go to the script, as in: make bench ARGS="iwls --redo feynman". See benchmarks/README.md.
bench: bench-tools
	"$(BIN)/python" benchmarks/suite.py $(ARGS)

bench-thesis: bench-tools
	"$(BIN)/python" benchmarks/thesis.py $(ARGS)

bench-records: bench-tools
	"$(BIN)/python" benchmarks/records.py $(ARGS)

bench-tools: $(VENV)/.bench
	@sh scripts/ensure-tools.sh iverilog cc yosys

reference: $(VENV)/.base
	"$(BIN)/python" scripts/reference.py > docs/reference.md

clean:
	rm -rf $(VENV) build

$(VENV)/bin/pip:
	@test -n "$(PYTHON)" || { echo "gpforge needs Python 3.11 or newer; install it, or set PYTHON."; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/ensure-tools.sh python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet -e .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet -e ".[dev]"
	@touch $@ $(VENV)/.base

$(VENV)/.bench: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install --quiet -e ".[bench,plot]"
	@touch $@ $(VENV)/.base
