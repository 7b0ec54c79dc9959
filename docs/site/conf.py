"""Sphinx's settings for the manual as a site:  make site

The pages stay plain Markdown. What only a site has is added as Sphinx reads them: the menu, the
reference from the docstrings, and the notebooks' outputs.
"""

import inspect
import logging
import re
import runpy
from pathlib import Path

import nbformat
from pygments.lexers import PythonLexer, TextLexer

import py5vec

DOCS = Path(__file__).resolve().parent.parent

project = "py5vec"
release = py5vec.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The source is the whole repository, so that a link between its pages is the same on the site.
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "docs/notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "demo", "logs", "results"]  # which are slow to look through

myst_heading_anchors = 4  # links to headings, down to this level, are as on GitHub
myst_enable_extensions = ["html_image"]
smartquotes = False  # which would turn the -- of a flag into a dash
nb_execution_mode = "off"  # `complete` runs them, as the tests do
nb_output_stderr = "remove"  # progress bars

default_role = "py:obj"  # `Pulsar` in a docstring is a link
autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"py5vec {release}"
html_static_path = ["static"]
html_css_files = ["outputs.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_domain_indices = False
templates_path = ["templates"]
html_additional_pages = {"index": "index.html"}


def menu():
    """A part for each table of pages on the manual's front page, with the names that it uses."""
    parts = ["```{toctree}\n:hidden:\nThe manual <docs/README.md>\nChangelog <CHANGELOG.md>\n```"]
    for section in (DOCS / "README.md").read_text().split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        links = re.findall(r"(?m)^\| \[(.+?)\]\((.+?)\) \|", section)
        if links:
            entries = "".join(f"{name} <docs/{page}>\n" for name, page in links)
            parts.append(f"```{{toctree}}\n:hidden:\n:caption: {heading}\n{entries}```")
    return "\n\n".join(parts)


def reference():
    """The docstring of every public name, and those of a class's methods."""
    lines = [".. module:: py5vec"]
    for name in sorted(py5vec.__all__, key=str.lower):
        thing = getattr(py5vec, name)
        if isinstance(thing, type):
            lines.append(f".. autoclass:: {name}\n   :members:")
        elif callable(thing):
            lines.append(f".. autofunction:: {name}")
        else:
            lines.append(f".. data:: {name}\n\n   See :doc:`python`.")
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"


def is_internal(app, what, name, member, skip, options):
    """A method is for users if its docstring has sections. The rest serve the package."""
    return skip or "\n---" not in (inspect.getdoc(member) or "") or not callable(member)


def complete(app, page, source):
    """Add to a page's text what only the site has."""
    if page == root_doc:
        source[0] += "\n" + menu()
    elif page == "docs/reference":
        source[0] += "\n" + reference()
    elif page.startswith("docs/notebooks/"):
        executed = runpy.run_path(DOCS / "notebooks/running.py")["executed"]
        notebook = Path(app.env.doc2path(page))
        with_outputs = executed(notebook)
        download = f"Download this notebook: {{download}}`{notebook.name}`"
        with_outputs.cells.insert(1, nbformat.v4.new_markdown_cell(download))
        source[0] = nbformat.writes(with_outputs)


def setup(app):
    app.add_lexer("snakemake", PythonLexer)
    app.add_lexer("par", TextLexer)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete)
    app.connect("autodoc-skip-member", is_internal)
    logging.getLogger("traitlets").setLevel(logging.WARNING)  # the theme turns on all logging
