PYTHON ?= python3
CORES ?= all
INSTALL = .venv/bin/python -m pip install --quiet --constraint envs/requirements.txt --editable
# cwinpy is built from source against GSL. Its tests are skipped where that cannot be done.
CWINPY = $(shell command -v gsl-config >/dev/null && command -v cc >/dev/null && echo ,cwinpy)
# glibc would hand each freed array back to the kernel, which slows the tests by a tenth.
# With these it reuses arrays of up to 32 MB, and holds up to 256 MB of freed memory.
KEEP_MEMORY = MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456

PYTEST = $(KEEP_MEMORY) .venv/bin/python -m pytest --numprocesses 2 --dist worksteal

.PHONY: demo test test-slow site install install-tests

demo: install
	.venv/bin/py5vec run --cores $(CORES)

test: install-tests
	$(PYTEST) -m 'not slow'

test-slow: install-tests
	$(PYTEST) -m slow

# From nothing each time, since Sphinx repeats no warning about a page that has not changed.
site: install
	$(INSTALL) '.[docs]'
	rm -rf build/site build/sphinx
	.venv/bin/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/sphinx . build/site
	.venv/bin/python docs/site/links.py build/site
	@echo "Open build/site/index.html"

install-tests: install
	$(INSTALL) '.[test,pint,pyfstat$(CWINPY)]'

install: .venv/installed

# Bytecode is compiled here because every job imports the package, and may not be able to write it.
.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "py5vec needs Python 3.11 or later. Name one: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	.venv/bin/python -m compileall -q py5vec
	touch $@
