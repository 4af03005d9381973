# Every target does its own set-up. PYTHON must be 3.11 or later.
PYTHON ?= python3
FLANG ?= flang-new-19
BIN := $(CURDIR)/.venv/bin
PIP := "$(BIN)/python" -m pip --disable-pip-version-check --quiet
PYTEST := "$(BIN)/pytest" --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder
SOURCES := meson.build meson.options pyproject.toml $(shell find fortran pycyclo tables -type f ! -name '*.pyc')
export PATH := $(BIN):$(PATH)

.PHONY: run test test-all lint docs reference benchmark tables figures export library flang wheel compiler clean
.NOTPARALLEL:

run: .venv/installed
	"$(BIN)/pycyclo" spectrum --kT-keV 50 --B 1e7 --n-e 1e15 --output spectrum.csv
	@head -n 12 spectrum.csv
	@echo "... the whole spectrum is in spectrum.csv"

test: .venv/installed .venv/tools
	$(PYTEST) -m "not thorough"

# MARKS=thorough leaves out what `test` has run.
test-all: .venv/installed .venv/tools flang wheel
	@tools/install.sh pkg-config pkg-config pkgconf-pkg-config pkgconf
	$(PYTEST) -m "$(MARKS)"

lint: .venv/installed .venv/tools
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/fortitude" check
	"$(BIN)/mypy"

docs: .venv/installed .venv/tools
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/html
	@echo "The manual is at build/html/index.html"

reference: .venv/installed
	"$(BIN)/python" docs/site/fortran_reference.py

benchmark: .venv/installed
	"$(BIN)/python" benchmarks/speed.py
	"$(BIN)/python" benchmarks/jobs.py
	"$(BIN)/python" benchmarks/worst.py

tables: .venv/installed
	"$(BIN)/pycyclo" tables --output tables

figures: .venv/installed .venv/tools
	for script in paper_figures headline cyclotron_humps thermalisation accretion_column flow_image flare_fit sunspot supernova; do \
	    "$(BIN)/python" examples/$$script.py docs/figures || exit; done
	"$(BIN)/python" benchmarks/routes.py docs/figures
	cd docs/figures && awk '/^```/ {code = /python/; next} code' ../tutorial.md | "$(BIN)/python" -

# The library as a project of its own, for CMake, fpm or one compiler command. It builds nothing.
export:
	@$(PYTHON) fortran/export.py "$(DIR)" $(PARTS)

# The library for Fortran and C, installed under PREFIX.
PREFIX ?= $(CURDIR)/build/prefix
library: .venv/tools | compiler
	"$(BIN)/meson" setup --reconfigure build/library --prefix "$(PREFIX)" --libdir lib
	"$(BIN)/meson" install -C build/library

flang: .venv/tools
	@tools/install.sh $(FLANG) flang-19 flang flang
	FC=$(FLANG) "$(BIN)/meson" setup --reconfigure build/flang
	"$(BIN)/meson" test -C build/flang --verbose

# meson packs only what git has committed, so the working tree goes into a repository of its own.
SNAPSHOT := git --git-dir=build/wheel/git --work-tree=. -c user.name=pycyclo -c user.email= -c commit.gpgsign=false
wheel: .venv/ready | compiler
	@tools/install.sh git git git git
	$(PIP) install build
	rm -rf build/wheel dist
	git init --quiet --bare build/wheel/git
	$(SNAPSHOT) add --all
	$(SNAPSHOT) commit --quiet --no-verify --message "The working tree"
	git clone --quiet build/wheel/git build/wheel/source
	"$(BIN)/python" -P -m build --outdir build/wheel build/wheel/source
	mkdir dist && mv build/wheel/*.tar.gz dist
ifeq ($(shell uname),Darwin)
	$(PIP) install delocate && "$(BIN)/delocate-wheel" --wheel-dir dist build/wheel/*.whl
else
	$(PIP) install auditwheel patchelf && "$(BIN)/auditwheel" repair --wheel-dir dist build/wheel/*.whl
endif
	$(PYTHON) -m venv build/wheel/trial
	build/wheel/trial/bin/python -m pip --disable-pip-version-check --quiet install dist/*.whl
	build/wheel/trial/bin/pycyclo validate

clean:
	rm -rf .venv build dist spectrum.csv

compiler:
	@tools/install.sh gfortran gfortran gcc-gfortran gcc

.venv/ready:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pycyclo needs Python 3.11 or later: set PYTHON=")'
	@$(PYTHON) -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null \
	    || tools/install.sh "Python's venv or its headers" "python3-venv python3-dev" python3-devel python
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: .venv/ready $(SOURCES) | compiler
	@echo "Building pycyclo, which takes about two minutes."
	$(PIP) install .
	@touch $@

.venv/tools: .venv/ready requirements-dev.txt
	$(PIP) install -r requirements-dev.txt
	@touch $@
