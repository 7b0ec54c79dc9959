rule page:
    """One pulsar's figures."""
    input:
        job="results/jobs/pulsars/{pulsar}/page.json",
        needs=session.needs("pulsars/{pulsar}/page"),
    output:
        "results/report/pulsars/{pulsar}/index.html",
    log:
        "logs/pulsars/{pulsar}/page.log",
    group:
        "pulsar"
    threads: 1
    resources:
        **session.resources("pulsars/{pulsar}/page"),
    shell:
        "{COMMAND}/page.py {input.job:q} > {log:q} 2>&1"


# When a pulsar fails these two cannot run, and the onerror handler writes their outputs instead.
rule table:
    """The table of upper limits."""
    input:
        job="results/jobs/summary/table.json",
        needs=session.needs("summary/table"),
    output:
        "results/upper_limits.csv",
        "results/upper_limits.tex",
    log:
        "logs/summary/table.log",
    localrule: True
    threads: 1
    resources:
        **session.resources("summary/table"),
    shell:
        "{COMMAND}/table.py {input.job:q} > {log:q} 2>&1"


rule overview:
    """The report's front page."""
    input:
        job="results/jobs/summary/overview.json",
        needs=session.needs("summary/overview"),
    output:
        "results/report/index.html",
    log:
        "logs/summary/overview.log",
    localrule: True
    threads: 1
    resources:
        **session.resources("summary/overview"),
    shell:
        "{COMMAND}/overview.py {input.job:q} > {log:q} 2>&1"
