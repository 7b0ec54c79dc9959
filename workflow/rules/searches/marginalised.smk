rule marginalised:
    """The targeted limit and evidence, averaged over the errors of the timing model."""
    input:
        job=steps.marginalised.job,
        par=steps.marginalised.shared("par"),
        series=steps.marginalised.needs(*SERIES),
        weights=steps.marginalised.needs(rules.five_vectors.output.weights),
        vectors=steps.marginalised.needs(rules.five_vectors.output.vectors),
    output:
        result=steps.marginalised.output.result,
    log:
        steps.marginalised.log,
    group:
        "marginalised"
    resources:
        **steps.marginalised.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule marginalised_page:
    """Its page of the report."""
    input:
        job=steps.marginalised_page.job,
        par=steps.marginalised_page.shared("par"),
        result=steps.marginalised_page.needs(rules.marginalised.output.result),
    output:
        page=steps.marginalised_page.output.page,
        posterior=steps.marginalised_page.output.posterior,
    log:
        steps.marginalised_page.log,
    group:
        "marginalised"
    resources:
        **steps.marginalised_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
