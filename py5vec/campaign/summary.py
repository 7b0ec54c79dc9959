"""The table and the report's front page, from whatever is current."""

import time

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.job import Job
from py5vec.campaign.plan import Plan
from py5vec.campaign.state import State, states
from py5vec.reporting import terminal
from py5vec.reporting.table import finish_rows, write_csv, write_latex
from py5vec.storage import Record


def rows_of(pulsars: list[State]) -> list[Record]:
    rows = []
    for state in pulsars:
        if state.result is None:
            failed = {"pulsar": state.name, "status": "failed", "reason": state.reason}
            rows += [failed | {"detectors": name} for name in state.sets]
            continue
        # With current numbers, a reason can only be that of the figures.
        notes = [*state.result["provenance"]["warnings"], state.note, state.reason]
        warnings = " | ".join(filter(None, notes))
        for row in state.result["rows"]:
            nested = state.nested.get(row["detectors"], {})
            rows.append(row | nested | {"status": "ok", "warnings": warnings})
    return finish_rows(rows, pulsars=len(pulsars))


def write_table(pulsars: list[State]) -> None:
    rows = rows_of(pulsars)
    write_latex(rows, layout.LATEX)
    write_csv(rows, layout.TABLE)


def write_overview(plan: Plan, pulsars: list[State]) -> None:
    from py5vec.reporting.index_page import write_index

    pages = {
        state.name: f"pulsars/{state.folder}/index.html" for state in pulsars if state.has_page
    }
    write_index(layout.REPORT, rows_of(pulsars), pages=pages, config=plan.config)


def table(job: Job) -> None:
    write_table(states(Plan.read(), running=True))  # figures may still be being drawn


def overview(job: Job) -> None:
    plan = Plan.read()
    write_overview(plan, states(plan))


def publish(plan: Plan, pulsars: list[State], *, with_overview: bool = True) -> None:
    """Write the summary outside its rules. The old one goes first, in case the disk is full."""
    for path in (layout.TABLE, layout.LATEX, layout.REPORT):
        path.unlink(missing_ok=True)
    for state in pulsars:
        if state.result is None:
            layout.remove_page(state.folder)
    write_table(pulsars)
    if with_overview:
        write_overview(plan, pulsars)
    storage.write_text(layout.SUMMARY_STAMP, str(time.time_ns()))


def closing_text(pulsars: list[State]) -> str:
    injections = {
        s.name: s.result["injection"] for s in pulsars if s.result and s.result["injection"]
    }
    rows = rows_of(pulsars)
    lines = [terminal.results(rows), terminal.recovery(rows, injections)]
    lines += [f"FAILED {describe(state)}" for state in pulsars if state.status == "failed"]
    if waiting := sum(state.status == "waiting" for state in pulsars):
        lines.append(f"{waiting} of {len(pulsars)} pulsars have not been run.")
    lines += [str(path.absolute()) for path in (layout.TABLE, layout.REPORT) if path.exists()]
    return terminal.printable("\n".join(filter(None, lines)))


def describe(state: State) -> str:
    return f"{state.name}: {state.reason}" + (f"\n    log: {state.log}" if state.log else "")
