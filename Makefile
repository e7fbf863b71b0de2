PYTHON ?= python3
BIN := .venv/bin
SOLVERS := build/solvers

.PHONY: demo test lint docs minizinc solvers

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: .venv/installed
	mkdir -p build
	$(BIN)/cpmodels dispatch examples/delayed-morning --time-limit 5 -o build/plan.csv --report build/plan.html

# Never fails and never asks for a password: without MiniZinc, its tests are skipped.
minizinc:
	@command -v minizinc >/dev/null || { \
	  as_root=; [ "$$(id -u)" = 0 ] || as_root="sudo -n"; \
	  if command -v apt-get >/dev/null; then \
	    $$as_root apt-get update -qq; \
	    $$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends minizinc; \
	  elif command -v brew >/dev/null; then brew install minizinc; fi; } || true
	@command -v minizinc >/dev/null || \
	  echo "MiniZinc could not be installed, so the tests that run it are skipped: most of tests/minizinc" \
	    "and the examples of docs/minizinc.md. Get it from https://www.minizinc.org."

# More solvers for the tests, outside the PATH: the current MiniZinc with Chuffed and HiGHS, and OR-Tools.
# Those that cannot be had are skipped.
solvers:
	@test -x $(SOLVERS)/current/minizinc || { command -v npm >/dev/null && \
	  npm install --silent --no-audit --no-fund --prefix $(SOLVERS)/current minizinc@4.5.1 && \
	  install tests/helpers/minizinc_current.js $(SOLVERS)/current/minizinc; } || \
	  echo "Chuffed, HiGHS and the current MiniZinc could not be installed with npm, so their tests are skipped."
	@test -x $(SOLVERS)/ortools/bin/fz || { command -v micromamba >/dev/null && \
	  micromamba create --quiet --yes --prefix "$(CURDIR)/$(SOLVERS)/ortools" --channel conda-forge ortools-cpp=9.2; } || \
	  echo "OR-Tools for MiniZinc could not be installed with micromamba, so its tests are skipped."

test: .venv/installed minizinc
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The API reference reads the source without importing it, so it gets a copy in which adapters/ is where it installs.
docs: .venv/installed
	rm -rf build/api && mkdir -p build/api
	cp -R cpmodels build/api/ && cp -R adapters build/api/cpmodels/
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
