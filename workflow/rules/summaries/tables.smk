# When a pulsar fails no summary's rule can run, and the onerror handler writes them.
for name, table in steps.table.each_job():

    rule:
        """One search's tables, such as results/upper_limits.csv and its LaTeX."""
        name:
            name.removeprefix("targeted_")
        input:
            job=table.job,
            plan=session.plan_file,
            results=table.every("result"),
            refusals=table.every("refusal"),
        output:
            tables=table.outputs("tables"),
        log:
            table.log,
        localrule: True
        resources:
            **table.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
