SAMPLES = "results/pulsars/{pulsar}/{detectors}/quadrature_result.json"

# Rule infer writes SAMPLES for each detector and for their network. Pulsars that have other
# detectors than most get a copy of the rule: infer_2, and so on.
for name, pulsars, samples in steps.infer.variants("samples"):

    rule:
        """The coherent combination, statistics and posterior, for each set of detectors."""
        name:
            name
        input:
            job="results/jobs/pulsars/{pulsar}/infer.json",
            par=steps.infer.shared("par"),
            series=steps.infer.needs(rules.load.output.series, rules.heterodyne.output.series),
            weights=steps.infer.needs(rules.five_vectors.output.weights),
            vectors=steps.infer.needs(rules.five_vectors.output.vectors),
        output:
            result="results/pulsars/{pulsar}/result.json",
            samples=samples,
        log:
            "logs/pulsars/{pulsar}/infer.log",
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
        job="results/jobs/pulsars/{pulsar}/{detectors}/sample.json",
        par=steps.sample.shared("par"),
        vectors=steps.sample.needs(rules.five_vectors.output.vectors),
        result=steps.sample.needs(rules.infer.output.result),
    output:
        result="results/pulsars/{pulsar}/{detectors}/nested.json",
        nested="results/pulsars/{pulsar}/{detectors}/dynesty_result.json",
    log:
        "logs/pulsars/{pulsar}/{detectors}/sample.log",
    resources:
        **steps.sample.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule page:
    """One pulsar's figures."""
    input:
        job="results/jobs/pulsars/{pulsar}/page.json",
        par=steps.page.shared("par"),
        series=steps.page.needs(rules.load.output.series, rules.heterodyne.output.series),
        weights=steps.page.needs(rules.five_vectors.output.weights),
        vectors=steps.page.needs(rules.five_vectors.output.vectors),
        result=steps.page.needs(rules.infer.output.result),
        samples=steps.page.needs(SAMPLES),
    output:
        page="results/report/pulsars/{pulsar}/index.html",
        spectrum="results/report/pulsars/{pulsar}/spectrum.png",
        coverage="results/report/pulsars/{pulsar}/coverage.png",
        offsource="results/report/pulsars/{pulsar}/offsource.png",
        statistics="results/report/pulsars/{pulsar}/statistics.png",
        corner="results/report/pulsars/{pulsar}/corner.png",
    log:
        "logs/pulsars/{pulsar}/page.log",
    group:
        session.group("targeted")
    resources:
        **steps.page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
