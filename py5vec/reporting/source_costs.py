"""What `py5vec check` says of a directed search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from py5vec.inference.astrophysics import age_limit
from py5vec.inference.priors import Prior
from py5vec.model import intervals
from py5vec.model.times import DAY, YEAR
from py5vec.reporting.sizes import size_text
from py5vec.results.alignment import aligned
from py5vec.searches.directed.budget import Choice, RangeTrials
from py5vec.searches.directed.forecast import Forecast, with_other_coherence
from py5vec.searches.directed.search_cost import MAX_CORE_HOURS, Cost
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.setups import Setups
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.variants import further_core_hours

Seconds = Mapping[str, float]  # of each detector's data
_KEYS = ("coherence_days", "mismatch", "candidates_per_hz")  # that a budget chooses


def hours_text(hours: float) -> str:
    return f"{hours:.2g}" if hours < 99 else f"{hours:,.0f}"


def cost_lines(
    source: Source, forecasts: Sequence[Forecast], seconds: Seconds, prior: Prior
) -> list[str]:
    cost = sum((one.cost for one in forecasts), Cost())
    depth = np.average(
        [one.depth for one in forecasts], weights=[np.ptp(one.frequency) for one in forecasts]
    )
    jobs = "1 sweep" if round(cost.jobs) == 1 else f"{cost.jobs:,.0f} sweeps"
    lines = [
        f"directed: {cost.templates:.3g} templates, in about {hours_text(cost.core_hours)} "
        f"core-hours and {jobs}. Their results take {size_text(cost.stored_bytes)} of disk.",
        *_ranges_lines(source),
        f"The expected depth is {depth:.3g} per root Hz: the 95% upper limit on h0 will be "
        "about the noise's amplitude over that.",
    ]
    if source.core_hours:
        return [*lines, "The budget buys:", *_table_of_ranges(forecasts)]
    (asked,) = forecasts
    others = with_other_coherence(source, asked.setup, seconds, prior)
    return lines + _table_of_coherence(asked, others)


def _ranges_lines(source: Source) -> list[str]:
    top = max(source.frequency)
    first, second = (source.ranges_at(top)[name] for name in ("spin_down", "second_spin_down"))
    lines = [
        f"At {top:g} Hz the spin-down runs from {first[0]:.3g} to {first[1]:.3g} Hz/s, and the "
        f"second from {second[0]:.3g} to {second[1]:.3g} Hz/s^2."
    ]
    if source.braking_index:
        low, high = source.braking_index
        lines[0] += f" Only braking indices from {low:g} to {high:g} are covered."
    if orbit := source.orbit_ranges:
        pairs = orbit.ranges.items()
        ranges = ", ".join(f"{name} {low:.12g} to {high:.12g}" for name, (low, high) in pairs)
        lines.append(f"Its orbits have {ranges}.")
    if source.sky:
        lines.append("It covers the whole sky.")
    elif source.radius_deg:
        lines.append(f"It covers the sky within {source.radius_deg:g} degrees of its place.")
    return lines


def _table_of_coherence(asked: Forecast, others: Sequence[Forecast]) -> list[str]:
    cells = [["coherence_days", "segments", "templates", "core-hours", "depth", ""]]
    for one in others:
        remark = "as configured" if one.segments == asked.segments else ""
        if one.cost.core_hours > MAX_CORE_HOURS:
            remark = "beyond the limit"
        figures = f"{one.cost.templates:.2g}", hours_text(one.cost.core_hours), f"{one.depth:.3g}"
        cells.append([f"{one.coherence_days:.3g}", str(one.segments), *figures, remark])
    return aligned(cells).splitlines()


def _table_of_ranges(forecasts: Sequence[Forecast]) -> list[str]:
    cells = [["Hz", *_KEYS, "core-hours", "each Hz", "depth"]]
    for one in forecasts:
        hours = one.cost.core_hours, one.cost.core_hours / np.ptp(one.frequency)
        figures = *map(hours_text, hours), f"{one.depth:.3g}"
        cells.append([_hertz_text(one.frequency), *_keys_text(one.setup), *figures])
    return aligned(cells).splitlines()


def neighbours_lines(chosen: Mapping[RangeTrials, Choice]) -> list[str]:
    """Of the choice for the range that costs most. Each has its nearest share of candidates."""
    trials, choice = max(chosen.items(), key=lambda pair: pair[1].core_hours)
    rank = trials.at(choice.point).index(choice)
    others = trials.at(choice.point)[max(0, rank - 1) : rank + 2]
    for point in trials.neighbours(choice.point):
        others += trials.at(point)[: rank + 1][-1:]
    cells = [[*_KEYS, "cost", "depth", ""]]
    for one in sorted(others, key=lambda one: one.core_hours):
        figures = (
            f"{one.core_hours / choice.core_hours - 1:+.0%}",
            f"{one.depth / choice.depth - 1:+.1%}",
        )
        cells.append([*_keys_text(one.setup), *figures, "chosen" if one is choice else ""])
    title = f"Its neighbours, from {_hertz_text(trials.frequency)} Hz:"
    return [title, *aligned(cells).splitlines()]


def _keys_text(setup: Setup) -> list[str]:
    days = setup.segments.length / DAY
    return [f"{days:.3g}", f"{setup.mismatch:g}", f"{setup.candidates_per_hz:,.0f}"]


def _hertz_text(ends: Sequence[float]) -> str:
    return f"{min(ends):g} to {max(ends):g}"


def age_line(
    source: Source,
    forecasts: Sequence[Forecast],
    seconds: Seconds,
    noise: Mapping[float, Mapping[str, float]],
) -> str:
    """`noise` has each detector's amplitude spectral density, wherever that is known."""
    assert source.age and source.distance
    of_age = age_limit(source.age * YEAR, source.distance)
    depths = {one.frequency: one.depth for one in forecasts}
    start = f"The age allows an h0 of {of_age:.2g}."
    if not noise:
        return (
            f"{start} The expected limit beats that wherever the noise is below "
            f"{of_age * min(depths.values()):.2g} per root Hz. Its data could not be sampled."
        )
    # Detectors add as their seconds over their noise's power.
    of_network = [
        np.average([asds[name] ** -2 for name in asds], weights=[seconds.get(n, 1) for n in asds])
        for asds in noise.values()
    ]
    beaten = []
    for (low, high), depth in depths.items():
        edges = np.linspace(low, high, 1 + math.ceil(high - low))
        middles = (edges[1:] + edges[:-1]) / 2
        asds = np.exp(np.interp(np.log(middles), np.log(list(noise)), -np.log(of_network) / 2))
        beaten += edges[intervals.runs(asds / depth < of_age)].tolist()
    ranges = " and from ".join(map(_hertz_text, intervals.merge(np.reshape(beaten, (-1, 2)))))
    where = f"from {ranges} Hz" if beaten else "nowhere"
    return f"{start} By a sample of the noise, the expected limit beats that {where}."


def variants_lines(source: Source, setups: Setups, detectors: int) -> list[str]:
    """A line for each."""
    return [
        f"The variant {name} reaches further, and adds about {hours_text(hours)} core-hours."
        if hours
        else f"The variant {name} needs no sweep of its own."
        for name, hours in further_core_hours(source, setups, detectors).items()
    ]
