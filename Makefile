PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test lint check-wheel

run: .venv/.product
	$(BIN)/tralfm $(ARGS)

test: .venv/.tools
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/import_circles.py

check-wheel: .venv/.tools
	$(BIN)/pytest tests/browser/check_wheel.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("TraLFM needs Python 3.11 or newer. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.product: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt -e .
	touch $@

.venv/.tools: requirements-dev.txt .venv/.product
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements-dev.txt
	touch $@
