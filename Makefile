PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: .venv/installed
	mkdir -p build
	$(BIN)/python examples/displib_line.py build/line.json
	$(BIN)/cpmodels solve build/line.json --engine search --time-limit 2 -o build/line.solution.json
	$(BIN)/cpmodels check build/line.json build/line.solution.json

test: .venv/installed
	$(BIN)/python -m pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
