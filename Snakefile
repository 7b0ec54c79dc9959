from py5vec.campaign.launching.internals import Engine
from py5vec.campaign.launching.session import Session

session = Session(Engine(workflow), config)
steps = session.steps


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"


for search in session.all_searches:

    include: f"workflow/rules/searches/{search}.smk"


for summary in session.all_summaries:

    include: f"workflow/rules/summaries/{summary}.smk"


rule all:
    default_target: True
    input:
        rules.overview.output.page,
