# Every target sets up .venv first: the package, its extras, ROS 2 from wheels, and the tools.
PYTHON ?= python3
BIN := .venv/bin
# What setup.py may compile: a change to it builds the package again.
SOURCES := setup.py $(shell find fusion_kalman -name '*.py' -o -name '*.pxd')
BENCHMARKS := accuracy speed replay node

# A sourced ROS installation must not mix with the wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION

.PHONY: setup demo test lint bench
setup: .venv/.package

demo: setup
	$(BIN)/fusion-kalman demo --report out/demo.html

test: setup
	tools/install_chromium.sh
	$(BIN)/python -m pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/mypy

bench: setup
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

.venv/.dependencies: requirements-ros.txt requirements-dev.txt tools/build_tf2_msgs.sh
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip setuptools
	$(BIN)/python -m pip install --quiet -r requirements-ros.txt -r requirements-dev.txt
	tools/build_tf2_msgs.sh .venv
	touch $@

.venv/.package: .venv/.dependencies $(SOURCES)
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable '.[all]'
	touch $@
