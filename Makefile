PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile
COVERAGE_DIR := $(CURDIR)/.coverage_cache

.PHONY: run test coverage lint bench bench-final chaos

run: .venv/has-game
	$(BIN)/ftl serve --demo

test: .venv/has-tools
	$(BIN)/python $(PYTEST) $(ARGS)

# The reports are printed even if a test fails.
coverage: export COVERAGE_FILE := $(COVERAGE_DIR)/python
coverage: .venv/has-tools
	rm -rf "$(COVERAGE_DIR)" && mkdir "$(COVERAGE_DIR)"
	$(BIN)/coverage run $(PYTEST) --basetemp="$(COVERAGE_DIR)/tmp" $(ARGS); status=$$?; \
	$(BIN)/coverage combine --quiet && $(BIN)/coverage report && \
	$(BIN)/python -m tests.support.lua_coverage "$(COVERAGE_DIR)/tmp" && exit $$status

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-tools
	$(BIN)/python -m benchmarks $(ARGS)

bench-final: .venv/has-tools
	$(BIN)/python -m benchmarks final $(ARGS)

chaos: .venv/has-tools
	$(BIN)/python -m tests.chaos $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("Python 3.11 to 3.13 is needed; name one, as in: make run PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/has-game: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/has-tools: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/has-game
