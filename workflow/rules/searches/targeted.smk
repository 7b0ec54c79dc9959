# Rule infer writes samples for each detector and for their network. Pulsars that have other
# detectors than most get a copy of the rule: infer_2, and so on.
for name, pulsars, samples in steps.infer.variants("samples"):

    rule:
        """The coherent combination, statistics and posterior, for each set of detectors."""
        name:
            name
        input:
            job=steps.infer.job,
            par=steps.infer.shared("par"),
            series=steps.infer.needs(*SERIES),
            weights=steps.infer.needs(rules.five_vectors.output.weights),
            vectors=steps.infer.needs(rules.five_vectors.output.vectors),
        output:
            result=steps.infer.output.result,
            samples=samples,
        log:
            steps.infer.log,
        wildcard_constraints:
            pulsar=pulsars,
        group:
            session.group("targeted")
        resources:
            **steps.infer.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"


rule sample:
    """The same posterior by nested sampling. It resumes from checkpoints/ beside its outputs."""
    input:
        job=steps.sample.job,
        par=steps.sample.shared("par"),
        vectors=steps.sample.needs(rules.five_vectors.output.vectors),
        result=steps.sample.needs(rules.infer.output.result),
    output:
        result=steps.sample.output.result,
        nested=steps.sample.output.nested,
    log:
        steps.sample.log,
    resources:
        **steps.sample.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule page:
    """One pulsar's figures."""
    input:
        job=steps.page.job,
        par=steps.page.shared("par"),
        series=steps.page.needs(*SERIES),
        weights=steps.page.needs(rules.five_vectors.output.weights),
        vectors=steps.page.needs(rules.five_vectors.output.vectors),
        result=steps.page.needs(rules.infer.output.result),
        samples=steps.page.needs(steps.infer.output.samples),
    output:
        page=steps.page.output.page,
        spectrum=steps.page.output.spectrum,
        coverage=steps.page.output.coverage,
        offsource=steps.page.output.offsource,
        statistics=steps.page.output.statistics,
        corner=steps.page.output.corner,
    log:
        steps.page.log,
    group:
        session.group("targeted")
    resources:
        **steps.page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
