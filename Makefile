PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint docs benchmarks

demo: $(VENV)/runs
	$(VENV)/bin/python examples/demo.py

test: $(VENV)/installed
	$(VENV)/bin/python -m pytest -q -n 2 $(TESTS)

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

docs: $(VENV)/installed
	$(VENV)/bin/python -m sphinx -q -W docs build/docs

benchmarks: $(VENV)/installed
	$(VENV)/bin/python -m benchmarks

EXTRAS ?= dev

$(VENV)/runs: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e ".[$(EXTRAS)]"
	touch $(VENV)/runs $@
