use rule any_step as two_harmonics with:
    """The joint posterior of C21 and C22, from the 5-vectors at both harmonics."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/two_harmonics.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
            weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
            vectors="results/pulsars/{pulsar}/{detector}/{segment}/five_vectors.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/two_harmonics.json",
        samples="results/pulsars/{pulsar}/two_harmonics_result.json",
    log:
        "logs/pulsars/{pulsar}/two_harmonics.log",
    group:
        "two_harmonics"


use rule any_step as two_harmonics_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/two_harmonics_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/two_harmonics.json",
            samples="results/pulsars/{pulsar}/two_harmonics_result.json",
        ),
    output:
        page="results/report/pulsars/{pulsar}/two_harmonics.html",
        corner="results/report/pulsars/{pulsar}/two_harmonics_corner.png",
    log:
        "logs/pulsars/{pulsar}/two_harmonics_page.log",
    group:
        "two_harmonics"
