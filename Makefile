PYTHON ?= python3
PORT ?= 8000
UV := .tools/bin/uv
BIN := .venv/bin

unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench lock

run: .venv/.run
	@exec $(BIN)/workbench serve --demo --port $(PORT)

test: .venv/.dev
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	WORKBENCH_HOME=$$(mktemp -d) $(BIN)/python manage.py makemigrations --check --dry-run

# ENTRIES=10000000 measures at another size, and ONLY="peers rules" runs some of the benchmarks.
bench: .venv/.bench
	$(BIN)/python -m benchmarks $(if $(ENTRIES),--entries $(ENTRIES)) $(ONLY)

# uv.lock pins versions and hashes but names no index, so it installs from whichever one a site uses.
lock: $(UV)
	$(UV) lock
	sed -E -e 's#registry = "[^"]*"#registry = "index"#g' \
	       -e 's#url = "[^"]*/([^"/]*)"#path = "\1"#' \
	       -e 's#, size = [0-9]+##; s#, upload-time = "[^"]*"##' uv.lock > uv.lock.new
	mv uv.lock.new uv.lock

$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=/path/to/python3")'
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

.venv/.run: GROUPS := --no-dev
.venv/.bench: GROUPS := --group bench
.venv/.run .venv/.dev .venv/.bench: uv.lock pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing --python .tools/bin/python .venv
	$(UV) export --quiet --frozen --no-emit-project $(GROUPS) --output-file .venv/requirements.txt
	$(UV) pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r .venv/requirements.txt
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	@touch $@
