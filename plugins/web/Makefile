# The web module and the page. It needs Python, make and Node 20, and fetches the rest.
PYTHON ?= python3
# The command whose figures the page's must equal and whose Python is the benchmarks' peer,
# and the browser that the tests drive.
SPLINECODEC ?= $(ROOT)/.venv/bin/splinecodec
CHROMIUM ?= chromium
SPEECH ?= $(ROOT)/samples
export SPLINECODEC CHROMIUM

ZIG_VERSION := 0.17.1
ROOT := ../..
CORE := $(ROOT)/codec/core
OUT := $(ROOT)/build/web
WORK := $(ROOT)/build/web-work
ZIG := $(WORK)/zig-$(ZIG_VERSION)
TOOLS := node_modules/.package-lock.json

C_FILES := $(sort $(shell find $(CORE)/src -name '*.c'))
C_INPUTS := $(shell find $(CORE)/include $(CORE)/src)
# As in codec/core/CMakeLists.txt, which gives the reasons.
C_FLAGS := -std=c11 -DNDEBUG -ffp-contract=off -fno-math-errno -fno-trapping-math -I$(CORE)/include -I$(CORE)/src
WASM_CC := $(ZIG)/bin/python -m ziglang cc -target wasm32-wasi -msimd128 -mbulk-memory -g0 $(C_FLAGS)
# Rewriting the loops' counters would add 12 kB gzipped to the module, and no speed.
OPTIMIZE := -O2 -mllvm -disable-lsr
# math.c comes first, so that the C library's functions of the same names are never drawn in.
LINKED := module/math.c $(C_FILES)
# The memory stays under 2 GB, so that JavaScript sees every address as positive.
LINK_FLAGS := -mexec-model=reactor -s -Wl,-z,stack-size=1048576 -Wl,--max-memory=2147418112
EXPORTS := malloc free $(shell grep -oE '^  splc_[a-z_]+' module/library.ts)

.PHONY: build lint format test bench
.DELETE_ON_ERROR:

build: $(OUT)/index.html

lint: $(TOOLS)
	node_modules/.bin/biome ci --error-on-warnings .
	node_modules/.bin/tsc

format: $(TOOLS)
	node_modules/.bin/biome check --write .

test: build
	node --test --test-concurrency=1 --test-reporter=spec test/*.test.mjs

bench: build
	node bench/speed.mjs $(SPEECH)
	node bench/page.mjs $(SPEECH)

$(OUT)/index.html: $(WORK)/libsplc.wasm $(TOOLS) $(wildcard tools/*) $(shell find module page) $(ROOT)/LICENSE
	node tools/build.mjs $< $(OUT)

$(WORK)/libsplc.wasm: $(LINKED) $(C_INPUTS) module/library.ts Makefile $(ZIG)/installed
	@echo "Compiling libsplc to WebAssembly. The first time, this takes a minute."
	@$(WASM_CC) $(OPTIMIZE) $(LINK_FLAGS) $(EXPORTS:%=-Wl,--export=%) $(LINKED) -o $@

$(ZIG)/installed:
	$(PYTHON) -m venv $(ZIG)
	$(ZIG)/bin/pip install --quiet --disable-pip-version-check --no-compile ziglang==$(ZIG_VERSION)
	@touch $@

$(TOOLS): package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
