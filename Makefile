PYTHON ?= python3
BIN := .venv/bin
PACKAGES := cli engine db stats core

.PHONY: demo test lint format

demo: .venv/.installed
	mkdir -p build/demo
	$(BIN)/salign makedb sample_data/proteins.fa -o build/demo/proteins.db
	$(BIN)/salign search -q sample_data/protein_queries.fa -d build/demo/proteins.db --evalue 1e-5 --max-targets 3 --header

test: .venv/.dev-installed
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadfile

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
