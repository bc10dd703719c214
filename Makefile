# Each target sets up .venv first, with the first Python from 3.11 to 3.14 that it finds.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null \
	&& echo $$p && break; done)
VENV = .venv
BIN = $(VENV)/bin
# ONLY narrows the tests, as in ONLY=tests/data.
PYTEST = -m pytest -n auto --maxprocesses 4 --dist worksteal $(ONLY)

.PHONY: demo docs notebooks model test test-quick test-oldest test-old-models lint

demo: $(VENV)/installed
	$(BIN)/python -m ecgbench label synthetic --out labels/demo --force
	$(BIN)/python -m ecgbench -m dataset=synthetic feature=rr,morph,hos,all 'jitter=range(0,19)'
	@echo "Before those commands, run: . $(BIN)/activate"
	@echo "Next, score a method on real data with the command: ecgbench"

docs: $(VENV)/installed-dev
	$(BIN)/python docs/generated_pages.py
	$(BIN)/python docs/gather_pages.py
	$(BIN)/zensical build --clean --strict
	@echo "Open site/index.html. To search the manual, run: $(BIN)/zensical serve"

# Stores the notebooks' outputs. It needs MIT-BIH, and PyTorch in .venv.
notebooks: $(VENV)/installed-dev
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		notebooks/*.ipynb

# Trains the built-in model again, in half an hour and 4 GB. It needs PyTorch in .venv.
model: $(VENV)/installed
	$(BIN)/python -m ecgbench train experiment=holter dataset=mitdb 'also_train=[svdb,qtdb-half]' \
		--out ecgbench/methods/storage/holter.model --force

test: $(VENV)/installed-test
	$(BIN)/python $(PYTEST)

test-quick: $(VENV)/installed-test
	$(BIN)/python $(PYTEST) -m 'not slow'

# Its kernels are kept apart, as two versions of Numba would overwrite each other's.
OLDEST = NUMBA_CACHE_DIR="$(CURDIR)/.venv-oldest/numba" .venv-oldest/bin/python

test-oldest: .venv-oldest/installed
	$(OLDEST) $(PYTEST) -m 'not slow'

# Models that the oldest libraries have trained must give the same labels with the newest.
test-old-models: $(VENV)/installed .venv-oldest/installed
	$(OLDEST) tests/old_models.py train .venv-oldest/models \
		"$$($(BIN)/python -c 'import site; print(*site.getsitepackages())')"
	$(BIN)/python tests/old_models.py check .venv-oldest/models

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "ecgbench needs Python 3.11 to 3.14: make PYTHON=/path/to/it"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	@touch $@

$(VENV)/installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[test]'
	@touch $@ $(VENV)/installed

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[dev]'
	@touch $@ $(VENV)/installed $(VENV)/installed-test

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

# The oldest versions that pyproject.toml allows, without the extras. uv downloads Python 3.11 if
# it finds none. PYENV_VERSION lets it find one of pyenv's.
.venv-oldest/installed: pyproject.toml | $(BIN)/uv
	PYENV_VERSION=3.11 $(BIN)/uv venv --quiet --clear --python 3.11 $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --resolution lowest-direct -e .
	$(BIN)/uv pip install --quiet --python $(@D) pytest pytest-xdist hypothesis
	@touch $@
