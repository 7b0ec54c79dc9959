"""What the terminal is told of a search's results and state."""

from collections.abc import Sequence

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import State
from py5vec.campaign.steps import population, registry
from py5vec.campaign.steps.summary import table_files, tables_of
from py5vec.reporting import terminal


def closing_text(plan: Plan, everyone: Sequence[State]) -> str:
    lines, all_rows = [], []
    for name in (name for name in registry.searches() if name in plan.searches):
        search, ((main, rows), *_) = registry.searches()[name], tables_of(name, everyone)
        results = {s.name: s.results[0] for s in everyone if s.search == name and s.results}
        if results and len(plan.searches) > 1:
            lines.append(search.title)
        lines += [terminal.results(main, rows), search.epilogue(rows, results)]
        all_rows += rows
    if together := population.read_population(plan):
        lines.append(terminal.population(together["rows"]))
    lines.append(terminal.warnings(all_rows))
    lines += [f"FAILED {describe(plan, state)}" for state in everyone if state.status == "failed"]
    if waiting := {state.name for state in everyone if state.status == "waiting"}:
        which = " in all their searches" * (len(plan.searches) > 1)
        lines.append(f"{len(waiting)} of {len(plan.pulsars)} pulsars have not been run{which}.")
    files = [
        *(table_files(name)[0] for name in plan.searches),
        population.FILES["table"],
        layout.REPORT,
    ]
    lines += [str(path.absolute()) for path in files if path.exists()]
    return terminal.printable("\n".join(filter(None, lines)))


def describe(plan: Plan, state: State) -> str:
    text = state.name + f" ({state.search})" * (len(plan.searches) > 1)
    if state.status != "failed":
        return text + "".join(f"\n    {note}" for note in state.notes)
    return f"{text}: {state.reason}" + (f"\n    log: {state.log}" if state.log else "")
