use rule any_step as wandering with:
    """The best paths in frequency through the stretches, their p-values and vetoes, and limits."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/wandering.json",
            par="results/jobs/inputs/{par}.json",
            spectra="results/pulsars/{pulsar}/spectra.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/wandering.json",
        path="results/pulsars/{pulsar}/wandering_path.csv",
        maps="results/pulsars/{pulsar}/wandering_map.h5",
        tracks="results/pulsars/{pulsar}/wandering_tracks.csv",
        limits="results/pulsars/{pulsar}/wandering_limits.csv",
    log:
        "logs/pulsars/{pulsar}/wandering.log",
    group:
        "wandering"


use rule any_step as wandering_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/wandering_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/wandering.json",
            maps="results/pulsars/{pulsar}/wandering_map.h5",
        ),
    output:
        page="results/report/pulsars/{pulsar}/wandering.html",
        path="results/report/pulsars/{pulsar}/wandering_path.png",
        limits="results/report/pulsars/{pulsar}/wandering_limits.png",
    log:
        "logs/pulsars/{pulsar}/wandering_page.log",
    group:
        "wandering"
