# There is a rule for each analysis. {folder} is empty, or variants/NAME/.
for name, filled in session.rules.summary_jobs("population"):

    rule:
        """The ensemble and the distribution of ellipticities, from the targeted results."""
        name:
            name
        input:
            **planned(
                job="results/jobs/summary/{folder}population.json".format_map(filled),
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            table=report(expand("results/{folder}population.csv", **filled), category="Tables"),
            pulsars=report(
                expand("results/{folder}population_pulsars.csv", **filled), category="Tables"
            ),
            posteriors=expand("results/{folder}population.json", **filled),
        log:
            "logs/summary/{folder}population.log".format_map(filled),
        localrule: True
        resources:
            **session.rules.resources,
        shell:
            session.command
