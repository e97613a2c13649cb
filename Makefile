# Everything is installed into .venv, from a wheel built in build/wheel.
SHELL := bash
.SHELLFLAGS := -o pipefail -c
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
WHEEL = $$(ls build/wheel/*.whl)
STEPS := Configuring CMake|\] (Building|Linking)
SOURCES := pyproject.toml CMakeLists.txt $(shell find cmake cpp python -type f -not -name '*.pyc' -not -name '*.so')

.PHONY: demo test lint bench replicate studies docs cross clean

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
	$(BIN)/clang-format --dry-run --Werror $$(find cpp tests/selftest -name '*.[ch]pp')

bench: .venv/with-bench
	$(BIN)/python benchmarks/run.py

replicate: .venv/installed
	$(BIN)/python benchmarks/replicate.py

studies: .venv/with-bench
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/rank_study.py
	$(BIN)/python benchmarks/outlier_study.py
	$(BIN)/python benchmarks/randomized_study.py
	$(BIN)/python benchmarks/forecast_accuracy.py
	$(BIN)/python benchmarks/forecast_studies.py
	$(BIN)/python benchmarks/nowcast_study.py
	$(BIN)/python benchmarks/risk_study.py
	$(BIN)/python benchmarks/tensor_study.py

docs: .venv/with-test
	$(BIN)/python docs/build.py

cross:
	PYTHON=$(PYTHON) cross/run $(STAGES)

clean:
	rm -rf .venv build

.venv/installed: $(SOURCES)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	rm -rf build/wheel
	@mkdir -p build
	@echo "Fetching the build tools, then compiling the core. Each step is listed as it ends; four are long."
	@$(PIP) wheel -v --no-deps -w build/wheel . 2>&1 | tee build/wheel.log | grep --line-buffered -E '$(STEPS)' \
	  || { cat build/wheel.log; exit 1; }
	@echo "Installing lagfactor and its dependencies."
	@$(PIP) install -q --force-reinstall --no-deps $(WHEEL)
	@$(PIP) install $(WHEEL) | grep --line-buffered -E '^(Processing|Collecting|Installing)|already installed'
	touch $@

.PRECIOUS: .venv/with-%
.venv/with-%: .venv/installed
	$(PIP) install -q "$(WHEEL)[$*]"
	touch $@
