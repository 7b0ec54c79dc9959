rule two_harmonics:
    """The joint posterior of C21 and C22, from the 5-vectors at both harmonics."""
    input:
        job=steps.two_harmonics.job,
        par=steps.two_harmonics.shared("par"),
        series=steps.two_harmonics.needs(*SERIES),
        weights=steps.two_harmonics.needs(rules.five_vectors.output.weights),
        vectors=steps.two_harmonics.needs(rules.five_vectors.output.vectors),
    output:
        result=steps.two_harmonics.output.result,
        samples=steps.two_harmonics.output.samples,
    log:
        steps.two_harmonics.log,
    group:
        "two_harmonics"
    resources:
        **steps.two_harmonics.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule two_harmonics_page:
    """Its page of the report."""
    input:
        job=steps.two_harmonics_page.job,
        par=steps.two_harmonics_page.shared("par"),
        result=steps.two_harmonics_page.needs(rules.two_harmonics.output.result),
        samples=steps.two_harmonics_page.needs(rules.two_harmonics.output.samples),
    output:
        page=steps.two_harmonics_page.output.page,
        corner=steps.two_harmonics_page.output.corner,
    log:
        steps.two_harmonics_page.log,
    group:
        "two_harmonics"
    resources:
        **steps.two_harmonics_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
