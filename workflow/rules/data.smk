# {target} is pulsars/{pulsar}, or sources/{source}/{band} where a source's series are stored.


use rule any_step as extract with:
    """Every pulsar's band from one stretch of one detector's strain."""
    input:
        **planned(
            job="results/jobs/strain/{detector}/{batch}/{stretch}/extract.json",
            file_list="results/jobs/inputs/{files}.json",
            segment_list="results/jobs/inputs/{segments}.json",
            band_list="results/jobs/inputs/{bands}.json",
        ),
        # Not read. A detector's open data are fetched day after day, and so one file at a time.
        turn=session.rules.day_before,
    output:
        bands="results/strain/{detector}/{batch}/{stretch}.h5",
    log:
        "logs/strain/{detector}/{batch}/{stretch}/extract.log",


use rule any_step as load with:
    """Data that are already heterodyned, checked and cut to one segment."""
    input:
        **planned(
            job="results/jobs/{target}/{detector}/{segment}/load.json",
            par="results/jobs/inputs/{par}.json",
            file_list="results/jobs/inputs/{files}.json",
            segment_list="results/jobs/inputs/{segments}.json",
        ),
    output:
        series="results/{target}/{detector}/{segment}/loaded.h5",
    log:
        "logs/{target}/{detector}/{segment}/load.log",
    group:
        session.group("data")


use rule any_step as heterodyne with:
    """Band data, from raw files or from extracted strain, demodulated."""
    input:
        **planned(
            job="results/jobs/{target}/{detector}/{segment}/heterodyne.json",
            par="results/jobs/inputs/{par}.json",
            file_list="results/jobs/inputs/{files}.json",
            segment_list="results/jobs/inputs/{segments}.json",
            bands="results/strain/{detector}/{batch}/{stretch}.h5",
        ),
    output:
        series="results/{target}/{detector}/{segment}/heterodyned.h5",
    log:
        "logs/{target}/{detector}/{segment}/heterodyne.log",
    group:
        session.group("data")


use rule any_step as inject with:
    """A series with the configuration's signal added."""
    input:
        **planned(
            job="results/jobs/{target}/{detector}/{segment}/inject.json",
            par="results/jobs/inputs/{par}.json",
            series=[
                "results/{target}/{detector}/{segment}/loaded.h5",
                "results/{target}/{detector}/{segment}/heterodyned.h5",
            ],
        ),
    output:
        series="results/{target}/{detector}/{segment}/injected.h5",
    log:
        "logs/{target}/{detector}/{segment}/inject.log",
    group:
        session.group("data")


# The series that a search reads come from whichever of these the plan has.
SERIES = [
    "results/{target}/{detector}/{segment}/loaded.h5",
    "results/{target}/{detector}/{segment}/heterodyned.h5",
    "results/{target}/{detector}/{segment}/injected.h5",
]


use rule any_step as five_vectors with:
    """Weights, data and template 5-vectors, and the off-source ensemble."""
    input:
        **planned(
            job="results/jobs/{target}/{detector}/{segment}/five_vectors.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
        ),
    output:
        vectors="results/{target}/{detector}/{segment}/five_vectors.h5",
        weights="results/{target}/{detector}/{segment}/weights.h5",
    log:
        "logs/{target}/{detector}/{segment}/five_vectors.log",
    group:
        session.group("data")


use rule any_step as spectra with:
    """Each detector's spectrum in the time of emission, for the searches over offsets."""
    input:
        **planned(
            job="results/jobs/{target}/spectra.json",
            par="results/jobs/inputs/{par}.json",
            series=SERIES,
        ),
    output:
        spectra="results/{target}/spectra.h5",
    log:
        "logs/{target}/spectra.log",
    group:
        "data"


use rule any_step as refuse with:
    """Stands for a target's search that cannot be planned, and fails with the reason."""
    input:
        **planned(
            job="results/jobs/{target}/{search}/refuse.json",
        ),
    output:
        refusal="results/{target}/{search}.refused",
    log:
        "logs/{target}/{search}/refuse.log",
    retries: 0
    localrule: True
