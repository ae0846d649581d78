# Every target sets up its own environment in .venv, so Python 3.11 or later and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
# The lint and the long tests also need Solara, Playwright and a notebook runner.
ALL_READY := $(VENV)/.all-ready

.PHONY: demo test test-long lint wheel-check benchmark

demo: $(READY)
	$(BIN)/inertia-market run illustrative

test: $(READY)
	$(BIN)/pytest -n 2

test-long: $(ALL_READY)
	$(BIN)/pytest -n 2 -m long

lint: $(ALL_READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(READY)
	PYTHON=$(BIN)/python .ci/check-wheel

benchmark: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[benchmark]'
	$(BIN)/python -m benchmarks

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

$(ALL_READY): $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[ci]'
	@touch $@
