rule refuse:
    """Stands for a pulsar's search that cannot be planned, and fails with the reason."""
    input:
        job="results/jobs/pulsars/{pulsar}/{search}/refuse.json",
    output:
        refusal="results/pulsars/{pulsar}/{search}.refused",
    log:
        "logs/pulsars/{pulsar}/{search}/refuse.log",
    retries: 0
    localrule: True
    resources:
        **steps.refuse.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"


# When a pulsar fails the rules below cannot run, and the onerror handler writes their outputs.
for search in session.plan.searches:

    rule:
        """One search's tables, such as results/upper_limits.csv and its LaTeX."""
        name:
            "table" if search == "targeted" else f"{search}_table"
        input:
            job=f"results/jobs/summary/{search}/table.json",
            plan="results/jobs/plan.json",
            results=steps.table.of(search=search).every("result"),
            refusals=steps.table.of(search=search).every("refusal"),
        output:
            tables=steps.table.of(search=search).outputs("tables"),
        log:
            f"logs/summary/{search}/table.log",
        localrule: True
        resources:
            **steps.table.of(search=search).resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"


if "population" in session.plan.config:

    rule population:
        """The ensemble and the distribution of ellipticities, from the targeted results."""
        input:
            job="results/jobs/summary/population.json",
            plan="results/jobs/plan.json",
            results=steps.population.every("result"),
            refusals=steps.population.every("refusal"),
        output:
            table="results/population.csv",
            pulsars="results/population_pulsars.csv",
            posteriors="results/population.json",
        log:
            "logs/summary/population.log",
        localrule: True
        resources:
            **steps.population.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"


rule overview:
    """The report's front page."""
    input:
        job="results/jobs/summary/overview.json",
        plan="results/jobs/plan.json",
        tables=steps.overview.every("tables"),
        results=steps.overview.every("result"),
        population=steps.overview.every("posteriors"),
        pages=steps.overview.every("page"),
    output:
        page="results/report/index.html",
        figures=steps.overview.outputs("figures"),
    log:
        "logs/summary/overview.log",
    localrule: True
    resources:
        **steps.overview.resources,
    params:
        run=session.command,
    shell:
        "{params.run} {input.job:q} > {log:q} 2>&1"
