PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs census paper paper-rare bench coverage coverage-rare coverage-fit coverage-likelihood traccuracy large

demo: .venv/.core
	$(BIN)/python examples/demo.py

test: .venv/.test
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

# mypy and import-linter cannot follow setup.cfg's package_dir, so they read the package through links.
lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck/cellkin
	for part in lineage models io; do ln -sfn ../../../$$part build/typecheck/cellkin/$$part; done
	cd build/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p cellkin
	cd build/typecheck && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo

# A broken link is an error.
docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo "Open build/manual/index.html."

census: .venv/.test
	$(BIN)/python benchmarks/census.py $(or $(MODELS),$(error Name a folder of SBML files: make census MODELS=folder))

coverage: .venv/.core
	$(BIN)/python tests/coverage_of_intervals.py
	$(BIN)/python tests/coverage_of_assumptions.py
	$(BIN)/python tests/coverage_of_studies.py

coverage-rare: .venv/.core
	$(BIN)/python tests/coverage_of_rare_passages.py

coverage-fit: .venv/.test
	$(BIN)/python tests/coverage_of_fits.py

coverage-likelihood: .venv/.core
	$(BIN)/python tests/coverage_of_likelihoods.py $(DESIGNS)

# traccuracy needs an older click than cellkin does, so it has an environment of its own.
traccuracy: .venv/.test
	$(PYTHON) -m venv build/traccuracy
	build/traccuracy/bin/python -m pip install --quiet --disable-pip-version-check traccuracy
	build/traccuracy/bin/python tests/match_by_traccuracy.py $(BIN)/cellkin

paper: .venv/.core
	$(BIN)/python examples/paper/run_all.py output/paper

paper-rare: .venv/.core
	$(BIN)/python examples/paper/rare.py output/paper

large: .venv/.test
	$(BIN)/python benchmarks/cluster.py

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cellkin needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test .venv/.lint .venv/.docs .venv/.bench: .venv/.%: pyproject.toml setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
