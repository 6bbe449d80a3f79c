# Each target sets up .venv by itself, from python3 (3.11 or newer), a C and C++ compiler, and make.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
KERNEL := .venv/.kernel
LOOPBACK := sh .ci/loopback

.PHONY: demo test lint install

demo: install
	@$(LOOPBACK) $(BIN)/kkt demo

test: install
	$(LOOPBACK) $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(KERNEL)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# The install is editable, so Python edits need none of this.
$(INSTALLED): pyproject.toml setup.py CMakeLists.txt package.xml $(wildcard cmake/* msg/* srv/* action/*) | $(BIN)/pip
	@echo "Installing into .venv; generating the ROS interfaces takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check 'setuptools>=77,<85' --editable '.[test,lint]'
	@touch $@

# .venv has no ROS toolchain, so this rebuilds the kernels alone.
$(KERNEL): $(shell find kkt_constraint_learning -name '*.[ch]') | $(INSTALLED)
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# A sourced ROS installation, or another environment's ROS wheels, must not leak into .venv.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
