rule follow_up:
    """A batch of candidates, from one band of the raw data to their verdicts and posteriors."""
    input:
        job=steps.follow_up.job,
        file_list=steps.follow_up.shared("files"),
        run_list=steps.follow_up.shared("runs"),
        bands=steps.follow_up.needs(rules.extract.output.bands),
    output:
        result=steps.follow_up.output.result,
        details=directory(steps.follow_up.output.details),
    log:
        steps.follow_up.log,
    resources:
        **steps.follow_up.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule follow_up_page:
    """The batch's page of the report, and each survivor's."""
    input:
        job=steps.follow_up_page.job,
        result=steps.follow_up_page.needs(rules.follow_up.output.result),
        details=steps.follow_up_page.needs(rules.follow_up.output.details),
    output:
        page=steps.follow_up_page.output.page,
        survivors=directory(steps.follow_up_page.output.survivors),
    log:
        steps.follow_up_page.log,
    resources:
        **steps.follow_up_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
