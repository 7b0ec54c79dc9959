"""Sources' upper limits as files for others to use, and the note that explains them.

Those readers have neither the manual nor the run. So the note says all that they need, and no file
holds a warning or a reason, which may name the user's own folders.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from py5vec.model import unreal
from py5vec.reporting.table import write_csv
from py5vec.searches import flags
from py5vec.searches.directed.table import BANDS, SETUP
from py5vec.searches.result import Table
from py5vec.storage import Record

TITLE = "# Upper limits on continuous gravitational waves"
FIRST_COLUMNS = ("f_low", "f_high", "h0_ul95", "h0_ul90", "clean_fraction", "status", "flags")
_MEANINGS = {
    "f_low": "the band's lowest wave frequency, at the solar system's barycentre and the epoch",
    "f_high": "its highest",
    "h0_ul95": "the upper limit on the strain amplitude h0, at 95% confidence",
    "h0_ul90": "the same at 90%",
    "clean_fraction": "the share of the band for which the limits hold. Instrumental lines, or "
    "noise that is not Gaussian, spoil the rest",
    "status": "`ok`, or `failed` if the band could not be searched",
    "flags": "any of the flags below, separated by spaces",
    "h0_ul95_worst_place": "the limit at 95% for a star in the place that is seen least well. The "
    "others are for a star anywhere in the sky that was searched",
    "ellipticity_ul95": "the limit at 95% on the ellipticity, at `f_low` and the stated distance, "
    "for a moment of inertia of 1e38 kg m²",
    "r_mode_amplitude_ul95": "the limit at 95% on the amplitude of r-modes, likewise, for a star "
    "of 1.4 solar masses and 11.7 km",
    "h0_age": "the h0 of a star of the stated age and distance that gravitational waves alone have "
    "slowed",
    "h0_torque_balance": "the h0 at `f_high` whose waves would carry off all the angular momentum "
    "that accretion brings",
    "noise_asd": "the noise's one-sided amplitude spectral density: a harmonic mean over time and "
    "the detectors",
    "depth": "`noise_asd` over `h0_ul95`",
    "signals": "how many candidates in the band passed every test. The limits lie above them",
    "unexplained": "how many were too loud for noise, and were neither a signal nor a line. The "
    "limits lie above those too",
    "detectors": "those that had data in the band",
}
_METHOD = (
    "Each CSV file has a heading, and a row for each band of frequency. The limits are "
    "frequentist: at that amplitude, that share of simulated signals would have come through "
    "every stage of the search, louder than all in the band but its lines. The signals lie "
    "anywhere in the band and in the ranges that were searched, and have the orientations of the "
    "prior. The limits make no allowance for errors of calibration. An empty cell means that there "
    "is no such limit, and never that it is 0."
)
_OF_THE_STAR = {"age_years": "age {:g} years", "distance_kpc": "distance {:g} kpc"}
_OF_THE_STAR["xray_flux"] = "X-ray flux {:g} erg/cm²/s"


@dataclass(frozen=True)
class ReleasedFile:
    """Of a source or its `variant`, from its `row`, its `bands` and its `setups`."""

    name: str
    row: Record
    bands: Sequence[Record]
    setups: Sequence[Record]
    variant: str = ""

    @property
    def columns(self) -> list[str]:
        """The first, and those others that any band has."""
        filled = {key for band in self.bands for key, cell in band.items() if cell is not None}
        return [name for name in _MEANINGS if name in FIRST_COLUMNS or name in filled]

    def write(self, folder: Path) -> None:
        table = Table(self.name, self.columns, own=BANDS.own.values())
        rows = [{name: band.get(name) for name in table.columns} for band in self.bands]
        write_csv(table, rows, folder / self.name)

    def description(self) -> Iterator[str]:
        row = self.row
        yield f"### {self.name}\n"
        yield f"- Source: {row['source']}" + (f", variant {self.variant}" if self.variant else "")
        if row["status"] != "ok":
            yield "- **Its search has failed or has not been run, so the file has no rows.**"
            return
        yield from (f"- **{statement}**" for statement in unreal.statements([row]))
        if facts := [form.format(row[key]) for key, form in _OF_THE_STAR.items() if key in row]:
            yield f"- Assumed: {', '.join(facts)}"
        dates = f"MJD {row['data_start_mjd']:.1f} to {row['data_end_mjd']:.1f}"
        yield f"- Data: {row['detectors']}, {dates}"
        yield f"- Prior, of which only the orientations matter: {row['prior']}"
        for first in self.setups[:1]:
            yield f"- Sky: {_sky_of(first)}"
            yield f"- Epoch of the frequencies and spin-downs: GPS {first['reference_gps']:.12g}"
        yield from (f"- {_ranges_of(setup)}" for setup in self.setups)


def _sky_of(setup: Record) -> str:
    if "alpha" not in setup:
        return "all of it"
    ra, dec = math.degrees(setup["alpha"]), math.degrees(setup["delta"])
    patch = (
        f"a disc of {setup['sky_area']:.4g} square degrees round " if "sky_area" in setup else ""
    )
    return f"{patch}right ascension {ra:.6f}°, declination {dec:.6f}° (ICRS)"


def _ranges_of(setup: Record) -> str:
    ranges = []
    for name in (key.removesuffix("_low") for key in setup if key.endswith("_low")):
        column = SETUP.columns[f"{name}_low"]
        low, high = column.text(setup[f"{name}_low"]), column.text(setup[f"{name}_high"])
        words = "frequency" if name == "f" else name.replace("_", " ")
        ranges.append(f"{words} {low} to {high} {column.unit}".strip())
    paths = " along a wandering path" if setup["wander"] else ""
    segments = f"{setup['segments']} segments of {24 * setup['coherence_days']:.4g} hours"
    return f"Searched in {segments}{paths}: {'; '.join(ranges)}"


def note_on(files: Sequence[ReleasedFile], versions: Sequence[str]) -> str:
    """In Markdown."""
    made_by = f"These come from the directed search of py5vec {' and '.join(versions)}".strip()
    lines = [TITLE, "", f"{made_by}. {_METHOD}", "", "## Files", ""]
    lines += [
        "The ranges of spin-down are the widest at any frequency. Those that follow from an age τ "
        "are −f/τ ≤ ḟ ≤ 0 and 0 ≤ f̈ ≤ 7 ḟ²/f. With a range of braking indices n, only "
        "f̈ = n ḟ²/f was searched. A variant is another age or distance of the same star, and "
        "its ranges take in its source's.",
        "",
    ]
    for one in files:
        lines += [*one.description(), ""]
    lines += ["## Columns", "", "| Column | Unit | Meaning |", "| --- | --- | --- |"]
    used = {name for one in files for name in one.columns}
    for name in (name for name in _MEANINGS if name in used):
        lines.append(f"| `{name}` | {BANDS.columns[name].unit} | {_MEANINGS[name]} |")
    if raised := flags.joined(*(band["flags"] for one in files for band in one.bands)).split():
        lines += ["", "## Flags", "", "| Flag | Meaning |", "| --- | --- |"]
        lines += [f"| `{flag}` | {flags.FLAGS[flag]} |" for flag in raised]
    return "\n".join([*lines, ""])
