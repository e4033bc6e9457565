PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS ?= dev,vacask
# The pinned versions were resolved for Python 3.11. Later ones get whatever pip finds.
PINS := $(shell $(PYTHON) -c 'import sys; print("-c constraints.txt" * (sys.version_info[:2] == (3, 11)))' 2>/dev/null)

.PHONY: demo install test lint netlists image system

demo: install
	$(BIN)/parametron demo

install: $(VENV)/.installed | system

test: lint
	$(BIN)/pytest -n 2

lint: $(VENV)/.tools | system
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

netlists: install
	$(BIN)/python netlists/regenerate.py

image:
	docker/build-with-buildah

system:
	@scripts/install-system-packages $(PYTHON)

$(VENV)/.installed: pyproject.toml constraints.txt | system
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet $(PINS) --editable ".[pyspice]"
	touch $@

$(VENV)/.tools: $(VENV)/.installed
	$(BIN)/pip install --quiet $(PINS) --editable ".[$(EXTRAS)]"
	touch $@
