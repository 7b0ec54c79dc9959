"""What `preloaded` imports once, in the process that it forks."""

import gc
import warnings
from importlib import import_module

from py5vec.campaign.steps import registry

_OF_THE_COMMAND = [
    *("snakemake.cli", "snakemake.report.html_reporter", "smart_open", "jsonschema"),
    *("py5vec.campaign.launching.launch", "py5vec.campaign.planning.planner"),
    *("fontTools.subset", "matplotlib.backends.backend_pdf", "py5vec.reporting.limit_figures"),
]
_OF_THE_JOBS = [module for step in registry.steps().values() for module in step.imports]

gc.disable()
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*CONDOR_CONFIG")
    for module in (*_OF_THE_COMMAND, *_OF_THE_JOBS):
        import_module(module)
gc.freeze()  # or each fork would sift, and so copy, every library's objects
gc.enable()
