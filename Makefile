# Each target sets up .venv first, with the first Python from 3.11 to 3.13 that it finds.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null \
	&& echo $$p && break; done)
BIN = .venv/bin
PYTEST = -m pytest -n auto --maxprocesses 4 --dist worksteal
# ONLY narrows the quick tests, as in ONLY='--one-case tests/data'.
QUICK = $(PYTEST) -m 'not slow' $(ONLY)

.PHONY: demo docs notebooks model test test-quick test-oldest test-python313 test-old-models lint

demo: .venv/installed
	$(BIN)/python -m ecgbench label synthetic --out labels/demo --force
	$(BIN)/python -m ecgbench -m dataset=synthetic feature=rr,morph,hos,all 'jitter=range(0,19)'
	@echo "Before those commands, run: . $(BIN)/activate"
	@echo "Next, score a method on real data with the command: ecgbench"

docs: .venv/installed-dev
	$(BIN)/mkdocs build
	@echo "Open site/index.html. To search the manual, run: $(BIN)/mkdocs serve"

# Stores the notebooks' outputs. It needs MIT-BIH, and PyTorch in .venv.
notebooks: .venv/installed-dev
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		notebooks/*.ipynb

# Trains the built-in model again, in half an hour. It needs PyTorch in .venv.
model: .venv/installed
	$(BIN)/python -m ecgbench train experiment=holter dataset=mitdb 'also_train=[svdb,qtdb-half]' \
		--out ecgbench/methods/storage/holter.model --force

test: .venv/installed-dev
	$(BIN)/python $(PYTEST)

test-quick: .venv/installed-dev
	$(BIN)/python $(QUICK)

# Its kernels are kept apart, as two versions of Numba would overwrite each other's.
test-oldest: .venv-oldest/installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-oldest/numba" .venv-oldest/bin/python $(QUICK)

test-python313: .venv-python313/installed
	.venv-python313/bin/python $(QUICK)

# Models that the oldest libraries have trained must give the same labels with the newest.
test-old-models: .venv/installed .venv-oldest/installed .venv-python313/installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-oldest/numba" .venv-oldest/bin/python tests/old_models.py \
		train .venv-oldest/models "$$($(BIN)/python -c 'import site; print(*site.getsitepackages())')"
	$(BIN)/python tests/old_models.py check .venv-oldest/models
	.venv-python313/bin/python tests/old_models.py check .venv-oldest/models

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "ecgbench needs Python 3.11 to 3.13: make PYTHON=/path/to/it"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[dev]'
	@touch $@ .venv/installed

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

# $(call environment,PYTHON VERSION,RESOLUTION) makes one for the quick tests, without the extras.
# uv downloads that Python if it finds none. PYENV_VERSION lets it find one of pyenv's.
define environment
	PYENV_VERSION=$(1) $(BIN)/uv venv --quiet --clear --python $(1) $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --resolution $(2) -e .
	$(BIN)/uv pip install --quiet --python $(@D) pytest pytest-xdist hypothesis
	@touch $@
endef

.venv-oldest/installed: pyproject.toml | $(BIN)/uv
	$(call environment,3.11,lowest-direct)

.venv-python313/installed: pyproject.toml | $(BIN)/uv
	$(call environment,3.13,highest)
