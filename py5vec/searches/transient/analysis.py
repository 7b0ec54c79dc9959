"""From the blocks of one range of start times to its row and its map."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference import astrophysics, diagnostics, frequentist
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches import flags
from py5vec.searches.maxima import Maxima
from py5vec.searches.quality import Quality
from py5vec.searches.result import amended
from py5vec.searches.spin import Spin
from py5vec.searches.transient.posterior import WindowPosterior
from py5vec.searches.transient.windows import SHAPES, Windows
from py5vec.spectra import blocks as block_terms
from py5vec.spectra.band import as_matrices
from py5vec.spectra.blocks import Blocks
from py5vec.storage import Record

_WORK = 1e9  # windows to simulate
_ALONE = 300.0  # seconds of a window's data that give a detector its own 2F
_LEEWAY = 20  # a signal's own envelope is not the window's, which leaves a tenth of it unfitted


@dataclass(frozen=True, eq=False)
class Found:
    """Each detector's blocks, the 5-vectors of the data that they come from, and a function that
    gives those of the data between two GPS times. A search over offsets has its own loudest 2F,
    with its distribution, its columns and its half-widths, and can tell whether it is `on_a_line`
    between two times."""

    windows: Windows
    blocks: Sequence[tuple[str, Blocks]]
    vectors: Sequence[FiveVector]
    within: Callable[[float, float], Sequence[FiveVector]]
    over_offsets: tuple[float, Maxima, Record, Sequence[float]] | None = None
    on_a_line: Callable[[float, float], bool | None] = lambda *_: None

    @cached_property
    def total(self) -> Blocks:
        return Blocks.total([own for _, own in self.blocks])

    @cached_property
    def map(self) -> tuple[np.ndarray, np.ndarray]:
        return self.windows.map(self.total)

    @property
    def loudest(self) -> tuple[float, float]:
        """That window's start and duration."""
        i, j = np.unravel_index(np.argmax(self.map[0]), self.map[0].shape)
        return self.windows.starts[i], self.windows.durations[j]


def analyse(
    pulsar: Pulsar,
    found: Found,
    prior: Prior,
    glitches: Sequence[float],
    star: tuple[float | None, float | None],
    rng: np.random.Generator,
) -> tuple[Record, Record] | None:
    """`star` is this range's glitch and the distance. None if no window has data."""
    windows, blocks, harmonic = found.windows, found.total, found.vectors[0].harmonic
    two_f, trace = found.map
    if not trace.any():
        return None
    best, peak, own_prior = found.loudest, float(two_f.max()), prior.at_harmonic(harmonic)
    if found.over_offsets:
        loudest, noise, row, searched = found.over_offsets
    else:
        size = two_f.size + (
            two_f.shape[1] * len(blocks.seconds) if windows.shape != SHAPES[0] else 0
        )
        draws = [
            windows.map(blocks.noise(rng))[0].max()
            for _ in range(int(np.clip(_WORK / size, 200, 1000)))
        ]
        loudest, row, searched = peak, {}, ()
        noise = Maxima(np.array(draws, float), power=3.0 if windows.shape == SHAPES[0] else 2.0)
    posterior, name = (
        WindowPosterior(windows, blocks, two_f, trace, own_prior),
        network_name(n for n, _ in found.blocks),
    )
    if posterior.unseen > 0.05:
        warn(
            f"{pulsar.name}: {posterior.unseen:.0%} of the windows that start from GPS "
            f"{windows.first:.0f} hold no data. The limit is of the others alone."
        )
    significant = noise.p_value(loudest) < flags.CANDIDATE
    listed = found.on_a_line(best[0], best[0] + best[1]) if significant else None
    conditions = {
        "incoherent": diagnostics.agreement(peak, _singles(found)) < diagnostics.FLAG_P_VALUE,
        "timing": not found.over_offsets and _lacks_glitch(pulsar, found, glitches),
        "poor_fit": significant and _fits_poorly(found),
        "vetoed": listed,
        "mostly_gaps": posterior.unseen > 0.5,
        "prior_limited": posterior.cdf(0.95 * prior.amplitude_max) < 0.999,
    }
    (start, start_std), (lasts, lasts_std) = posterior.moments(0), posterior.moments(1)
    limits = _limits(windows, blocks, trace, max(peak, noise.median), own_prior, rng)
    quality = Quality(pulsar, found.vectors, searched)
    energy = _glitch_limit(pulsar, quality.spin, *star, windows.shape, harmonic)
    limits["h0_glitch_energy"] = (energy or np.nan) / np.sqrt(limits["duration_days"] * DAY)
    row = row | {
        "detectors": name,
        "two_f": peak,
        "start_gps": round(best[0]),
        "duration_days": float(best[1] / DAY),
        "ln_bayes": posterior.ln_bayes - math.log(row.get("templates", 1)),
        "p_value": noise.p_value(loudest),
        "h0_ul95": posterior.upper_limit(),
        "h0_mean": posterior.h0_mean,
        "start_mean_gps": round(start),
        "start_std_days": start_std / DAY,
        "duration_mean_days": lasts / DAY,
        "duration_std_days": lasts_std / DAY,
        "first_start_gps": round(windows.first),
        "last_start_gps": round(windows.last),
        "glitch_gps": star[0] and round(star[0]),
        "h0_glitch_energy": energy and energy / math.sqrt(best[1]),
        "prior": str(replace(prior, uniform_in=prior.amplitude_name("exact"))),
        "veto_known_line": flags.VERDICTS[listed],
        "flags": flags.raised(conditions),
    }
    shown = {"starts": windows.starts, "durations": windows.durations / DAY, "two_f": two_f}
    row = amended(row, quality.columns(name))
    return row, shown | {"posterior": posterior.masses, "limits": limits}


def _singles(found: Found) -> list[float]:
    """The 2F in the loudest window of each detector that has data in it. Over offsets, one that
    has none still has some y there, from the blurring of its other data."""
    g, values = found.windows.envelope(*found.loudest), []
    for name in sorted({name for name, _ in found.blocks}):
        own = Blocks.total([blocks for one, blocks in found.blocks if one == name])
        if own.seconds @ g**2 >= _ALONE:
            values.append(float(block_terms.two_f(*found.windows.terms(own, *found.loudest))))
    return values


def _fits_poorly(found: Found) -> bool:
    """Whether a detector's five lines in the loudest window are unlike a signal's."""
    start, duration = found.loudest
    vectors = [replace(v, segment=0) for v in found.within(start, start + duration)]
    fits = (
        diagnostics.line_fit([v for v in vectors if v.detector == name], _LEEWAY)[2]
        for name in {vector.detector for vector in vectors}
    )
    return any(p is not None and p < diagnostics.POOR_FIT_BELOW for p in fits)


def _lacks_glitch(pulsar: Pulsar, found: Found, glitches: Sequence[float]) -> bool:
    """Whether the timing model neither describes an earlier glitch nor was fitted after it."""
    model = Pulsar.remembered(par) if (par := found.vectors[0].par) else pulsar
    end = max(found.windows.last + DAY, *(vector.end for vector in found.vectors))
    over = min(
        found.windows.first - DAY, float(model.epoch("PEPOCH"))
    )  # before the model's own time
    for glitch in glitches:
        known = any(abs(epoch - glitch) < DAY for epoch in model.glitches)
        if (
            over < glitch < end
            and not known
            and model.fitted_span[0] < mjd_from_seconds(glitch) - 1
        ):
            warn(
                f"{pulsar.name}: the par file has no glitch at GPS {glitch:.0f}, so the frequency "
                "after it is unknown. Add the glitch's terms, or set transient.offsets: true."
            )
            return True
    return False


def _limits(
    windows: Windows,
    blocks: Blocks,
    trace: np.ndarray,
    level: float,
    prior: Prior,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """For each of some durations, the h0 at which 95% of signals exceed `level` in their own
    window. They start at any time in the range that leaves the window some data."""
    wanted = np.geomspace(windows.durations[0], windows.durations[-1], 24)
    columns = np.unique(np.searchsorted(windows.durations, wanted - 1))
    columns, limits = columns[trace[:, columns].any(axis=0)], []
    for j in columns:
        starts = windows.starts[trace[:, j] > 0]
        starts = starts[:: 1 + len(starts) // 24]
        M = np.array(
            [as_matrices(windows.terms(blocks, t, windows.durations[j])[1]) for t in starts]
        )
        drawn = M[np.arange(frequentist.DRAWS) % len(M)]
        limits.append(frequentist.limit_above(np.array(level), drawn, prior, rng)[0])
    return {"duration_days": windows.durations[columns] / DAY, "h0_ul95": np.array(limits)}


def _glitch_limit(
    pulsar: Pulsar,
    spin: Spin,
    glitch: float | None,
    distance: float | None,
    shape: str,
    harmonic: float,
) -> float | None:
    """h0 √τ if the wave carried off the energy of the glitch's whole step in spin."""
    labels = [
        n for n in pulsar.glitch_labels if glitch and abs(pulsar.epoch(f"GLEP_{n}") - glitch) < DAY
    ]
    step = sum(
        pulsar.value(f"GL{term}_{n}") for n in labels for term in ("F0", "F0D", "F0D2", "F0D3")
    )
    if not (glitch and step > 0 and distance):
        return None
    share = 2 if shape == "exponential" else 1  # whose power lasts half its time constant
    return astrophysics.spin_down_limit(spin.frequency, -share * step, distance, harmonic)
