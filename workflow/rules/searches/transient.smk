rule transient:
    """2F by start and duration: from the weighted series, or over offsets from the spectra."""
    input:
        job=steps.transient.job,
        par=steps.transient.shared("par"),
        series=steps.transient.needs(*SERIES),
        weights=steps.transient.needs(rules.five_vectors.output.weights),
        spectra=steps.transient.needs(rules.spectra.output.spectra),
    output:
        result=steps.transient.output.result,
        limits=steps.transient.output.limits,
        maps=steps.transient.output.maps,
    log:
        steps.transient.log,
    group:
        "transient"
    resources:
        **steps.transient.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule transient_page:
    """Its page of the report."""
    input:
        job=steps.transient_page.job,
        par=steps.transient_page.shared("par"),
        result=steps.transient_page.needs(rules.transient.output.result),
        maps=steps.transient_page.needs(rules.transient.output.maps),
    output:
        page=steps.transient_page.output.page,
        windows=steps.transient_page.output.windows,
    log:
        steps.transient_page.log,
    group:
        "transient"
    resources:
        **steps.transient_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
