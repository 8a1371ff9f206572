PYTHON ?= python3
EXTRAS ?= test
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-windows docs benchmarks

demo: $(VENV)/installed
	$(BIN)/rotasurf run sdec -o runs/sdec

test: $(VENV)/installed-$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n auto -m "not slow"

# Whole examples, the slower runtimes, and the package installed outside the checkout.
test-slow: $(VENV)/installed-$(EXTRAS)
	$(BIN)/pytest -n auto -m slow

# The demo and the campaigns on a Windows Python, under Wine.
test-windows:
	PYTHON=$(PYTHON) tests/windows/run

# The manual with its API reference. A warning or a dead link fails it.
docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

BENCHMARKS ?= commands wheel season selection weather modelling campaign exports accuracy searches \
	rotors wheel_validation
benchmarks: $(VENV)/installed-test,peers
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch "$@"
