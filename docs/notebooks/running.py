"""Run a notebook as a reader would, for the tests and for the site."""

import tempfile

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config


def executed(path, further_code=""):
    """The notebook with its outputs, from a new kernel in an empty folder. An error is raised."""
    notebook = nbformat.read(path, as_version=4)
    if further_code:
        notebook.cells.append(nbformat.v4.new_code_cell(further_code))
    with tempfile.TemporaryDirectory() as folder:
        # The kernel listens on files, so the machine's other users cannot reach it.
        config = Config(KernelManager={"transport": "ipc", "ip": f"{folder}/kernel"})
        return NotebookClient(notebook, config=config).execute(cwd=folder)
