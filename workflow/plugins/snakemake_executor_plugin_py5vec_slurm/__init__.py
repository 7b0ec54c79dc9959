"""Snakemake's executor `py5vec-slurm`. Its options are those of Snakemake's own Slurm plugin.

Every run of Snakemake imports this package, so it imports py5vec only once it is chosen.
"""

from copy import copy
from dataclasses import fields, make_dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import AbstractExecutor
from snakemake_interface_executor_plugins.settings import CommonSettings, ExecutorSettingsBase

_STARTED_IN = Path.cwd()  # before Snakemake obeys --directory
_HAS_STOCK_PLUGIN = find_spec("snakemake_executor_plugin_slurm") is not None
# The stock plugin's options that would have no effect here. Its code still reads their defaults.
_LEFT_OUT = ("array_jobs", "array_limit", "no_account", "pass_command_as_script", "status_attempts")


def _settings_class() -> type:
    from snakemake_executor_plugin_slurm import ExecutorSettings as Stock

    options = []
    namespace = {"__post_init__": Stock.__post_init__}
    for option in fields(Stock):
        if option.name in _LEFT_OUT:
            namespace[option.name] = option.default
        else:
            options.append((option.name, option.type, copy(option)))
    bases = (ExecutorSettingsBase,)
    return make_dataclass("ExecutorSettings", options, bases=bases, namespace=namespace)


if _HAS_STOCK_PLUGIN:
    ExecutorSettings = _settings_class()

common_settings = CommonSettings(
    non_local_exec=True, implies_no_shared_fs=False, job_deploy_sources=False
)


class Executor(AbstractExecutor):
    """Making one gives the executor that py5vec defines."""

    def __new__(cls, workflow: Any, logger: Any) -> Any:
        if not _HAS_STOCK_PLUGIN:
            raise WorkflowError("py5vec-slurm needs py5vec's extra `slurm`. Install it.")
        from py5vec.campaign.clusters.slurm_executor import SlurmExecutor
        from py5vec.campaign.launching.internals import read_stock_options

        read_stock_options(workflow, _STARTED_IN)
        return SlurmExecutor(workflow, logger)
