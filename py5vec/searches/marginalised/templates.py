"""The templates that cover the errors: their 2F, its distribution in noise, and the posterior.

A template is a row of errors, in sigmas. Templates are drawn evenly through a Gaussian that is a
little wider than the prior, and more are drawn round the loudest, whose peak may be too narrow for
those. Each has a weight that undoes where it was drawn.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from py5vec.inference.averaged import Averaged, exact_posterior, ln_rough_evidence
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import two_f, two_f_of_whitened, whitened
from py5vec.progress import with_bar
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches.marginalised.pools import Pools
from py5vec.spectra.simulated import GaussianNoise

_WIDER = 1.3  # than the prior or the peak, so that their tails have templates too
_ROUND_THE_PEAK = 1024  # further templates
_EXACT = 160  # templates with the exact integral, which fix a limit to 1% and ln Bayes to 0.1
_NOISE_DRAWS = 200  # which fix a p-value of 0.1 to 20%
_AT_ONCE = 2_000_000  # templates times pools, to bound the memory


@dataclass(frozen=True, eq=False)
class SearchedTemplates:
    """`errors` are those of the loudest peak, whose 2F is `two_f`."""

    errors: np.ndarray
    two_f: float
    p_value: float
    posterior: Averaged


@dataclass(frozen=True, eq=False)
class _Proposal:
    """From which `count` templates are drawn."""

    mean: np.ndarray
    sigmas: np.ndarray
    count: int

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        from scipy.stats.qmc import Halton

        evenly = Halton(len(self.mean), seed=rng).random(self.count)
        return self.mean + self.sigmas * ndtri(evenly)

    def ln_density(self, errors: np.ndarray) -> np.ndarray:
        """Of its templates, but for a power of 2π that all share."""
        squares = np.sum(((errors - self.mean) / self.sigmas) ** 2, axis=1)
        return np.log(self.count) - np.sum(np.log(self.sigmas)) - squares / 2


def search_templates(
    segments: Sequence[Pools],
    radians: np.ndarray,
    count: int,
    prior: Prior,
    rng: np.random.Generator,
) -> SearchedTemplates:
    """`count` templates, in directions that cost those `radians` for one sigma."""
    zero, one = np.zeros(len(radians)), np.ones(len(radians))
    everywhere = _Proposal(zero, _WIDER * one, count)
    errors = everywhere.draw(rng)
    values, in_noise = _two_f_in_data_and_noise(segments, errors, rng)
    # Far out, the tail is that of χ² with four degrees for each segment and one for each direction.
    noise = Maxima(in_noise, power=(4 * len(segments) + len(radians)) / 2 - 1)

    def peak_sigmas(peak_two_f: float) -> np.ndarray:
        return 1 / np.sqrt(1 + peak_two_f * radians**2)

    scores = values - _penalty(errors)
    start = errors[np.argmax(scores)]
    peak = _peak_near(segments, start, peak_sigmas(values.max()))
    peak_two_f = float(_two_f(segments, peak[None])[0])
    near = _Proposal(peak, _WIDER * peak_sigmas(peak_two_f), _ROUND_THE_PEAK)
    further = near.draw(rng)

    all_errors = np.vstack([errors, further])
    all_values = np.append(values, _two_f(segments, further))
    ln_drawn = np.logaddexp(everywhere.ln_density(all_errors), near.ln_density(all_errors))
    ln_weights = _Proposal(zero, one, 1).ln_density(all_errors) - ln_drawn
    posterior = _posterior(segments, all_errors, all_values, ln_weights, prior)
    return SearchedTemplates(peak, peak_two_f, noise.p_value(float(scores.max())), posterior)


def _penalty(errors: np.ndarray) -> np.ndarray:
    """−2 ln of the prior. A template's 2F less this is its score, whose greatest gives the p-value.
    So a template far from the model must be louder to count."""
    return np.sum(errors**2, axis=-1)


def _two_f(segments: Sequence[Pools], errors: np.ndarray) -> np.ndarray:
    """Summed over the segments, for each row of `errors`."""
    each = [two_f(one.y @ one.turns(errors).T, one.M.sum(axis=1)[:, None]) for one in segments]
    return np.sum(each, axis=0)


def _two_f_in_data_and_noise(
    segments: Sequence[Pools], errors: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each template's, and the greatest score of them all in each draw of Gaussian noise."""
    streams = []  # for each segment: by polarisation, by the data and then each draw, and by pool
    for one in segments:
        noise = GaussianNoise(one.M)
        y = np.stack([one.y, *(noise.draw(rng) for _ in range(_NOISE_DRAWS))], axis=1)
        streams.append(whitened(y, one.M.sum(axis=1)).astype(np.complex64))
    values, loudest = [], np.zeros(_NOISE_DRAWS)
    pools = sum(one.rows.shape[1] for one in segments) + 2 * _NOISE_DRAWS
    for part in with_bar(np.array_split(errors, 1 + len(errors) * pools // _AT_ONCE), "Templates"):
        pairs = zip(streams, segments, strict=True)
        total = np.sum([two_f_of_whitened(y @ one.turns(part).T) for y, one in pairs], axis=0)
        values.append(total[0])
        loudest = np.maximum(loudest, (total[1:] - _penalty(part)).max(axis=1))
    return np.concatenate(values), loudest


def _peak_near(segments: Sequence[Pools], start: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Of the likelihood times the prior. `sigmas` are about its widths."""

    def cost(steps: np.ndarray) -> float:
        errors = start + sigmas * steps
        return float(_penalty(errors) - _two_f(segments, errors[None])[0])

    # The phases are in single precision, so a slope must be taken over a fair step.
    found = minimize(cost, np.zeros(len(start)), options={"eps": 0.02, "gtol": 0.05})
    return np.asarray(start + sigmas * found.x)


def _posterior(
    segments: Sequence[Pools],
    errors: np.ndarray,
    values: np.ndarray,
    ln_weights: np.ndarray,
    prior: Prior,
) -> Averaged:
    """From templates at even quantiles of the rough posterior, taken in order of their 2F."""
    ln_rough = ln_rough_evidence(values)
    ln_total = np.logaddexp.reduce(ln_rough + ln_weights)
    order = np.argsort(values)
    below = np.cumsum(np.exp(ln_rough + ln_weights - ln_total)[order])
    chosen = Counter(order[np.searchsorted(below, (np.arange(_EXACT) + 0.5) / _EXACT)].tolist())
    posteriors, ln_shares = [], []
    for index, times in with_bar(chosen.items(), "Posteriors"):
        terms = [(one.y @ one.turns(errors[index]), one.M.sum(axis=1)) for one in segments]
        posteriors.append(exact := exact_posterior(terms, prior))
        ln_shares.append(ln_total + np.log(times / _EXACT) + exact.ln_bayes - ln_rough[index])
    return Averaged(posteriors, np.array(ln_shares))
