for name, population in steps.population.each_job():

    rule:
        """The ensemble and the distribution of ellipticities, from the targeted results."""
        name:
            name
        input:
            job=population.job,
            plan=session.plan_file,
            results=population.every("result"),
            refusals=population.every("refusal"),
        output:
            table=population.outputs("table"),
            pulsars=population.outputs("pulsars"),
            posteriors=population.outputs("posteriors"),
        log:
            population.log,
        localrule: True
        resources:
            **population.resources,
        params:
            run=session.command,
        shell:
            "{params.run} {input.job:q} > {log:q} 2>&1"
