PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# uv is several times faster. pip takes over where uv cannot reach an index that only pip is set up for.
# Without compiled bytecode, Prefect's server takes twice as long to start.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e $(1) \
	|| $(BIN)/python -m pip install --quiet -c constraints.txt -e $(1)

.PHONY: demo test lint install install-dev pins

demo: install
	$(BIN)/feedermarket backtest showcase

# In file order the slow flow tests start first, and no worker is left alone with them at the end.
test: install-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(VENV)/installed
install-dev: $(VENV)/installed-dev

pins: $(BIN)/uv
	head -n 1 constraints.txt > $(VENV)/pins
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate >> $(VENV)/pins
	mv $(VENV)/pins constraints.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing into $(VENV)"
	@$(call install,.)
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing into $(VENV), with the test tools"
	@$(call install,".[dev]")
	@touch $@ $(VENV)/installed
