use rule any_step as pulsar_page with:
    """One pulsar's page of the report, which gathers its searches and variants."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/pulsar_page.json",
            par="results/jobs/inputs/{par}.json",
            results=every("result"),
            refusals="results/{target}/{search}.refused",
            pages=every("page"),
        ),
    output:
        page="results/report/pulsars/{pulsar}/index.html",
    log:
        "logs/pulsars/{pulsar}/pulsar_page.log",
    localrule: True


((_, filled),) = session.rules.summary_jobs("overview")


use rule any_step as overview with:
    """The report's front page, and the pages of long tables beside it."""
    input:
        **planned(
            job="results/jobs/summary/overview.json",
            tables="results/{folder}{table}",
            results=every("result"),
            population="results/{folder}population.json",
            paper="results/paper.tex",
            injections="results/{folder}injections.json",
            captions="results/report/figures.json",
            source_captions="results/report/source_figures.json",
            release="results/release/README.md",
            pages=every("page"),
        ),
        plan="results/jobs/plan.json",
    output:
        page="results/report/index.html",
        further_pages=expand("results/report/{name}.html", **filled),
        figures=report(expand("results/report/{figure}.png", **filled), category="Figures"),
    log:
        "logs/summary/overview.log",
    localrule: True
