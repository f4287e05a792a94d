PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := codec streaming analysis cli plugins
SOURCES := pyproject.toml setup.py $(PACKAGES) $(shell find $(PACKAGES) -name node_modules -prune -o -name '*.py' -print -o -name '*.[ch]' -print)

SPEECH ?= samples
FUZZ ?= -max_total_time=60

.PHONY: demo test lint bench bench-live fuzz clean

demo: $(VENV)/installed
	@mkdir -p build/demo
	$(BIN)/splinecodec encode samples/austen-16k.wav build/demo/austen.splc --force
	$(BIN)/splinecodec decode build/demo/austen.splc build/demo/austen.wav --force

test: $(VENV)/with-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(VENV)/with-lint $(VENV)/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict $(PACKAGES)

bench: $(VENV)/with-bench
	$(BIN)/python benchmarks/speed.py $(SPEECH)
	$(BIN)/python benchmarks/quality.py $(SPEECH)
	$(BIN)/python benchmarks/scale.py $(SPEECH)

bench-live: $(VENV)/installed
	$(BIN)/python benchmarks/live.py $(SPEECH)

fuzz: $(VENV)/with-fuzz
	fuzz/run $(BIN)/python $(FUZZ)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# A plain install, since an editable one needs a compiler. The old build goes first: the core is
# optional, so a compile error would otherwise leave a stale one in place.
$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	rm -rf build/lib* build/temp* build/bdist*
	$(BIN)/pip install --quiet --disable-pip-version-check .
	@touch $@

$(VENV)/with-%: pyproject.toml | $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check '.[$*]'
	@touch $@
