use rule any_step as directed_sweep with:
    """The loudest template in each narrow bin of some cells, from the raw data."""
    input:
        **planned(
            job="results/jobs/sources/{source}/{band}/{part}/directed_sweep.json",
            file_list="results/jobs/inputs/{files}.json",
            run_list="results/jobs/inputs/{runs}.json",
            bands="results/strain/{detector}/{batch}/{stretch}.h5",
        ),
    output:
        cells="results/sources/{source}/{band}/sweep/{part}.h5",
    log:
        "logs/sources/{source}/{band}/{part}/directed_sweep.log",


use rule any_step as directed_outliers with:
    """The outliers of a batch of frequencies, followed up to full coherence."""
    input:
        **planned(
            job="results/jobs/sources/{source}/{band}/directed_outliers.json",
            file_list="results/jobs/inputs/{files}.json",
            run_list="results/jobs/inputs/{runs}.json",
            bands="results/strain/{detector}/{batch}/{stretch}.h5",
            cells="results/sources/{source}/{band}/sweep/{part}.h5",
        ),
    output:
        block="results/sources/{source}/{band}/outliers.json",
    log:
        "logs/sources/{source}/{band}/directed_outliers.log",


use rule any_step as directed with:
    """A source's p-value, limits and survivors' files. Only injections read the data."""
    input:
        **planned(
            job="results/jobs/sources/{source}/directed.json",
            file_list="results/jobs/inputs/{files}.json",
            run_list="results/jobs/inputs/{runs}.json",
            bands="results/strain/{detector}/{batch}/{stretch}.h5",
            blocks="results/sources/{source}/{band}/outliers.json",
        ),
    output:
        result="results/sources/{source}/directed.json",
        details=directory("results/sources/{source}/survivors"),
    log:
        "logs/sources/{source}/directed.log",


use rule any_step as directed_page with:
    """Its page of the report, and each signal's or unexplained candidate's."""
    input:
        **planned(
            job="results/jobs/sources/{source}/directed_page.json",
            result="results/sources/{source}/directed.json",
            details="results/sources/{source}/survivors",
        ),
    output:
        page="results/report/sources/{source}/directed.html",
        limits=report(
            "results/report/sources/{source}/directed_limits.png",
            category="Figures",
            subcategory="{source}",
        ),
        reach="results/report/sources/{source}/directed_reach.png",
        sky="results/report/sources/{source}/directed_sky.png",
        paths="results/report/sources/{source}/directed_paths.png",
        survivors=directory("results/report/sources/{source}/survivors"),
    log:
        "logs/sources/{source}/directed_page.log",
