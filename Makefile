PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST ?= .venv-lowest

.PHONY: setup demo test lowest lint format bench bench-quick generated pins

setup: $(READY)  ## Build .venv from the pinned versions

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "shallowrs needs Python 3.11+: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement requirements.txt --editable .
	@# Without bytecode, imports take three times as long. Other packages' tests would double the time that this takes.
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests|benchmarks|typeshed|moto/(?!s3/|core/)\w+)/' .venv/lib shallowrs || true
	touch $@

demo: setup  ## Run the main kinds of job on simulated inputs
	$(BIN)/shallowrs demo

test: lint  ## Lint, check types and imports, and run the tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lowest: setup  ## Test with the oldest version of each library that pyproject.toml allows; TESTS=... picks some
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST)/bin/python --resolution lowest-direct --only-binary :all: \
		--extra parquet --extra s3 --extra tides pyproject.toml --output-file $(LOWEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --requirement $(LOWEST)/lowest.txt --editable '.[dev,6s]'
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest --disable-warnings $(TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: setup
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: setup  ## Measure speed and memory against their baselines, at the usual size and at ten times it
	$(BIN)/python -m benchmarks

bench-quick: setup  ## The same on small inputs, in a few minutes
	$(BIN)/python -m benchmarks --scale 0.1

generated: setup  ## Write this workspace's examples and schemas, the glossary and the reference anew, from the package
	rm -r flows deployments
	$(BIN)/shallowrs init .
	$(BIN)/python docs/generate.py

pins: setup  ## Pin the newest versions that pyproject.toml allows
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file requirements.txt
