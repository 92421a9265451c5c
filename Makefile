# Every target makes the virtual environment first, if it is missing.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DELETE_ON_ERROR:

PYTHON ?= python3
VENV ?= .venv
WORK ?= work
export PATH := $(abspath $(VENV))/bin:$(PATH)

INSTALLED := $(VENV)/.installed
KERNELS := $(wildcard */kernels/*.pyx */kernels/*.pxd fst/*/kernels/*.pyx fst/*/kernels/*.pxd)

.PHONY: help install bytecode examples test lint man bench fuzz wheel aarch64

help:
	@echo 'make demo | demo-neural | examples | test | lint | man | bench | fuzz | wheel | aarch64 | smoothing | scaling | topology | pinyin | katz'

$(INSTALLED): setup.cfg setup.py $(KERNELS) $(wildcard bin/*)
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -q -e '.[audio,plot,recipes]'
	mkdir -p $(VENV)/share/lmtools  # an editable install leaves out the data files
	ln -sf '$(CURDIR)/recipes/study.mk' $(VENV)/share/lmtools/
	touch $@

# Other extras are read from setup.cfg, so that the kernels are not compiled again.
extras = awk '/^[^ ]/ { on = /^($1) =/; next } on' setup.cfg

$(VENV)/.tools: setup.cfg | $(INSTALLED)
	$(VENV)/bin/python -m pip install -q -r <($(call extras,cluster|test|lint))
	$(VENV)/bin/python -m pip install -q --no-deps pyctcdecode  # it asks for NumPy 1, and works with 2
	touch $@

# The version of torch is the one that the tests and the figures are from.
TORCH ?= torch==2.13.0
$(VENV)/.neural: setup.cfg | $(INSTALLED)
	$(VENV)/bin/python -m pip install -q $(TORCH) -r <($(call extras,neural))
	touch $@

install: $(INSTALLED)

# An editable install has no bytecode, and under PYTHONDONTWRITEBYTECODE each command would compile its own.
bytecode: $(INSTALLED)
	python -m compileall -q lmtools fst

# The made-up files that the manual's commands use.
examples: $(INSTALLED) $(VENV)/.tools
	rm -rf $(WORK)/examples && mkdir -p $(WORK)/examples
	cd $(WORK)/examples && python $(CURDIR)/tests/support/example_files.py

test: bytecode $(VENV)/.tools
	python -m pytest -q -n auto -m 'not slow'

lint: $(INSTALLED) $(VENV)/.tools
	ruff check .
	ruff format --check .
	cython-lint $(KERNELS)
	mypy

man: $(INSTALLED)
	python man/generate.py

# PARTS chooses among those of benchmarks/__main__.py. Without it, all run, and then the slow tests.
bench: bytecode $(VENV)/.tools $(VENV)/.neural | $(addprefix $(WORK)/data/,gcide kaldi kenlm ptb cmudict vosk_ko)
	python -m pip install -q --no-deps kenlm ctc-beam-decoder flashlight-text
	python -m pip install -q phonetisaurus vosk
	python -m pip install -q --no-deps nemo-text-processing && python -m pip install -q cdifflib editdistance inflect sacremoses
	PATH="$$PATH:$(abspath $(WORK))/data/kaldi/bin" python -m benchmarks $(WORK) $(PARTS)
	$(if $(PARTS),,LMTOOLS_HUB=1 python -m pytest -q -n auto -m slow)

# The wheel is built from the source package, which proves that complete. auditwheel finds its manylinux tag.
wheel:
	test -x build/packaging/bin/python || $(PYTHON) -m venv build/packaging
	build/packaging/bin/python -m pip install -q auditwheel build patchelf
	rm -rf build/wheel
	build/packaging/bin/python -m build --outdir build/wheel
	PATH="$$PWD/build/packaging/bin:$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

# TESTS chooses among the tests, which take about ten times as long under QEMU.
aarch64: bytecode | $(WORK)/data/ptb $(WORK)/data/librivox
	.ci/aarch64 $(WORK)/data $(TESTS)

FUZZ_SECONDS ?= 120
fuzz: $(INSTALLED) $(VENV)/.tools
	LMTOOLS_SANITIZE=1 python setup.py -q build --build-base build/checked --build-lib build/checked/lib
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=build/checked/lib \
	  python tests/support/fuzzing.py $(FUZZ_SECONDS) $(WORK)/fuzz

include recipes/experiments.mk recipes/demo.mk
