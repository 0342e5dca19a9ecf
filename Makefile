PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reproduce clean

demo: .venv/.product
	$(BIN)/faultloc demo

test: .venv/.dev
	$(BIN)/pytest -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: .venv/.product
	$(BIN)/python -m reproduce

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

# An editable install is not compiled by pip, and start-up time counts.
.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q faultcli
	touch $@

.venv/.dev: .venv/.product
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
