rule transient:
    """2F by start and duration: from the weighted series, or over offsets from the spectra."""
    input:
        job="results/jobs/pulsars/{pulsar}/transient.json",
        par=steps.transient.shared("par"),
        series=steps.transient.needs(rules.load.output.series, rules.heterodyne.output.series),
        weights=steps.transient.needs(rules.five_vectors.output.weights),
        spectra=steps.transient.needs(rules.spectra.output.spectra),
    output:
        result="results/pulsars/{pulsar}/transient.json",
        limits="results/pulsars/{pulsar}/transient_limits.csv",
        maps="results/pulsars/{pulsar}/transient_maps.h5",
    log:
        "logs/pulsars/{pulsar}/transient.log",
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
        job="results/jobs/pulsars/{pulsar}/transient_page.json",
        par=steps.transient_page.shared("par"),
        result=steps.transient_page.needs(rules.transient.output.result),
        maps=steps.transient_page.needs(rules.transient.output.maps),
    output:
        page="results/report/pulsars/{pulsar}/transient.html",
        windows="results/report/pulsars/{pulsar}/transient_windows.png",
    log:
        "logs/pulsars/{pulsar}/transient_page.log",
    group:
        "transient"
    resources:
        **steps.transient_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
