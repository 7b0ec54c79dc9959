"""A finished run's folder, as Python objects.

The rows come from its CSV files, which every release has written and which are never stale. The
plan says only in which folder each target's other products lie.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.steps import registry
from py5vec.errors import InputError, OutOfReach
from py5vec.reporting import recovery
from py5vec.reporting.table import read_csv
from py5vec.results.layout import Rows
from py5vec.results.tabulated import TabulatedPopulation
from py5vec.searches.population import table as population
from py5vec.searches.result import Result, Table
from py5vec.searches.saved import saved_result
from py5vec.simulation.efficiency import curve
from py5vec.storage import PathName, Record, as_path

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")
_LONGEST_LIST = 200  # characters of names, in a summary or a message


def _listed(names: Any) -> str:
    return shorten(", ".join(names), _LONGEST_LIST, placeholder=" …") or "none"


class OnDemand(Mapping[str, Value]):
    """A dictionary whose values are read when they are first asked for."""

    def __init__(self, readers: Mapping[str, Callable[[], Value]]) -> None:
        self._readers = {name: cache(read) for name, read in readers.items()}

    def __getitem__(self, name: str) -> Value:
        if name not in self._readers:
            raise KeyError(f"{name} is not in this run, which has: {_listed(self)}")
        return self._readers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def __repr__(self) -> str:
        return f"<{len(self)}, by name: {_listed(self)}>"


class FinishedRun:
    """What `open_run` gives, for the main analysis or for one `variant`.

    Attributes
    ----------
    tables : mapping of pandas.DataFrame
        Each of its CSV files, by its name without ``.csv``.
    pulsars, sources, candidates : mapping of Result
        Each one's result, by its name. A pulsar's is that of its first search: see `result`.
    survivors : mapping of Result
        Each signal and unexplained candidate of the sources, as ``"NAME, outlier 1"``, and of the
        listed candidates.
    population : Result or None
    variants : mapping of FinishedRun
    """

    def __init__(self, folder: Path, variant: str = "") -> None:
        self.folder = folder
        self.variant = variant
        self._home = folder / layout.RESULTS / layout.folder_of(variant)
        self._rows = OnDemand(
            {path.stem: partial(_read_table, path) for path in sorted(self._home.glob("*.csv"))}
        )
        self._grouped: dict[str, dict[str, list[Record]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return FinishedRun, (self.folder, self.variant)

    def __repr__(self) -> str:
        lines = [f"Run in {self.folder}" + (f", variant {self.variant}" if self.variant else "")]
        for name in ("tables", "pulsars", "sources", "candidates", "survivors", "variants"):
            if found := getattr(self, name):
                lines.append(f"  {name} ({len(found)}): {_listed(found)}")
        return "\n".join(lines)

    @cached_property
    def tables(self) -> Mapping[str, "pd.DataFrame"]:
        return OnDemand({name: partial(self._frame, name) for name in self._rows})

    @cached_property
    def pulsars(self) -> Mapping[str, Result]:
        return self._results_of("pulsar")

    @cached_property
    def sources(self) -> Mapping[str, Result]:
        return self._results_of("source")

    @cached_property
    def candidates(self) -> Mapping[str, Result]:
        return self._results_of("name")

    @cached_property
    def survivors(self) -> Mapping[str, Result]:
        readers: dict[str, Callable[[], Result]] = {}
        for row in self._rows.get("directed_outliers", ()):
            if row.get("files") or row.get("survives"):
                name = f"{row['source']}, outlier {row['outlier']}"
                readers[name] = partial(self._survivor, row["source"], row["outlier"])
        for row in self._rows.get("follow_up", ()):
            if row.get("files") or row.get("survives"):
                readers[row["name"]] = partial(self.result, row["name"], "follow_up")
        return OnDemand(readers)

    @cached_property
    def population(self) -> Result | None:
        if population.TABLE.name not in self._rows:
            return None
        rows = population.TABLE.whole(self._rows[population.TABLE.name])
        pulsars = population.PULSARS.whole(self._rows[population.PULSARS.name])
        contents: Record = {"pulsars": pulsars}
        if (path := self._home / "population.json").exists():
            ln_bayes = {row["distribution"]: row["ln_bayes"] for row in rows}
            contents["posteriors"] = {
                name: TabulatedPopulation(
                    ln_bayes[name], np.array(own["means"]), np.array(own["density"])
                )
                for name, own in storage.read_record(path, "population")["posteriors"].items()
            }
        return saved_result("population", rows, contents)

    @cached_property
    def variants(self) -> Mapping[str, "FinishedRun"]:
        names = sorted({path.parent.name for path in self._home.glob("variants/*/*.csv")})
        return OnDemand({name: partial(FinishedRun, self.folder, name) for name in names})

    def searches(self, name: str) -> list[str]:
        """The searches that a pulsar, source or candidate of that name had."""
        return [
            search
            for search, declared in registry.searches().items()
            if name in self._by_subject(declared.tables[0])
        ]

    def result(self, name: str, search: str | None = None) -> Result:
        """One search's result, for one pulsar, source or listed candidate.

        Parameters
        ----------
        name : str
            As the tables spell it.
        search : str, optional
            Such as ``"narrowband"``. By default it is the first of its `searches`.

        Returns
        -------
        Result
            Its rows are those of the run's table, so their `p_value_corrected` counts every pulsar.
        """
        searches = self.searches(name)
        if not searches:
            names = _listed([*self.pulsars, *self.sources, *self.candidates])
            raise InputError(f"{self.folder}: has no result for {name}. Use one of these: {names}.")
        search = search or searches[0]
        if search not in searches:
            raise InputError(f"{name} had no search {search}. Use {' or '.join(searches)}.")
        declared = registry.searches()[search]
        tables = {
            one.name: one.whole(self._by_subject(one).get(name, ())) for one in declared.tables
        }
        rows = tables[declared.tables[0].name]
        if rows[-1]["status"] == "failed":
            return saved_result(search, rows, {})
        try:
            contents = declared.contents(self._folder_of(name, search), tables)
        except OutOfReach:  # only the tables were kept, which still give its rows
            contents = {}
        return saved_result(search, rows, contents)

    def _frame(self, name: str) -> "pd.DataFrame":
        return self._rows[name].table

    def _survivor(self, source: str, number: int) -> Result:
        found: Any = self.sources[source]
        return found.survivors[number]

    def _by_subject(self, table: Table) -> Mapping[str, list[Record]]:
        if table.name not in self._grouped:
            grouped: dict[str, list[Record]] = defaultdict(list)
            for row in self._rows.get(table.name, ()):
                grouped[row[table.subject]].append(row)
            self._grouped[table.name] = grouped
        return self._grouped[table.name]

    def _results_of(self, subject: str) -> OnDemand[Result]:
        """Of the searches whose tables start with that column."""
        readers: dict[str, Callable[[], Result]] = {}
        for search, declared in registry.searches().items():
            if declared.tables[0].subject == subject:
                for name in self._by_subject(declared.tables[0]):
                    readers.setdefault(name, partial(self.result, name, search))
        return OnDemand(readers)

    @cached_property
    def _plan(self) -> Record:
        return storage.read_record(self.folder / layout.PLAN, "plan")

    def _folder_of(self, name: str, search: str) -> Path:
        """A variant shares the main analysis's result if its settings make no difference to it."""
        for kind in ("pulsars", "of_variants", "sources"):
            for folder, target in self._plan.get(kind, {}).items():
                is_named = name in (target["name"], *target.get("members", ()))
                if not is_named or target.get("variant", "") != self.variant:
                    continue
                if "searches" not in target:  # the first release had only one
                    return self.folder / layout.RESULTS / kind / folder
                if keys := target["searches"].get(search, {}).get("results"):
                    return self.folder / layout.RESULTS / Path(keys[0]).parent
        raise OutOfReach(f"{self.folder / layout.PLAN}: has no {search} search of {name}.")


def _read_table(path: Path) -> Rows:
    tables = [table for search in registry.searches().values() for table in search.tables]
    tables += [population.TABLE, population.PULSARS, curve.TABLE, recovery.TABLE]
    known = {table.name: table.own.values() for table in tables}
    return read_csv(path, known.get(path.stem, ()))


def open_run(folder: PathName = ".") -> FinishedRun:
    """Open the results of `py5vec run`, from this release or an earlier one.

    It needs neither the data nor Snakemake, and changes nothing in the folder.

    Parameters
    ----------
    folder : str or path
        The search's folder, which holds ``results/``.

    Returns
    -------
    FinishedRun
        With its `tables`, and the results of its `pulsars`, `sources`, `candidates` and
        `survivors`. Each is read when it is first asked for.

    Raises
    ------
    InputError
        If the folder has no table of results.
    """
    folder = as_path(folder).absolute()
    if folder.name == layout.RESULTS.name and not (folder / layout.RESULTS).is_dir():
        folder = folder.parent
    if not any((folder / layout.RESULTS).glob("*.csv")):
        raise InputError(
            f"{folder}: has no tables in results/. Name the folder of a search, once "
            "`py5vec run` has finished there."
        )
    return FinishedRun(folder)
