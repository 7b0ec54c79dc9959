rule extract:
    """Every pulsar's band from one stretch of one detector's strain."""
    input:
        job="results/jobs/strain/{detector}/{batch}/{stretch}/extract.json",
        needs=session.needs("strain/{detector}/{batch}/{stretch}/extract"),
    output:
        "results/strain/{detector}/{batch}/{stretch}.h5",
    log:
        "logs/strain/{detector}/{batch}/{stretch}/extract.log",
    threads: 1
    resources:
        **session.resources("strain/{detector}/{batch}/{stretch}/extract"),
    shell:
        "{COMMAND}/extract.py {input.job:q} > {log:q} 2>&1"


rule load:
    """Data that are already heterodyned, checked and cut to one segment."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/load.json",
        needs=session.needs("pulsars/{pulsar}/{detector}/{segment}/load"),
    output:
        "results/pulsars/{pulsar}/{detector}/{segment}/loaded.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/load.log",
    group:
        "pulsar"
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/{detector}/{segment}/load"),
    shell:
        "{COMMAND}/load.py {input.job:q} > {log:q} 2>&1"


rule heterodyne:
    """Band data, read a file at a time and demodulated."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/heterodyne.json",
        needs=session.needs("pulsars/{pulsar}/{detector}/{segment}/heterodyne"),
    output:
        "results/pulsars/{pulsar}/{detector}/{segment}/heterodyned.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/heterodyne.log",
    group:
        "pulsar"
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/{detector}/{segment}/heterodyne"),
    shell:
        "{COMMAND}/heterodyne.py {input.job:q} > {log:q} 2>&1"


rule five_vectors:
    """Weights, data and template 5-vectors, and the off-source ensemble."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detector}/{segment}/five_vectors.json",
        needs=session.needs("pulsars/{pulsar}/{detector}/{segment}/five_vectors"),
    output:
        "results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
    log:
        "logs/pulsars/{pulsar}/{detector}/{segment}/five_vectors.log",
    group:
        "pulsar"
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/{detector}/{segment}/five_vectors"),
    shell:
        "{COMMAND}/five_vectors.py {input.job:q} > {log:q} 2>&1"
