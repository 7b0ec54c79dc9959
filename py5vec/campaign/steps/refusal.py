"""The job that stands for a search that cannot be planned, and fails with the reason."""

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.step import step
from py5vec.errors import InputError


@step(
    place="{target}/{search}",
    outputs={"refusal": "results/{target}/{search}.refused"},
    megabytes=200,
    minutes=1,
)
def refuse(job: Job) -> None:
    raise InputError(job.settings["problem"])
