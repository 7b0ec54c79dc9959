use rule any_step as marginalised with:
    """The targeted limit and evidence, averaged over the errors of the timing model."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/marginalised.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
            weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
            vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/marginalised.json",
    log:
        "logs/pulsars/{pulsar}/marginalised.log",
    group:
        "marginalised"


use rule any_step as marginalised_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/marginalised_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/marginalised.json",
        ),
    output:
        page="results/report/pulsars/{pulsar}/marginalised.html",
        posterior="results/report/pulsars/{pulsar}/marginalised_posterior.png",
    log:
        "logs/pulsars/{pulsar}/marginalised_page.log",
    group:
        "marginalised"
