PYTHON ?= python3
COMMITS ?= 3
DATA ?= ../shared/data
PUBLISHED ?= ../shared/published
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# As an ordinary install does. Where Python may not write it, every process would compile the source again.
BYTECODE := $(BIN)/python -m compileall -q harness plugins

.PHONY: run test test-slow test-all docs lint asv-check dashboard peers calibration league published

run: .venv/.product
	$(BIN)/harness run --selectors all

test: .venv/.test
	$(PYTEST) -m "not slow"

test-slow: .venv/.test
	$(PYTEST) -m slow

test-all: .venv/.test
	$(PYTEST)

# The pages link to the README, the reports and the example, so the site is made from a copy of all four.
docs: .venv/.docs
	rm -rf build/manual && mkdir -p build/manual/reports build/manual/plugins/example
	cp -R README.md docs build/manual
	cp -R reports/*.md reports/reproduction-figures build/manual/reports
	cp plugins/example/glmnet.R build/manual/plugins/example
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html"

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

asv-check: .venv/.test
	$(BIN)/asv machine --yes > /dev/null
	$(BIN)/asv check --environment existing:$(BIN)/python
	$(BIN)/asv run --environment existing:$(BIN)/python --quick --dry-run --show-stderr --bench narrow

# asv run exits with 2 when a benchmark fails. The site is still worth publishing, and shows the failure.
dashboard: .venv/.asv
	$(BIN)/asv machine --yes > /dev/null
	git rev-list --first-parent --max-count=$(COMMITS) HEAD > .venv/commits
	$(BIN)/asv run --skip-existing-commits HASHFILE:.venv/commits || test $$? -eq 2
	$(BIN)/asv publish
	@echo "The site is in .asv/html. To see it: $(BIN)/asv preview"

peers: .venv/.peers .venv/adelie/.done .venv/oracles
	PYTHONPATH=.venv/oracles $(BIN)/python -m benchmarks.peers --data $(DATA) --write reports/speed.md

# adelie needs numpy 1, and so an environment of its own.
.venv/adelie/.done: | $(BIN)/python
	$(PYTHON) -m venv .venv/adelie
	.venv/adelie/bin/python -m pip install --quiet --disable-pip-version-check adelie==1.1.52
	@touch $@

# trexselector installs a package called tests, which would hide ours, and ipss asks for xgboost's GPU build.
.venv/oracles: constraints.txt | $(BIN)/python
	rm -rf $@
	$(INSTALL) --no-deps --target $@ trexselector tlars ipss xgboost-cpu \
		fastsparsegams dcor array-api-compat pyHSICLasso future seaborn

calibration: .venv/.product
	$(BIN)/python -m benchmarks.calibration --data $(DATA) --write reports/calibration.md

league: .venv/.product
	$(BIN)/python -m benchmarks.league --write reports/league.md

published: .venv/.product
	$(BIN)/python -m benchmarks.published --published $(PUBLISHED) --write reports/published.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[formats]"
	@$(BYTECODE)
	@touch $@

# The extras: test, asv, docs, peers.
.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	@$(BYTECODE)
	@touch $@
