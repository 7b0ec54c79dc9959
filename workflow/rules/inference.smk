rule infer:
    """The coherent combination, statistics and posterior, for each set of detectors."""
    input:
        job="results/jobs/pulsars/{pulsar}/infer.json",
        needs=session.needs("pulsars/{pulsar}/infer"),
    output:
        "results/pulsars/{pulsar}/result.json",
    log:
        "logs/pulsars/{pulsar}/infer.log",
    group:
        "pulsar"
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/infer"),
    shell:
        "{COMMAND}/infer.py {input.job:q} > {log:q} 2>&1"


rule sample:
    """The same posterior by nested sampling."""
    input:
        job="results/jobs/pulsars/{pulsar}/{detectors}/sample.json",
        needs=session.needs("pulsars/{pulsar}/{detectors}/sample"),
    output:
        "results/pulsars/{pulsar}/{detectors}/nested.json",
        "results/pulsars/{pulsar}/{detectors}/dynesty_result.json",
    log:
        "logs/pulsars/{pulsar}/{detectors}/sample.log",
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/{detectors}/sample"),
    shell:
        "{COMMAND}/sample.py {input.job:q} > {log:q} 2>&1"


rule refuse:
    """Stands for a pulsar that cannot be planned, and fails with the reason."""
    input:
        job="results/jobs/pulsars/{pulsar}/refuse.json",
        needs=session.needs("pulsars/{pulsar}/refuse"),
    output:
        "results/pulsars/{pulsar}/refused",
    log:
        "logs/pulsars/{pulsar}/refuse.log",
    retries: 0
    localrule: True
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/refuse"),
    shell:
        "{COMMAND}/refuse.py {input.job:q} > {log:q} 2>&1"
