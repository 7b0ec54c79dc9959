"""What a run does for the jobs that fetch open data: their order, claims and retries."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs import attempts
from py5vec.campaign.jobs.disk_use import DiskUse
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.workplace import FILES_AT_ONCE, Workplace, delete_unclaimed_files
from py5vec.campaign.planning.archive_answers import ArchiveAnswers
from py5vec.errors import InputError


def _fetching(plan: Plan) -> list[str]:
    return [key for key, job in plan.jobs.items() if "fetches" in job]


def _unfetched(plan: Plan, key: str) -> list[str]:
    """The names of the files that a job's product lacks, if it is current."""
    product = plan.current(key)
    return list(product["bands"].get("unfetched", ())) if product else []


def fetching_in_turn(plan: Plan, *, is_forced: bool) -> dict[str, str]:
    """For the jobs that are to run, the one that each waits for.

    A detector's jobs run in order of time. So the server is asked for one file at a time for each
    detector, and the file that two days share waits on the disk only until the next job. A job
    that is done waits for none, since Snakemake would then redo it.
    """
    to_run = [key for key in _fetching(plan) if is_forced or key not in plan.done]
    lines: dict[str, list[str]] = {}
    for key in sorted(to_run, key=lambda key: Workplace.of(key).stretch):
        lines.setdefault(Workplace.of(key).detector, []).append(key)
    return {later: earlier for line in lines.values() for earlier, later in pairwise(line)}


def fetching_disk(plan: Plan, keys: Iterable[str]) -> Iterator[tuple[Path, str, DiskUse]]:
    """What those jobs take beyond their products: the folder, a name for the use, and the use.
    Jobs share files and run in turn, so it is no sum over them."""
    by_folder: dict[tuple[str, str | None], list[str]] = {}
    for key in set(keys).intersection(_fetching(plan)):
        place = Workplace.of(key).detector, plan.jobs[key]["fetches"]["keep"]
        by_folder.setdefault(place, []).append(key)
    for (detector, keep), own in by_folder.items():
        folder, name = Path(keep or layout.FETCHED), f"{detector}'s files in {keep}"
        files = [plan.jobs[key]["fetches"]["bytes"] for key in own]
        sizes = {file: size for one in files for file, size in one.items()}
        download = sum(size for file, size in sizes.items() if not (folder / file).exists())
        parts = max(plan.jobs[key]["disk"]["kept"] for key in own)  # which are joined at the end
        if keep:
            yield folder, name, DiskUse(kept=download, download=download)
            yield layout.OPEN_DATA, f"parts of {name}", DiskUse(scratch=parts)
            continue
        waiting = FILES_AT_ONCE * max(sizes.values())
        if len({Workplace.of(key).batch for key in own}) > 1:  # a day's files wait for the last
            waiting += max(sum(one.values()) for one in files)
        scratch = parts + min(waiting, download)
        yield layout.OPEN_DATA, name, DiskUse(scratch=scratch, download=download)


def claim_files(plan: Plan, pending: Iterable[str]) -> None:
    """Before those jobs run. What earlier runs left, and no job needs now, is deleted."""
    keys = {Workplace.of(key): key for key in _fetching(plan)}
    for work in list(Workplace.existing()):
        if work not in keys or (keys[work] in plan.done and not _unfetched(plan, keys[work])):
            work.remove()
    for key in set(pending).intersection(keys.values()):
        Workplace.of(key).claim(plan.jobs[key]["fetches"]["bytes"])
    delete_unclaimed_files()


def try_the_unfetched(earlier: Plan, say: Callable[[str], None]) -> None:
    """Before planning. A job is set going again once one of the files that it lacked has come, and
    it fetches the others itself. So a file that is lost for good never has a search redone."""
    lacking = {key: names for key in _fetching(earlier) if (names := _unfetched(earlier, key))}
    if not lacking:
        return
    from py5vec.campaign.jobs.fetching import folder_of
    from py5vec.loaders.open_data.download import Unavailable, fetch

    say("Trying again the files of open data that could not be fetched.")
    corrected_files = cache(ArchiveAnswers().corrected_files)
    for key, names in lacking.items():
        job = Job.read(layout.job_file(key))
        assert job.origin
        detector = job.settings["detector"]
        try:
            files = corrected_files(job.origin["run"], detector, job.origin["rate"])
            for file in (file for file in files if file.name in names):
                try:
                    fetch(file, folder_of(job), detector)
                except Unavailable:
                    continue
                attempts.raise_to(key, job.settings["attempt"] + 1)
                break
        except InputError as fault:
            say(f"{fault} This run goes on without those files.")
            return
