"""The jobs from 5-vectors to one pulsar's results."""

import contextlib
import logging

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.data_steps import inherit_warnings
from py5vec.campaign.job import Job
from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import MIN_SAMPLES
from py5vec.inference.network import Network
from py5vec.inference.priors import Prior


def refuse(job: Job) -> None:
    raise InputError(job.settings["problem"])


def read_networks(job: Job, sets: list[str]) -> list[Network]:
    vectors = [
        FiveVector.read(path)
        for path in job.inputs("five_vectors")
        if inherit_warnings(job, path, "5-vector")["vector"]
    ]
    networks = []
    for name in sets:
        members = [vector for vector in vectors if vector.detector in name]
        if not members:
            raise InputError(
                f"{layout.CONFIG}: data.{name} has too little data for {job.pulsar.name} to "
                f"measure the noise, which takes {MIN_SAMPLES} heterodyned samples in one segment. "
                "Add data, check the segment list, or leave that detector out."
            )
        networks.append(Network(members, seed=job.seed))
    return networks


def infer(job: Job) -> None:
    from py5vec.inference.posterior import posterior
    from py5vec.inference.sample_file import write_samples
    from py5vec.reporting.rows import pulsar_rows

    given, inference = job.settings, job.settings["inference"]
    layout.remove_page(given["folder"])  # it and the samples show an earlier posterior
    for pattern in ("*/*_result.json", "*/nested.json"):
        for stale in job.output.parent.glob(pattern):
            stale.unlink()
    posteriors = [
        posterior(network, prior=Prior.from_settings(inference), likelihood=inference["likelihood"])
        for network in read_networks(job, given["sets"])
    ]
    rows = pulsar_rows(
        job.pulsar, posteriors, harmonic=given["harmonic"], distance=given["distance"]
    )
    for result in posteriors:
        path = layout.samples_file(given["folder"], result.network.name)
        write_samples(path, result, job.seed, job.provenance)
    injection = job.pulsar.injection
    record = {
        "rows": [row | {"likelihood": inference["likelihood"]} for row in rows],
        "injection": injection and vars(injection),
        "provenance": job.provenance,
    }
    storage.write_record(job.output, "result", record)


def sample(job: Job) -> None:
    from py5vec.inference import sampling
    from py5vec.inference.bilby_likelihoods import PhaseMarginalisedLikelihood
    from py5vec.inference.posterior import posterior

    (network,) = read_networks(job, [job.settings["detectors"]])
    inference, folder = job.settings["inference"], job.output.parent
    prior, noise = Prior.from_settings(inference), inference["likelihood"]
    result = sampling.sample(
        PhaseMarginalisedLikelihood(network, noise=noise),
        prior=prior,
        nlive=job.settings["nlive"],
        seed=job.seed,
        checkpoints=folder / "checkpoints",
    )
    grid = posterior(network, prior=prior, likelihood=noise)
    drawn = {name: result.posterior[name].to_numpy() for name in ("h0", "cosi", "psi")}
    result.posterior = result.posterior.assign(**grid.with_phases(drawn, job.seed))
    result.meta_data["py5vec"] = storage.stamp("samples", {"provenance": job.provenance})
    sampling.save(result, folder / "dynesty_result.json")
    columns = {
        "nested_ln_bayes": result.log_bayes_factor,
        "nested_ln_bayes_err": result.log_evidence_err,
        "nested_h0_ul95": sampling.weighted_quantile(result, "h0", 0.95),
        "nested_agrees": sampling.agrees(result, grid),
    }
    logging.getLogger(__name__).info(f"{columns}; the quadrature's ln Bayes is {grid.ln_bayes}")
    record = {"detectors": network.name, "columns": columns, "provenance": job.provenance}
    storage.write_record(job.output, "nested", record)
    with contextlib.suppress(OSError):
        (folder / "checkpoints").rmdir()
