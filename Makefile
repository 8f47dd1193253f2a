PYTHON ?= python3
USER_ENV := .venv
TEST_ENV := .venv-test
OLDEST_ENV := .venv-oldest
BIN := $(TEST_ENV)/bin
# pandas at its floor in pyproject.toml. It needs NumPy 1, which today's pyarrow refuses, so that is at its floor too.
OLDEST := $(shell sed -nE 's/^ *"(pandas|pyarrow)>=([0-9.]+)",$$/\1==\2/p' pyproject.toml)

# The test environments compile only the modules that are imported, and must be able to keep them.
INSTALL := install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
# A plugin of pytest imports NumPy before conftest.py can set this, and BLAS threads on busy cores wait for each other.
test test-oldest test-browser test-install coverage: export OPENBLAS_NUM_THREADS = 1

.PHONY: example test test-oldest coverage environments lint test-browser test-install test-recipes bench bench-cells bench-screen calibration power reproduce

example: $(USER_ENV)/installed
	$(USER_ENV)/bin/sled run --config configs/example.yaml --out sled_example --force

test: $(TEST_ENV)/installed
	$(BIN)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder

test-oldest: $(OLDEST_ENV)/installed
	HYPOTHESIS_PROFILE=brief $(OLDEST_ENV)/bin/pytest -q tests/formats tests/study --ignore tests/study/test_checks.py \
		tests/commands/test_python.py tests/commands/test_callers_data.py

coverage: $(TEST_ENV)/installed
	$(BIN)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder --cov --cov-report=term-missing:skip-covered

environments: $(TEST_ENV)/installed $(OLDEST_ENV)/installed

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
	$(BIN)/python -m benchmarks.check_costs
	$(BIN)/python -m benchmarks.description_costs
	$(BIN)/python -m benchmarks.release

bench-cells: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.cell_speed

bench-screen: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.screen

calibration: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.validity
	$(BIN)/python -m benchmarks.evening
	$(BIN)/python -m benchmarks.artefacts
	$(BIN)/python -m benchmarks.descriptions intervals noise sizes
	$(BIN)/python -m benchmarks.smallest_p
	$(BIN)/python -m benchmarks.null_screens
	$(BIN)/python -m benchmarks.auto_screens
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.whole_path
	$(BIN)/python -m benchmarks.gene_selection
	$(BIN)/python -m benchmarks.cells sizes
	$(BIN)/python -m benchmarks.cells other_sizes
	$(BIN)/python -m benchmarks.cell_designs

power: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.power
	$(BIN)/python -m benchmarks.descriptions patterns modules genes
	$(BIN)/python -m benchmarks.cells power
	$(BIN)/python -m benchmarks.cells findings

reproduce: $(TEST_ENV)/installed
	$(BIN)/python -m benchmarks.reproduce

$(USER_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(USER_ENV)
	$(USER_ENV)/bin/pip install --quiet --editable .
	touch $@

# The tests' own packages must not hold back what a plain install gives, as anndata would hold back pandas.
$(TEST_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(TEST_ENV)
	$(BIN)/pip $(INSTALL) --editable .
	$(BIN)/pip freeze --exclude-editable > $(TEST_ENV)/plain-install.txt
	$(BIN)/pip $(INSTALL) --constraint $(TEST_ENV)/plain-install.txt --editable '.[test]'
	touch $@

# It builds in a folder of links, since the other environment may be building in the checkout at the same time.
$(OLDEST_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST_ENV)
	mkdir $(OLDEST_ENV)/source
	ln -s $(addprefix ../../,pyproject.toml README.md LICENSE sled_cli) $(OLDEST_ENV)/source
	$(OLDEST_ENV)/bin/pip $(INSTALL) --editable './$(OLDEST_ENV)/source[test]' $(OLDEST)
	touch $@
