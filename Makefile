PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
EXTRAS ?= dev,docs,benchmarks,vacask
# The pinned versions were resolved for Python 3.11. Later ones get whatever pip finds.
PINS := $(shell $(PYTHON) -c 'import sys; print("-c constraints.txt" * (sys.version_info[:2] == (3, 11)))' 2>/dev/null)

.PHONY: demo install test lint docs generated pictures lowest netlists image system

demo: install
	$(BIN)/parametron demo

install: $(VENV)/.installed | system

test: lint docs
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.tools | system
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.tools
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

generated: netlists
	$(BIN)/python docs/tools/generate.py

pictures: $(VENV)/.tools
	PYTHONPATH=tests/release $(BIN)/python docs/tools/pictures.py

# The demo, with each dependency at the lowest version that pyproject.toml allows. Needs Python 3.11
# or 3.12, for which those versions have wheels.
lowest: | system
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n 's/.*"\([a-z][a-z0-9]*\)[][a-z]*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v setuptools > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --only-binary :all: --constraint $(LOWEST)/pins.txt --editable ".[dimod,dask]"
	$(LOWEST)/bin/parametron --help > /dev/null
	$(LOWEST)/bin/python -c "import dimod.lp, distributed"
	cd $(LOWEST) && bin/parametron demo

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
