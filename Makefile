PYTHON ?= python3
BIN := .venv/bin
UV := .uv/bin/uv

.PHONY: demo serve test lint install

demo: install
	$(BIN)/bewley demo

serve: install
	$(BIN)/bewley serve

test: install
	$(BIN)/pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.installed

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --inexact --python $(PYTHON)
	@$(BIN)/python -m compileall -q api bewley compute db worker
	@touch $@

# uv lives in its own environment, so that Python is all a machine needs.
$(UV):
	$(PYTHON) -m venv .uv
	.uv/bin/pip install --quiet uv
