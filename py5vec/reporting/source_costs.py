"""What `py5vec check` says of a directed search."""

from collections.abc import Sequence

from py5vec.reporting.sizes import size_text
from py5vec.results.alignment import aligned
from py5vec.searches.directed.division import MAX_CORE_HOURS
from py5vec.searches.directed.forecast import Forecast
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.variants import further_core_hours


def _hours(forecast: Forecast) -> str:
    return _hours_text(forecast.cost.core_hours)


def _hours_text(hours: float) -> str:
    return f"{hours:.2g}" if hours < 99 else f"{hours:,.0f}"


def cost_text(source: Source, asked: Forecast, others: Sequence[Forecast]) -> str:
    top = max(source.frequency)
    first, second = (source.ranges_at(top)[name] for name in ("spin_down", "second_spin_down"))
    jobs = "1 sweep" if round(asked.cost.jobs) == 1 else f"{asked.cost.jobs:,.0f} sweeps"
    lines = [
        f"directed: {asked.cost.templates:.3g} templates, in about {_hours(asked)} core-hours and "
        f"{jobs}. Their results take {size_text(asked.cost.stored_bytes)} of disk.",
        f"At {top:g} Hz the spin-down runs from {first[0]:.3g} to {first[1]:.3g} Hz/s, and the "
        f"second from {second[0]:.3g} to {second[1]:.3g} Hz/s^2.",
        f"The expected depth is {asked.depth:.3g} per root Hz: the 95% upper limit on h0 will be "
        "about the noise's amplitude over that.",
    ]
    if source.braking_index:
        low, high = source.braking_index
        lines[1] += f" Only braking indices from {low:g} to {high:g} are covered."
    if orbit := source.orbit_ranges:
        pairs = orbit.ranges.items()
        ranges = ", ".join(f"{name} {low:.12g} to {high:.12g}" for name, (low, high) in pairs)
        lines.insert(2, f"Its orbits have {ranges}.")
    if source.sky:
        lines.insert(2, "It covers the whole sky.")
    elif source.radius_deg:
        lines.insert(2, f"It covers the sky within {source.radius_deg:g} degrees of its place.")
    cells = [["coherence_days", "segments", "templates", "core-hours", "depth", ""]]
    for one in others:
        remark = "as configured" if one.segments == asked.segments else ""
        if one.cost.core_hours > MAX_CORE_HOURS:
            remark = "beyond the limit"
        figures = f"{one.cost.templates:.2g}", _hours(one), f"{one.depth:.3g}"
        cells.append([f"{one.coherence_days:.3g}", str(one.segments), *figures, remark])
    return "\n    ".join([*lines, *aligned(cells).splitlines()])


def variants_text(source: Source, setup: Setup, detectors: int) -> list[str]:
    """A line for each."""
    return [
        f"The variant {name} reaches further, and adds about {_hours_text(hours)} core-hours."
        if hours
        else f"The variant {name} needs no sweep of its own."
        for name, hours in further_core_hours(source, setup, detectors).items()
    ]
