rule sweep:
    """The loudest template in each of a share of the sub-bands."""
    input:
        job="results/jobs/pulsars/{pulsar}/sweep/{part}/sweep.json",
        par=steps.sweep.shared("par"),
        spectra=steps.sweep.needs(rules.spectra.output.spectra),
    output:
        peaks="results/pulsars/{pulsar}/sweep/{part}.h5",
    log:
        "logs/pulsars/{pulsar}/sweep/{part}/sweep.log",
    resources:
        **steps.sweep.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule narrowband:
    """P-values, limits and outliers, with a par file and a posterior for each survivor."""
    input:
        job="results/jobs/pulsars/{pulsar}/narrowband.json",
        par=steps.narrowband.shared("par"),
        spectra=steps.narrowband.needs(rules.spectra.output.spectra),
        peaks=steps.narrowband.needs(rules.sweep.output.peaks),
    output:
        result="results/pulsars/{pulsar}/narrowband.json",
        details=directory("results/pulsars/{pulsar}/narrowband"),
    log:
        "logs/pulsars/{pulsar}/narrowband.log",
    group:
        "narrowband"
    resources:
        **steps.narrowband.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule narrowband_page:
    """Its page of the report."""
    input:
        job="results/jobs/pulsars/{pulsar}/narrowband_page.json",
        par=steps.narrowband_page.shared("par"),
        result=steps.narrowband_page.needs(rules.narrowband.output.result),
        details=steps.narrowband_page.needs(rules.narrowband.output.details),
    output:
        page="results/report/pulsars/{pulsar}/narrowband.html",
        band="results/report/pulsars/{pulsar}/narrowband_band.png",
        outliers="results/report/pulsars/{pulsar}/narrowband_outliers.png",
    log:
        "logs/pulsars/{pulsar}/narrowband_page.log",
    group:
        "narrowband"
    resources:
        **steps.narrowband_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
