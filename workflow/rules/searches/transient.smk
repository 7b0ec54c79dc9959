use rule any_step as transient with:
    """2F by start and duration: from the weighted series, or over offsets from the spectra."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/transient.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
            weights="results/pulsars/{pulsar}/{detector}/{segment}/weights.h5",
            spectra="results/pulsars/{pulsar}/spectra.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/transient.json",
        limits="results/pulsars/{pulsar}/transient_limits.csv",
        maps="results/pulsars/{pulsar}/transient_maps.h5",
    log:
        "logs/pulsars/{pulsar}/transient.log",
    group:
        "transient"


use rule any_step as transient_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/transient_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/transient.json",
            maps="results/pulsars/{pulsar}/transient_maps.h5",
        ),
    output:
        page="results/report/pulsars/{pulsar}/transient.html",
        windows="results/report/pulsars/{pulsar}/transient_windows.png",
    log:
        "logs/pulsars/{pulsar}/transient_page.log",
    group:
        "transient"
