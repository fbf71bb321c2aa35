PYTHON ?= python3
BIN := .venv/bin
OLDEST := build/oldest
# Reordered, the files with a few long tests come last, and one core waits for the other.
PARALLEL := -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo dashboard test quick lint oldest wheels benchmarks

demo: .venv/installed
	$(BIN)/tloho-geo demo --out demo

dashboard: .venv/installed
	$(BIN)/tloho-geo dashboard

test: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL)

quick: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) -m 'not slow'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The product's own dependencies at their lower bounds; the test tools at whatever fits those.
oldest: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip compile --quiet --python $(OLDEST) --resolution lowest-direct --extra cluster pyproject.toml -o $(OLDEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(OLDEST) --constraints $(OLDEST)/lowest.txt -e '.[dev]'
	$(OLDEST)/bin/tloho-geo demo --out $(OLDEST)/demo
	$(OLDEST)/bin/pytest $(PARALLEL) -m 'not slow'

wheels: .venv/installed-dev
	UV=$(BIN)/uv .ci/wheels

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) -e '.[dev]'
	touch $@ .venv/installed
