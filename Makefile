PYTHON ?= python3
BIN := .venv/bin
PACKAGES := cli engine db stats core

CASES ?= 0-999

.PHONY: demo test test-arm parity parity-databases lint format

demo: .venv/.installed
	mkdir -p build/demo
	$(BIN)/salign makedb sample_data/proteins.fa -o build/demo/proteins.db
	$(BIN)/salign search -q sample_data/protein_queries.fa -d build/demo/proteins.db --evalue 1e-5 --max-targets 3 --header

# Tests check every array access. The promises then run again on the machine code that users get.
test: .venv/.dev-installed
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadfile
	SALIGN_BOUNDS_CHECK=0 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadfile tests/promises

# The trial runs of `salign compile`, here and under aarch64 emulation, must give the same bytes: make test-arm KINDS=mask
test-arm: .venv/.installed build/arm/salign
	rm -rf build/arm/native build/arm/emulated
	$(BIN)/salign compile $(KINDS) --keep build/arm/native
	build/arm/salign compile $(KINDS) --keep build/arm/emulated
	for report in build/arm/native/*.out; do \
	    diff -I 'Posted date' $$report build/arm/emulated/$${report##*/} || differs="$$differs $$report"; \
	done; test -z "$$differs" || { echo "these differ on aarch64:$$differs"; false; }

build/arm/salign: pyproject.toml tests/arm/emulate | .venv/.installed
	tests/arm/emulate build/arm $(BIN)/python

# Beside the real BLAST+, for as long as asked: make parity CASES=0-4999
parity: .venv/.dev-installed
	PYTHONPATH=tests $(BIN)/python -m parity $(CASES) --cache build/parity

parity-databases: .venv/.dev-installed
	PYTHONPATH=tests $(BIN)/python -m parity.databases $(CASES)

# mypy sees the folders under their installed names through the link.
lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types && ln -sfn ../.. build/types/salign
	MYPYPATH=build/types $(BIN)/mypy $(PACKAGES:%=-p salign.%)

format: .venv/.dev-installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# An editable install leaves compiling to the first run, which PYTHONDONTWRITEBYTECODE makes every run.
.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

.venv/.dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@ .venv/.installed
