import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter

import pytest

import py5vec
from tests.support import ROOT

LAYERS = [
    "errors", "options", "textfile", "texttable", "storage", "compiling", "progress", "figure",
    "model", "loaders", "demodulators",
    "loading", "fivevectors", "inference", "spectra", "scan", "candidates", "results",
    "searches", "simulation", "reporting", "campaign", "cli", "__main__",
]  # fmt: skip
CAMPAIGN_LAYERS = [
    "layout", "jobs", "steps", "configuration", "planning", "running", "clusters", "launching",
    "commands", "finished_run",
]  # fmt: skip


def module_name(path, root):
    parts = path.relative_to(root).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def import_graph(root):
    """Each module of the package, and those of them that it imports anywhere in its file."""
    paths = {module_name(path, root): path for path in (root / "py5vec").rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        imported = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    imported.add(submodule if submodule in paths else node.module)
        graph[module] = imported & paths.keys()
    return graph


def find_circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def imports_against_the_order(graph, package, layers):
    def rank(module):
        return layers.index(module.removeprefix(f"{package}.").partition(".")[0])

    inside = {module for module in graph if module.startswith(f"{package}.")}
    return [
        (module, imported)
        for module in sorted(inside)
        for imported in sorted(graph[module] & inside)
        if rank(imported) > rank(module)
    ]


@pytest.fixture(scope="module")
def graph():
    found = import_graph(ROOT)
    assert sum(map(len, found.values())) > 200
    return found


def test_a_layer_imports_only_from_those_above_it(graph):
    assert imports_against_the_order(graph, "py5vec", LAYERS) == []


def test_a_part_of_the_campaign_imports_only_from_those_above_it(graph):
    assert imports_against_the_order(graph, "py5vec.campaign", CAMPAIGN_LAYERS) == []


def test_no_search_imports_another(graph):
    folders = {path.parent.name for path in ROOT.glob("py5vec/searches/*/search.py")}

    def search_of(module):
        name = module.removeprefix("py5vec.searches.").partition(".")[0]
        return name if module.startswith("py5vec.searches.") and name in folders else None

    importers = {
        module
        for module, imported in graph.items()
        if search_of(module) and set(map(search_of, imported)) - {None, search_of(module)}
    }
    assert len(folders) >= 10
    assert importers == set()


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in ROOT.glob("py5vec/**/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def test_benchmarks_do_not_import_the_tests():
    files = list(ROOT.glob("benchmarks/**/*.py"))
    assert len(files) > 20
    importing = re.compile(r"^\s*(from|import) tests\b", re.MULTILINE)
    assert [path.name for path in files if importing.search(path.read_text())] == []


def test_no_files_import_each_other_in_a_circle(graph):
    assert find_circle(graph) is None


@pytest.mark.parametrize(
    "way_back",
    [
        "import py5vec.second",
        "from py5vec import second",
        "def later():\n    from py5vec.second import name",
        "if TYPE_CHECKING:\n    from py5vec.second import Name",
    ],
)
def test_a_circle_is_found_however_it_is_written(tmp_path, way_back):
    (tmp_path / "py5vec").mkdir()
    (tmp_path / "py5vec/first.py").write_text("")
    (tmp_path / "py5vec/second.py").write_text("from py5vec.first import name")
    assert find_circle(import_graph(tmp_path)) is None

    (tmp_path / "py5vec/first.py").write_text(way_back)
    graph = import_graph(tmp_path)
    assert set(find_circle(graph)) == {"py5vec.first", "py5vec.second"}
    wrong = imports_against_the_order(graph, "py5vec", ["first", "second"])
    assert wrong == [("py5vec.first", "py5vec.second")]


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for name in py5vec.__all__:
        assert getattr(py5vec, name).__doc__, name
        assert f"`{name}" in manual, name


def test_light_jobs_import_nothing_heavy():
    code = (
        "import sys, py5vec.campaign.running.runner as r, py5vec.loading, "
        "py5vec.searches.targeted.search; r.registry.steps(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"astropy", "bilby", "cwinpy", "matplotlib", "numba", "pandas", "pint", "snakemake"}
    assert not heavy & set(loaded)
