PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test bench lint docs install-check lowest-check wheels-check newest-check constraints

demo: $(READY)
	test -f demo/scenario.toml || $(BIN)/hazardmap example east-tennessee demo
	$(BIN)/hazardmap run demo/scenario.toml -o demo/result --overwrite

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

bench: $(READY)
	for name in regions growth cluster forecast landslide_index runout decisions validation uncertainty records sections transects deep_slides paleo parsers; do \
		echo "== $$name"; $(BIN)/python benchmarks/$$name.py || exit; \
	done

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build

install-check: $(READY)
	bash .ci/install-check $(BIN)/python

lowest-check:
	bash .ci/lowest-check $(PYTHON)

wheels-check: $(READY)
	$(BIN)/python .ci/wheels-check

# ROOT is a folder in which to keep and reuse the Debian 13 root, and ARGS go to pytest.
newest-check:
	bash .ci/newest-check $(if $(ROOT),--root "$(ROOT)") $(ARGS)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e '.[dev]'
	touch $@

# Pins the development versions to what the environment holds now.
constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
