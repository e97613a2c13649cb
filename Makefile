# Everything is installed into .venv, from a wheel built in build/wheel.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
WHEEL = $$(ls build/wheel/*.whl)
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc' -not -name '*.so')

.PHONY: demo test lint bench replicate studies docs clean

demo: .venv/installed
	$(BIN)/lagfactor demo

test: .venv/with-test
	$(BIN)/python -m pytest -q

lint: .venv/with-test
	$(PIP) install -q ruff==0.17.8 mypy==2.5.0 clang-format==23.1.5 import-linter==2.18
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $$(find cpp -name '*.[ch]pp')

bench: .venv/with-bench
	$(BIN)/python benchmarks/run.py

replicate: .venv/installed
	$(BIN)/python benchmarks/replicate.py

studies: .venv/with-test
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/forecast_accuracy.py

docs: .venv/with-test
	$(BIN)/python docs/build.py

clean:
	rm -rf .venv build

.venv/installed: $(SOURCES)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	rm -rf build/wheel
	@echo "Compiling the core takes a minute or two."
	$(PIP) wheel -q --no-deps -w build/wheel .
	$(PIP) install -q --force-reinstall --no-deps $(WHEEL)
	$(PIP) install -q $(WHEEL)
	touch $@

.PRECIOUS: .venv/with-%
.venv/with-%: .venv/installed
	$(PIP) install -q "$(WHEEL)[$*]"
	touch $@
