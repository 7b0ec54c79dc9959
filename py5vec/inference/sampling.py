"""Nested sampling, by dynesty through bilby."""

import hashlib
import json
import pickle
import shutil
import sys
import tempfile
import threading
from collections.abc import Mapping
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
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import amplitude_ratio
from py5vec.storage import PathName, write_bytes, write_text

CHECKPOINT_SECONDS = 30
# bilby keeps one random generator, and the likelihood that it is sampling, for the whole process.
# So threads take turns.
_BILBY_LOCK = threading.Lock()


class _Repeatable(Dynesty):
    """Gives the same result whether or not it was interrupted."""

    @property
    def external_sampler_name(self) -> str:
        return "dynesty"

    def write_current_state_and_exit(self, signum: Any = None, frame: Any = None) -> None:
        """A signal can arrive in mid-step, so leave the last regular checkpoint as it is."""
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


def sample(
    likelihood: Ratio,
    *,
    prior: Prior | Mapping[str, Any] | None = None,
    nlive: int = 1024,
    seed: int = 0,
    checkpoints: PathName | None = None,
) -> bilby.result.Result:
    """Sample a likelihood under a `Prior`, or under any bilby priors on its parameters.

    The result's posterior has both h0 and H0, and both cosi and iota. With `checkpoints`, a
    folder, an interrupted run of the same problem resumes.
    """
    if not isinstance(likelihood, Ratio):
        raise InputError(
            "sample takes a likelihood of the targeted search. Pass any other to "
            "bilby.run_sampler, with your own priors."
        )
    if prior is None or isinstance(prior, Prior):
        method = likelihood.network.method
        priors = as_bilby(prior or Prior(), method, with_phase=not likelihood.marginalise)
    else:
        priors = bilby.core.prior.PriorDict(dict(prior))
    needs = [{"h0", "H0"}, {"cosi", "iota"}, {"psi"}]
    if not likelihood.marginalise:
        needs.append({"phi0"})
    for choice in needs:
        if len(choice & priors.keys()) != 1:
            raise InputError(f"The priors need exactly one of: {', '.join(sorted(choice))}.")
    problem = [(s.y.tobytes(), s.M.tobytes(), s.misfit) for s in likelihood.network.segments]
    identity = repr((problem, likelihood.noise, likelihood.marginalise, priors, nlive, seed))
    key = hashlib.sha256(identity.encode()).hexdigest()[:16]
    folder = Path(checkpoints, key) if checkpoints else Path(tempfile.mkdtemp(prefix="py5vec-"))
    with _BILBY_LOCK:
        return _run_dynesty(likelihood, priors, nlive, seed, folder)


def _run_dynesty(
    likelihood: Ratio, priors: bilby.core.prior.PriorDict, nlive: int, seed: int, folder: Path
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
        print_progress=False,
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
    if "cosi" in frame:
        frame["iota"] = np.arccos(frame["cosi"])
    else:
        frame["cosi"] = np.cos(frame["iota"])
    if "h0" in frame:
        frame["H0"] = frame["h0"] * amplitude_ratio(frame["cosi"])
    else:
        frame["h0"] = frame["H0"] / amplitude_ratio(frame["cosi"])


def save(result: bilby.result.Result, path: Path) -> None:
    """bilby's own JSON, written atomically; its `save_to_file` only logs a failure."""
    content = result._get_save_data_dictionary() | {"priors": result.priors._get_json_dict()}
    write_text(path, json.dumps(content, cls=BilbyJsonEncoder))


def weighted_quantile(result: bilby.result.Result, name: str, level: float) -> float:
    points = result.nested_samples
    return float(np.quantile(points[name], level, weights=points["weights"], method="inverted_cdf"))


def agrees(result: bilby.result.Result, quadrature: Posterior) -> bool:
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
