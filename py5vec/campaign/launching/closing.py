"""What the terminal is told of a search's results and state."""

from collections.abc import Sequence

from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState
from py5vec.campaign.steps import publishing, registry
from py5vec.campaign.steps.summaries.tables import tables_of
from py5vec.reporting import attention, terminal
from py5vec.reporting.section import Section
from py5vec.searches.result import network_rows


def closing_text(plan: Plan, everyone: Sequence[TargetState]) -> str:
    sections = _sections(plan, everyone)
    lines, all_rows = [terminal.leading(attention.leading(sections))], []
    lines.append(terminal.hardware_injections(attention.hardware_injections(sections)))
    has_several = len(plan.searches) > 1
    for name, search in registry.searches().items():
        if name not in plan.searches:
            continue
        main, rows = tables_of(name, everyone)[0]
        results = {
            s.name: s.results[0]
            for s in everyone
            if s.search == name and s.results and not s.variant
        }
        if results and has_several:
            lines.append(search.title)
        lines += [terminal.results(main, rows), search.epilogue(rows, results)]
        all_rows += rows
    for variant in plan.variants:
        for name in plan.searches_of(variant):
            main, rows = tables_of(name, everyone, variant)[0]
            section = Section(
                name, registry.searches()[name].title, [(main, rows)], {}, variant=variant
            )
            lines.append(section.heading)
            lines.append(terminal.results(main, network_rows(rows)))
            all_rows += section.rows_among_others
    lines += [summary.epilogue(record) for summary, record in publishing.readable(plan)]
    lines.append(terminal.warnings(all_rows))
    lines += [f"FAILED {describe(plan, state)}" for state in everyone if state.status == "failed"]
    if waiting := {state.name for state in everyone if state.status == "waiting"}:
        kind = "targets" if plan.sources else "pulsars"
        which = " in all their searches" if has_several else ""
        total = sum(not target["variant"] for target in plan.targets.values())
        lines.append(f"{len(waiting)} of {total} {kind} have not been run{which}.")
    files = [plan.outputs(key)[0] for key in plan.summaries]
    lines += [str(path.absolute()) for path in files if path.exists() and path.suffix != ".json"]
    return terminal.printable("\n".join(filter(None, lines)))


def _sections(plan: Plan, everyone: Sequence[TargetState]) -> list[Section]:
    return [
        Section(name, name, tables_of(name, everyone, variant), {}, variant=variant)
        for variant in ("", *plan.variants)
        for name in plan.searches_of(variant)
    ]


def describe(plan: Plan, state: TargetState) -> str:
    text = f"{state.name} ({state.search})" if len(plan.searches) > 1 else state.name
    if state.variant:
        text = f"{state.name} ({state.search}, variant {state.variant})"
    if state.status != "failed":
        return text + "".join(f"\n    {note}" for note in state.notes)
    return f"{text}: {state.reason}" + (f"\n    log: {state.log}" if state.log else "")
