# Each target sets up .venv, and builds whatever is out of date.
PYTHON ?= python3
BIN := .venv/bin
QUICKLY := install --quiet --no-compile
INSTALL := $(BIN)/pip $(QUICKLY)
# Packages are installed without bytecode, and the tests start many processes, so those may keep it.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --dist worksteal
OUTER_PIP := "$(shell command -v $(PYTHON))" -m pip
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test test-long lint docs bench compare build clean
.NOTPARALLEL:

demo: build
	$(BIN)/python examples/demo.py build/lithium_densities.png

test: build .venv/test-tools
	$(PYTEST) -m 'not long'

test-long: build .venv/test-tools
	$(PYTEST) -m long

lint: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: build .venv/docs-tools
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs
	cp build/docs/README.html build/docs/index.html

bench: build .venv/test-tools
	$(BIN)/python -m benchmarks

compare: build .venv/test-tools
	$(BIN)/python -m benchmarks.release

build: .venv/ready
	$(BIN)/python -m generator build

clean:
	rm -rf .venv pyshapes/_native.*.so *.egg-info $(filter-out build/README.md,$(wildcard build/*))

# The largest dependencies arrive through the outer pip, while the environment gets its own pip and
# the build runs. The editable install then finds the build in the cache, and adds whatever is
# missing, so the outer pip may be too old, or absent.
.venv/ready: pyproject.toml
	$(PYTHON) -m venv --without-pip .venv
	$(OUTER_PIP) --python .venv $(QUICKLY) matplotlib scikit-image 2>/dev/null & \
	$(BIN)/python -m ensurepip --default-pip >/dev/null && \
	$(INSTALL) --upgrade setuptools cffi jinja2 sympy && \
	$(BIN)/python -m generator build; built=$$?; wait; exit $$built
	$(INSTALL) --no-build-isolation --editable '.[plot]'
	touch $@

.venv/test-tools: .venv/ready
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --no-build-isolation --editable '.[all]' --group test --group lint
	touch $@

.venv/docs-tools: .venv/ready
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --group docs
	touch $@
