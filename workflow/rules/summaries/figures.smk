for _, filled in session.rules.summary_jobs("figures"):

    use rule any_step as figures with:
        """The upper limits, ellipticities and spin-down ratios against frequency, for print."""
        input:
            **planned(
                job="results/jobs/summary/figures.json",
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            captions="results/report/figures.json",
            images=report(expand("results/report/{image}", **filled), category="Figures"),
        log:
            "logs/summary/figures.log",
        localrule: True
