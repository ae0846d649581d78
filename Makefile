# Each target installs what it needs in .venv, so Python 3.11 or later and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
INSTALL := -m pip install --quiet --disable-pip-version-check
PYTEST := pytest -n 2 --dist worksteal

.PHONY: demo test test-long test-lowest test-newest-mesa lint wheel-check site reference benchmark

demo: $(VENV)/.has-dashboard
	$(BIN)/inertia-market run illustrative

test: $(VENV)/.has-test,pypsa
	$(BIN)/$(PYTEST)

test-long: $(VENV)/.has-ci
	$(BIN)/$(PYTEST) -m long

# Old releases of libraries warn of changes to come, which the newer ones in `make test` have made.
# Without CI set, the tests that need PyPSA skip.
test-lowest: $(LOWEST)/.ready
	CI= $(LOWEST)/bin/$(PYTEST) --sample 4 -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning -W ignore::FutureWarning

# Mesa's newest release needs Python 3.12 or later. NEWER names one.
NEWER ?= $(firstword $(shell python3.12 -c 'import sys; print(sys.executable)' 2>/dev/null) $(wildcard $(HOME)/.pyenv/versions/3.1[2-9]*/bin/python))
test-newest-mesa:
	$(or $(NEWER),$(error Python 3.12 or later is needed. Name one: make NEWER=/path/to/python)) -m venv $(VENV)/newest
	$(VENV)/newest/bin/python $(INSTALL) --no-compile --upgrade mesa pytest --editable '.[rl]'
	$(VENV)/newest/bin/pytest tests/agents/test_market_model.py -k 'not override_nothing'

lint: $(VENV)/.has-ci
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/.has-dev
	PYTHON=$(BIN)/python .ci/check-wheel

# Any warning fails the build. It also runs the notebooks, as their only test.
site: $(VENV)/.has-site
	$(BIN)/python -m manual

reference: $(VENV)/.has-site
	$(BIN)/python -m manual.reference

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python -m benchmarks

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

# The package, with the extras of pyproject.toml that are named.
$(VENV)/.has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python $(INSTALL) --editable '.[$*]'
	@touch $@

$(LOWEST)/.ready: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m venv $(LOWEST)
	$(BIN)/python .ci/lowest-versions >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/python $(INSTALL) --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	@touch $@
