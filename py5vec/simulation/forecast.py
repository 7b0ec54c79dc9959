"""What the targeted search would achieve with a network of detectors, without any data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.errors import InputError, NoData, collected_warnings
from py5vec.fivevectors.templates import analytic_templates
from py5vec.loaders.lists.noise_curves import NoiseCurve, read_noise
from py5vec.model.detectors import interferometers, network_name, site
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.model.times import DAY, require_gps
from py5vec.results.column import TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.assessment.spin import Spin
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS, SPIN_COLUMNS, star_columns
from py5vec.searches.result import COMMON_COLUMNS, Table
from py5vec.simulation.expected_limit import limit_quantiles
from py5vec.storage import PathName, Record

Noise = PathName | float
_HARMONIC = 2
_MOST_DAYS = 36_525  # a century
_MEAN_POWER = 0.4  # of each polarisation's amplitude over h0, squared, over all orientations

_OWN = """
f_gw h0_ul95 h0_ul95_lo90 h0_ul95_hi90 ellipticity_ul95 q22_ul95 days_to_spin_down_limit
snr_at_spin_down_limit snr distance_kpc noise noise_asd days duty
""".split()  # noqa: SIM905
_DECLARED = (
    meaning_here("h0_ul95",
                 "the median 95% upper limit that the targeted search would set in Gaussian noise"),
    Column("h0_ul95_lo90", ".2e",
           "the start of the range that holds that upper limit in 90% of realisations of the "
           "noise"),
    Column("h0_ul95_hi90", ".2e", "its end"),
    Column("days_to_spin_down_limit", ".3g",
           "the length of run at which the median upper limit reaches the intrinsic spin-down "
           "limit", "days"),
    Column("snr_at_spin_down_limit", ".3g",
           "the signal-to-noise ratio of a signal at the spin-down limit, as the root mean square "
           "over orientations"),
    Column("snr", ".3g",
           "the signal-to-noise ratio of the signal in the par file, if the file has an `H0` and "
           "no `TRANSIENTWINDOWTYPE`"),
    Column("noise", TEXT, "the noise curves"),
    meaning_here("noise_asd", "their level at `f_gw`"),
    Column("days", ".4g", "the length of the run", "days"),
    Column("duty", ".2f", "its duty cycle"),
)  # fmt: skip
TABLE = Table(
    "forecast",
    [*COMMON_COLUMNS, *_OWN, *INTRINSIC_COLUMNS, *SPIN_COLUMNS],
    own=_DECLARED,
    row_for="each pulsar in each network of [a forecast](simulation.md#forecasts)",
)


@dataclass(frozen=True, eq=False)
class Campaign:
    """Each detector's noise, and for how long they all observe."""

    curves: Mapping[str, NoiseCurve]
    days: float
    duty: float

    def __post_init__(self) -> None:
        if not 1 <= self.days <= _MOST_DAYS:
            raise InputError(f"days is {self.days:g}. Give from 1 to {_MOST_DAYS:,} days.")
        if not 0 < self.duty <= 1:
            raise InputError(f"duty is {self.duty:g}. Give a share of the time, such as 0.85.")

    def amplitudes(self, frequency: float, whose: str) -> dict[str, float]:
        """The noise of each detector whose curve reaches that frequency."""
        found, faults = {}, []
        for detector, curve in self.curves.items():
            try:
                curve.require(frequency, frequency, whose)
                found[detector] = float(curve.at(frequency))
            except NoData as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        return found

    def M(self, pulsar: Pulsar, amplitudes: Mapping[str, float]) -> np.ndarray:
        """Over whole days the five sidereal lines are independent, each with Σw = 2 T / S."""
        total = np.zeros((2, 2))
        for detector, amplitude in amplitudes.items():
            templates = analytic_templates(detector, pulsar.position)
            weight = 2 * self.duty * self.days * DAY / amplitude**2
            total += weight * (templates.conj().T @ templates).real
        return total


def forecast(
    pulsars: Pulsar | Iterable[Pulsar | PathName] | PathName,
    detectors: str | Sequence[str],
    noise: Noise | Sequence[Noise],
    *,
    days: float,
    duty: float = 0.85,
    start: float | None = None,
    stars: Mapping[str, Star] | None = None,
    noise_column: str | int | Sequence[str | int | None] | None = None,
    noise_kind: str | Sequence[str | None] | None = None,
) -> tuple[Record, ...]:
    """The median upper limit that each pulsar would get, and what it implies.

    Parameters
    ----------
    pulsars : Pulsar or path, or a list of them
        Timing models or par files, or else the path of the ATNF catalogue.
    detectors : str or sequence of str
        Such as ["H1", "L1"].
    noise : str, path or float, or a sequence of them
        A curve's name, a file or a level per √Hz: one for all detectors, or one for each.
    days : float
        The length of the observing run, in days.
    duty : float
        The fraction of it in which a detector has data.
    start : float, optional
        In GPS seconds. The spin is then that in the middle of the run, and not at each model's own
        epoch.
    stars : dict of Star, optional
        The distances, as `read_stars` gives them.
    noise_column : str or int, or a sequence of them, optional
        Which of a file's columns to take, by heading or by number, where the frequency is 1.
    noise_kind : str, or a sequence of them, optional
        "psd" for a power spectrum.

    Returns
    -------
    tuple of dict
        The rows of `forecast.csv`.
    """
    if start is not None:
        require_gps(start, "start")
    campaign = Campaign(_curves(detectors, noise, noise_column, noise_kind), days, duty)
    unusable: Mapping[str, str] = {}
    if isinstance(pulsars, Pulsar):
        pulsars = [pulsars]
    if not isinstance(pulsars, Iterable) or isinstance(pulsars, str):
        from py5vec.loaders.lists.atnf_models import read_all

        pulsars, listed, unusable = read_all(pulsars)
        stars = {**listed, **(stars or {})}
    models = [one if isinstance(one, Pulsar) else Pulsar.read(one) for one in pulsars]
    rows = [_row(pulsar, (stars or {}).get(pulsar.name), campaign, start) for pulsar in models]
    for name, reason in unusable.items():
        rows += TABLE.whole([_skipped(name, campaign, reason)])
    if not any(row["status"] == "ok" for row in rows):
        raise InputError(rows[0]["reason"] if rows else "No pulsars were given. Name at least one.")
    return tuple(rows)


def _for_each(given: Any, count: int, what: str) -> list[Any]:
    """One value for each of `count` detectors."""
    values = list(given) if isinstance(given, list | tuple) else [given]
    if len(values) not in (1, count):
        raise InputError(
            f"{len(values)} {what} are given for {count} detectors. "
            "Give one for all, or one for each."
        )
    return values if len(values) == count else values * count


def _curves(
    detectors: str | Sequence[str], noise: Any, column: Any, kind: Any
) -> dict[str, NoiseCurve]:
    names = detectors.split(",") if isinstance(detectors, str) else list(detectors)
    noises = _for_each(noise, len(names), "noises")
    columns = _for_each(column, len(names), "columns of noise")
    kinds = _for_each(kind, len(names), "kinds of noise")
    curves: dict[str, NoiseCurve] = {}
    for name, curve in zip(names, map(read_noise, noises, columns, kinds), strict=True):
        for detector in interferometers(name):
            site(detector)
            if detector in curves:
                raise InputError(f"{detector} is among the detectors twice. Remove one.")
            curves[detector] = curve
    return curves


def _skipped(name: str, campaign: Campaign, reason: str) -> Record:
    detectors = network_name(campaign.curves)
    return {"pulsar": name, "detectors": detectors, "status": "skipped", "reason": reason}


def _row(pulsar: Pulsar, star: Star | None, campaign: Campaign, start: float | None) -> Record:
    gps = float(pulsar.epoch("PEPOCH")) if start is None else start + campaign.days * DAY / 2
    spin = Spin.near(pulsar, gps)
    frequency = _HARMONIC * spin.frequency
    try:
        amplitudes = campaign.amplitudes(frequency, pulsar.name)
    except NoData as fault:
        return TABLE.whole([_skipped(pulsar.name, campaign, str(fault)) | {"f_gw": frequency}])[0]
    M = campaign.M(pulsar, amplitudes)
    low, median, high = limit_quantiles(M).tolist()
    row: Record = {
        "pulsar": pulsar.name,
        "detectors": network_name(amplitudes),
        "f_gw": frequency,
        "h0_ul95": median,
        "h0_ul95_lo90": low,
        "h0_ul95_hi90": high,
        "noise": " ".join(dict.fromkeys(curve.name for curve in campaign.curves.values())),
        "noise_asd": float(np.mean(np.array(list(amplitudes.values())) ** -2) ** -0.5),
        "days": campaign.days,
        "duty": campaign.duty,
    }
    if pulsar.injection:
        signal = pulsar.injection.amplitudes
        row["snr"] = math.sqrt(2 * (signal.conj() @ M @ signal).real)
    with collected_warnings() as said:
        row |= star_columns(pulsar, spin, median, _HARMONIC, star)
    if most := row.get("h0_spin_down_intrinsic"):
        row["days_to_spin_down_limit"] = campaign.days * (median / most) ** 2
        row["snr_at_spin_down_limit"] = most * math.sqrt(2 * _MEAN_POWER * np.trace(M))
    return TABLE.whole([row], said)[0]
