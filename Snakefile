from py5vec.campaign.launching.internals import Engine
from py5vec.campaign.launching.session import Session

# This plans the run, and adds py5vec's own work to onstart, onsuccess and onerror.
session = Session.of(Engine(workflow), config)


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"


for search in session.all_searches:

    include: f"workflow/rules/searches/{search}.smk"


for summary in session.all_summaries:

    include: f"workflow/rules/summaries/{summary}.smk"


rule all:
    default_target: True
    input:
        "results/report/index.html",
