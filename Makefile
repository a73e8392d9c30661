# Each target sets up what it needs in .venv. Choose the interpreter with: make demo PYTHON=python3.12
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
WITH_UV := PATH="$$PWD/$(BIN):$$PATH"
# pip is told not to compile, so Python must keep the bytecode of what it imports.
unexport PYTHONDONTWRITEBYTECODE
ON_WINDOWS := tests/windows tests/processor/zeromq tests/streamer/lsl tests/eegwatch/doctor \
	tests/eegwatch/session tests/eegwatch/offline tests/streamer/test_atomic_write.py tests/eegwatch/live/test_child.py \
	tests/eegwatch/cli/test_queued_output.py

.PHONY: demo test lint docs test-lowest test-windows uv

demo: .venv/.installed
	$(BIN)/eegwatch demo $(ARGS)

# Tests of live runs spend much of their time waiting, so four workers suit even two cores.
# A file stays on one worker, since its tests share started runs.
test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 4 --dist loadfile $(ARGS)

# The page's modules that start with a @ts-check comment are linted and type-checked, which needs Node.js.
lint: .venv/.installed-dev node_modules/.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx biome check --error-on-warnings $$(grep -rl '^// @ts-check' dashboard/static) tests/dashboard/page
	npx tsc

# The references are written from the code, and the manual is built into site/.
docs: .venv/.installed-dev
	$(BIN)/python docs/write_reference.py
	$(BIN)/mkdocs build

# The tests again, on the oldest release of each dependency that pyproject.toml allows.
test-lowest: uv
	$(WITH_UV) uv venv --clear --python .venv .venv/lowest
	$(WITH_UV) uv pip install --python .venv/lowest --resolution lowest-direct --editable ".[dev]"
	NUMBA_CACHE_DIR="$(CURDIR)/.venv/lowest/kernels" .venv/lowest/$(SCRIPTS)/pytest --numprocesses 4 --dist loadfile $(ARGS)

# A chosen set on Windows' own Python, under Wine. The top of .ci/wine says what to install first.
# Its sockets are too slow for the test that floods a link.
test-windows: uv
	$(WITH_UV) .ci/wine -m pytest $(ON_WINDOWS) -k "not slow_subscriber" $(ARGS)

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "eegwatch needs Python 3.11 or later. Name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --no-compile --editable .
	touch $@

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "The page's linter needs Node.js 18.19 or later, with npm."; exit 1; }
	npm install --no-package-lock --no-audit --no-fund --loglevel=error
	touch $@

uv: | .venv/pyvenv.cfg
	@$(WITH_UV); command -v uv >/dev/null || $(BIN)/python -m pip install --quiet uv

# uv is many times quicker, but does not read pip's settings, which may name a lab's own mirror.
.venv/.installed-dev: pyproject.toml | uv
	$(WITH_UV) uv pip install --quiet --python .venv --editable ".[dev]" || \
		$(BIN)/python -m pip install --no-compile --editable ".[dev]"
	touch $@ .venv/.installed
