PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
# The pinned Numba has no wheel for Intel Macs, so there pip chooses the versions.
PINS := $(if $(filter Darwin-x86_64,$(shell uname -s)-$(shell uname -m)),,--constraint constraints.txt)
INSTALL := $(BIN)/python $(PIP_INSTALL) --no-compile $(PINS)
PATIENTLY := sh conf/patiently.sh
DEMO := out/demo
# PySpark comes as source, and compressing its jars again for a wheel would take half of its installing.
export DIST_EXTRA_CONFIG := $(CURDIR)/conf/wheels.cfg

.PHONY: setup docs site demo demo-logs kernels test lint test-slow bench dist clean java browser

setup: .venv/.installed java
	@$(PATIENTLY) "Caching Spark's classes" $(BIN)/python -m compmech.engine.class_cache

.venv/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "compmech needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PATIENTLY) "Making .venv" $(PYTHON) -m venv .venv
	@touch $@

.venv/.installed: .venv/.created pyproject.toml constraints.txt
	@$(PATIENTLY) "Installing compmech, its extras and the development tools" $(INSTALL) --editable '.[delta,dev,sail]'
	@$(PATIENTLY) "Compiling the kernels" $(BIN)/python -m compmech.engine.warmup
	@touch .venv/.pyspark .venv/.compmech $@

# What the demo needs, in two halves that share no package and so can be installed side by side.
.venv/.pyspark: .venv/.created pyproject.toml constraints.txt
	@$(PATIENTLY) "Installing PySpark" $(INSTALL) 'pyspark<5'
	@touch $@

.venv/.compmech: .venv/.created pyproject.toml constraints.txt
	@$(PATIENTLY) "Installing the libraries" $(INSTALL) --requirement conf/without-pyspark.txt
	@$(PATIENTLY) "Installing compmech" $(INSTALL) --no-deps --editable .
	@touch $@

java:
	@sh conf/require.sh java

browser:
	@sh conf/require.sh browsers

# Caching Spark's classes would not pay for one run.
demo: .venv/.created
	@$(MAKE) --no-print-directory --jobs 4 java .venv/.pyspark demo-logs kernels
	$(BIN)/compmech run --tweets $(DEMO)/logs/tweets.csv --mentions $(DEMO)/logs/mentions.csv \
		--users $(DEMO)/logs/users.csv --output $(DEMO)/results --set output.report=true

kernels: .venv/.compmech
	@$(PATIENTLY) "Compiling the kernels" $(BIN)/python -m compmech.engine.warmup

demo-logs: .venv/.compmech
	@$(PATIENTLY) "Simulating logs" $(BIN)/compmech simulate --users 300 --weeks 44 --seed 1 --output $(DEMO)/logs

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32

docs: .venv/.installed
	$(BIN)/python docs/reference.py
	@$(MAKE) --no-print-directory site

# A broken link is a warning, and so fails.
site: .venv/.installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site
	@cp build/site/README.html build/site/index.html
	@echo "The manual is at build/site/index.html"

# Without the cache of Spark's classes, which takes longer to make than it would save here.
test: java browser lint site
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# Real clusters and their storage, killed processes, installed wheels, and Spark 3.5.
test-slow: setup dist .venv-spark35/.installed build/hdfs/.installed build/s3a/.installed
	$(BIN)/pytest -m slow
	.venv-spark35/bin/pytest tests/pipeline/test_dataframes.py

# Two packages that hold jars which the slow tests need: Hadoop's servers, and its S3A file system.
INSTALL_JARS = .venv-spark35/bin/python $(PIP_INSTALL) --no-deps --no-compile --no-build-isolation --upgrade --target $(@D)

build/hdfs/.installed: .venv-spark35/.installed
	$(INSTALL_JARS) pyspark==2.4.8
	@touch $@

build/s3a/.installed: .venv-spark35/.installed
	$(INSTALL_JARS) sagemaker-pyspark==1.4.5
	@touch $@

.venv-spark35/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-spark35
	grep -viE '^(pyspark|py4j)==' constraints.txt > .venv-spark35/constraints.txt
	.venv-spark35/bin/python $(PIP_INSTALL) --constraint .venv-spark35/constraints.txt --editable . \
		pyspark==3.5.10 setuptools wheel chispa pytest 'moto[s3]' flask flask-cors
	@touch $@

# PARTS="kernels forecasts" runs only those.
bench: setup .venv-peers/.installed
	$(BIN)/python -m benchmarks $(PARTS)

.venv-peers/.installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(PIP_INSTALL) emic==0.5.4 sofic==0.2.1 'tick==0.8.*' 'numpydoc<1.9' six
	@touch $@

dist: dist/environment.tar.gz
	rm -rf build/code dist/compmech.zip && mkdir -p build/code && cp -R compmech build/code/
	find build/code -name __pycache__ -prune -exec rm -rf {} +
	cd build/code && ../../$(BIN)/python -m zipfile --create ../../dist/compmech.zip compmech

# Without PySpark, which spark-submit supplies in the cluster's own version.
dist/environment.tar.gz: .venv/.installed
	rm -rf dist/environment && $(PYTHON) -m venv dist/environment
	dist/environment/bin/python $(PIP_INSTALL) $(PINS) --requirement conf/without-pyspark.txt deltalake
	$(BIN)/venv-pack --quiet --force --compress-level 1 --prefix dist/environment --output $@

clean:
	rm -rf build dist $(DEMO)
