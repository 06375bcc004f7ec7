PYTHON ?= python3
BIN := .venv/bin
UV := .uv/bin/uv
SYNC := $(UV) sync --frozen --inexact --python $(PYTHON)

# Without bytecode, every start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test lint install

demo: .venv/.runnable
	$(BIN)/bewley demo

serve: .venv/.runnable
	$(BIN)/bewley serve

# Kernels are compiled once here, and not by each process that the tests start.
test: install
	$(BIN)/bewley compile
	$(BIN)/pytest -n auto

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.installed

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(SYNC)
	@touch $@ .venv/.runnable

# No development tools, and bytecode only for the files that get imported, as Python meets them.
.venv/.runnable: pyproject.toml uv.lock | $(UV)
	$(SYNC) --no-dev --no-compile-bytecode
	@touch $@

# uv lives in its own folder, so that Python is all a machine needs. Where Python has no pip, a
# virtual environment brings one, which takes longer.
$(UV):
	$(PYTHON) -m pip install --quiet --target .uv uv 2>/dev/null \
		|| ($(PYTHON) -m venv --clear .uv && .uv/bin/pip install --quiet uv)
