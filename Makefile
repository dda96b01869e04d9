# .python-version is for Heroku. Where pyenv reads it and lacks that version, take pyenv's usual one.
PYTHON ?= $(shell python3 -V >/dev/null 2>&1 || cd /; \
	python3 -c 'import sys; print(sys.executable)' || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Five at once even on two cores, since most tests spend their time waiting for a server. They keep
# the order of tests/conftest.py, so that the page's tests come together and can share browsers.
PYTEST := -m pytest --numprocesses=5 --dist=loadfile --no-loadscope-reorder
# package.json is not at the top, where Heroku and its like would take this for a Node program.
NODE_TOOLS := tools/node_modules/.package-lock.json
COVERAGE_DIR := $(CURDIR)/.coverage_cache
APT := $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get

# Find the stores' programs. If conda-forge is out of reach, try Debian's before giving up.
FIND_STORES = $(BIN)/python -m ftl_actors.store.embedded $(1)
STORES = @$(FIND_STORES) || { command -v apt-get >/dev/null && echo "Trying Debian's packages" && \
	{ $(APT) update -qq; $(APT) install -y -qq --no-install-recommends postgresql redis-server; \
	$(FIND_STORES); }; }

# The tests start hundreds of processes, which would each compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run page words test test-next-year coverage lint lint-python lint-page bench bench-final
.PHONY: chaos partitions stores

run: .venv/has-game
	$(call STORES)
	$(BIN)/ftl serve --demo

# The built page is kept in the repository, so only this and `lint` need Node.
page: $(NODE_TOOLS)
	node tools/build-page.js

words: .venv/has-game
	$(BIN)/python tools/catalogues.py update

test: stores
	$(BIN)/python $(PYTEST) $(ARGS)

# Finds tests that are tied to the calendar. It needs Debian's faketime, and leaves the clock alone.
test-next-year: stores
	tests/next_year/run $(BIN)/python $(PYTEST) $(ARGS)

# The reports are printed even if a test fails.
coverage: export COVERAGE_FILE := $(COVERAGE_DIR)/python
coverage: stores
	rm -rf "$(COVERAGE_DIR)" && mkdir "$(COVERAGE_DIR)"
	$(BIN)/coverage run $(PYTEST) --basetemp="$(COVERAGE_DIR)/tmp" \
		-o tmp_path_retention_policy=all $(ARGS); status=$$?; \
	$(BIN)/coverage combine --quiet && $(BIN)/coverage report && \
	$(BIN)/python -m tests.support.lua_coverage "$(COVERAGE_DIR)/tmp" && exit $$status

lint:
	@$(MAKE) --no-print-directory --jobs=2 --output-sync lint-python lint-page

lint-python: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/lint_lua.py
	$(BIN)/python tools/catalogues.py check

lint-page: $(NODE_TOOLS)
	tools/node_modules/.bin/eslint --config tools/eslint.config.js --max-warnings=0 .
	node tools/check-types.js
	node tools/build-page.js --check

bench: stores
	$(BIN)/python -m benchmarks $(ARGS)

bench-final: stores
	$(BIN)/python -m benchmarks final $(ARGS)

chaos: stores
	$(BIN)/python -m tests.chaos $(ARGS)

partitions: stores
	$(BIN)/python -m tests.partitions $(ARGS)

stores: .venv/has-tools
	$(call STORES,--all)

$(NODE_TOOLS): tools/package.json tools/package-lock.json
	cd tools && npm ci --loglevel=error

$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("Python 3.11 to 3.13 is needed; name one, as in: make run PYTHON=python3.13")'
	"$(PYTHON)" -m venv .venv

.venv/has-game: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/has-tools: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/has-game
