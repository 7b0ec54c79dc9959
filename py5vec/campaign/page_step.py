"""The job that draws one pulsar's page."""

import logging

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.inference_steps import read_networks
from py5vec.campaign.job import Job
from py5vec.inference.sample_file import read_samples
from py5vec.model.series import CorrectedSeries
from py5vec.reporting.pulsar_page import write_pulsar_page


def page(job: Job) -> None:
    result = storage.read_record(job.inputs("infer")[0], "result")
    sets = [row["detectors"] for row in result["rows"]]
    # The weights are computed again for the figures, and their warnings are already on record.
    logging.getLogger("py5vec.fivevectors").setLevel(logging.ERROR)
    write_pulsar_page(
        job.output,
        result,
        series=[CorrectedSeries.read(path) for path in job.inputs("load", "heterodyne")],
        network=read_networks(job, sets[-1:])[0],
        samples={
            name: read_samples(layout.samples_file(job.settings["folder"], name)) for name in sets
        },
        glitches=job.settings["glitches"],
    )
