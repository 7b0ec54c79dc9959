# There is a rule for each analysis. {folder} is empty, or variants/NAME/.
for name, filled in session.rules.summary_jobs("injections"):

    rule:
        """The tests of the limits, and any injected signal beside the recovered one."""
        name:
            name
        input:
            **planned(
                job="results/jobs/summary/{folder}injections.json".format_map(filled),
                results=every("result"),
                refusals="results/{target}/{search}.refused",
            ),
            plan="results/jobs/plan.json",
        output:
            table=report(expand("results/{folder}injections.csv", **filled), category="Tables"),
            injected=report(expand("results/{folder}injected.csv", **filled), category="Tables"),
            record=expand("results/{folder}injections.json", **filled),
            page=expand("results/report/{name}.html", **filled),
            png=report(expand("results/report/{name}.png", **filled), category="Figures"),
            pdf=expand("results/report/{name}.pdf", **filled),
        log:
            "logs/summary/{folder}injections.log".format_map(filled),
        localrule: True
        resources:
            **session.rules.resources,
        shell:
            session.command
