"""What every search gives: rows of a table, in a result that shows, draws and saves itself."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, ClassVar, cast

from py5vec.candidates.verdict import BEYOND_NOISE, NOISE, SIGNAL, UNEXPLAINED
from py5vec.errors import InputError
from py5vec.model.detectors import network_name
from py5vec.results.layout import Layout, Rows
from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches import flags
from py5vec.storage import PathName, Record, as_path

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from py5vec.results.showing import Outline

SEPARATOR = " | "  # between the warnings in a cell
COMMON_COLUMNS = ("pulsar", "detectors", "status", "reason", "flags", "warnings")
DATA_COLUMNS = ("f_gw", "t_eff_days", "t_weighted_days", "removed_fraction", "timing_error_rad")
SPAN_COLUMNS = ("data_start_mjd", "data_end_mjd", "noise_asd")
_SHOWN_BESIDE = ("outlier_rows", "path_rows", "models", "injections")  # a result's further tables
_OF_OTHER_FORMATS = (".csv", ".txt", ".tex", ".json", ".pkl", ".png", ".pdf", ".par")
_MOST_CHANCE = {SIGNAL: flags.CANDIDATE, UNEXPLAINED: BEYOND_NOISE}  # that noise made one


class Table(Layout):
    """A search's table: a `Layout` that makes whole rows of what the search found."""

    def whole(self, values: Iterable[Record], warnings: Iterable[str] = ()) -> Rows:
        """Rows of just these columns, with None where one does not apply."""
        blank = dict.fromkeys(self.columns) | {"status": "ok", "reason": "", "flags": ""}
        blank["warnings"] = SEPARATOR.join(dict.fromkeys(warnings))
        rows = [
            {key: row.get(key, blank.get(key)) for key in self.columns_of([row])} for row in values
        ]
        return Rows(rows, self)

    def rows(self, values: Iterable[Record], warnings: Iterable[str] = ()) -> Rows:
        """Whole rows, as for a search of one pulsar."""
        return self.whole(count_pulsars([{"status": "ok"} | row for row in values], 1), warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a search gives. It prints in a few lines, and a notebook shows it as a table.

    Two results are equal if all that they would save is.

    Attributes
    ----------
    rows : tuple of dict
        The rows of the search's table, by the names of its columns.
    row : dict
        The last: the network's where each detector has one too, and otherwise that of the last
        segment or range of time.
    table : pandas.DataFrame
        The same rows. Its ``attrs["units"]`` has the columns' units.
    flags, warnings : tuple of str
        Whatever casts doubt on its numbers.
    figures : tuple of str
        The names of the figures that `plot` can draw.
    """

    rows: tuple[Record, ...]

    SEARCH: ClassVar[str] = ""  # its name among the figures, and in a saved file

    def __init_subclass__(cls) -> None:
        """`dataclass` would give it a repr of all its arrays, unless it has one of its own."""
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        if not isinstance(self.rows, Rows):
            names = dict.fromkeys(key for row in self.rows for key in row)
            object.__setattr__(self, "rows", Rows(self.rows, Layout("result", names)))

    @property
    def search(self) -> str:
        return self.SEARCH

    @property
    def layout(self) -> Layout:
        """That of its table, with the declaration of each of its `columns`."""
        return cast(Rows, self.rows).layout

    @property
    def row(self) -> Record:
        return self.rows[-1]

    @property
    def flags(self) -> tuple[str, ...]:
        """Those raised in any row."""
        return tuple(flags.joined(*(row.get("flags") or "" for row in self.rows)).split())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.row.get("warnings") or "").split(SEPARATOR)))

    @property
    def table(self) -> "pd.DataFrame":
        return cast(Rows, self.rows).table

    @property
    def figures(self) -> tuple[str, ...]:
        from py5vec.results.figures.catalogue import figures_of

        return tuple(caption.name for caption in figures_of(self) if caption.is_drawn)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of its figures, as the report does.

        Parameters
        ----------
        name : str, optional
            One of its `figures`. By default it is the first.

        Returns
        -------
        matplotlib.figure.Figure
            If there is nothing to draw, it has a sentence that says why.
        """
        from py5vec.results.figures.catalogue import figures_of
        from py5vec.results.figures.style import marked, notice

        figures = figures_of(self)
        for caption, draw in figures.items():
            if name in (None, caption.name):
                return marked(draw() if caption.is_drawn else notice(caption.text), self.rows)
        names = ", ".join(caption.name for caption in figures)
        raise InputError(f"This result has no figure {name!r}. Use one of these: {names}.")

    def save(self, path: PathName) -> None:
        """Write it as an HDF5 file, which `read_result` opens.

        Parameters
        ----------
        path : str or path
            The file, which is replaced only once the new one is whole.
        """
        from py5vec.results.file import write_contents

        path = as_path(path)
        if path.is_dir() or path.suffix.lower() in _OF_OTHER_FORMATS:
            raise InputError(
                f"{path}: a result is saved as an HDF5 file, such as result.h5. For a table or a "
                "figure, use .table.to_csv(path) or .plot().savefig(path)."
            )
        write_contents(path, self.search, {"rows": self.rows} | self.contents())

    def contents(self) -> Record:
        """What is saved beside its rows, by the names of its attributes. By default, its fields."""
        return self.attributes(*(one.name for one in fields(self) if one.name != "rows"))

    def attributes(self, *names: str) -> Record:
        return {name: getattr(self, name) for name in names}

    def __eq__(self, other: object) -> bool:
        from py5vec.results.file import Packed

        if not isinstance(other, Result):
            return NotImplemented
        return self is other or (
            self.search == other.search
            and Packed({"rows": self.rows}).is_same_as(Packed({"rows": other.rows}))
            and Packed(self.contents()).is_same_as(Packed(other.contents()))
        )

    def __hash__(self) -> int:
        return hash((self.search, len(self.rows)))

    def __repr__(self) -> str:
        return self._outline().text()

    def _repr_html_(self) -> str:
        return self._outline().html()

    def _outline(self) -> "Outline":
        from py5vec.results.showing import Outline

        found = {name: getattr(self, name, None) for name in _SHOWN_BESIDE}
        further = {
            name: rows
            for name, rows in found.items()
            if isinstance(rows, Rows) and rows and rows.layout.shown
        }
        if tested := further.get("injections"):
            at_limits = [row for row in tested if row["h0"] == row["h0_ul95"]]
            further["injections"] = Rows(at_limits, tested.layout)
        meanings = {flag: flags.FLAGS.get(flag, "see the search's manual") for flag in self.flags}
        return Outline(cast(Rows, self.rows), further, meanings, self.warnings)


def detector_sets(detectors: Iterable[str]) -> list[str]:
    """Each detector and, last, their network."""
    names = sorted(set(detectors))
    return list(dict.fromkeys([*names, network_name(names)]))


def own_seed(seed: int, pulsar: str) -> int:
    """A pulsar's own, so that its numbers do not depend on which others are searched."""
    return int(hashlib.sha256(f"{seed} {pulsar}".encode()).hexdigest()[:8], 16)


def amended(row: Record, columns: Record) -> Record:
    """The row with further columns, and with their flags beside its own."""
    return row | columns | {"flags": flags.joined(row["flags"], columns.get("flags", ""))}


def network_rows(rows: Sequence[Record]) -> list[Record]:
    """Each pulsar's rows for all its detectors, of which its last row is one."""
    networks = {row["pulsar"]: row.get("detectors") for row in rows}
    return [row for row in rows if row.get("detectors") == networks[row["pulsar"]]]


def count_pulsars(rows: list[Record], pulsars: int) -> list[Record]:
    """Correct each p-value for the number of pulsars that were searched, or for the number of
    their networks' rows where a pulsar has several."""
    tried = [row for row in rows if row["status"] != "skipped"]
    pulsars = max(pulsars - (len(rows) - len(tried)), len(network_rows(tried)))
    for row in rows:
        if row.get("p_value") is not None:
            row["p_value_corrected"] = in_any_of(row["p_value"], pulsars)
            row |= _verdict_among_all(row)
    return rows


def _verdict_among_all(row: Record) -> Record:
    """Among hundreds of pulsars, noise makes a few faint candidates. One that `survives`, or whose
    row counts those that do, has been followed up since, and keeps its verdict."""
    most_chance = _MOST_CHANCE.get(row.get("verdict", ""), 1)
    if row["p_value_corrected"] <= most_chance or {"survives", "surviving"} & row.keys():
        return {}
    return {"verdict": NOISE}
