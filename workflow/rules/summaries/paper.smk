if steps.paper.is_planned:

    rule paper:
        """A row for each pulsar, across its searches and variants."""
        input:
            job=steps.paper.job,
            plan=session.plan_file,
            results=steps.paper.every("result"),
            refusals=steps.paper.every("refusal"),
        output:
            table=steps.paper.output.table,
            latex=steps.paper.output.latex,
        log:
            steps.paper.log,
        localrule: True
        resources:
            **steps.paper.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
