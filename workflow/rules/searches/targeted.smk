# Rule infer writes samples for each detector and for their network. Pulsars that have other
# detectors than most get a copy of the rule: infer_2, and so on.
for name, pulsars, sets in session.rules.by_detector_sets("infer", "samples"):

    rule:
        """The coherent combination, statistics and posterior, for each set of detectors."""
        name:
            name
        input:
            **planned(
                job="results/jobs/pulsars/{pulsar}/infer.json",
                par="results/jobs/inputs/{par}.json",
                series=SERIES,
                weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
                vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
            ),
        output:
            result="results/pulsars/{pulsar}/result.json",
            samples=expand(
                "results/pulsars/{{pulsar}}/{detectors}/quadrature_result.json", detectors=sets
            ),
        log:
            "logs/pulsars/{pulsar}/infer.log",
        wildcard_constraints:
            pulsar=pulsars,
        group:
            session.group("targeted")
        resources:
            **session.rules.resources,
        shell:
            session.command


use rule any_step as sample with:
    """The same posterior by nested sampling. It resumes from checkpoints/ beside its outputs."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/{detectors}/sample.json",
            par="results/jobs/inputs/{par}.json",
            vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
            result="results/pulsars/{pulsar}/result.json",
        ),
    output:
        result="results/pulsars/{pulsar}/{detectors}/nested.json",
        nested="results/pulsars/{pulsar}/{detectors}/dynesty_result.json",
    log:
        "logs/pulsars/{pulsar}/{detectors}/sample.log",


use rule any_step as page with:
    """One pulsar's figures."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/page.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
            weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
            vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
            result="results/pulsars/{pulsar}/result.json",
            samples="results/pulsars/{pulsar}/{detectors}/quadrature_result.json",
        ),
    output:
        page="results/report/pulsars/{pulsar}/targeted.html",
        spectrum="results/report/pulsars/{pulsar}/spectrum.png",
        coverage="results/report/pulsars/{pulsar}/coverage.png",
        offsource="results/report/pulsars/{pulsar}/offsource.png",
        statistics="results/report/pulsars/{pulsar}/statistics.png",
        corner="results/report/pulsars/{pulsar}/corner.png",
    log:
        "logs/pulsars/{pulsar}/page.log",
    group:
        session.group("targeted")
