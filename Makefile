PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
PACKAGES := adapters algorithms cli experiments problems
ROOMS := display files kernels parallel runs spaces

.PHONY: install demo test test-all check types wheel docs reference bench clean

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/evobridge compare timetable -a deap.ga -a pymoo.ga -a nevergrad.DiscreteOnePlusOne -a ppa1 -a ppa2 \
		--budget 3000 --runs 7 --seed 1 --out results/demo

# With worksteal each process gets its own half of the tests, so that they do not both compile the same kernels.
test: $(READY)
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m "not slow"

test-all: test
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal -m slow

check: $(READY) types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/types $(BIN)/mypy -p evobridge

# mypy and pyright cannot follow pyproject.toml's package-dir, so link the folders into the shape that they install in.
types:
	mkdir -p build/types/evobridge
	for path in core/*.py core/py.typed $(ROOMS:%=core/%) $(PACKAGES); do ln -sfn ../../../$$path build/types/evobridge/; done
	find -L build/types/evobridge -maxdepth 1 -type l -delete

wheel: $(READY)
	PYTHON=$(PYTHON) bash .ci/wheel

docs: $(READY)
	$(BIN)/python docs/make_site.py

reference: $(READY)
	$(BIN)/python docs/make_reference.py

bench: $(READY)
	$(BIN)/python benchmarks/run_all.py

# numba notices a change in a kernel's own file, but not in a kernel that it calls from another file.
clean:
	rm -rf build dist
	find core $(PACKAGES) tests -name __pycache__ -prune -exec rm -rf {} +
