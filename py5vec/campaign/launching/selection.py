"""What `py5vec run --pulsar NAME` asks Snakemake for."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.steps import pulsar_pages
from py5vec.errors import InputError
from py5vec.storage import Record


@dataclass(frozen=True)
class SelectedTargets:
    """The `places` of some targets, their `last_products`, and `every_product` of theirs that can
    be made. An empty one stands for the whole search."""

    places: list[str] = field(default_factory=list)
    last_products: list[str] = field(default_factory=list)
    every_product: list[str] = field(default_factory=list)

    def includes(self, place: str) -> bool:
        return not self.places or place in self.places


def select(names: Sequence[str]) -> SelectedTargets:
    if not names:
        return SelectedTargets()
    from py5vec.campaign.planning.planner import CampaignPlanner
    from py5vec.campaign.planning.survey import Survey

    plan = CampaignPlanner(Survey()).plan
    _require_known(names, plan)
    places = [place for place, target in plan.targets.items() if _names_of(target) & set(names)]
    prefixes = tuple(f"{place}/" for place in places)
    every = [
        key for key, job in plan.jobs.items() if key.startswith(prefixes) and not job.get("kept")
    ]
    searches = [about for place in places for about in plan.targets[place]["searches"].values()]
    last = [key for about in searches for key in (*about["results"], about["page"]) if key]
    last += [key for name, key in pulsar_pages.keys(plan).items() if name in names]
    return SelectedTargets(
        places,
        last_products=[str(plan.outputs(key)[0]) for key in last],
        every_product=[str(plan.outputs(key)[0]) for key in every],
    )


def _names_of(target: Record) -> set[str]:
    """A batch answers to the name of any of its candidates."""
    return {target["name"], *target.get("members", ())}


def _require_known(names: Sequence[str], plan: Plan) -> None:
    known = sorted(name for target in plan.targets.values() for name in _names_of(target))
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            fix = f"Did you mean {close[0]}?" if close else "`py5vec status` lists them."
            raise InputError(f"{layout.CONFIG}: none of its pulsars is called {name}. {fix}")
