# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Passed on to pytest or the benchmark: make test ARGS="-k rosenbrock", make bench ARGS=--quick
ARGS ?=
# Python compiles what it imports, which is a small part of what is installed.
PIP_OPTIONS = --quiet --disable-pip-version-check --no-compile
# Many tests start Python afresh, and should not each compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test sanitize races lint docs platforms generated bench clean

demo: $(VENV)/has-symcg
	$(BIN)/symcg fit "y = a*exp(-t/tau) + c" examples/decay.csv
	@echo
	$(BIN)/symcg solve minpack2-minimal-surface --set nx=1000 --set ny=1000
	@echo
	$(BIN)/symcg solve three-hump-camel --x0 10,10 --method 3tnrmil --line-search exact-first --norm 2
	@echo
	$(BIN)/symcg verify 3tnrmil --claim sufficient-descent --line-search exact

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

sanitize: $(VENV)/has-dev
	bash .ci/sanitize $(BIN)/python -m pytest -n 2 --dist worksteal -m sanitize $(ARGS)

races:
	bash .ci/races

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy symcg problems
	bash .ci/lint-c $(BIN)/clang-format

docs: $(VENV)/has-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo Open build/site/index.html

platforms: $(VENV)/has-dev
	bash .ci/platforms $(BIN)/python

generated: $(VENV)/has-symcg
	for name in strait zettl three-hump-camel ext-rosenbrock ext-beale ext-himmelblau; do \
		$(BIN)/symcg generate $$name --out generated/$$name || exit; done
	$(BIN)/symcg generate minpack2-torsion --out generated/minpack2-torsion --method threecg
	$(BIN)/python -m symcg.prove.table > docs/verdicts.md
	mkdir -p build/examples
	for script in $(abspath $(wildcard examples/*.py)); do \
		(cd build/examples && $(abspath $(BIN))/python $$script) || exit; done
	$(BIN)/symcg fit "y = a*exp(-t/tau) + c" examples/decay.csv --plot build/examples/decay.png
	$(BIN)/symcg solve three-hump-camel --x0 10,10 --method 3tnrmil --line-search exact-first --norm 2 \
		--plot build/examples/path.png
	cp build/examples/*.png docs/images

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "symcg needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-symcg: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install $(PIP_OPTIONS) --editable .
	@touch $@

$(VENV)/has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install $(PIP_OPTIONS) --editable ".[dev]"
	@touch $@ $(VENV)/has-symcg $(VENV)/has-docs

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install $(PIP_OPTIONS) --editable ".[$*]"
	@touch $@ $(VENV)/has-symcg
