PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/pip install --no-compile

.PHONY: demo test test-all quick lint docs bench

demo: $(VENV)/.core
	$(BIN)/neurofold demo

test: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist loadfile -m "not long"

test-all: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist loadfile

quick: lint
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not long" -q

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

docs: $(VENV)/.test
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: EXTRAS :=
$(VENV)/.test: EXTRAS := [test,docs,torch,dask,moabb,readers]
$(VENV)/.bench: EXTRAS := [bench]
$(VENV)/.core $(VENV)/.test $(VENV)/.bench: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --quiet --constraint constraints.txt --editable ".$(EXTRAS)"
	touch $@
