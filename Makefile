# Each target does its own set-up, in .venv. All it needs is Python 3.11 or later.

PYTHON ?= $(shell for python in python3.11 python3 python3.12 python3.13; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
BIN := .venv/bin
PACKAGES := app pipeline actors engine connectors algorithms constraints objectives core

# The install links the sources file by file, so it is redone when the list of files changes.
FILE_LIST := $(shell find $(PACKAGES) -type f ! -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALLED := build/installed-$(FILE_LIST)

# Under CI=true the tests of the embed extra, which download a model, run instead of skipping.
FOR_TESTS := $(INSTALLED)-$(if $(filter true,$(CI)),all,test)

# Tests start hundreds of processes, and each would compile all of Shortlist's modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help install demo test test-all quick lint faults bench reference clean
.NOTPARALLEL:

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{printf "make %-10s %s\n", $$1, $$2}'

install: $(INSTALLED)-base ## Put the shortlist command in .venv/bin

demo: $(INSTALLED)-base ## Watch a summary mend itself (ARGS=--keep-open keeps its page up)
	@$(BIN)/shortlist demo $(ARGS)

# More workers than cores, since tests of Kafka and Ray spend much of their time waiting.
PYTEST := $(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder

test: $(FOR_TESTS) ## Run the tests, but for the slowest (ARGS goes to pytest)
	$(PYTEST) $(ARGS)

test-all: $(FOR_TESTS) ## Run the slowest too, as CI does
	$(PYTEST) -m 'not faults' $(ARGS)

QUICK_TESTS := tests/core tests/connectors/decoding tests/app/settings tests/app/api/test_shortlist.py \
	tests/engine/test_engine.py tests/compatibility/test_interface.py

quick: $(FOR_TESTS) ## Run the quickest tests, which start neither Kafka nor Ray
	$(BIN)/pytest -n 2 --dist loadfile -m 'not (kafka or ray or slow or faults)' $(QUICK_TESTS) $(ARGS)

lint: $(INSTALLED)-all ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p shortlist
	$(BIN)/lint-imports --no-logo

FAULTS ?= $(or $(SHORTLIST_TEST_FAULTS),100)
SEED ?= $(or $(SHORTLIST_TEST_SEED),0)

faults: $(FOR_TESTS) ## Kill parts of running jobs, and check their output (FAULTS=100 SEED=0)
	SHORTLIST_TEST_FAULTS=$(FAULTS) SHORTLIST_TEST_SEED=$(SEED) $(BIN)/pytest -n 2 -m faults $(ARGS)

bench: $(INSTALLED)-bench ## Run the benchmarks (ARGS goes to shortlist bench)
	$(BIN)/shortlist bench $(ARGS)

reference: $(INSTALLED)-base ## Write docs/reference.md from the settings
	$(BIN)/python docs/write_reference.py docs/reference.md

clean: ## Remove what the other targets made
	rm -rf .venv build shortlist.egg-info

EXTRAS_test := [test]
EXTRAS_all := [test,lint,embed]
EXTRAS_bench := [plots]

$(INSTALLED)-%: .venv/created pyproject.toml constraints.txt
	@echo "Installing into .venv. The first time takes a minute or two."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt \
		--editable '.$(EXTRAS_$*)' --config-settings editable_mode=strict
	@find build -maxdepth 1 -name 'installed-*' ! -name 'installed-$(FILE_LIST)-*' -delete
	@touch $@

.venv/created:
	@test -n "$(PYTHON)" || { echo "Install Python 3.11 or later, or name one: make PYTHON=..."; exit 1; }
	$(PYTHON) -m venv .venv
	@touch $@
