rule wandering:
    """The best paths in frequency through the stretches, their p-values and vetoes, and limits."""
    input:
        job="results/jobs/pulsars/{pulsar}/wandering.json",
        par=steps.wandering.shared("par"),
        spectra=steps.wandering.needs(rules.spectra.output.spectra),
    output:
        result="results/pulsars/{pulsar}/wandering.json",
        path="results/pulsars/{pulsar}/wandering_path.csv",
        maps="results/pulsars/{pulsar}/wandering_map.h5",
        tracks="results/pulsars/{pulsar}/wandering_tracks.csv",
        limits="results/pulsars/{pulsar}/wandering_limits.csv",
    log:
        "logs/pulsars/{pulsar}/wandering.log",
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
        job="results/jobs/pulsars/{pulsar}/wandering_page.json",
        par=steps.wandering_page.shared("par"),
        result=steps.wandering_page.needs(rules.wandering.output.result),
        maps=steps.wandering_page.needs(rules.wandering.output.maps),
    output:
        page="results/report/pulsars/{pulsar}/wandering.html",
        path="results/report/pulsars/{pulsar}/wandering_path.png",
        limits="results/report/pulsars/{pulsar}/wandering_limits.png",
    log:
        "logs/pulsars/{pulsar}/wandering_page.log",
    group:
        "wandering"
    resources:
        **steps.wandering_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
