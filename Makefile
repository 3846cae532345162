# Needs only Python 3.11 or later and make. Everything is installed into .venv.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
SYNC := VIRTUAL_ENV= .venv/bin/uv sync --locked --inexact --extra example
# Where PYTHONDONTWRITEBYTECODE is set, every start would otherwise compile our source again.
COMPILE := .venv/bin/python -m compileall -q kernels workflow
export PATH := $(BIN):$(PATH)

.PHONY: run test lint docs examples site bench

run: .venv/.runs
	.venv/bin/snakemake $(ARGS)

test: .venv/.installed
	.venv/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache --no-logo

docs: .venv/.installed
	.venv/bin/python -m tools.reference

examples: .venv/.installed
	.venv/bin/python -m tests.docs.pages $(ARGS)

site: .venv/.installed
	$(SYNC) --group site
	NO_MKDOCS_2_WARNING=1 .venv/bin/mkdocs build $(ARGS)

bench: .venv/.installed
	$(SYNC) --group bench
	.venv/bin/python -m benchmarks $(ARGS)

# Some systems ship Python without ensurepip; their own pip can still fill the environment.
.venv/bin/uv:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "firmsweep needs Python 3.11 or later")'
	($(PYTHON) -m venv .venv && .venv/bin/python -m pip install --quiet uv) || \
	($(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python .venv/bin/python install --quiet uv)

# What a study needs, and no tool for development.
.venv/.runs: pyproject.toml uv.lock | .venv/bin/uv
	$(SYNC) --no-dev
	$(COMPILE)
	touch $@

.venv/.installed: pyproject.toml uv.lock | .venv/bin/uv
	$(SYNC)
	$(COMPILE)
	touch $@
