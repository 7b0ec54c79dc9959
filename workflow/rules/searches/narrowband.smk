rule sweep:
    """The loudest template in each of a share of the sub-bands."""
    input:
        job=steps.sweep.job,
        par=steps.sweep.shared("par"),
        spectra=steps.sweep.needs(rules.spectra.output.spectra),
    output:
        peaks=steps.sweep.output.peaks,
    log:
        steps.sweep.log,
    resources:
        **steps.sweep.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule narrowband:
    """P-values, limits and outliers, with a par file and a posterior for each survivor."""
    input:
        job=steps.narrowband.job,
        par=steps.narrowband.shared("par"),
        spectra=steps.narrowband.needs(rules.spectra.output.spectra),
        peaks=steps.narrowband.needs(rules.sweep.output.peaks),
    output:
        result=steps.narrowband.output.result,
        details=directory(steps.narrowband.output.details),
    log:
        steps.narrowband.log,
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
        job=steps.narrowband_page.job,
        par=steps.narrowband_page.shared("par"),
        result=steps.narrowband_page.needs(rules.narrowband.output.result),
        details=steps.narrowband_page.needs(rules.narrowband.output.details),
    output:
        page=steps.narrowband_page.output.page,
        band=steps.narrowband_page.output.band,
        outliers=steps.narrowband_page.output.outliers,
    log:
        steps.narrowband_page.log,
    group:
        "narrowband"
    resources:
        **steps.narrowband_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
