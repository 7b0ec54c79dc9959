"""What every search gives: rows of a table."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from py5vec.candidates.verdict import BEYOND_NOISE, NOISE, SIGNAL, UNEXPLAINED
from py5vec.model.detectors import network_name
from py5vec.results.layout import Layout, Rows
from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches import flags
from py5vec.storage import Record

SEPARATOR = " | "  # between the warnings in a cell
COMMON_COLUMNS = ("pulsar", "detectors", "status", "reason", "flags", "warnings")
DATA_COLUMNS = ("f_gw", "t_eff_days", "t_weighted_days", "removed_fraction", "timing_error_rad")
SPAN_COLUMNS = ("data_start_mjd", "data_end_mjd", "noise_asd")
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


@dataclass(frozen=True, eq=False)
class Result:
    """`rows` are dictionaries with the table's column names. `row` is the last: the network's where
    each detector has one too, and otherwise that of the last segment or range of time."""

    rows: tuple[Record, ...]

    @property
    def row(self) -> Record:
        return self.rows[-1]

    @property
    def flags(self) -> tuple[str, ...]:
        """Those raised in any row."""
        return tuple(flags.joined(*(row["flags"] for row in self.rows)).split())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, self.row["warnings"].split(SEPARATOR)))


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
