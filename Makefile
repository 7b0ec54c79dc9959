PYTHON ?= python3
CORES ?= all
INSTALL = .venv/bin/python -m pip install --quiet --constraint envs/requirements.txt --editable
# cwinpy is built from source against GSL. Its tests are skipped where that cannot be done.
CWINPY = $(shell command -v gsl-config >/dev/null && command -v cc >/dev/null && echo ,cwinpy)

.PHONY: demo test install

demo: install
	.venv/bin/py5vec run --cores $(CORES)

test: install
	$(INSTALL) '.[test,pint$(CWINPY)]'
	.venv/bin/python -m pytest --numprocesses 2 --dist worksteal

install: .venv/installed

# Bytecode is compiled here because every job imports the package, and may not be able to write it.
.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "py5vec needs Python 3.11 or later. Name one: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	.venv/bin/python -m compileall -q py5vec
	touch $@
