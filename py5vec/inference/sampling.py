"""Nested sampling, by dynesty through bilby."""

import hashlib
import json
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import bilby
import dynesty
import numpy as np
from bilby.core.sampler.dynesty import Dynesty
from bilby.core.utils import BilbyJsonEncoder

from py5vec.errors import InputError
from py5vec.inference.bilby_likelihoods import Ratio
from py5vec.inference.bilby_priors import as_bilby
from py5vec.inference.from_bilby import completed, is_uniform_over
from py5vec.inference.joint_prior import BILBY_LOCK, in_both_forms
from py5vec.inference.network import Network
from py5vec.inference.prior_file import read_statements
from py5vec.inference.priors import AMPLITUDE_MAX, GivenPrior, Prior
from py5vec.progress import Bar
from py5vec.storage import PathName, write_bytes, write_text

CHECKPOINT_SECONDS = 30


class _Repeatable(Dynesty):
    """Gives the same result whether or not it was interrupted."""

    @property
    def external_sampler_name(self) -> str:
        return "dynesty"

    def write_current_state_and_exit(self, signum: Any = None, frame: Any = None) -> None:
        """A signal can arrive in mid-step, so leave the last regular checkpoint as it is."""
        if signum == signal.SIGINT:
            raise KeyboardInterrupt
        sys.exit(130)

    def write_current_state(self) -> None:
        """bilby's checkpoint, by the standard pickler: with dill it takes as long as the run."""
        self._update_sampling_time()
        versions = {"bilby": bilby.__version__, "dynesty": dynesty.__version__}
        clocks = {"sampling_time": self.sampling_time, "start_time": self.start_time}
        write_bytes(self.resume_file, pickle.dumps((self.sampler, versions, clocks)))

    def read_saved_state(self, continuing: bool = False) -> bool:
        """bilby resumes with one extra draw in the queue, which would change all that follows."""
        if found := bool(super().read_saved_state(continuing)):
            self.sampler.nqueue = len(self.sampler.queue)
        return found

    def _run_external_sampler_with_checkpointing(self) -> None:
        """Returns nothing, since bilby would dill whatever is returned."""
        super()._run_external_sampler_with_checkpointing()

    def _generate_result(self, out: None) -> None:
        bilby.core.utils.random.seed(self.meta_data["seed"])
        super()._generate_result(self.sampler.results)


def likelihood_for(network: Network, prior: Prior, noise: str) -> Ratio:
    """With φ0 marginalised, unless the prior is on that too."""
    has_phase = prior.joint is not None and "phi0" in prior.joint.priors
    if has_phase and len(network.segments) > 1:
        raise InputError("Segments between glitches have no common φ0. Remove the prior on phi0.")
    return Ratio(network, noise, marginalise=not has_phase)


def sample(
    likelihood: Ratio,
    *,
    prior: GivenPrior = None,
    nlive: int = 1024,
    seed: int = 0,
    checkpoints: PathName | None = None,
) -> bilby.result.Result:
    """Sample a likelihood of the targeted search with dynesty.

    Parameters
    ----------
    likelihood : GaussianLikelihood, StudentTLikelihood or PhaseMarginalisedLikelihood
        What to sample.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    nlive : int
        The number of live points.
    seed : int
        Of the sampler's random numbers.
    checkpoints : path, optional
        A folder from which an interrupted run of the same problem resumes.

    Returns
    -------
    bilby.result.Result
        Its posterior has both h0 and H0, and both cosi and iota.
    """
    if not isinstance(likelihood, Ratio):
        raise InputError(
            "sample takes a likelihood of the targeted search. Pass any other to "
            "bilby.run_sampler, with your own priors."
        )
    with_phase = not likelihood.marginalise
    if isinstance(prior, str | PathLike):
        prior = read_statements(Path(prior))
    if isinstance(prior, Mapping):
        priors = completed(prior, AMPLITUDE_MAX, with_phase=with_phase)
    else:
        priors = as_bilby(Prior.of(prior), likelihood.network.method, with_phase=with_phase)
    if (
        likelihood.marginalise
        and "phi0" in priors
        and not is_uniform_over(priors["phi0"], 2 * np.pi)
    ):
        raise InputError(
            "PhaseMarginalisedLikelihood takes phi0 to be uniform over 2π. Leave out the prior on "
            "phi0, or use GaussianLikelihood."
        )
    problem = [(s.y.tobytes(), s.M.tobytes(), s.misfit) for s in likelihood.network.segments]
    identity = repr((problem, likelihood.noise, likelihood.marginalise, priors, nlive, seed))
    key = hashlib.sha256(identity.encode()).hexdigest()[:16]
    folder = Path(checkpoints, key) if checkpoints else Path(tempfile.mkdtemp(prefix="py5vec-"))
    with BILBY_LOCK, _own_signal_handlers(), Bar("Nested sampling") as bar:
        return _run_dynesty(likelihood, priors, nlive, seed, folder, bar)


@contextmanager
def _own_signal_handlers() -> Iterator[None]:
    """bilby puts back the handlers that it replaces only if it is not interrupted."""
    before = {one: signal.getsignal(one) for one in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)}
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)


def _run_dynesty(
    likelihood: Ratio,
    priors: bilby.core.prior.PriorDict,
    nlive: int,
    seed: int,
    folder: Path,
    bar: Bar,
) -> bilby.result.Result:
    """`folder` holds the checkpoints, and is removed once the run is complete."""
    bilby.core.utils.random.seed(seed)
    priors.fill_priors()
    sampler = _Repeatable(
        likelihood,
        priors,
        label=likelihood.network.name,
        outdir=str(folder),
        meta_data={"seed": seed},
        use_ratio=True,
        rstate=np.random.default_rng(seed),
        nlive=nlive,
        queue_size=1,
        # In three or four dimensions, uniform draws within ellipsoids beat any random walk.
        sample="unif",
        bound="multi",
        bootstrap=0,
        enlarge=1.5,
        update_interval=nlive,
        first_update={"min_ncall": 2 * nlive, "min_eff": 50},
        check_point_plot=False,
        check_point_delta_t=CHECKPOINT_SECONDS,
        n_check_point=5000,
        print_progress=True,
        print_method="interval-1",  # any but tqdm, for which bilby draws a bar of its own
        print_func=lambda *_, **__: bar.advance(),
    )
    result = sampler.run_sampler()
    shutil.rmtree(folder, ignore_errors=True)
    result.sampling_time = result.sampling_time.total_seconds()
    result.log_noise_evidence, result.log_bayes_factor = 0.0, result.log_evidence
    result.sampler_kwargs |= {"print_func": None, "live_points": None}
    result.samples_to_posterior(likelihood=likelihood, priors=priors)
    result.sampler, result.outdir = "dynesty", "."
    for frame in (result.posterior, result.nested_samples):
        _complete(frame, priors)
    return result


def _complete(frame: Any, priors: Mapping[str, Any]) -> None:
    for name, prior in priors.items():
        if name not in frame and isinstance(prior, bilby.core.prior.DeltaFunction):
            frame[name] = prior.peak
    for name, values in in_both_forms(frame).items():
        frame[name] = values


def save(result: bilby.result.Result, path: Path) -> None:
    """bilby's own JSON, written atomically; its `save_to_file` only logs a failure."""
    content = result._get_save_data_dictionary() | {"priors": result.priors._get_json_dict()}
    write_text(path, json.dumps(content, cls=BilbyJsonEncoder))


def weighted_quantile(result: bilby.result.Result, name: str, level: float) -> float:
    points = result.nested_samples
    return float(np.quantile(points[name], level, weights=points["weights"], method="inverted_cdf"))


def agrees(result: bilby.result.Result, quadrature: Any) -> bool:
    """Whether the evidence, and quantiles of h0 and cos ι, match within four sampling errors."""
    weights = result.nested_samples["weights"]
    independent = min(weights.sum() ** 2 / (weights**2).sum(), result.sampler_kwargs["nlive"])
    return bool(
        abs(result.log_bayes_factor - quadrature.ln_bayes) < 4 * result.log_evidence_err + 0.02
        and all(
            abs(quadrature.cdf(name, weighted_quantile(result, name, level)) - level)
            < 4 * np.sqrt(level * (1 - level) / independent)
            for name in ("h0", "cosi")
            for level in (0.05, 0.5, 0.95)
        )
    )
