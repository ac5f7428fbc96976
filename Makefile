PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
STANDARD := $(shell $(PYTHON) scripts/standard_suites.py)
RELEASE ?= 33197fc
SCALING := scaling-m scaling-k

.PHONY: quick test test-slow dev lint docs lowest speed gallery leaderboard publish best-known paper reports

quick: .venv/installed
	$(BIN)/benchsuite run quick

# The tests start many processes. Each would compile the source where no bytecode is written,
# and spend a fifth of its processor time on OpenBLAS's threads as they spin and wait for work.
test test-slow lowest: export OPENBLAS_THREAD_TIMEOUT = 4
test: dev
	$(BIN)/python -m compileall -q benchsuite
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: dev
	$(BIN)/python -m compileall -q benchsuite
	$(BIN)/pytest -n 2 -m slow

dev: .venv/installed-dev

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs

# The tests, with every dependency at the lowest version that pyproject.toml allows.
lowest:
	rm -rf build/lowest && $(PYTHON) -m venv build/lowest
	$(PYTHON) scripts/lowest_versions.py >build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet -c build/lowest/pins.txt -e '.[test]'
	build/lowest/bin/python -m compileall -q benchsuite
	NUMBA_CACHE_DIR=$(CURDIR)/build/lowest/numba build/lowest/bin/pytest -n 2

speed: dev
	$(BIN)/benchsuite run speed --again
	$(BIN)/python -m scripts.measured speed runs/speed
	$(BIN)/python -m scripts.measured bounds
	$(BIN)/python -m scripts.measured.bits
	$(BIN)/python -m scripts.measured.general
	$(BIN)/python -m scripts.measured.defaults
	$(BIN)/python -m scripts.measured.monte_carlo
	$(BIN)/python -m scripts.measured.release $(RELEASE)

# The figures of docs/guides/variants.md. pdftoppm comes with Poppler.
gallery: dev
	rm -rf build/gallery && mkdir -p build/gallery docs/variants
	cd build/gallery && for script in ../../examples/variants/*.py; do \
	    name=$$(basename $$script .py) && ../../$(BIN)/python $$script >$$name.log && \
	    pdftoppm -r 130 -png -singlefile $$name.pdf ../../docs/variants/$$name || exit; done

# Takes in the contributed folders, and writes results/README.md and results/index.html.
leaderboard: best-known
	$(BIN)/benchsuite leaderboard results

# FROM names a result folder, or a folder of answers, that may beat the best known.
best-known: dev
	$(BIN)/benchsuite verify $(STANDARD:%=results/%)
	$(BIN)/python scripts/best_known.py $(FROM) $(wildcard $(STANDARD:%=runs/replaced/%)) >problems/best-known.new
	mv problems/best-known.new problems/best-known.csv

# These measure afresh, and replace a published folder only once its successor is verified.
publish: $(STANDARD:%=publish-%) $(SCALING:%=publish-%) leaderboard

# best-known reads the folder that is replaced, so its best answers stay known.
# A scaling suite publishes only its report.
publish-%: PROVE = $(shell $(PYTHON) scripts/standard_suites.py $*)
publish-%: dev
	rm -rf runs/publish/$*
	mkdir -p runs/publish results
	cd runs/publish && ../../$(BIN)/benchsuite run $* --out $* || [ $$? = 1 ]  # 1: timeouts
	$(if $(PROVE),$(BIN)/benchsuite prove runs/publish/$* $(PROVE))
	cd runs/publish && ../../$(BIN)/benchsuite report $* && ../../$(BIN)/benchsuite verify $*
	rm -rf runs/replaced/$* && mkdir -p runs/replaced results/$* && mv results/$* runs/replaced/
	mkdir results/$* && cp -R runs/publish/$*/$(if $(filter $*,$(STANDARD)),.,report) results/$*/

paper: dev
	rm -rf runs/publish/paper
	mkdir -p runs/publish results
	cd runs/publish && ../../$(BIN)/benchsuite paper --jobs 2 --out paper && ../../$(BIN)/benchsuite verify paper
	rm -rf results/paper && cp -R runs/publish/paper results/
	cd results/paper && rm -f *.jsonl arrays.bin suite.toml

# Draws the standard suites' reports again from their records, and measures nothing.
reports: dev
	cd results && for name in $(STANDARD); do ../$(BIN)/benchsuite report $$name || exit; done

.NOTPARALLEL:

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[docs]'
	touch $@
