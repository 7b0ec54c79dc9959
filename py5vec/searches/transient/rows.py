"""From the search of one range of windows to its row, its map and its limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.known_lines import Lines
from py5vec.errors import warn
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.searches import flags
from py5vec.searches.assessment.quality import Quality, depth
from py5vec.searches.result import amended
from py5vec.searches.transient import glitch_energy, limits
from py5vec.searches.transient.candidate import examine_loudest
from py5vec.searches.transient.posterior import WindowPosterior
from py5vec.searches.transient.sources import SearchedWindows
from py5vec.searches.transient.windows import Windows
from py5vec.storage import Record

_SOME_GAPS = 0.05  # of the windows. If more hold no data, the limit is not a 95% one for them all
_MOSTLY_GAPS = 0.5


@dataclass(frozen=True, eq=False)
class Setting:
    """What all of a pulsar's ranges share. `glitches` are GPS times, and `distance` is in kpc."""

    pulsar: Pulsar
    prior: Prior
    lines: Lines
    glitches: Sequence[float]
    distance: float | None


@dataclass(frozen=True, eq=False)
class RangeResult:
    """One of a `TransientResult`'s rows, and one of its maps."""

    row: Record
    map: Record
    searched: SearchedWindows


def summarise(
    searched: SearchedWindows, setting: Setting, glitch: float | None, rng: np.random.Generator
) -> RangeResult:
    """`glitch` is the one that this range follows."""
    mapped, offsets = searched.fit.map, searched.offsets
    windows = mapped.windows
    harmonic = searched.vectors[0].harmonic
    prior = setting.prior.at_harmonic(harmonic)
    detectors = network_name(vector.detector for vector in searched.vectors)
    half_widths = offsets.half_widths if offsets else ()
    quality = Quality(setting.pulsar, searched.vectors, half_widths, glitches=setting.glitches)

    posterior = WindowPosterior.of(mapped, prior)
    _warn_of_gaps(setting.pulsar, windows, posterior.unseen)
    by_duration = limits.by_duration(searched, prior, rng)
    upper_limit = posterior.averaged.upper_limit()
    if offsets:  # the posterior is of the best offsets alone
        on_model = WindowPosterior.of(offsets.on_model, prior).averaged.upper_limit()
        of_all_offsets = limits.over_all_windows(searched, posterior.prior_masses, prior, rng)
        upper_limit = max(upper_limit, on_model, of_all_offsets)

    loudest = examine_loudest(searched, setting.lines)
    window = loudest.fit.map.loudest
    estimates = posterior
    if loudest.fit is not searched.fit:  # it was followed out
        estimates = WindowPosterior.of(loudest.fit.map, prior)
        upper_limit = max(upper_limit, estimates.averaged.upper_limit())

    def glitch_limit(shape: str) -> float | None:
        return glitch_energy.h0_root_duration(
            setting.pulsar,
            glitch=glitch,
            distance=setting.distance,
            spin=quality.spin.frequency,
            harmonic=harmonic,
            shape=shape,
        )

    conditions = {
        **loudest.conditions(),
        "prior_conflict": loudest.conflicts_with(prior),
        "mostly_gaps": posterior.unseen > _MOSTLY_GAPS,
        "prior_limited": posterior.reaches_amplitude_max or estimates.reaches_amplitude_max,
    }
    of_glitch = glitch_limit(window.shape)
    stated = replace(setting.prior, amplitude_max=posterior.prior.amplitude_max)
    row = {
        "detectors": detectors,
        "two_f": loudest.fit.map.peak,
        "start_gps": round(window.start),
        "duration_days": window.duration / DAY,
        "best_window": window.shape,
        "ln_bayes": posterior.averaged.ln_bayes - math.log(offsets.templates if offsets else 1),
        "p_value": searched.noise.p_value(searched.loudest),
        "h0_ul95": upper_limit,
        "h0_mean": estimates.averaged.h0_mean,
        "start_mean_gps": round(estimates.start.mean),
        "start_std_days": estimates.start.std / DAY,
        "duration_mean_days": estimates.duration.mean / DAY,
        "duration_std_days": estimates.duration.std / DAY,
        "first_start_gps": round(windows.first),
        "last_start_gps": round(windows.last),
        "shortest_days": windows.shortest / DAY,
        "longest_days": windows.longest / DAY,
        **dict(zip(("frequency_half_width", "spin_down_half_width"), half_widths, strict=False)),
        "glitch_gps": None if glitch is None else round(glitch),
        "h0_glitch_energy": None if of_glitch is None else of_glitch / math.sqrt(window.duration),
        "prior": str(replace(stated, uniform_in=stated.amplitude_name("exact"))),
        "flags": flags.raised(conditions),
        **loudest.fit.source.columns(),
        **loudest.checks.columns(),
        **loudest.verdict.columns(),
    }
    shown = {
        "starts": windows.starts,
        "durations": windows.durations / DAY,
        "two_f": mapped.two_f,
        "posterior": posterior.masses,
        "limits": _limit_columns(by_duration, glitch_limit(windows.shape)),
    }
    row = amended(row, quality.columns(detectors))
    return RangeResult(row | depth(row), shown, searched)


def _warn_of_gaps(pulsar: Pulsar, windows: Windows, unseen: float) -> None:
    if unseen > _SOME_GAPS:
        warn(
            f"{pulsar.name}: {unseen:.0%} of the windows that start from GPS "
            f"{windows.first:.0f} hold no data. The limit is of the others alone."
        )


def _limit_columns(found: limits.LimitsByDuration, h0_root_duration: float | None) -> Record:
    return {
        "duration_days": found.durations / DAY,
        "h0_ul95": found.h0,
        "h0_glitch_energy": (h0_root_duration or np.nan) / np.sqrt(found.durations),
    }
