"""The follow-up's steps. A job reads one band of the data once, for a batch of candidates."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search, Sources
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import raw
from py5vec.campaign.steps.candidate_files import write_files
from py5vec.campaign.steps.pages import read_result
from py5vec.campaign.steps.reading import PRIOR_SETTINGS
from py5vec.candidates.known_lines import known_lines
from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED
from py5vec.errors import InputError, collected_warnings, explain, warn
from py5vec.inference.priors import Prior
from py5vec.model import unreal
from py5vec.model.candidate import Candidate
from py5vec.model.names import file_name
from py5vec.model.series import CorrectedSeries
from py5vec.model.target import FrequencyBand
from py5vec.reporting.candidate_details import details_of
from py5vec.reporting.section import SURVIVORS
from py5vec.results.layout import Rows
from py5vec.searches.follow_up.table import TABLE
from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

log = logging.getLogger(__name__)

_PLACE = "sources/{source}"
_MINUTES_A_CANDIDATE = 0.5  # ten times a survivor's, in a year of two detectors
_MOST_SURVIVORS = 400  # for which a batch asks time. Any others take a tenth as long at most
_MOST_SHOWN = 10  # failures, in the terminal


@step(
    place=_PLACE,
    outputs={
        "result": f"results/{_PLACE}/follow_up.json",
        "details": f"results/{_PLACE}/survivors",
    },
    settings=["seed", *PRIOR_SETTINGS],
    optional=["inject"],
    revision=4,
    megabytes=2500,
    minutes=10,
    imports=[
        "finufft",
        "h5py",
        "lalpulsar",
        "scipy.stats.qmc",
        "py5vec.searches.follow_up.search",
        "py5vec.scan.near.kernel",
    ],
    excerpts=raw.own_bands,
)
def follow_up(job: Job) -> None:
    runs = raw.held_runs(job, FrequencyBand(*job.settings["band"]))
    job.output("details").mkdir(parents=True, exist_ok=True)
    candidates = [Candidate.from_record(record) for record in job.settings["candidates"]]
    dropped, rows = _dropped(job, candidates, runs), []
    for candidate in candidates:
        with collected_warnings(apart=True) as said:
            try:
                row = dropped.get(candidate.name) or _followed(job, candidate, runs)
                for text in filter(None, row["warnings"].split(SEPARATOR)):
                    warn(text)
            except Exception as error:  # which must cost only this candidate
                row = _failed(job, candidate, error)
        row = {key: cell for key, cell in row.items() if cell is not None}
        rows.append(row | {"pulsar": candidate.name, "warnings": SEPARATOR.join(said)})
        log.info(f"{len(rows)} of {len(job.settings['candidates'])} candidates followed up")
    record = {"rows": rows, "tables": {}, "provenance": job.provenance}
    storage.write_record(job.output("result"), "result", record)


def _dropped(
    job: Job, candidates: Sequence[Candidate], runs: Sequence[tuple[Record, raw.Held]]
) -> dict[str, Record]:
    """The rows of those that are plainly noise. An injection is in none of the shared data."""
    from py5vec.searches.follow_up.screening import rows_of_noise

    if "inject" in job.settings:
        return {}
    band, prior = job.settings["band"], Prior.from_settings(job.settings["inference"])
    return rows_of_noise(candidates, [data for _, data in runs], band, prior)


def _followed(job: Job, candidate: Candidate, runs: Sequence[tuple[Record, raw.Held]]) -> Record:
    from py5vec.searches.follow_up.data import extent_of, series_of
    from py5vec.searches.follow_up.search import follow_in

    def heterodyne(piece: Candidate) -> list[CorrectedSeries]:
        series = []
        for run, data in runs:
            with raw.may_be_absent(run):
                series.append(_with_injection(job, candidate, series_of(piece, data)))
        return series

    extent = extent_of(data for _, data in runs)
    prior = Prior.from_settings(job.settings["inference"])
    lines, seed = known_lines(job.settings["lines"]), job.settings["seed"]
    result = follow_in(candidate, heterodyne, extent, lines, prior, seed)
    if result.row["verdict"] not in (SIGNAL, UNEXPLAINED):
        return result.row
    stem = job.output("details") / file_name(candidate.name)
    # The batch's whole list of candidates and of files would dwarf each result.
    provenance = {"fingerprint": job.fingerprint, "warnings": list(result.warnings)}
    details = result.contents() | {"best": result.best.record()}
    return write_files(stem, result.row, details, provenance)


def _with_injection(job: Job, candidate: Candidate, series: CorrectedSeries) -> CorrectedSeries:
    """Its offsets are from the middle of the candidate's box."""
    if "inject" not in job.settings:
        return series
    from py5vec.simulation.configured import Injection

    if series.stored_par:
        raise InputError("`inject` needs band data, such as SFTs, and these are heterodyned.")
    warn(unreal.INJECTED)
    injection = Injection(**job.settings["inject"])
    is_of_a_piece = series.par != candidate.pulsar.text
    removed = replace(series, stored_par=series.par) if is_of_a_piece else series
    loud = injection.wave(injection.harmonic).added_to(removed, candidate.pulsar)
    return replace(series, data=loud.data)


def _failed(job: Job, candidate: Candidate, error: Exception) -> Record:
    if not (reason := explain(error)):
        log.exception(f"{candidate.name} failed")
        reason = f"a fault in py5vec ({type(error).__name__}: {error}). Please report it."
    row = {"name": candidate.name, "detectors": job.settings["detectors"], "status": "failed"}
    return row | {"flags": "", "reason": f"{candidate.name}: {reason}"}


@step(
    place=_PLACE,
    outputs={
        "page": f"results/report/{_PLACE}/follow_up.html",
        "survivors": f"results/report/{_PLACE}/{SURVIVORS}",
    },
    revision=2,
    megabytes=900,
    minutes=20,
    imports=["matplotlib.backends.backend_agg", "py5vec.reporting.follow_up_pages"],
)
def follow_up_page(job: Job) -> None:
    from py5vec.reporting.follow_up_pages import write_batch

    job.output("survivors").mkdir(parents=True, exist_ok=True)
    write_batch(job.output("page"), read_result(job)["rows"], job.fingerprint)


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    from py5vec.searches.saved import candidate_result

    (row,) = tables[TABLE.name]
    return candidate_result(TABLE, row, details_of(folder, row) or {}).contents()


def _plan(batch: Planner) -> None:
    (band,) = batch.bands
    data = batch.raw_data([band])
    own = data.settings | band.lines()
    own |= {"band": [band.band.low, band.band.high], "detectors": batch.sets[-1]}
    own["candidates"] = [candidate.record() for candidate in batch.candidates]
    minutes = _MINUTES_A_CANDIDATE * min(_MOST_SURVIVORS, len(batch.candidates))
    batch.add_page(
        follow_up_page, [batch.add_result(follow_up, data.needs, own, minutes=minutes)], {}
    )


def _epilogue(rows: Sequence[Record], results: Mapping[str, Record]) -> str:
    """A batch that fails as a whole is reported as any failed search is."""
    good = [row for row in rows if row["status"] == "ok"]
    failed = [row for one in results.values() for row in one["rows"] if row["status"] == "failed"]
    others = [row for row in good if not row.get("hardware_injection")]
    lines = [f"{sum(row['survives'] for row in others)} of {len(good)} candidates survive."]
    if unexplained := sum(row.get("verdict") == UNEXPLAINED for row in others):
        lines[0] += f" Unexplained: {unexplained}."
    lines += [f"FAILED {row['reason']}" for row in failed[:_MOST_SHOWN]]
    if len(failed) > _MOST_SHOWN:
        lines.append(f"The table has {len(failed) - _MOST_SHOWN} more that failed.")
    return "\n".join(lines) + "\n"


# Its targets are batches, which `planning.candidates` makes once it knows the span of the data.
SEARCH = Search(
    TABLE.title,
    [TABLE],
    _plan,
    epilogue=_epilogue,
    sources=Sources("candidates", lambda _: {}),
    contents=_contents,
)
