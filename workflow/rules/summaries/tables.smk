# When a pulsar fails no summary's rule can run, and the onerror handler writes them.
for search in session.plan.searches:

    rule:
        """One search's tables, such as results/upper_limits.csv and its LaTeX."""
        name:
            "table" if search == "targeted" else f"{search}_table"
        input:
            job=steps.table.of(search=search).job,
            plan=session.plan_file,
            results=steps.table.of(search=search).every("result"),
            refusals=steps.table.of(search=search).every("refusal"),
        output:
            tables=steps.table.of(search=search).outputs("tables"),
        log:
            steps.table.of(search=search).log,
        localrule: True
        resources:
            **steps.table.of(search=search).resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
