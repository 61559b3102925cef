PYTHON ?= python3
BIN := .venv/bin

.PHONY: run demo test lint benchmark

run: .venv/installed
	$(BIN)/nextsample serve

demo: .venv/installed
	$(BIN)/nextsample demo

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2

lint: .venv/installed-test node_modules/.package-lock.json
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

benchmark: .venv/installed-test
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $@

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund
