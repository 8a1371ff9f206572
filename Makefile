PYTHON ?= python3
EXTRAS ?= test
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-windows benchmarks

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

benchmarks: $(VENV)/installed-$(EXTRAS)
	for name in commands wheel season modelling campaign exports; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; \
	done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch "$@"
