if session.rules.summary_jobs("paper"):

    use rule any_step as paper with:
        """A row for each pulsar, across its searches and variants."""
        input:
            **planned(
                job="results/jobs/summary/paper.json",
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            table=report("results/paper.csv", category="Tables"),
            latex=report("results/paper.tex", category="Tables"),
        log:
            "logs/summary/paper.log",
        localrule: True
