PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test check bench-setup

demo: $(VENV)/.unit
	$(BIN)/vigil demo $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto $(ARGS)

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-setup: $(VENV)/.dev
	$(INSTALL) --editable '.[bench]'

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.unit: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.unit
