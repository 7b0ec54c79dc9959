# There is a rule for each search of each analysis. {folder} is empty, or variants/NAME/.
# When a pulsar fails no summary's rule can run, and the run writes the summaries as it ends.
for name, filled in session.rules.summary_jobs("table"):

    rule:
        """One search's tables, such as results/upper_limits.csv and its LaTeX."""
        name:
            name.removeprefix("targeted_")
        input:
            **planned(
                job="results/jobs/summary/{folder}{search}/table.json".format_map(filled),
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            tables=report(expand("results/{folder}{table}", **filled), category="Tables"),
        log:
            "logs/summary/{folder}{search}/table.log".format_map(filled),
        localrule: True
        resources:
            **session.rules.resources,
        shell:
            session.command
