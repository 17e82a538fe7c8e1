PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test lint quick-tests test-all docs thesis suite

run: $(VENV)/installed
	$(BIN)/python run.py -m pop=100,300,500 seeds=5 time_limit=0.2 study=quickstart

# Each process that a test starts would otherwise compile all modules again.
test test-all: export PYTHONDONTWRITEBYTECODE =

test: $(VENV)/installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint quick-tests

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick-tests: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow"

test-all: test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m slow

# The site's pages are the README, docs/ and the notebooks, which are run. A warning is an error.
docs: $(VENV)/installed-docs
	PATH="$(abspath $(BIN)):$$PATH" sphinx-build --fail-on-warning --fresh-env --quiet \
		--conf-dir docs . outputs/site
	@echo "Open outputs/site/index.html"

docs/images/shops.png: examples/shops.csv | $(VENV)/installed
	$(BIN)/vrpsd solve $< --capacity 40 --algo exact -o $@

# ARGS takes overrides for the main study, such as budget=thesis.
thesis: $(VENV)/installed
	$(BIN)/python run.py -m experiment=thesis $(ARGS)
	$(BIN)/python run.py -m experiment=levels
	$(BIN)/python run.py -m experiment=population_long
	$(BIN)/vrpsd thesis

# Runs a study, and keeps its table with a row per case. Example: make table-fleets
TABLE = results
table-proofs table-open_cases: TABLE = bounds
table-policies: TABLE = by_option
table-%: $(VENV)/installed
	$(BIN)/python run.py -m experiment=$*
	$(BIN)/vrpsd report outputs/$*
	{ printf 'Made by `make $@`.\n\n'; cat outputs/$*/report/$(TABLE).md; } > docs/results/$*.md

suite: $(VENV)/installed
	$(BIN)/vrpsd generate --seed 1 --count 15 --output vrpsd/suites/clustered50

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) --editable .
	touch $@

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) --editable '.[docs]'
	touch $@

# The tests compile the modules that they import, which are far from all.
$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) --no-compile --editable '.[dev]'
	touch $@
