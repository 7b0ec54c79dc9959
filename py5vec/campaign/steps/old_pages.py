"""Removing the pages of targets, searches and variants that the configuration no longer has."""

import contextlib
import re
import shutil
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.steps import registry
from py5vec.reporting.section import SURVIVORS


def remove(plan: Plan) -> None:
    """Only files that a step could have written go, and then any folder that is left empty."""
    planned = {path for key in plan.jobs for path in plan.outputs(key)}
    for pattern in _patterns():
        for path in set(Path().glob(pattern)) - planned:
            delete(path)
            _remove_if_empty(path.parent)


def delete(path: Path) -> None:
    """A file, or the folder of survivors' pages. No other folder is ours to remove."""
    if not path.is_dir():
        path.unlink(missing_ok=True)
    elif path.name == SURVIVORS:
        shutil.rmtree(path)


def _patterns() -> set[str]:
    """Of the files in targets' folders of the report."""
    patterns = set()
    for step in registry.steps().values():
        if "page" in step.outputs and not layout.is_summary(step.key_pattern):
            for output in step.outputs.values():
                patterns.add(re.sub(r"\{\w+\}", "*", output.replace("{target}", "*/*")))
    return patterns


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
