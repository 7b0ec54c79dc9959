if steps.population.is_planned:

    rule population:
        """The ensemble and the distribution of ellipticities, from the targeted results."""
        input:
            job=steps.population.job,
            plan=session.plan_file,
            results=steps.population.every("result"),
            refusals=steps.population.every("refusal"),
        output:
            table=steps.population.output.table,
            pulsars=steps.population.output.pulsars,
            posteriors=steps.population.output.posteriors,
        log:
            steps.population.log,
        localrule: True
        resources:
            **steps.population.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
