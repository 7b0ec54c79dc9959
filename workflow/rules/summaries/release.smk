for _, filled in session.rules.summary_jobs("release"):

    use rule any_step as release with:
        """Each source's upper limits as a file to release, with a note that explains them."""
        input:
            **planned(
                job="results/jobs/summary/release.json",
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            note="results/release/README.md",
            limits=expand("results/release/{file}", **filled),
        log:
            "logs/summary/release.log",
        localrule: True
