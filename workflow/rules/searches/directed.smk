rule directed_sweep:
    """The loudest template in each narrow bin of some cells, from the raw data."""
    input:
        job=steps.directed_sweep.job,
        file_list=steps.directed_sweep.shared("files"),
        run_list=steps.directed_sweep.shared("runs"),
        bands=steps.directed_sweep.needs(rules.extract.output.bands),
    output:
        cells=steps.directed_sweep.output.cells,
    log:
        steps.directed_sweep.log,
    resources:
        **steps.directed_sweep.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule directed_outliers:
    """The outliers of a block of frequencies, followed up to full coherence."""
    input:
        job=steps.directed_outliers.job,
        file_list=steps.directed_outliers.shared("files"),
        run_list=steps.directed_outliers.shared("runs"),
        bands=steps.directed_outliers.needs(rules.extract.output.bands),
        cells=steps.directed_outliers.needs(rules.directed_sweep.output.cells),
    output:
        block=steps.directed_outliers.output.block,
    log:
        steps.directed_outliers.log,
    resources:
        **steps.directed_outliers.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule directed:
    """A source's p-value, limits and survivors' files. Only injections read the data."""
    input:
        job=steps.directed.job,
        file_list=steps.directed.shared("files"),
        run_list=steps.directed.shared("runs"),
        bands=steps.directed.needs(rules.extract.output.bands),
        blocks=steps.directed.needs(rules.directed_outliers.output.block),
    output:
        result=steps.directed.output.result,
        details=directory(steps.directed.output.details),
    log:
        steps.directed.log,
    resources:
        **steps.directed.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule directed_page:
    """Its page of the report, and each signal's or unexplained candidate's."""
    input:
        job=steps.directed_page.job,
        result=steps.directed_page.needs(rules.directed.output.result),
        details=steps.directed_page.needs(rules.directed.output.details),
    output:
        page=steps.directed_page.output.page,
        limits=steps.directed_page.output.limits,
        paths=steps.directed_page.output.paths,
        survivors=directory(steps.directed_page.output.survivors),
    log:
        steps.directed_page.log,
    resources:
        **steps.directed_page.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
