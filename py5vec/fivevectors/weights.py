"""Noise weights w = 1 / E|noise|², robust to drifts, bursts and the signal itself."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec import storage
from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.offsource import band_level
from py5vec.fivevectors.quiet import Quiet, find_quiet
from py5vec.fivevectors.templates import covariance_of, harmonics_of, sidereal_basis
from py5vec.model import intervals, left_out
from py5vec.model.series import CorrectedSeries

MIN_SAMPLES = 16
WINDOWS = (16 * 3600, 4 * 3600)  # seconds
LEAST_IN_WINDOW = 64  # samples, for stretches that are short or coarsely sampled
OUTLIER = 16.0  # |noise|² over its mean: Gaussian noise passes it once in 9 million samples
# Noise-free simulations would have no finite weight. This keeps their SNR below a million.
MAX_POWER = 1e11

# The signal is fitted before the noise is known, so garbage must be kept out of that first fit.
_GARBAGE = 30  # times the typical amplitude: far beyond noise, and beyond a signal's daily swing
_ROUGH_FITS = 2  # a second fit is no longer pulled by the outliers that the first one found
_ROUGH_OUTLIER = 1.5 * OUTLIER  # lenient, since a running median scatters more than a mean
_MOST_MEAN_OVER_MEDIAN = 3  # a burst raises the running mean, and must not hide behind it
_MEDIAN_BLOCK = 3600  # seconds: short enough to follow a detector's changes of state
_MEDIAN_OVER_MEAN = np.log(2)  # of |noise|², which is exponential

_CLEARLY_BETTER = 3  # the gain in ln likelihood for which a shorter window is taken
_LEAST_UNBIASING = 0.1  # keeps the weights of a handful of samples positive
_FILTER_NEIGHBOURS = 2  # samples on each side that a low-pass filter makes resemble a sample
# Noise is called coloured if its level near the signal is off by both of these.
_COLOUR_SIGMAS = 4.5  # standard errors, which white noise passes once in 150,000 series
_LEAST_COLOUR = 0.1  # in ln power: less moves a limit by under 5%

# Guards against rounding.
_RANK_TOLERANCE = 1e-9  # weaker combinations of the five harmonics are not counted as fitted
_FIT_TOLERANCE = 1e-12  # and weaker ones than this are not fitted at all
_LEAST_RESIDUAL = 1e-9  # of the typical amplitude, so that noise-free data have a variance
_MOST_SUMMED = 1e9  # times the typical power: more would swamp the rounding of a running sum

_LISTED_STRETCHES = 5  # in a warning


@dataclass(frozen=True, eq=False)
class Weighted:
    """The good samples of a series, with their weights, less outliers and dead stretches.

    `residual` is the data less its best fit by the five harmonics in `basis`. `dead` counts the
    samples that were too quiet to be true.
    """

    series: CorrectedSeries
    weights: np.ndarray
    residual: np.ndarray
    basis: np.ndarray
    outliers: int
    dead: int = 0
    warnings: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    def between(self, start: float, end: float) -> "Weighted":
        keep = (self.series.times >= start) & (self.series.times < end)
        share = np.count_nonzero(keep) / len(keep)
        return replace(
            self,
            series=self.series.within(np.array([[start, end]])),
            weights=self.weights[keep],
            residual=self.residual[keep],
            basis=self.basis[:, keep],
            outliers=round(self.outliers * share),
            dead=round(self.dead * share),
        )

    def reweighed(self, noise: np.ndarray) -> "Weighted":
        """With the weights of `noise`: these samples less a signal that is not a steady one."""
        # The dead stretches are gone. What now looks quiet is only where the signal fitted best.
        second = _weigh(replace(self.series, data=noise), self.basis, uniform=False)
        kept = np.isin(self.series.times, second.series.times)
        series = self.series.select(kept)
        return replace(
            self,
            series=series,
            weights=second.weights,
            residual=second.residual,
            basis=second.basis,
        )

    def applied_to(self, series: CorrectedSeries) -> "Weighted":
        """These weights, which were measured without a signal, for the `series` that has it."""
        series = series.select(np.isin(series.times, self.series.times))
        return replace(self, series=series, weights=_within_max_power(self.weights, series))

    def write(self, path: storage.PathName, *, provenance: storage.Record | None = None) -> None:
        """The samples themselves stay in their series' file."""
        about = {name: getattr(self, name) for name in ("outliers", "dead", "warnings", "flags")}
        arrays = {"times": self.series.times, "weights": self.weights}
        storage.write_arrays(path, "weights", {"weights": about, "provenance": provenance}, arrays)

    @classmethod
    def read(cls, path: storage.PathName, series: CorrectedSeries) -> "Weighted":
        record, arrays = storage.read_arrays(path, "weights")
        series, weights = series.select(np.isin(series.times, arrays["times"])), arrays["weights"]
        basis = sidereal_basis(series.times)
        residual = _residual(series.data, basis, weights)
        return cls(series, weights, residual, basis, **storage.frozen(record["weights"]))


def weigh(series: CorrectedSeries, *, uniform: bool = False) -> Weighted:
    """Weights from a running variance, or with `uniform` from one variance for all samples.

    Each sample is left out of its own variance, and the signal is subtracted first. Either would
    otherwise weight the data against the signal, and lower h0.
    """
    with collected_warnings() as said:
        if damage := left_out.damage_report(series.left_out):
            warn(f"{series.pulsar} in {series.detector}: {damage}")
        series = series.select(~series.gaps)
        basis = sidereal_basis(series.times)
        quiet = _dead_stretches(series, basis)
        weighted = _weigh(series.select(~quiet.dead), basis[:, ~quiet.dead], uniform)
    flags = tuple(series.flags)
    if quiet.doubtful:
        flags += ("too_quiet",)
    dead = int(np.count_nonzero(quiet.dead))
    return replace(weighted, dead=dead, warnings=(*series.warnings, *said), flags=flags)


def _dead_stretches(series: CorrectedSeries, basis: np.ndarray) -> Quiet:
    x, who = series.data, f"{series.pulsar} in {series.detector}"
    typical = float(np.median(np.abs(x)))
    # No sample counts for more than a typical one, and a loud run leaves the fit to a quiet one.
    weights = 1 / np.maximum(_running_median(np.abs(x) ** 2, series), typical**2)
    fit = _residual(x, basis, weights * (weights * np.abs(x) ** 2 < _GARBAGE**2))
    quiet = find_quiet(series.times, series.dt, x, _power(fit, typical))
    if quiet.dead.any():
        spans = series.times[intervals.runs(quiet.dead) - [0, 1]]
        listed = ", ".join(f"{start:.0f} to {end:.0f}" for start, end in spans[:_LISTED_STRETCHES])
        if len(spans) > _LISTED_STRETCHES:
            listed += f" and {len(spans) - _LISTED_STRETCHES} more times"
        if quiet.factor < np.inf:
            symptom = f"are {quiet.factor**0.5:.3g} times quieter than the detector otherwise is"
        else:
            symptom = "hold one value"
        warn(
            f"{who}: {np.count_nonzero(quiet.dead) * series.dt / 3600:.3g} hours are left out, "
            f"at GPS {listed}. They {symptom}, as dead data do."
        )
    if quiet.doubtful:
        warn(
            f"{who}: the noise is far lower for days than in the rest of the data. If that is "
            "real, give those days as an observing run; if not, leave them out with `segments`."
        )
    return quiet


def _weigh(series: CorrectedSeries, basis: np.ndarray, uniform: bool) -> Weighted:
    x = series.data
    typical = float(np.median(np.abs(x)))
    weights = 1.0 * (np.abs(x) < _GARBAGE * typical)
    for _ in range(_ROUGH_FITS):
        power = _power(_residual(x, basis, weights), typical)
        scale = _running_median(power, series) / _MEDIAN_OVER_MEAN
        weights = (power < _ROUGH_OUTLIER * scale) / scale
    power = _power(_residual(x, basis, weights), typical)
    variance, _ = _running_mean(power, weights > 0, series, WINDOWS[-1])
    good = power < OUTLIER * np.minimum(variance, _MOST_MEAN_OVER_MEDIAN * scale)
    series, basis, power = series.select(good), basis[:, good], power[good]

    variance, count = _best_variance(power, series, () if uniform else WINDOWS)
    # The fit has absorbed some noise, and 1 / variance is too large on average. Both corrections
    # together make Σw the variance of Σ w x.
    fitted = np.linalg.matrix_rank(
        covariance_of(np.ones(len(power)), basis), rtol=_RANK_TOLERANCE, hermitian=True
    )
    band = series.noise_bandwidth
    unbiased = (1 - fitted / (len(power) * band)) * (1 - 2 / (count * band))
    weights = band * np.maximum(unbiased, _LEAST_UNBIASING) / variance
    residual = _residual(series.data, basis, weights)
    weights /= _colour(series, weights, residual)
    weights = _within_max_power(weights, series)
    return Weighted(series, weights, residual, basis, int(np.count_nonzero(~good)))


def _within_max_power(weights: np.ndarray, series: CorrectedSeries) -> np.ndarray:
    return weights / max(1.0, float(weights @ np.abs(series.data) ** 2) / MAX_POWER)


def _best_variance(
    power: np.ndarray, series: CorrectedSeries, windows: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The constant or running variance that best predicts each sample from the others.

    A short window follows the noise, but costs about 1% in 2F by its own scatter. So a shorter
    one is taken only where it is clearly better.
    """

    def misfit(variance: np.ndarray) -> float:
        return series.noise_bandwidth * float(np.sum(np.log(variance) + power / variance))

    best = np.full(len(power), power.mean()), np.full(len(power), len(power))
    least = misfit(best[0])
    for window in windows:
        candidate = _running_mean(power, np.ones(len(power), bool), series, window)
        if (score := misfit(candidate[0])) < least - _CLEARLY_BETTER:
            best, least = candidate, score
    return best


def _colour(series: CorrectedSeries, weights: np.ndarray, residual: np.ndarray) -> float:
    """The noise power near the signal over that which the variance implies, where they differ.

    A line elsewhere in the band, or a filter narrower than the band, makes them differ.
    """
    level, error = band_level(series, weights, residual)
    if abs(np.log(level)) < max(_COLOUR_SIGMAS * error, _LEAST_COLOUR):
        return 1.0
    warn(
        f"{series.pulsar} in {series.detector}: the noise is not white. Near the signal its power "
        f"is {level:.3g} times that of the whole band, and the weights allow for that."
    )
    return level


def _residual(x: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    inverse = np.linalg.pinv(covariance_of(weights, basis), rtol=_FIT_TOLERANCE, hermitian=True)
    return x - inverse @ harmonics_of(weights * x, basis) @ basis


def _power(residual: np.ndarray, typical: float) -> np.ndarray:
    return residual.real**2 + residual.imag**2 + (_LEAST_RESIDUAL * typical) ** 2


def _running_median(power: np.ndarray, series: CorrectedSeries) -> np.ndarray:
    """Medians of blocks of about an hour. The largest of three neighbours is taken, so that the
    start of a noisier stretch is not mistaken for outliers."""
    length = min(len(power), max(LEAST_IN_WINDOW, int(_MEDIAN_BLOCK / series.dt)))
    blocks = len(power) // length
    medians = np.median(power[: blocks * length].reshape(blocks, length), axis=1)
    padded = np.concatenate([medians[:1], medians, [np.median(power[-length:])]])
    largest = np.max([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    return largest[np.minimum(np.arange(len(power)) // length, blocks - 1)]


def _running_mean(
    power: np.ndarray, good: np.ndarray, series: CorrectedSeries, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the other good samples near each one, and how many they are."""
    index, total = np.arange(len(power)), len(power)
    nearest = np.clip(index - LEAST_IN_WINDOW // 2, 0, max(0, total - LEAST_IN_WINDOW - 1))
    first = np.searchsorted(series.times, series.times - window / 2)
    # A sample's window holds every later one whose own window reaches back to it.
    last = np.cumsum(np.bincount(first, minlength=total))
    first = np.minimum(first, nearest)
    last = np.maximum(last, np.minimum(nearest + LEAST_IN_WINDOW + 1, total))
    # A low-pass filter makes neighbours resemble a sample, so they are left out with it.
    near = 0 if series.noise_bandwidth == 1 else _FILTER_NEIGHBOURS
    own = np.maximum(index - near, 0), np.minimum(index + near + 1, total)

    def others(values: np.ndarray) -> np.ndarray:
        sums = np.concatenate([[0], np.cumsum(values)])
        return (sums[last] - sums[own[1]]) + (sums[own[0]] - sums[first])

    # Capped, so that a stretch of garbage does not swamp the rounding of the running sums.
    typical = np.median(power)
    count = np.maximum(others(good), 1)
    mean = others(np.minimum(power, _MOST_SUMMED * typical) * good) / count
    ruined = mean <= 0
    if (capped := (power > _MOST_SUMMED * typical) & good).any():
        ruined |= others(capped) > 0
    return np.where(ruined, max(power.max(), typical), mean), count
