# Every target sets up what it needs in .venv. Choose the interpreter with: make PYTHON=python3.12
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
PYTHON ?= $(shell for p in python3 python python3.13 python3.12 python3.11; do $$p $(NEW_ENOUGH) && echo $$p && break; done)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install -qq
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile
FILE ?= instances/brigade.toml

.PHONY: solve test coverage lint hooks bench docs

solve: .venv/has-package
	$(BIN)/repairplan solve "$(FILE)"

test: .venv/has-test
	$(PYTEST)

coverage: .venv/has-test
	$(PYTEST) --cov --cov-report term --cov-report html

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports --no-cache

docs: .venv/has-docs
	$(BIN)/mkdocs build
	@echo "Open site/index.html"

hooks: .venv/has-hooks
	$(BIN)/pre-commit install

# stockpyl pins documentation tools among its requirements, so it is installed without them.
bench: .venv/has-benchmark
	$(PIP) --no-deps 'stockpyl>=1,<2'
	$(BIN)/python benchmarks/run.py $(AREAS)

.venv/has-package: pyproject.toml
	$(if $(PYTHON),,$(error repairplan needs Python 3.11 or later on the PATH))
	$(PYTHON) -m venv .venv
	$(PIP) --disable-pip-version-check 'pip>=25.1'
	$(PIP) --editable .
	@touch $@

.venv/has-%: .venv/has-package
	$(PIP) --group $*
	@touch $@
