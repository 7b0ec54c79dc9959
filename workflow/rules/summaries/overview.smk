rule overview:
    """The report's front page."""
    input:
        job=steps.overview.job,
        plan=session.plan_file,
        tables=steps.overview.every("tables"),
        results=steps.overview.every("result"),
        population=steps.overview.every("posteriors"),
        paper=steps.overview.every("latex"),
        captions=steps.overview.every("captions"),
        pages=steps.overview.every("page"),
    output:
        page=steps.overview.output.page,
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
