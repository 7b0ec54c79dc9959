"""`py5vec validate`: coverage under one pulsar's real gaps and noise."""

from dataclasses import replace

from py5vec.campaign import layout
from py5vec.campaign.jobs.search import SeriesNeeded
from py5vec.campaign.planning.inputs import DetectorInput
from py5vec.campaign.planning.open_data import OpenCollection
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.fivevectors.vectors import METHODS
from py5vec.loading import load_request
from py5vec.reporting.table import write_csv
from py5vec.results.alignment import aligned
from py5vec.results.figures.posteriors import plot_coverage_test
from py5vec.results.figures.style import save
from py5vec.searches.result import Table
from py5vec.simulation.validation import NOISES, coverage

FOLDER = layout.RESULTS / "validation"
PASS_LEVEL = 1e-3


def validate(survey: Survey, name: str | None, injections: int) -> bool:
    """Whether the exact method passes. The data are taken as one segment."""
    entries = [
        entry for entry in survey.entries if name in (None, entry.name) and not entry.variant
    ]
    if len(entries) != 1:
        names = ", ".join(entry.name for entry in survey.entries[:10] if not entry.variant)
        raise InputError(f"{layout.CONFIG}: choose one pulsar with --pulsar. There are {names}.")
    (entry,) = entries
    if entry.problem or entry.pulsar is None:
        raise InputError(entry.problem)
    settings = survey.config.settings(entry.name)
    data = []
    for run in survey.resolve(entry, SeriesNeeded()):
        if isinstance(source := run.source, DetectorInput):
            if isinstance(source.collection, OpenCollection) and not source.paths[-1].exists():
                raise InputError(
                    f"data.{run.detector}: `validate` reads the strain, and open data are deleted "
                    "once their bands are cut. Give `keep`, and fetch them with `py5vec run -F`."
                )
            options = settings["demodulator"], run.settings["sample_time"]
            series = load_request(source.paths, source.request, *options)
            data.append(replace(series, par="", stored_par=""))  # injections keep one phase
        elif not run.optional:
            raise InputError(source.reason)
    results, rows = [], []
    for noise in reversed(NOISES):  # real noise first, as it may hold too few frequencies
        for method in METHODS:
            print(f"{injections} injections in {noise} noise, method {method}", flush=True)
            result = coverage(
                data,
                entry.pulsar,
                noise=noise,
                method=method,
                injections=injections,
                seed=settings["seed"],
            )
            results.append(result)
            ks = {f"ks_p_{parameter}": p for parameter, p in result.ks_p_values.items()}
            passes = min(ks.values()) > PASS_LEVEL
            rows.append(
                {
                    "noise": noise,
                    "method": method,
                    **ks,
                    "ul95_covers": result.limit_coverage,
                    "passes": passes,
                }
            )
    write_csv(Table("coverage", list(rows[0])), rows, FOLDER / "coverage.csv")
    panels = {f"{r.method}, {r.noise} noise": (r.ranks, r.ks_p_values) for r in results}
    save(plot_coverage_test(panels), FOLDER / "pp.png")
    cells = [[f"{v:.3g}" if isinstance(v, float) else str(v) for v in row.values()] for row in rows]
    print(aligned([list(rows[0]), *cells]), FOLDER.absolute(), sep="\n")
    return all(row["passes"] for row in rows if row["method"] == "exact")
