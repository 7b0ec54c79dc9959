"""The disk that a run will take, and whether it has that much."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.disk_use import DiskUse
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.launching.open_data import fetching_disk
from py5vec.errors import InputError
from py5vec.reporting.sizes import size_text

_BANDS = layout.RESULTS / "strain"


@dataclass(frozen=True)
class DiskForecast:
    """What some jobs add to the file system that holds `folder`, in bytes. `bands` is the part of
    what is `kept` that is extracted from strain, and `open_data` the part that is fetched
    files. `most` includes the scratch files."""

    folder: Path
    download: float
    most: float
    kept: float
    bands: float
    open_data: float
    free: float

    @property
    def text(self) -> str:
        download = f"download {size_text(self.download)}, " if self.download else ""
        bands = f", of which {size_text(self.bands)} are bands of strain" if self.bands else ""
        return (
            f"Disk: the run will {download}take at most about {size_text(self.most)} more at any "
            f"time, and keep {size_text(self.kept)}{bands}. {size_text(self.free)} are free for "
            f"{self.folder}/."
        )

    @property
    def fault(self) -> str | None:
        if self.most <= self.free:
            return None
        if self.open_data > self.kept / 2:
            return (
                f"{self.folder}: the run needs about {size_text(self.most)} more of disk, most of "
                f"it to keep the open data, and only {size_text(self.free)} are free. Remove "
                "`keep`, or name a folder on a larger disk."
            )
        folder = _BANDS if self.bands > self.kept / 2 else layout.RESULTS
        return (
            f"{self.folder}: the run needs about {size_text(self.most)} more of disk, most of it "
            f"for {folder}/, and only {size_text(self.free)} are free. Free some, make {folder} a "
            "link to a folder on a larger disk, or search fewer targets, hertz or days."
        )


def jobs_to_run(plan: Plan) -> list[str]:
    """Those of a whole run. A product that is missing is made only if another job needs it."""
    needed_at_all = {need for job in plan.jobs.values() for need in job["needs"]}
    needed: set[str] = set()
    keys = []
    for key, job in reversed(plan.jobs.items()):
        is_wanted = key in needed or key not in needed_at_all
        if is_wanted and key not in plan.done and not job.get("kept"):
            keys.append(key)
            needed.update(job["needs"])
    return keys


def disk_forecasts(plan: Plan, keys: Sequence[str]) -> list[DiskForecast]:
    """One for each file system, since a folder of results/ may be a link to another. A product that
    is replaced frees nothing, because it is kept in case its settings return."""
    folder_on: dict[int, Path] = {}

    @cache
    def file_system(folder: Path) -> Path:
        """The first folder that was met on its device."""
        return folder_on.setdefault(_existing(folder).stat().st_dev, folder)

    file_system(layout.RESULTS)
    jobs: dict[Path, dict[str, DiskUse]] = {}
    for key in keys:
        folder = Path(*plan.outputs(key)[0].parts[:2])
        jobs.setdefault(file_system(folder), {})[key] = DiskUse(**plan.jobs[key].get("disk", {}))
    for folder, name, use in fetching_disk(plan, keys):
        jobs.setdefault(file_system(folder), {})[name] = use
    return [_forecast(folder, uses) for folder, uses in jobs.items()]


def require_room(plan: Plan, keys: Sequence[str]) -> None:
    for forecast in disk_forecasts(plan, keys):
        if forecast.fault:
            raise InputError(f"{forecast.fault} Nothing was run.")


def _forecast(folder: Path, uses: dict[str, DiskUse]) -> DiskForecast:
    kept = sum(use.kept for use in uses.values())
    at_once = sorted((use.scratch for use in uses.values()), reverse=True)[: os.cpu_count()]
    return DiskForecast(
        folder,
        download=sum(use.download for use in uses.values()),
        most=kept + sum(at_once),
        kept=kept,
        bands=sum(use.kept for key, use in uses.items() if key.startswith("strain/")),
        open_data=sum(use.kept for use in uses.values() if use.download),
        free=shutil.disk_usage(_existing(folder)).free,
    )


def _existing(folder: Path) -> Path:
    """Itself, or the nearest folder above it that exists."""
    return next(path for path in (folder, *folder.parents) if path.exists())
