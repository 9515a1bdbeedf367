PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-oldest lint docs bench findings lock

run: .venv/.run
	$(BIN)/mucc run $(ARGS)

test: .venv/.test
	$(BIN)/pytest $(PARALLEL) $(ARGS)

test-oldest: build/oldest/pins.txt
	build/oldest/bin/pytest $(PARALLEL) $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/mkdocs build
	@echo "To read it with search: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site"

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

findings: .venv/.bench
	$(BIN)/python -m benchmarks.findings $(ARGS)

# Resolves every dependency anew, in a venv of its own.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/python -m pip install --quiet ".[test,lint,docs,bench]"
	build/lock/bin/python -m pip list --format=freeze \
		--exclude mucc --exclude pip --exclude setuptools > constraints.txt

# Every dependency at the lower bound that pyproject.toml gives it, in a venv of its own.
build/oldest/pins.txt: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([^,]*\),.*/\1==\2/p' $< > $@.new
	$(@D)/bin/python -m pip install --quiet --constraint $@.new --editable ".[test]"
	mv $@.new $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mucc needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	@touch $@
