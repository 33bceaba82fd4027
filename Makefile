# Every target does its own set-up. `make test` is the one to try first.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
PYTEST := env OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
export PATH := $(CURDIR)/$(BIN):$(PATH)

# pip rebuilds only what has changed in the build folder that it is given.
INSTALL = $(PIP) install --no-build-isolation --no-deps --force-reinstall .
OPTIMIZED := --config-settings=build-dir=build/release
CHECKED := --config-settings=build-dir=build/checked \
	$(addprefix --config-settings=setup-args=-D,checks=true werror=true warning_level=2 optimization=1 debug=true)

.PHONY: install reproduce test test-slow test-checked test-compilers test-ngspice wheel test-wheel test-flang lint compare bench bench-minlplib bench-load clean gfortran test-tools

install: $(VENV)/build.done
	$(INSTALL) $(OPTIMIZED)

reproduce: install
	$(BIN)/disopt-legacy reproduce

test: install $(VENV)/test.done test-tools
	$(PYTEST) -m "not slow"

test-slow: install $(VENV)/test.done test-tools
	$(PYTEST) -m slow

# All the tests, on a build with run-time checks and warnings as errors.
test-checked: $(VENV)/build.done $(VENV)/test.done test-tools
	$(INSTALL) $(CHECKED)
	$(PYTEST); status=$$?; $(INSTALL) $(OPTIMIZED); exit $$status

# From the oldest compiler that needs care, with the oldest Python and numpy, to the newest of each.
test-compilers: install test-tools
	sh scripts/check_compiler.sh gfortran=13.2 python=3.10 numpy==1.26.1
	sh scripts/check_compiler.sh gfortran=13 python=3.12 numpy
	sh scripts/check_compiler.sh gfortran python=3.14 numpy

# The tests of netlists, on the newest ngspice that can be had.
test-ngspice: install $(VENV)/test.done
	sh scripts/with_newest_ngspice.sh $(PYTEST) tests/netlist

# A manylinux wheel of the last commit, in dist/. It carries its own Fortran run-time.
wheel: $(VENV)/build.done $(VENV)/wheel.done
	rm -rf build/plain-wheel dist/*.whl
	$(BIN)/python -m build --outdir build/plain-wheel . >build/wheel.log 2>&1 || { cat build/wheel.log; exit 1; }
	$(BIN)/auditwheel repair --wheel-dir dist build/plain-wheel/*.whl 2>build/wheel.log || { cat build/wheel.log; exit 1; }
	@ls dist/*.whl

test-wheel: wheel
	sh scripts/check_wheel.sh

test-flang: $(VENV)/build.done
	sh scripts/check_flang.sh

lint: $(VENV)/build.done $(VENV)/test.done $(VENV)/lint.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/fortitude check

# What a release got right and this checkout does not. RELEASE and FAMILIES are optional.
compare: install $(VENV)/test.done $(VENV)/bench.done
	$(BIN)/python benchmarks/compare.py $${RELEASE:+--release "$$RELEASE"} $$FAMILIES

bench: install $(VENV)/bench.done
	sh scripts/require.sh /usr/include/nlopt.h libnlopt-dev
	$(BIN)/python benchmarks/speed/peers.py
	$(BIN)/python benchmarks/speed/build_time.py
	$(BIN)/python benchmarks/speed/adapter_cost.py
	$(BIN)/python benchmarks/speed/cdc_cards.py
	$(BIN)/python benchmarks/textbook.py
	$(BIN)/python benchmarks/hock_schittkowski.py
	$(BIN)/python benchmarks/random_units.py
	$(BIN)/python benchmarks/ladders.py
	$(BIN)/python benchmarks/everyday_designs.py
	sh scripts/require.sh ngspice
	$(BIN)/python benchmarks/speed/netlists.py
	$(BIN)/python benchmarks/catalogue.py

# FOLDER holds MINLPLib's .nl files and its instancedata.csv.
bench-minlplib: install $(VENV)/bench.done
	$(BIN)/python benchmarks/minlplib.py "$$FOLDER"

bench-load: install $(VENV)/bench.done
	sh scripts/require.sh /usr/include/nlopt.h libnlopt-dev
	sh scripts/require.sh valgrind
	$(BIN)/python benchmarks/speed/load.py

clean:
	rm -rf $(VENV) build dist

gfortran:
	@sh scripts/require.sh gfortran

test-tools:
	@for tool in pkg-config cmake gdb ngspice; do sh scripts/require.sh $$tool || exit; done
	@sh scripts/require.sh pdflatex texlive-latex-base

# setuptools builds the packages of the extras that come only as source.
$(VENV)/build.done: pyproject.toml | gfortran
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "meson-python>=0.18" meson ninja "numpy>=2" "setuptools>=70.1"
	touch $@

# The packages of one extra in pyproject.toml.
$(VENV)/%.done: $(VENV)/build.done
	$(PIP) install --no-build-isolation $(OPTIMIZED) ".[$*]"
	touch $@
