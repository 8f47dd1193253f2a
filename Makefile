PYTHON ?= python3
USER_ENV := .venv
TEST_ENV := .venv-test
BIN := $(TEST_ENV)/bin

.PHONY: example test lint test-browser test-install test-recipes bench bench-screen calibration power reproduce

example: $(USER_ENV)/installed
	$(USER_ENV)/bin/sled run --config configs/example.yaml --out sled_example --force

test: $(TEST_ENV)/installed
	$(BIN)/pytest -q -n 2

lint: $(TEST_ENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs chromium and chromedriver on the PATH.
test-browser: $(TEST_ENV)/installed
	$(BIN)/pytest -q -m browser

test-install: $(TEST_ENV)/installed
	$(BIN)/pytest -q -m install

# Needs root and Slurm's daemons installed; see docs/development.md.
test-recipes: $(TEST_ENV)/installed
	$(BIN)/pip install --quiet snakemake
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/recipes.sh

bench: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.commands

bench-screen: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.screen

calibration: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.validity
	$(BIN)/python -m benchmarks.null_screens
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.whole_path
	$(BIN)/python -m benchmarks.gene_selection

power: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.power

reproduce: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.reproduce

$(USER_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(USER_ENV)
	$(USER_ENV)/bin/pip install --quiet --editable .
	touch $@

$(TEST_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(TEST_ENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
