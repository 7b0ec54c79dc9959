"""A result without the data that were searched: from its own file, or from a run's folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from py5vec.candidates.verdict import Verdict
from py5vec.candidates.vetoes import CHECKS, OUTCOMES
from py5vec.errors import InputError
from py5vec.model.candidate import PARAMETERS, REQUIRED, Candidate
from py5vec.results.layout import Layout, Rows
from py5vec.searches.result import Result
from py5vec.storage import PathName, Record, as_path
from py5vec.textfile import read_bytes

_VETOES = {word: is_vetoed for is_vetoed, word in OUTCOMES.items()}
_HDF5 = b"\x89HDF"  # with which such a file begins
_NEEDS_DATA = "needs the data, which a saved result does not hold. Use the search's own result."


class NotSaved(InputError, AttributeError):
    """A saved result was asked for something that it does not hold."""


@dataclass(frozen=True, eq=False)
class SavedResult(Result):
    """Each of the values that it `holds` is an attribute, as it is of the search's own result."""

    of_search: str
    holds: Record

    @property
    def search(self) -> str:
        return self.of_search

    def contents(self) -> Record:
        return self.holds

    def __getattr__(self, name: str) -> Any:
        holds = vars(self).get("holds", {})  # which is not yet there while it is unpickled
        if name in holds:
            return holds[name]
        raise NotSaved(
            f"This saved result has no `{name}`. Beside its rows it has "
            f"{', '.join(holds) or 'nothing'}. If it is a run's, a file may be missing, or be of "
            "an earlier release: run it again."
        )

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.holds]


class _SavedTwoHarmonics(SavedResult):
    def bilby_likelihood(self) -> Any:
        from py5vec.inference.likelihood import Likelihood
        from py5vec.model.polarisation import HARMONIC_FORMS
        from py5vec.searches.two_harmonics.bilby_likelihood import TwoHarmonicLikelihood

        networks = {int(harmonic): network for harmonic, network in self.networks.items()}
        noise = self.row["likelihood"]
        return TwoHarmonicLikelihood(
            {n: Likelihood(network, noise, HARMONIC_FORMS[n]) for n, network in networks.items()}
        )


@dataclass(frozen=True, eq=False)
class _SavedOutlier:
    row: Record = field(repr=False)

    def __getattr__(self, name: str) -> Any:
        """Its row's cells, such as `two_f`, `survives` and `vetoed`."""
        if name in vars(self).get("row", {}):
            return self.row[name]
        raise NotSaved(f"An outlier's `{name}` {_NEEDS_DATA}")

    @property
    def vetoes(self) -> dict[str, bool | None]:
        return {name: _VETOES[self.row[f"veto_{name}"]] for name in CHECKS}


@dataclass(frozen=True, eq=False)
class _SavedNarrowbandOutlier(_SavedOutlier):
    par: str | None
    samples: Mapping[str, np.ndarray] = field(repr=False)

    @property
    def verdict(self) -> Verdict:
        freed = frozenset((self.row["freed"] or "").split())
        return Verdict(self.row["verdict"], self.row["why"] or "", freed)

    def posterior(self) -> tuple[dict[str, np.ndarray], float]:
        """The samples and ln Bayes under the search's prior, which only a signal has."""
        if not self.samples:
            raise NotSaved(f"This outlier's posterior {_NEEDS_DATA}")
        return dict(self.samples), self.row["ln_bayes"]


class _SavedNarrowband(SavedResult):
    @property
    def outliers(self) -> tuple[_SavedNarrowbandOutlier, ...]:
        return tuple(map(_SavedNarrowbandOutlier, self.outlier_rows, self.pars, self.samples))


@dataclass(frozen=True, eq=False)
class _SavedDirectedOutlier(_SavedOutlier):
    follow_up: Result | None


class _SavedDirected(SavedResult):
    @property
    def variants(self) -> dict[str, Result]:
        """A run keeps those of all its sources as its own `variants`."""
        found: dict[str, Result] = {}
        for name, own in self.holds.get("of_variants", {}).items():
            contents = dict(own)
            found[name] = saved_result(self.search, contents.pop("rows"), contents)
        return found

    @property
    def survivors(self) -> dict[int, Result]:
        return survivors_among(self.outlier_rows, self.outlier_details)

    @property
    def outliers(self) -> tuple[_SavedDirectedOutlier, ...]:
        found = self.survivors
        rows = self.outlier_rows
        return tuple(_SavedDirectedOutlier(row, found.get(row["outlier"])) for row in rows)


class _SavedFollowUp(SavedResult):
    @property
    def best(self) -> Candidate:
        """A run stores the template only as its row, which has every digit."""
        if "best" in self.holds:
            return cast(Candidate, self.holds["best"])
        row = self.row
        if any(row.get(name) is None for name in REQUIRED):
            raise NotSaved("best")
        values = {name: row[name] for name in PARAMETERS if row.get(name) is not None}
        return Candidate(row[self.layout.subject], row["reference_gps"], values)


# The searches whose results do more than hold values.
_CLASSES = {
    "two_harmonics": _SavedTwoHarmonics,
    "narrowband": _SavedNarrowband,
    "directed": _SavedDirected,
    "follow_up": _SavedFollowUp,
}


def saved_result(search: str, rows: Rows, contents: Record) -> SavedResult:
    return _CLASSES.get(search, SavedResult)(rows, search, contents)


def candidate_result(layout: Layout, row: Record, details: Record) -> SavedResult:
    """A followed-up candidate's, of a list or of a source. `details` may have its `par` file, its
    `samples`, its `history` and its `ladder`."""
    samples = details.get("samples") or {}
    contents = {
        "par": details.get("par"),
        "samples": {name: np.asarray(own) for name, own in samples.items()},
        "history": details.get("history"),
        "ladder": details.get("ladder"),
    }
    return saved_result("follow_up", Rows([row], layout), contents)


def survivors_among(rows: Rows, details: Sequence[Record | None]) -> dict[int, Result]:
    """The result of each of a source's outliers that has `details`, by its number."""
    return {
        row["outlier"]: candidate_result(rows.layout, row, own)
        for row, own in zip(rows, details, strict=True)
        if own is not None
    }


def read_result(path: PathName) -> Result:
    """Open a result that was saved by its method `save`.

    Nothing in the file is run, and nothing is computed again.

    Parameters
    ----------
    path : str or path
        The HDF5 file, from this release of py5vec or an earlier one.

    Returns
    -------
    Result
        It equals the result that was saved, and prints, tabulates and plots as that did. It lacks
        only the data that were searched, so `check_limits` cannot take it.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or in a newer format.
    """
    from py5vec.results.file import read_contents

    if not _HDF5.startswith(read_bytes(as_path(path), len(_HDF5))):
        raise InputError(f"{path}: is not an HDF5 file. Give one that a result's `save` wrote.")
    search, contents = read_contents(path)
    rows = contents.pop("rows")
    return saved_result(search, rows, contents)
