"""Trials of the searches that need only 5-vectors: two harmonics, polarisations, the population."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.fivevectors.templates import antenna_response
from py5vec.inference import astrophysics
from py5vec.inference.network import gaussian_draws
from py5vec.model.polarisation import wrap
from py5vec.searches.targeted.search import TargetedResult

NOISE_POWER = 2e-48  # E|x|² of the noise of `Trials`
LINE_FLAGS = ("incoherent", "poor_fit", "excess_noise", "non_gaussian")


def with_amplitudes(trials, amplitudes, harmonic=2):
    """New noise, with a signal that is made in time from LAL's responses."""
    if not hasattr(trials, "modes"):
        trials.modes = {
            d: antenna_response(d, PULSAR.position, t, 5) for d, t in trials.times.items()
        }
    return [
        replace(
            one,
            data=one.data + amplitudes @ trials.modes[one.detector][: len(amplitudes)] / 2,
            harmonic=harmonic,
        )
        for one in trials.noise()
    ]


def sensitivity(trials):
    """The h0 whose SNR is about 1."""
    return 4e-24 / np.sqrt(sum(map(len, trials.times.values())))


def two_harmonic_trials(count, *, seed, days=0, times=None):
    """Each trial draws a signal from the prior, and finds where the truth falls."""
    trials, found = Trials(seed, days, times), defaultdict(list)
    prior, rng = py5vec.Prior(amplitude_max=12 * sensitivity(trials)), trials.rng
    for _ in range(count):
        names, ends = ("c21", "c22", "cosi", "psi", "phi21", "phi22"), [np.pi / 2, *[2 * np.pi] * 2]
        drawn = rng.uniform([0, 0, -1, 0, 0, 0], [*[prior.amplitude_max] * 2, 1, *ends])
        truth = dict(zip(names, drawn, strict=True))
        signal = py5vec.TwoHarmonicSignal(**truth)
        data = [x for n in (1, 2) for x in with_amplitudes(trials, signal.amplitudes_at(n), n)]
        result = py5vec.two_harmonics_search(PULSAR, data, prior=prior, trials=0)
        mean = result.posterior.mean
        turns = round((truth["psi"] - mean("psi")) / (np.pi / 2))
        truth["psi"] -= turns * np.pi / 2
        for name in names[4:]:
            truth[name] = mean(name) + wrap(truth[name] + np.pi * turns - mean(name), 2 * np.pi)
        for name, value in truth.items():
            found[f"{name} rank"].append(result.posterior.cdf(name, value))
        found["flagged"].append(bool(set(result.flags) - {"prior_limited"}))
    return found


def polarisation_trials(count, *, seed, days=0, times=None):
    """Each trial searches noise, and then a mixture of all three families, drawn from the prior."""
    trials, found = Trials(seed, days, times), defaultdict(list)
    rng, families = trials.rng, {"tensor": [0, 1], "vector": [2, 3], "scalar": [4]}
    for trial in range(count):
        noise = py5vec.polarisations_search(PULSAR, trials.noise(), trials=0, seed=trial)
        for row in noise.models:
            found[f"{row['model']} p_value"].append(row["p_value"])
        found["flagged"].append(bool(noise.flags))
        name, size = list(families)[trial % 3], rng.uniform(0, 30 * sensitivity(trials))
        amplitudes = np.zeros(5, complex)
        amplitudes[families[name]] = rng.standard_normal(2 * len(families[name])).view(complex)
        data = with_amplitudes(trials, amplitudes * size / np.linalg.norm(amplitudes))
        signal = py5vec.polarisations_search(PULSAR, data, trials=0, seed=trial)
        found["covered, by its own model"].append(size < signal.row[f"h_{name}_ul95"])
        found["covered, by the full mixture"].append(size < signal.models[-1][f"h_{name}_ul95"])
    return found


class Catalogues:
    """Pulsars of known ellipticities, whose true distances differ from the given ones by 20%.

    z is drawn from its covariance, and only what the population reads is worked out.
    """

    def __init__(self, seed, days=0, times=None):
        self.trials = Trials(seed, days, times)
        self.rng = self.trials.rng
        self.blank = [py5vec.five_vector(one, PULSAR, trials=0) for one in self.trials.noise()]
        self.unit = astrophysics.ellipticity(sensitivity(self.trials), 50, 1)  # of SNR 1, at 1 kpc

    def vectors(self, h0):
        signal = py5vec.Signal(h0, *self.rng.uniform([-1, 0, 0], [1, np.pi, 2 * np.pi])).amplitudes
        return [
            replace(
                v,
                z=gaussian_draws(self.rng, v.covariance, 1)[0] + v.covariance @ v.response @ signal,
            )
            for v in self.blank
        ]

    def result(self, name, ellipticity, error=0.2):
        distance = self.rng.uniform(0.6, 1.6)
        true = distance * abs(self.rng.normal(1, error))
        network = py5vec.Network(self.vectors(ellipticity / astrophysics.ellipticity(1, 50, true)))
        found, posterior = py5vec.detection(network).two_f, py5vec.posterior(network)
        row = {
            "pulsar": name,
            "detectors": "H1L1",
            "status": "ok",
            "method": "exact",
            "segments": 1,
        }
        row |= {"two_f": found.value, "p_value": found.p_value, "distance_kpc": distance}
        row |= {"h0_ul95": 1.0, "ellipticity_ul95": astrophysics.ellipticity(1, 50, distance)}
        row["h0_expected"] = astrophysics.expected_limit(sum(v.total_weight for v in self.blank))
        star = py5vec.Star(distance_error=error)
        text = PULSAR.text.replace("PSRJ J", f"PSRJ {name}")
        return TargetedResult((row,), {"H1L1": posterior}, star, py5vec.Pulsar.from_text(text))

    def results(self, ellipticities, error=0.2):
        return [self.result(f"J{n}", value, error) for n, value in enumerate(ellipticities)]


def population_trials(count, *, seed, days=0, times=None, pulsars=20):
    """Each trial has a catalogue of noise, and one of a mean ellipticity of SNR 1 to 5."""
    catalogues, found = Catalogues(seed, days, times), defaultdict(list)
    rng, names = catalogues.rng, ("exponential", "half_gaussian", "log_normal")
    for trial in range(count):
        name, mean, width = (
            names[trial % 3],
            catalogues.unit * rng.uniform(1, 5),
            rng.uniform(0.2, 2),
        )
        shapes = {
            "exponential": rng.exponential(1, pulsars),
            "half_gaussian": np.abs(rng.normal(0, np.sqrt(np.pi / 2), pulsars)),
            "log_normal": rng.lognormal(-(width**2) / 2, width, pulsars),
        }
        noise, row = (
            py5vec.population_search(catalogues.results(values), distribution=own, seed=trial).row
            for values, own in ((np.zeros(pulsars), names[0]), (mean * shapes[name], name))
        )
        found["p_value"].append(noise["p_value"])
        inside = row["mean_ellipticity_lo90"] < mean < row["mean_ellipticity_hi90"]
        for key in ("all", name):
            found[f"in the 90% interval, {key}"].append(inside)
        found["flagged outlier"].append("outlier" in row["flags"])
        found["below the limit"].append(mean < row["mean_ellipticity_ul95"])
    return found


def lals_overlaps(series):
    """y and M of five modes, summed plainly over the samples with the noise's true variance.

    ln Λ = 2 Re(λᴴ y) − λᴴ M λ. Nothing of py5vec's weights, 5-vectors or quadrature is used.
    """
    y, M = np.zeros(5, complex), np.zeros((5, 5))
    for one in series:
        response = antenna_response(one.detector, PULSAR.position, one.times, 5) / 2
        y += response @ one.data / NOISE_POWER
        M += response @ response.T / NOISE_POWER
    return y, M


def ln_ratios(amplitudes, y, M):
    """ln Λ of each row of `amplitudes`."""
    power = np.sum(amplitudes.conj() * (amplitudes @ M), axis=1).real
    return 2 * (amplitudes.conj() @ y).real - power


def mass_below(limit, values, logs):
    """The posterior's mass below a limit, from draws of the prior and their ln Λ."""
    return np.average(values < limit, weights=np.exp(logs - logs.max()))


def triaxial_amplitudes(rng, count):
    """Rows of λ for h0 = 1 and isotropic orientations, in their textbook form."""
    cosi, psi, phase = rng.uniform([-1, 0, 0], [1, np.pi, 2 * np.pi], (count, 3)).T
    return turned((1 + cosi**2) / 2, -1j * cosi, psi) * np.exp(1j * phase)[:, None]


def turned(plus, cross, psi):
    """Rows of λ, from the amplitudes of F₊ and F× at the polarisation angle ψ."""
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    return np.column_stack([plus * cos - cross * sin, plus * sin + cross * cos])


def disturbed(series, kind):
    """H1 and L1, with a disturbance in H1 that should raise the flag `kind`."""
    h1, l1 = series
    elapsed = h1.times - h1.times[0]
    if kind == "incoherent":  # a perfect signal, which L1 lacks
        added = 4e-25 * antenna_response("H1", PULSAR.position, h1.times)[0]
    elif kind == "poor_fit":  # one of the five lines alone
        added = 2e-25
    elif kind == "excess_noise":  # a line between two of the five
        added = 2e-25 * np.exp(2j * np.pi * 0.5 * elapsed / 86164)
    else:  # non_gaussian: a line among the off-source frequencies
        added = 8e-25 * np.exp(2j * np.pi * 1.03e-3 * elapsed)
    return [replace(h1, data=h1.data + added), l1]
