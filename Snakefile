from py5vec.campaign.session import Session

session = Session(workflow, config)


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/inference.smk"
include: "workflow/rules/summary.smk"


rule all:
    default_target: True
    input:
        "results/report/index.html",
