"""From one pulsar's data at both harmonics to its row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import known_lines
from py5vec.errors import collected_warnings
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.weights import Weighted
from py5vec.inference import astrophysics, diagnostics
from py5vec.inference.network import Network
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.inference.statistics import Statistic, detection
from py5vec.loaders.given import GivenData
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import GivenPulsar
from py5vec.model.star import Star
from py5vec.options import checks_options
from py5vec.searches import flags
from py5vec.searches.assessment.lines import LineChecks, detectors_disagree
from py5vec.searches.assessment.on_model import verdict_columns
from py5vec.searches.assessment.quality import Quality
from py5vec.searches.assessment.star import distance_columns
from py5vec.searches.data import ON_MODEL, as_given, series_among
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.two_harmonics.data import HARMONICS, usable_vectors
from py5vec.searches.two_harmonics.posterior import TwoHarmonicPosterior, on_both_amplitudes
from py5vec.searches.two_harmonics.table import TABLE
from py5vec.storage import Record

_LOUD = 25.0  # 2F, above which a harmonic says something of the orientation
_DECISIVE = 7.0  # in ln Bayes: odds of a thousand to one


@dataclass(frozen=True, eq=False)
class TwoHarmonicResult(Result):
    """The network's row, and its `posterior`."""

    posterior: TwoHarmonicPosterior

    SEARCH = "two_harmonics"

    @cached_property
    def samples(self) -> dict[str, np.ndarray]:
        return self.posterior.samples()

    def contents(self) -> Record:
        from py5vec.results.tabulated import TabulatedPosterior

        return {
            "posterior": TabulatedPosterior.of(self.posterior, self.samples),
            "samples": self.samples,
            "networks": self.posterior.networks,
        }

    def bilby_likelihood(self) -> Any:
        from py5vec.searches.two_harmonics.bilby_likelihood import TwoHarmonicLikelihood

        return TwoHarmonicLikelihood(self.posterior.likelihoods)


@checks_options
def two_harmonics_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    prior: GivenPrior = None,
    likelihood: str = "gaussian",
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    lines: Any = None,
    seed: int = 0,
) -> TwoHarmonicResult:
    """The posterior of C21, C22, ι and ψ, from data at the spin frequency and at twice it.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        Heterodyned data are of harmonic 1 or 2. Any others are heterodyned at both.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
        C21 and C22 each take the prior on h0.
    likelihood : {"gaussian", "student_t"}
        The model of the noise.
    trials : int
        The most off-source draws to make.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    TwoHarmonicResult
    """
    pulsar, data = as_given(pulsar, data, ON_MODEL, harmonics=HARMONICS)
    seed = own_seed(seed, pulsar.name)
    prior = on_both_amplitudes(Prior.of(prior))
    known = known_lines(lines)
    with collected_warnings() as said:
        searched = [item for item in data if not isinstance(item, Weighted)]
        by_harmonic = usable_vectors(pulsar, searched, trials, glitches)
        networks = {n: Network(vectors, seed=seed) for n, vectors in by_harmonic.items()}
        two_fs = {n: detection(network).two_f for n, network in networks.items()}
        prior, posterior = prior.wide_enough(
            lambda own: TwoHarmonicPosterior(networks, own, likelihood), _is_prior_limited
        )
        row: Record = {
            "pulsar": pulsar.name,
            "likelihood": likelihood,
            "prior": str(replace(prior, uniform_in=None)),
            "flags": "",
        }
        row = amended(row, _detection_columns(networks, two_fs))
        row = amended(row, _posterior_columns(posterior))
        if len(networks) == 2:
            row = amended(row, _comparison_columns(posterior, two_fs, likelihood))
        for network in networks.values():  # the data's columns are those of the higher harmonic
            checks = LineChecks(network.vectors).columns(network.name)
            quality = Quality(pulsar, network.vectors, glitches=glitches)
            row = amended(row, quality.columns(network.name))
            row = amended(row, {"flags": checks["flags"]})
        loud = [by_harmonic[n] for n in two_fs if two_fs[n].p_value < flags.CANDIDATE]
        series = series_among(pulsar, data, glitches) if loud else []
        least = min(one.p_value for one in two_fs.values())
        row = amended(row, verdict_columns(least, loud, series, known))
        row["f_spin"] = row["f_gw"] / max(networks)
        row = amended(row, distance_columns(pulsar, Star.of(star).completed(pulsar)))
        row |= _quadrupole_columns(row)
    carried = [text for vectors in by_harmonic.values() for v in vectors for text in v.warnings]
    result = TwoHarmonicResult(TABLE.rows([row], [*carried, *said]), posterior)
    return with_injections_named(result, Templates(pulsar))


def _detection_columns(networks: Mapping[int, Network], two_fs: Mapping[int, Statistic]) -> Record:
    """The harmonics' noises are independent, so their 2F and their degrees of freedom add."""
    total = Statistic(
        value=sum(two_f.value for two_f in two_fs.values()),
        offsource=np.empty(0),
        scales=np.concatenate([two_f.scales for two_f in two_fs.values()]),
    )
    conditions = {
        "one_harmonic": len(networks) < 2,
        "incoherent": any(detectors_disagree(one.vectors) for one in networks.values()),
    }
    columns = {
        "detectors": network_name(v.detector for one in networks.values() for v in one.vectors),
        "harmonics": " ".join(map(str, networks)),
        "segments": max(len(network.segments) for network in networks.values()),
        "two_f": total.value,
        "p_value": total.p_value,
        "flags": flags.raised(conditions),
    }
    for n, two_f in two_fs.items():
        columns[f"two_f_{n}"] = two_f.value
    return columns


def _quadrupole_columns(row: Record) -> Record:
    spin, distance, columns = row["f_spin"], row.get("distance_kpc"), {}
    if distance and "c21_ul95" in row:
        columns["q21_ul95"] = astrophysics.quadrupole_21(row["c21_ul95"], spin, distance)
    if distance and "c22_ul95" in row:
        ellipticity = astrophysics.ellipticity(2 * row["c22_ul95"], spin, distance)  # h0 is 2 C22
        columns["q22_ul95"] = astrophysics.mass_quadrupole(ellipticity)
    return columns


def _is_prior_limited(posterior: TwoHarmonicPosterior) -> bool:
    return any(view.reaches_amplitude_max for view in posterior.views)


def _posterior_columns(posterior: TwoHarmonicPosterior) -> Record:
    conditions = {
        "prior_limited": _is_prior_limited(posterior),
        "prior_conflict": posterior.views[0].conflicts_with_prior,
    }
    columns = {"ln_bayes": posterior.ln_bayes, "flags": flags.raised(conditions)}
    for name in posterior.parameters:
        columns[f"{name}_mean"] = posterior.mean(name)
        columns[f"{name}_std"] = posterior.std(name)
    for n in posterior.networks:
        columns[f"c2{n}_ul95"] = posterior.upper_limit(f"c2{n}")
    return columns


def _comparison_columns(
    posterior: TwoHarmonicPosterior, two_fs: Mapping[int, Statistic], noise: str
) -> Record:
    """The evidence for both harmonics from one star, against that for each by itself."""

    def ln_bayes_alone(n: int) -> float:
        return TwoHarmonicPosterior({n: posterior.networks[n]}, posterior.prior, noise).ln_bayes

    second_alone = ln_bayes_alone(2)
    values = [two_f.value for two_f in two_fs.values()]
    disagree = False
    if min(values) > _LOUD:
        unrelated = ln_bayes_alone(1) + second_alone  # each with an orientation of its own
        allowed = _DECISIVE + diagnostics.calibration_allowance(values)
        disagree = posterior.ln_bayes < unrelated - allowed
    return {
        "ln_bayes_harmonic_2": second_alone,
        "ln_bayes_against_harmonic_2": posterior.ln_bayes - second_alone,
        "flags": flags.raised({"harmonics_disagree": disagree}),
    }
