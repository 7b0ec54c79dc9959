"""The executor `py5vec-htcondor`.

Snakemake's own HTCondor plugin starts Snakemake on each node, which needs a home folder and the
whole plan there. It also leaves held jobs in the queue, and takes only HTCondor 24's bindings.
"""

import uuid

from py5vec.campaign.clusters import htcondor
from py5vec.campaign.clusters.description import describe
from py5vec.campaign.clusters.executor import ClusterExecutor
from py5vec.campaign.clusters.htcondor_queue import HTCondorQueue
from py5vec.campaign.clusters.ticket import Ticket


class HTCondorExecutor(ClusterExecutor):
    def __post_init__(self) -> None:
        self._settings = self.plan.config["htcondor"]
        self.python = htcondor.python(self._settings)
        self.shared_paths = htcondor.shared_paths(self._settings)
        self._pool = HTCondorQueue(uuid.uuid4().hex, self.executor_settings.held_timeout)
        self._has_reached_schedd = False
        self.begin(self._pool, self.next_seconds_between_status_checks)

    def submit(self, ticket: Ticket) -> str:
        job = ticket.job
        resources = dict(job.resources.items())
        commands = describe(
            ticket.submission, self._settings, resources, self._pool.tag, attempt=job.attempt
        )
        cluster = htcondor.submit(commands, has_reached_schedd=self._has_reached_schedd)
        self._has_reached_schedd = True
        return str(cluster)
