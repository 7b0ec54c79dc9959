rule extract:
    """Every pulsar's band from one stretch of one detector's strain."""
    input:
        job=steps.extract.job,
        file_list=steps.extract.shared("files"),
        segment_list=steps.extract.shared("segments"),
        band_list=steps.extract.shared("bands"),
    output:
        bands=steps.extract.output.bands,
    log:
        steps.extract.log,
    resources:
        **steps.extract.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule load:
    """Data that are already heterodyned, checked and cut to one segment."""
    input:
        job=steps.load.job,
        par=steps.load.shared("par"),
        file_list=steps.load.shared("files"),
        segment_list=steps.load.shared("segments"),
    output:
        series=steps.load.output.series,
    log:
        steps.load.log,
    group:
        session.group("data")
    resources:
        **steps.load.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule heterodyne:
    """Band data, from raw files or from extracted strain, demodulated."""
    input:
        job=steps.heterodyne.job,
        par=steps.heterodyne.shared("par"),
        file_list=steps.heterodyne.shared("files"),
        segment_list=steps.heterodyne.shared("segments"),
        bands=steps.heterodyne.needs(rules.extract.output.bands),
    output:
        series=steps.heterodyne.output.series,
    log:
        steps.heterodyne.log,
    group:
        session.group("data")
    resources:
        **steps.heterodyne.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule inject:
    """A series with the configuration's signal added."""
    input:
        job=steps.inject.job,
        par=steps.inject.shared("par"),
        series=steps.inject.needs(rules.load.output.series, rules.heterodyne.output.series),
    output:
        series=steps.inject.output.series,
    log:
        steps.inject.log,
    group:
        session.group("data")
    resources:
        **steps.inject.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


# The series that a search reads come from whichever of these the plan has.
SERIES = (rules.load.output.series, rules.heterodyne.output.series, rules.inject.output.series)


rule five_vectors:
    """Weights, data and template 5-vectors, and the off-source ensemble."""
    input:
        job=steps.five_vectors.job,
        par=steps.five_vectors.shared("par"),
        series=steps.five_vectors.needs(*SERIES),
    output:
        vectors=steps.five_vectors.output.vectors,
        weights=steps.five_vectors.output.weights,
    log:
        steps.five_vectors.log,
    group:
        session.group("data")
    resources:
        **steps.five_vectors.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule spectra:
    """Each detector's spectrum in the time of emission, for the searches over offsets."""
    input:
        job=steps.spectra.job,
        par=steps.spectra.shared("par"),
        series=steps.spectra.needs(*SERIES),
    output:
        spectra=steps.spectra.output.spectra,
    log:
        steps.spectra.log,
    group:
        "data"
    resources:
        **steps.spectra.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule refuse:
    """Stands for a target's search that cannot be planned, and fails with the reason."""
    input:
        job=steps.refuse.job,
    output:
        refusal=steps.refuse.output.refusal,
    log:
        steps.refuse.log,
    retries: 0
    localrule: True
    resources:
        **steps.refuse.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
