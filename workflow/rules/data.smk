rule extract:
    """Every pulsar's band from one stretch of one detector's strain."""
    input:
        job="results/jobs/strain/{detector}/{batch}/{stretch}/extract.json",
        file_list=steps.extract.shared("files"),
        segment_list=steps.extract.shared("segments"),
        band_list=steps.extract.shared("bands"),
    output:
        bands="results/strain/{detector}/{batch}/{stretch}.h5",
    log:
        "logs/strain/{detector}/{batch}/{stretch}/extract.log",
    resources:
        **steps.extract.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule load:
    """Data that are already heterodyned, checked and cut to one segment."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/load.json",
        par=steps.load.shared("par"),
        file_list=steps.load.shared("files"),
        segment_list=steps.load.shared("segments"),
    output:
        series="results/pulsars/{pulsar}/{detector}/{segment}/loaded.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/load.log",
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
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/heterodyne.json",
        par=steps.heterodyne.shared("par"),
        file_list=steps.heterodyne.shared("files"),
        segment_list=steps.heterodyne.shared("segments"),
        bands=steps.heterodyne.needs(rules.extract.output.bands),
    output:
        series="results/pulsars/{pulsar}/{detector}/{segment}/heterodyned.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/heterodyne.log",
    group:
        session.group("data")
    resources:
        **steps.heterodyne.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


rule five_vectors:
    """Weights, data and template 5-vectors, and the off-source ensemble."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/five_vectors.json",
        par=steps.five_vectors.shared("par"),
        series=steps.five_vectors.needs(rules.load.output.series, rules.heterodyne.output.series),
    output:
        vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
        weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/five_vectors.log",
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
        job="results/jobs/pulsars/{pulsar}/spectra.json",
        par=steps.spectra.shared("par"),
        series=steps.spectra.needs(rules.load.output.series, rules.heterodyne.output.series),
    output:
        spectra="results/pulsars/{pulsar}/spectra.h5",
    log:
        "logs/pulsars/{pulsar}/spectra.log",
    group:
        "data"
    resources:
        **steps.spectra.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
