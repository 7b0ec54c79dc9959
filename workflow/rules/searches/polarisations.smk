use rule any_step as polarisations with:
    """Tensor, vector and scalar signals, from the same 5-vectors as the targeted search."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/polarisations.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
            weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
            vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/polarisations.json",
    log:
        "logs/pulsars/{pulsar}/polarisations.log",
    group:
        "polarisations"


use rule any_step as polarisations_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/polarisations_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/polarisations.json",
        ),
    output:
        page="results/report/pulsars/{pulsar}/polarisations.html",
        models="results/report/pulsars/{pulsar}/polarisations_models.png",
    log:
        "logs/pulsars/{pulsar}/polarisations_page.log",
    group:
        "polarisations"
