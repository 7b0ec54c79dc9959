for _, filled in session.rules.summary_jobs("source_figures"):

    use rule any_step as source_figures with:
        """The sources' upper limits against frequency, beside any published ones, for print."""
        input:
            **planned(
                job="results/jobs/summary/source_figures.json",
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            captions="results/report/source_figures.json",
            images=report(expand("results/report/{image}", **filled), category="Figures"),
        log:
            "logs/summary/source_figures.log",
        localrule: True
