rule wandering:
    """The best paths in frequency through the stretches, their p-values and vetoes, and limits."""
    input:
        job=steps.wandering.job,
        par=steps.wandering.shared("par"),
        spectra=steps.wandering.needs(rules.spectra.output.spectra),
    output:
        result=steps.wandering.output.result,
        path=steps.wandering.output.path,
        maps=steps.wandering.output.maps,
        tracks=steps.wandering.output.tracks,
        limits=steps.wandering.output.limits,
    log:
        steps.wandering.log,
    group:
        "wandering"
    resources:
        **steps.wandering.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule wandering_page:
    """Its page of the report."""
    input:
        job=steps.wandering_page.job,
        par=steps.wandering_page.shared("par"),
        result=steps.wandering_page.needs(rules.wandering.output.result),
        maps=steps.wandering_page.needs(rules.wandering.output.maps),
    output:
        page=steps.wandering_page.output.page,
        path=steps.wandering_page.output.path,
        limits=steps.wandering_page.output.limits,
    log:
        steps.wandering_page.log,
    group:
        "wandering"
    resources:
        **steps.wandering_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
