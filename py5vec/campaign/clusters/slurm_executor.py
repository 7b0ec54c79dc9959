"""The executor `py5vec-slurm`. Snakemake's Slurm plugin turns options and resources into sbatch's.

By itself that plugin starts Snakemake on each node, which needs a home folder and the whole plan
there. It also loses its threads' exceptions, and waits for ever for a job that was preempted.
"""

import contextlib
import re
import shlex
from pathlib import Path
from typing import Any

from snakemake_executor_plugin_slurm import Executor
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import get_job_wildcards, set_gres_string
from snakemake_executor_plugin_slurm.validation import (
    validate_or_get_slurm_job_id,
    validate_slurm_extra,
)
from snakemake_interface_common.exceptions import WorkflowError

from py5vec.campaign.clusters import slurm
from py5vec.campaign.clusters.executor import ClusterExecutor
from py5vec.campaign.clusters.faults import Fault, KindOfFault, on_one_line
from py5vec.campaign.clusters.slurm_queue import SlurmQueue
from py5vec.campaign.clusters.ticket import Ticket


class SlurmExecutor(ClusterExecutor, Executor):
    def __post_init__(self) -> None:
        Executor.__post_init__(self)
        self._fallback_partition = ""  # sbatch knows the default, so sinfo need not be asked
        self._sound_accounts: set[str] = set()
        settings = self.executor_settings
        self._slurm = SlurmQueue(self.run_uuid, asks_sacct=settings.status_command != "squeue")
        self.begin(self._slurm, settings.init_seconds_before_status_checks)

    def submit(self, ticket: Ticket) -> str:
        try:
            line = self._sbatch_line(ticket)
        except WorkflowError as error:
            raise Fault(
                KindOfFault.BAD_SETUP, on_one_line(error), "Correct the resources."
            ) from None
        for name in ("cluster", "clusters", "slurm_cluster"):
            if cluster := ticket.job.resources.get(name):
                self._slurm.clusters.add(str(cluster))
        ticket.submission.forget_exit_status()
        said = slurm.sbatch(line)
        try:  # some sites add their own lines to the number
            return str(validate_or_get_slurm_job_id(said.strip().split(";")[0], said))
        except WorkflowError:
            cause = f"sbatch gave no job's number ({on_one_line(said) or 'it said nothing'})"
            raise Fault(
                KindOfFault.UNCLEAR, cause, "See what `sbatch --parsable` prints."
            ) from None

    def errors_of(self, ticket: Ticket) -> Path:
        return self._log_folder(ticket.job) / f"{ticket.number}.log"

    def succeeded(self, ticket: Ticket) -> None:
        if not self.executor_settings.keep_successful_logs:
            with contextlib.suppress(OSError):
                self.errors_of(ticket).unlink()
        super().succeeded(ticket)

    def _sbatch_line(self, ticket: Ticket) -> str:
        job = ticket.job
        validate_slurm_extra(job)
        folder = self._log_folder(job)
        folder.mkdir(parents=True, exist_ok=True)  # or Slurm would fail the job without a word
        comment = f"rule_{job.name}"
        if wildcards := get_job_wildcards(job):
            comment += f"_wildcards_{wildcards}"
        parameters = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": folder / "%j.log",
            "comment_str": comment,
            "account": self._account_option(job),
            "partition": self.get_partition_arg(job),
            "workdir": self.workflow.workdir_init,
        }
        line = get_submit_command(job, parameters, self.executor_settings, self._failed_nodes)
        script = ticket.submission.script.absolute()
        return f'{line}{set_gres_string(job)} --wrap="/bin/sh {script}"'

    def _log_folder(self, job: Any) -> Path:
        kind = "group" if job.is_group() else "rule"
        return Path(self.slurm_logdir, f"{kind}_{job.name}", get_job_wildcards(job))

    def _account_option(self, job: Any) -> str:
        """Of several accounts sbatch takes one. Without any, it takes the user's default."""
        accounts = re.findall(r"[^,\s]+", str(job.resources.get("slurm_account") or ""))
        if not accounts:
            return ""
        account = accounts[0]
        if account not in self._sound_accounts:
            slurm.require_account(account)
            self._sound_accounts.add(account)
        return f"-A {shlex.quote(account)}"
