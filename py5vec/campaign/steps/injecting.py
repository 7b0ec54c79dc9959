"""The step that adds the configuration's `inject` to a series, before it is weighted."""

from dataclasses import replace

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps.data import PART, read_series
from py5vec.errors import warn
from py5vec.model import unreal


@step(
    place=PART,
    outputs={"series": f"results/{PART}/injected.h5"},
    settings=["inject"],
    megabytes=700,
    unpacking=10,
    imports=["h5py", "lal", "py5vec.simulation.configured"],
)
def inject(job: Job) -> None:
    from py5vec.simulation.configured import Injection

    (path,) = job.paths("series")
    job.inherit(path)
    series = read_series(path, [job.pulsar.text])
    wave = Injection(**job.settings["inject"]).wave(series.harmonic)
    warn(unreal.INJECTED)
    injected = wave.added_to(series, job.pulsar)
    injected = replace(injected, warnings=(*series.warnings, unreal.INJECTED))
    injected.write(job.output("series"), provenance=job.provenance)
