PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := codec streaming analysis cli plugins
FIND := find $(PACKAGES) -path plugins/web -prune -o
SOURCES := pyproject.toml setup.py $(shell $(FIND) \( -type d ! -name __pycache__ -o -name '*.py*' ! -name '*.pyc' -o -name '*.[ch]' \) -print)
C_FILES = $(shell find codec examples fuzz plugins tests tools -name node_modules -prune -o -name '*.[ch]' -print)

SPEECH ?= samples
FUZZ ?= -max_total_time=60
BENCHMARKS ?= speed paths encoding library fastest commands flac_input quality archive compandors voice scale training

.PHONY: demo test lint lint-c test-c test-loaders notebook web test-web gstreamer test-gstreamer cross fuzz bench bench-live bench-web clean

# ---- These need only Python and a compiler ----

demo: $(VENV)/installed
	@mkdir -p build/demo
	$(BIN)/splinecodec encode samples/austen-16k.wav build/demo/austen.splc --force
	$(BIN)/splinecodec decode build/demo/austen.splc build/demo/austen.wav --force

test: $(VENV)/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/with-lint $(VENV)/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict $(PACKAGES)
	$(BIN)/lint-imports --no-cache

notebook: $(VENV)/with-notebook
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute examples/compandors.ipynb

# ---- CONTRIBUTING.md says what each of these needs ----

lint-c:
	@clang-format --dry-run --Werror $(C_FILES)
	@clang -fsyntax-only -std=c11 -Wall -Wextra -Wno-missing-field-initializers -Werror \
		-Icodec/core/include -Icodec/core/src $(filter codec/core/src/%.c examples/%.c,$(C_FILES))

test-c: $(VENV)/with-test
	$(BIN)/pytest tests/codec/core/check_build.py

test-loaders: $(VENV)/with-test $(VENV)/with-loaders
	$(BIN)/pytest tests/plugins/loaders/check_*.py

web:
	$(MAKE) -C plugins/web build PYTHON=$(PYTHON)

test-web: $(VENV)/with-test
	$(MAKE) -C plugins/web lint test PYTHON=$(PYTHON) SPLINECODEC=$(abspath $(BIN)/splinecodec)

gstreamer:
	cmake -S plugins/gstreamer -B build/gstreamer
	cmake --build build/gstreamer --parallel 4

test-gstreamer: gstreamer $(VENV)/with-test
	$(BIN)/pytest tests/plugins/gstreamer/check_*.py

cross: $(VENV)/with-cross
	$(BIN)/python tools/cross/check.py $(SYSTEMS)

fuzz: $(VENV)/with-fuzz
	fuzz/run $(BIN)/python $(FUZZ)

bench: $(VENV)/with-bench
	@set -e; for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py $(SPEECH); done

bench-live: $(VENV)/with-bench
	$(BIN)/python benchmarks/live.py $(SPEECH)
	$(BIN)/python benchmarks/calls.py $(SPEECH)

bench-web: $(VENV)/installed
	$(MAKE) -C plugins/web bench PYTHON=$(PYTHON) SPEECH=$(abspath $(SPEECH)) SPLINECODEC=$(abspath $(BIN)/splinecodec)

clean:
	rm -rf $(VENV) build dist *.egg-info plugins/web/node_modules

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# A plain install, since an editable one needs a compiler. The old build goes first: the core is
# optional, so a compile error would otherwise leave a stale one in place.
$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	rm -rf build/lib* build/temp* build/bdist*
	$(BIN)/pip install --quiet --disable-pip-version-check .
	@touch $@

# By name, which pip finds installed: a path would compile the core again for each extra.
$(VENV)/with-%: pyproject.toml | $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check 'splinecodec[$*]'
	@touch $@
