rule polarisations:
    """Tensor, vector and scalar signals, from the same 5-vectors as the targeted search."""
    input:
        job=steps.polarisations.job,
        par=steps.polarisations.shared("par"),
        series=steps.polarisations.needs(*SERIES),
        weights=steps.polarisations.needs(rules.five_vectors.output.weights),
        vectors=steps.polarisations.needs(rules.five_vectors.output.vectors),
    output:
        result=steps.polarisations.output.result,
    log:
        steps.polarisations.log,
    group:
        "polarisations"
    resources:
        **steps.polarisations.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule polarisations_page:
    """Its page of the report."""
    input:
        job=steps.polarisations_page.job,
        par=steps.polarisations_page.shared("par"),
        result=steps.polarisations_page.needs(rules.polarisations.output.result),
    output:
        page=steps.polarisations_page.output.page,
        models=steps.polarisations_page.output.models,
    log:
        steps.polarisations_page.log,
    group:
        "polarisations"
    resources:
        **steps.polarisations_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
