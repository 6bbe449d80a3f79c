# Each target sets up its environment by itself, from python3 (3.10 or newer), a C and C++ compiler, and make.

PYTHON ?= python3
PYTHON_JAZZY ?= python3.12
PYTHON_OLDEST ?= python3.10

BIN := .venv/bin
LOOPBACK := sh .ci/loopback
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -rfEs
BUILD_FILES := pyproject.toml setup.py CMakeLists.txt package.xml $(wildcard requirements/* cmake/* msg/* srv/* action/*)
KERNEL_FILES := $(shell find kkt_constraint_learning -name '*.[ch]')
DECLARED := $(patsubst %,-r requirements/%.txt,library hdf5 parquet simulator)
NOT_LIBRARY := cpp experiments nodes report/test_browser.py
SETUPTOOLS := 'setuptools>=77,<85'

.PHONY: demo test lint install test-jazzy test-oldest

demo: install
	@$(LOOPBACK) $(BIN)/kkt demo cell --out cell

test: install
	$(LOOPBACK) $(BIN)/python $(PYTEST) $(PYTEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/.kernels

# The whole suite on ROS 2 Jazzy's wheels, with NumPy 1.26.
test-jazzy: .venv-jazzy/.kernels
	$(LOOPBACK) .venv-jazzy/bin/python $(PYTEST) $(PYTEST_ARGS)

# The library, without ROS, on Python 3.10 and the oldest versions that we declare. Under CI, a missing ROS would be
# an error.
test-oldest: .venv-oldest/.kernels
	env -u CI $(LOOPBACK) .venv-oldest/bin/python $(PYTEST) $(addprefix --ignore=test/,$(NOT_LIBRARY)) $(PYTEST_ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "needs Python 3.10 or newer: make PYTHON=python3.10")'
	$(PYTHON) -m venv .venv

# The installs are editable, so Python edits need none of this.
.venv/.installed: $(BUILD_FILES) | $(BIN)/pip
	@echo "Installing into .venv; generating the ROS interfaces takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check $(SETUPTOOLS) --editable '.[test,lint]'
	@touch $@

# uv can choose each dependency's oldest allowed version, which pip cannot.
UV_INSTALL = $(@D)/bin/uv pip install --quiet --python $(@D)/bin/python
define new_environment
	@$(1) -c 'import sys; sys.exit(sys.version_info[:2] != (3, $(2)))' || { echo "needs Python 3.$(2): make $(3)=PATH"; exit 1; }
	$(1) -m venv $(4)
	$(4)/bin/pip install --quiet --disable-pip-version-check 'uv>=0.8,<1'
endef

.venv-jazzy/bin/uv:
	$(call new_environment,$(PYTHON_JAZZY),12,PYTHON_JAZZY,.venv-jazzy)

.venv-oldest/bin/uv:
	$(call new_environment,$(PYTHON_OLDEST),10,PYTHON_OLDEST,.venv-oldest)

.venv-jazzy/.installed: $(BUILD_FILES) | .venv-jazzy/bin/uv
	$(UV_INSTALL) $(SETUPTOOLS) $(DECLARED) -r requirements/ros-jazzy.txt -r requirements/test.txt
	PATH="$(CURDIR)/$(@D)/bin:$$PATH" $(UV_INSTALL) --no-deps --no-build-isolation --reinstall --editable .
	@touch $@

# Humble's own NumPy goes in a folder apart, for test/test_installs.py.
.venv-oldest/.installed: $(BUILD_FILES) | .venv-oldest/bin/uv
	$(UV_INSTALL) --resolution lowest-direct --upgrade $(DECLARED)
	$(UV_INSTALL) $(SETUPTOOLS) -r requirements/test.txt
	$(UV_INSTALL) --target $(@D)/humble-numpy numpy==1.21.5
	$(UV_INSTALL) --no-deps --no-build-isolation --reinstall --editable .
	@touch $@

# The install builds the kernels too, so only a later change needs another build.
%/.kernels: $(KERNEL_FILES) | %/.installed
	@$(@D)/bin/python -m compileall -q kkt_constraint_learning
	@[ -z "$$(find $(KERNEL_FILES) -newer $(@D)/.installed)" ] || $(@D)/bin/python setup.py --quiet build_ext --inplace
	@touch $@

# A sourced ROS installation, or another environment's ROS wheels, must not leak into these environments.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

# The tests start hundreds of interpreters, each of which would compile the same modules again.
unexport PYTHONDONTWRITEBYTECODE
