"""The block `sources`, before any job is planned: its faults, its bands, and its cost."""

from collections.abc import Mapping, Sequence

from py5vec.campaign.jobs.search import PlannedSegment, SourceData, Stretches
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.loaders.lists.published_limits import read_published
from py5vec.model.target import FrequencyBand, Target
from py5vec.searches.directed import division
from py5vec.searches.directed.budget import choose_setups, spend
from py5vec.searches.directed.search_cost import TooCostly, cost_of_all, require_affordable
from py5vec.searches.directed.setups import setup_of
from py5vec.searches.directed.source import PLACE_KEYS, Source, check_place
from py5vec.searches.directed.variants import further_core_hours
from py5vec.storage import Record


def source_of(name: str, keys: Record) -> Source:
    return Source(name=name, **{key: value for key, value in keys.items() if key != "inject"})


def as_varied(source: Source, settings: Record) -> Source:
    """As the variant has it, if the settings name one."""
    return source.variant(settings["variant"]) if "variant" in settings else source


def read_targets(given: Mapping[str, Record]) -> dict[Target, list[FrequencyBand]]:
    sources = [source_of(name, keys) for name, keys in given.items()]
    batches = {one.target: division.cut(one.frequency, division.BATCH_WIDTH) for one in sources}
    return {target: [FrequencyBand(*ends) for ends in cuts] for target, cuts in batches.items()}


def check_sources(settings: Record) -> None:
    read_targets(settings["sources"])
    for name, keys in settings["sources"].items():
        read_published(keys.get("published"))
        if "inject" in keys:
            _check_injected_place(source_of(name, keys), keys["inject"])
        if "orbit" in keys.get("inject", {}) and "orbit" not in keys:
            raise InputError(f"sources.{name}.inject has an orbit. Give the source one too.")
        if "inject" in keys and "orbit" in keys and "orbit" not in keys["inject"]:
            raise InputError(f"sources.{name}.inject needs an `orbit`, since the source has one.")
    if settings["inject"] and not settings.get("pulsars"):
        raise InputError(
            "inject is an offset from a timing model, and a source has none. Put it in the "
            "source's own block, with its `frequency`."
        )


def _check_injected_place(source: Source, signal: Record) -> None:
    block, given = f"sources.{source.name}.inject", [key for key in PLACE_KEYS if key in signal]
    if not source.sky_axis and given:
        raise InputError(
            f"{block} has a place, and the source has only its own. Leave out `ra` and `dec` "
            "there, or give the source a `radius_deg`."
        )
    if source.sky_axis and len(given) < len(PLACE_KEYS):
        raise InputError(f"{block} needs `ra` and `dec`, since the source covers some of the sky.")
    if given:
        check_place(block, signal["ra"], signal["dec"])


def frequencies_met(
    settings: Record,
    name: str,
    batches: Sequence[FrequencyBand],
    span: tuple[float, float],
    stretches: Stretches,
) -> list[FrequencyBand]:
    source = source_of(name, settings["sources"][name])
    setups = choose_setups(source, *span, stretches, len(settings["data"]))
    source = as_varied(source, settings)
    try:
        require_affordable(source, setups, len(settings["data"]))
    except TooCostly as fault:  # whose files are never opened, so their gaps are unknown
        from py5vec.reporting.source_costs import cost_lines
        from py5vec.searches.directed.forecast import forecast

        seconds = dict.fromkeys(settings["data"], max(span) - min(span))
        prior = Prior.from_settings(settings["inference"])
        costs = cost_lines(source, forecast(source, setups, seconds, prior), seconds, prior)
        raise InputError("\n    ".join([f"{fault} If its data had no gaps:", *costs])) from None
    ends = ((one.low, one.high) for one in batches)
    met = (division.frequencies_met(source, setup_of(setups, one), one) for one in ends)
    return [FrequencyBand(*one) for one in met]


def preview(segments: Sequence[PlannedSegment], settings: Record) -> str:
    from py5vec.reporting import source_costs
    from py5vec.searches.directed.forecast import forecast

    seen, detectors = segments[0], len(settings["data"])
    source = source_of(seen.pulsar.name, settings["sources"][seen.pulsar.name])
    if (width := source.frequency[1] - source.frequency[0]) > 2 * seen.held:
        raise InputError(
            f"its heterodyned data hold only {2 * seen.held:.3g} Hz, and the search is {width:.3g} "
            "Hz wide. Narrow it, or use SFTs, SFDB or BSD files, or strain."
        )
    data = seen.of_source
    assert data
    setups = choose_setups(source, *data.span, data.stretches, detectors)
    prior = Prior.from_settings(settings["inference"])
    forecasts = forecast(source, setups, seen.seconds, prior)
    lines = source_costs.cost_lines(source, forecasts, seen.seconds, prior)
    if source.core_hours:
        lines += source_costs.neighbours_lines(spend(source, *data.span, data.stretches, detectors))
    if source.core_hours and source.age and source.distance:
        lines.append(source_costs.age_line(source, forecasts, seen.seconds, data.noise()))
    return "\n    ".join([*lines, *source_costs.variants_lines(source, setups, detectors)])


def total(settings: Record, sources: Mapping[str, SourceData]) -> str:
    from py5vec.reporting.source_costs import hours_text

    detectors, hours = len(settings["data"]), 0.0
    for name, data in sources.items():
        source = source_of(name, settings["sources"][name])
        setups = choose_setups(source, *data.span, data.stretches, detectors)
        hours += cost_of_all(source, setups, detectors).core_hours
        hours += sum(further_core_hours(source, setups, detectors).values())
    return f"The {len(sources)} sources take about {hours_text(hours)} core-hours in all."


def variants_of(settings: Record, name: str) -> list[str]:
    return list(settings["sources"][name].get("variants", ()))
