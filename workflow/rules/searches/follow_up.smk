use rule any_step as follow_up with:
    """A batch of candidates, from one band of the raw data to their verdicts and posteriors."""
    input:
        **planned(
            job="results/jobs/sources/{source}/follow_up.json",
            file_list="results/jobs/inputs/{files}.json",
            run_list="results/jobs/inputs/{runs}.json",
            bands="results/strain/{detector}/{batch}/{stretch}.h5",
        ),
    output:
        result="results/sources/{source}/follow_up.json",
        details=directory("results/sources/{source}/survivors"),
    log:
        "logs/sources/{source}/follow_up.log",


use rule any_step as follow_up_page with:
    """The batch's page of the report, and each survivor's."""
    input:
        **planned(
            job="results/jobs/sources/{source}/follow_up_page.json",
            result="results/sources/{source}/follow_up.json",
            details="results/sources/{source}/survivors",
        ),
    output:
        page="results/report/sources/{source}/follow_up.html",
        survivors=directory("results/report/sources/{source}/survivors"),
    log:
        "logs/sources/{source}/follow_up_page.log",
