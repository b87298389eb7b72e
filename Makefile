# Each target sets up .venv on first use. PYTHON picks the interpreter: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The tests already run on every core.
PYTEST := -m pytest -q --numprocesses auto --dist worksteal
test test-slow test-all test-lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo setup test test-slow test-all test-lowest lint format clean

demo: $(VENV)/.installed
	@mkdir -p build
	$(BIN)/locant solve examples/centroid.loc --out build/demo.png --out build/demo.html
	@echo "The map is in build/demo.png, and the report in build/demo.html."

setup: $(VENV)/.installed-dev

# Many tests start the command, which is slow where Python is told to write no bytecode.
test: TIER := -m "not slow"
test-slow: TIER := -m slow
test test-slow test-all: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q locant
	$(BIN)/python $(PYTEST) $(TIER)

# pip cannot pick the lowest versions, so this needs uv.
test-lowest:
	uv venv --quiet --clear --python 3.11 build/lowest
	uv pip install --quiet --python build/lowest --resolution lowest-direct -e '.[dev]'
	build/lowest/bin/python $(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/locant fmt --check locant examples
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/locant fmt locant examples

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Locant needs Python 3.11+; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing Locant and its solvers into $(VENV); the first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing Locant and the developer tools into $(VENV); the first time takes a minute or two."
	$(INSTALL) -e '.[dev]'
	@touch $(VENV)/.installed $@
