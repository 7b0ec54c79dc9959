"""The population's step, which reads only the targeted results."""

from collections.abc import Sequence

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import State, finished, rows_of
from py5vec.campaign.jobs.step import step
from py5vec.reporting.table import write_csv
from py5vec.searches.population.members import Member
from py5vec.searches.population.table import PULSARS, TABLE
from py5vec.storage import Record

FILES = {
    "table": layout.table_file(TABLE.name),
    "pulsars": layout.table_file(PULSARS.name),
    "posteriors": layout.table_file(TABLE.name, "json"),
}
FIGURES = ["population"]


@step(place="summary", outputs={name: str(path) for name, path in FILES.items()}, megabytes=900)
def population(job: Job) -> None:
    plan = Plan.read()
    write_population(plan, finished(plan, "targeted"))


def write_population(plan: Plan, everyone: Sequence[State]) -> None:
    from py5vec.searches.population.search import Searched, combine

    own = {state.name: state for state in everyone if state.search == "targeted"}
    searched: list[Searched] = []
    for name in (pulsar["name"] for pulsar in plan.pulsars.values()):
        if state := own.get(name):
            member = Member.from_record(state.results[0]["member"]) if state.results else None
            searched.append((rows_of(state), member))
        else:
            searched.append(
                ([{"pulsar": name, "status": "", "reason": "no targeted search"}], None)
            )
    result = combine(searched, **plan.config["population"], seed=plan.config["seed"])
    curves = {
        name: {"means": one.means.tolist(), "density": one.density.tolist()}
        for name, one in result.posteriors.items()
    }
    record = {"rows": result.rows, "pulsars": result.pulsars, "posteriors": curves}
    storage.write_record(FILES["posteriors"], "population", record)
    write_csv(PULSARS, result.pulsars, FILES["pulsars"])
    write_csv(TABLE, result.rows, FILES["table"])


def read_population(plan: Plan) -> Record | None:
    if "population" in plan.config and FILES["table"].exists():
        return storage.read_record(FILES["posteriors"], "population")
    return None
