PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

TOOLCHAINS := gcc g++ libc6-dev clang libclang-rt-14-dev \
	gcc-avr avr-libc avrdude simavr libsimavr-dev libelf-dev arduino-builder arduino-core-avr \
	gcc-arm-none-eabi qemu-system-arm gdb-multiarch gdb-avr \
	cmake lld llvm mspdebug qemu-system-misc \
	wine wine64 gcc-mingw-w64-x86-64-win32 \
	gtkwave sigrok-cli chromium tmux

BENCHMARKS ?= speed hardware chips policies serial_line uno_footprint cpus records recording_load reproduce decoder

.PHONY: run test test-slow test-windows test-lowest lint test-traces reference benchmarks toolchains

run: $(VENV)/.runtime
	@$(BIN)/dualeh run $(ARGS)

test: $(VENV)/.development
	$(BIN)/pytest -n 2 -m "not slow" $(ARGS)

test-slow: $(VENV)/.development
	$(BIN)/pytest -n 2 -m slow $(ARGS)

# Windows' Python under Wine, on the oldest dependencies. It downloads them the first time.
test-windows: $(VENV)/.development
	$(BIN)/pytest tests/windows/under_wine.py $(ARGS)

# The lowest version of each dependency and extra, which have wheels for Python 3.11. It downloads
# them the first time.
test-lowest: $(VENV)/.development
	$(BIN)/pytest tests/lowest/on_lowest_versions.py $(ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Reads the public recordings that tests/field/ lists, and the scenarios in ../shared.
test-traces: $(VENV)/.development
	$(BIN)/pytest tests/traces $(ARGS)

reference: $(VENV)/.development
	$(BIN)/python -m tests.reference $(NODE)

benchmarks: $(VENV)/.development
	for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name || exit 1; done

toolchains:
	$(SUDO) apt-get update -qq
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(TOOLCHAINS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dualeh needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.runtime: pyproject.toml library.json | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.development: pyproject.toml library.json | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@ $(VENV)/.runtime
