"""From one pulsar's data to its rows of the table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import known_lines
from py5vec.errors import InputError, collected_warnings
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import Network
from py5vec.inference.posterior import Posterior, posterior
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.inference.statistics import detection
from py5vec.loaders.given import GivenData
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.star import Star
from py5vec.options import checks_options
from py5vec.searches import flags
from py5vec.searches.assessment.on_model import verdict_columns
from py5vec.searches.data import ON_MODEL, as_given, vectors_and_weights
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.members import Member
from py5vec.searches.result import Result, amended, detector_sets, own_seed
from py5vec.searches.targeted.rows import pulsar_rows
from py5vec.searches.targeted.table import TABLE, sampled_sets
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class TargetedResult(Result):
    """A row, and one of `posteriors`, for each detector and for their network."""

    posteriors: Mapping[str, Posterior]
    star: Star
    pulsar: Pulsar

    SEARCH = "targeted"

    @property
    def network(self) -> Network:
        """The 5-vectors of all the detectors."""
        return self.posteriors[self.row["detectors"]].network

    @cached_property
    def samples(self) -> dict[str, dict[str, np.ndarray]]:
        """Of each of the `posteriors`."""
        return {name: one.samples() for name, one in self.posteriors.items()}

    @property
    def injection(self) -> Record | None:
        """The signal that the par file describes, if any."""
        return vars(self.pulsar.injection) if self.pulsar.injection else None

    @property
    def member(self) -> Record | None:
        """What `population_search` needs of it. A posterior that was sampled lacks that."""
        network = self.posteriors[self.row["detectors"]]
        return Member.of(self).record() if isinstance(network, Posterior) else None

    def contents(self) -> Record:
        from py5vec.results.tabulated import TabulatedPosterior

        posteriors = {
            name: TabulatedPosterior.of(one, self.samples[name], one.network)
            for name, one in self.posteriors.items()
        }
        named = self.attributes("samples", "network", "injection", "member")
        return {"posteriors": posteriors} | named


@checks_options
def targeted_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    prior: GivenPrior = None,
    likelihood: str = "gaussian",
    method: str = "exact",
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    lines: Any = None,
    nested: str = "none",
    nlive: int = 1024,
    seed: int = 0,
) -> TargetedResult:
    """The rows of `upper_limits.csv` for one pulsar, with their flags and warnings.

    The data may be of any detectors and observing runs. Those that were loaded with different
    timing models each get their own phase.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        5-vectors are taken too, but without their series a signal gets no vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    likelihood : {"gaussian", "student_t"}
        The model of the noise.
    method : {"exact", "published"}
        How the data are weighted and the templates are normalised.
    trials : int
        The most off-source draws to make.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    nested : {"none", "network", "all"}
        Which posteriors are checked by nested sampling.
    nlive : int
        The live points of any nested sampling.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    TargetedResult
    """
    pulsar, data = as_given(pulsar, data, ON_MODEL)
    if nested not in ("none", "network", "all"):
        raise InputError(f"nested is {nested!r}. Use none, network or all.")
    known, prior = known_lines(lines), Prior.of(prior)
    seed = own_seed(seed, pulsar.name)
    star = Star.of(star).completed(pulsar)
    with collected_warnings() as said:
        vectors, weighted = vectors_and_weights(
            pulsar, data, method=method, trials=trials, glitches=glitches
        )
        own = prior.at_harmonic(vectors[0].harmonic)
        posteriors = {
            name: posterior(
                network_of(vectors, name, seed), prior=own, likelihood=likelihood, nlive=nlive
            )
            for name in detector_sets(vector.detector for vector in vectors)
        }
        named = replace(prior, uniform_in=prior.amplitude_name(vectors[0].method))
        rows: dict[str, Record] = {}
        for row in pulsar_rows(pulsar, list(posteriors.values()), star=star, glitches=glitches):
            used = replace(named, amplitude_max=posteriors[row["detectors"]].prior.amplitude_max)
            rows[row["detectors"]] = row | {"likelihood": likelihood, "prior": str(used)}
        network = list(rows)[-1]
        judged = verdict_columns(rows[network]["p_value"], [vectors], weighted, known)
        rows[network] = amended(rows[network], judged)
        for name in sampled_sets(list(rows), nested):
            from py5vec.searches.targeted.nested import cross_check

            _, columns = cross_check(posteriors[name], likelihood, nlive=nlive, seed=seed)
            rows[name] = amended(rows[name], columns)
    warnings = [*(warning for vector in vectors for warning in vector.warnings), *said]
    result = TargetedResult(TABLE.rows(rows.values(), warnings), posteriors, star, pulsar)
    return with_injections_named(result, Templates(pulsar, vectors[0].harmonic))


def is_candidate(vectors: Iterable[FiveVector]) -> bool:
    """Whether their network is significant. Only then does the search look at their series."""
    return detection(Network(vectors)).two_f.p_value < flags.CANDIDATE


def network_of(vectors: Iterable[FiveVector], detectors: str, seed: int) -> Network:
    return Network([vector for vector in vectors if vector.detector in detectors], seed=seed)
