rule polarisations:
    """Tensor, vector and scalar signals, from the same 5-vectors as the targeted search."""
    input:
        job="results/jobs/pulsars/{pulsar}/polarisations.json",
        par=steps.polarisations.shared("par"),
        series=steps.polarisations.needs(rules.load.output.series, rules.heterodyne.output.series),
        weights=steps.polarisations.needs(rules.five_vectors.output.weights),
        vectors=steps.polarisations.needs(rules.five_vectors.output.vectors),
    output:
        result="results/pulsars/{pulsar}/polarisations.json",
    log:
        "logs/pulsars/{pulsar}/polarisations.log",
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
        job="results/jobs/pulsars/{pulsar}/polarisations_page.json",
        par=steps.polarisations_page.shared("par"),
        result=steps.polarisations_page.needs(rules.polarisations.output.result),
    output:
        page="results/report/pulsars/{pulsar}/polarisations.html",
        models="results/report/pulsars/{pulsar}/polarisations_models.png",
    log:
        "logs/pulsars/{pulsar}/polarisations_page.log",
    group:
        "polarisations"
    resources:
        **steps.polarisations_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
