"""Snakemake's executor `py5vec-htcondor`.

Every run of Snakemake imports this package, so it imports py5vec only once it is chosen.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.executors.base import AbstractExecutor
from snakemake_interface_executor_plugins.settings import CommonSettings, ExecutorSettingsBase

_STARTED_IN = Path.cwd()  # before Snakemake obeys --directory
_HELD_TIMEOUT = 4 * 3600  # seconds, as in Snakemake's own plugin

common_settings = CommonSettings(
    non_local_exec=True,
    implies_no_shared_fs=False,
    job_deploy_sources=False,
    can_transfer_local_files=True,
)


@dataclass
class ExecutorSettings(ExecutorSettingsBase):
    held_timeout: int = field(
        default=_HELD_TIMEOUT,
        metadata={"help": "Seconds for which a job may stay held before it counts as failed."},
    )


class Executor(AbstractExecutor):
    """Making one gives the executor that py5vec defines."""

    def __new__(cls, workflow: Any, logger: Any) -> Any:
        from py5vec.campaign.clusters.htcondor_executor import HTCondorExecutor
        from py5vec.campaign.launching.internals import read_stock_options

        read_stock_options(workflow, _STARTED_IN)
        return HTCondorExecutor(workflow, logger)
