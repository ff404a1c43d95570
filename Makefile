PYTHON ?= python3
DEMO_FLAGS ?=

.PHONY: demo test lint sumo

demo: .venv-demo/installed
	.venv-demo/bin/regulator demo $(DEMO_FLAGS)

# There is a worker for each core, so more threads would only get in each other's way.
test: .venv/installed
	OPENBLAS_NUM_THREADS=1 .venv/bin/pytest -q -n auto

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# Adds SUMO to the tests' environment. Without it, its tests skip.
sumo: .venv/installed
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[sumo]"

# The demo has an environment of its own, so that a first look does not wait for the solvers.
.venv-demo/installed: EXTRAS = demo
.venv/installed: EXTRAS = all,dev
%/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[$(EXTRAS)]"
	touch $@
