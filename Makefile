PYTHON ?= python3
BIN := .venv/bin
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml \
	$(wildcard requirements/* msg/* scripts/* launch/*.py)

# .venv has a ROS of its own. One that is sourced in the shell would hide it from pip and pytest.
ifdef AMENT_PREFIX_PATH
unexport AMENT_PREFIX_PATH PYTHONPATH LD_LIBRARY_PATH RMW_IMPLEMENTATION ROS_DISTRO
endif

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/mpsf sim --seconds 20 --out runs/demo-$$(date +%Y%m%d-%H%M%S)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) tools/check_machine.py
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing ROS 2, acados and mpsf_ros into .venv; this takes a few minutes."
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing mpsf_ros and its test tools into .venv; this takes a few minutes."
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
