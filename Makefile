# Every target sets up what it needs. .venv has the package, its extras, ROS 2 and the tools.
PYTHON ?= python3
BIN := .venv/bin
# What is compiled: a change to it builds the package again.
SOURCES := setup.py $(wildcard kernel_build/*.py) fusion_kalman/_kernel.pyi \
	$(shell grep -rl --include='*.py' '^import cython' fusion_kalman)
OLD := build/cython-0.29
BENCHMARKS := accuracy stress ablation false_findings speed replay node

# Another ROS, sourced or from wheels, must not mix with this one.
unexport PYTHONPATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION ROS_DISTRO
unexport LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup demo test test-checked test-cython-0.29 lint bench docs
setup: .venv/.package

demo: setup
	$(BIN)/fusion-kalman demo --report out/demo.html

test: setup
	tools/install_chromium.sh
	$(BIN)/python -m pytest

# The scenarios on a kernel that checks every index. The usual kernel stays in place.
test-checked: setup
	rm -rf build/checked/lib/fusion_kalman/*/
	FUSION_KALMAN_CHECKED=1 $(BIN)/python setup.py --quiet build \
		--build-base build/checked --build-lib build/checked/lib
	cd build/checked/lib && FUSION_KALMAN_CHECKED=1 PYTHONPATH=../../.. \
		../../../$(BIN)/python -m pytest \
		--import-mode=append --capture=sys -W error::pytest.PytestUnraisableExceptionWarning \
		../../../test/scenarios ../../../test/estimation/test_smoother.py

# Humble ships Cython 0.29. A copy is built with it, so that the usual kernel stays in place.
test-cython-0.29: $(OLD)/.dependencies
	rm -rf $(OLD)/copy && mkdir $(OLD)/copy
	tar -c --exclude='*.so' setup.py setup.cfg kernel_build fusion_kalman test | tar -x -C $(OLD)/copy
	cd $(OLD)/copy && ../bin/python setup.py --quiet build_ext && \
		../bin/python -m pytest test/test_kernel.py test/test_library.py test/test_configure.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/mypy

bench: setup
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done

docs: setup
	$(BIN)/python -m tools.write_reference

.venv/.dependencies: requirements-ros.txt requirements-dev.txt tools/build_tf2_msgs.sh
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip setuptools
	$(BIN)/python -m pip install --quiet -r requirements-ros.txt -r requirements-dev.txt
	tools/build_tf2_msgs.sh .venv
	touch $@

.venv/.package: .venv/.dependencies $(SOURCES)
	$(BIN)/python -W 'ignore:Editable installation' -m pip install --quiet --no-build-isolation \
		--editable '.[all]'
	touch $@

$(OLD)/.dependencies: Makefile
	$(PYTHON) -m venv $(OLD)
	$(OLD)/bin/python -m pip install --quiet 'Cython==0.29.*' setuptools numpy PyYAML pytest scipy
	touch $@
