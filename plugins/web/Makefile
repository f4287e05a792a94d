# The web module and the page. It needs Python, make and Node 20, and fetches the rest.
PYTHON ?= python3
# The command whose figures the page's must equal, and the browser that the tests drive.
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
# The memory stays under 2 GB, so that JavaScript sees every address as positive.
WASM_FLAGS := -target wasm32-wasi -mexec-model=reactor -Os -msimd128 -mbulk-memory -s \
	-Wl,-z,stack-size=1048576 -Wl,--max-memory=2147418112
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

bench: build $(WORK)/plain-decode
	node bench/bench.mjs $(WORK)/plain-decode $(SPEECH)

$(OUT)/index.html: $(WORK)/libsplc.packed $(TOOLS) $(wildcard tools/*) $(shell find module page) $(ROOT)/LICENSE
	node tools/build.mjs $< $(OUT)

$(WORK)/libsplc.packed: $(WORK)/libsplc.wasm tools/pack.py
	$(PYTHON) tools/pack.py $< $@

$(WORK)/libsplc.wasm: $(C_INPUTS) module/math.c module/library.ts Makefile $(ZIG)/installed
	@echo "Compiling libsplc to WebAssembly. The first time, this takes a minute."
	@$(ZIG)/bin/python -m ziglang cc $(WASM_FLAGS) $(C_FLAGS) $(EXPORTS:%=-Wl,--export=%) module/math.c $(C_FILES) -o $@

$(WORK)/plain-decode: bench/plain_decode.c $(C_INPUTS) Makefile
	@mkdir -p $(WORK)
	@$(CC) -O3 -DSPLC_PLAIN $(C_FLAGS) $< $(C_FILES) -lm -o $@

$(ZIG)/installed:
	$(PYTHON) -m venv $(ZIG)
	$(ZIG)/bin/pip install --quiet --disable-pip-version-check --no-compile ziglang==$(ZIG_VERSION)
	@touch $@

$(TOOLS): package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
