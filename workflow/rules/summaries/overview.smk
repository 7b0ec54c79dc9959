rule pulsar_page:
    """One pulsar's page of the report, which gathers its searches and variants."""
    input:
        job=steps.pulsar_page.job,
        par=steps.pulsar_page.shared("par"),
        results=steps.pulsar_page.every("result"),
        refusals=steps.pulsar_page.every("refusal"),
        pages=steps.pulsar_page.every("page"),
    output:
        page=steps.pulsar_page.output.page,
    log:
        steps.pulsar_page.log,
    localrule: True
    resources:
        **steps.pulsar_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule overview:
    """The report's front page, and the pages of long tables beside it."""
    input:
        job=steps.overview.job,
        plan=session.plan_file,
        tables=steps.overview.every("tables"),
        results=steps.overview.every("result"),
        population=steps.overview.every("posteriors"),
        paper=steps.overview.every("latex"),
        injections=steps.overview.every("record"),
        captions=steps.overview.every("captions"),
        pages=steps.overview.every("page"),
    output:
        page=steps.overview.output.page,
        further_pages=steps.overview.outputs("further_pages"),
        figures=steps.overview.outputs("figures"),
    log:
        steps.overview.log,
    localrule: True
    resources:
        **steps.overview.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
