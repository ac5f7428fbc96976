PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
LEADERBOARD := unit-modulus wmmse-step sum-mi scaling-m scaling-k

.PHONY: quick test dev lint speed leaderboard paper

quick: .venv/installed
	$(BIN)/benchsuite run quick

test: dev
	$(BIN)/pytest

dev: .venv/installed-dev

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

speed: dev
	$(BIN)/benchsuite run speed
	$(BIN)/python scripts/speed_table.py runs/speed

# These two measure afresh, and replace a published folder only once its successor is verified.
leaderboard: $(LEADERBOARD:%=publish-%)

publish-%: dev
	rm -rf runs/publish/$*
	mkdir -p runs/publish results
	cd runs/publish && ../../$(BIN)/benchsuite run $* --out $* || [ $$? = 1 ]  # 1: timeouts
	cd runs/publish && ../../$(BIN)/benchsuite report $* && ../../$(BIN)/benchsuite verify $*
	rm -rf results/$* && mv runs/publish/$* results/

paper: dev
	rm -rf runs/publish/paper
	mkdir -p runs/publish results
	cd runs/publish && ../../$(BIN)/benchsuite paper --jobs 2 --out paper && ../../$(BIN)/benchsuite verify paper
	rm -rf results/paper && mv runs/publish/paper results/

.NOTPARALLEL:

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed
