"""Planning each pulsar's own page, which follows all its searches and variants."""

from collections import defaultdict

from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.graph import Graph
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.planning.target_planner import lasting
from py5vec.campaign.steps.pulsar_pages import pulsar_page
from py5vec.model.star import star_record
from py5vec.storage import Record


def plan_pulsar_pages(plan: Plan, survey: Survey, graph: Graph) -> None:
    analyses: dict[str, Record] = defaultdict(dict)
    for folder, analysis in (plan.pulsars | plan.of_variants).items():
        analyses[analysis["name"]][folder] = _with_lasting_notes(analysis)
    for entry in survey.entries:
        if not entry.variant:
            _add(entry, analyses[entry.name], survey, graph)


def _with_lasting_notes(analysis: Record) -> Record:
    searches = {
        name: about | {"notes": lasting(about["notes"])}
        for name, about in analysis["searches"].items()
    }
    return analysis | {"searches": searches}


def _add(entry: Entry, analyses: Record, survey: Survey, graph: Graph) -> None:
    jobs = {}
    for analysis in analyses.values():
        for about in analysis["searches"].values():
            for key in filter(None, [*about["results"], about["page"]]):
                jobs[key] = {name: graph.jobs[key][name] for name in ("fingerprint", "outputs")}
    is_usable = entry.pulsar and not entry.problem
    settings = {
        "name": entry.name,
        "par": survey.inputs.share_par(str(entry.path), entry.text) if is_usable else None,
        "star": star_record(entry.star),
        "analyses": analyses,
        "jobs": jobs,
    }
    graph.add(pulsar_page, entry.wildcards, settings, list(jobs))
