use rule any_step as sweep with:
    """The loudest template in each of a share of the sub-bands."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/sweep/{part}/sweep.json",
            par="results/jobs/inputs/{par}.json",
            spectra="results/pulsars/{pulsar}/spectra.h5",
        ),
    output:
        peaks="results/pulsars/{pulsar}/sweep/{part}.h5",
    log:
        "logs/pulsars/{pulsar}/sweep/{part}/sweep.log",


use rule any_step as narrowband with:
    """P-values, limits and outliers, with a par file and a posterior for each survivor."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/narrowband.json",
            par="results/jobs/inputs/{par}.json",
            spectra="results/pulsars/{pulsar}/spectra.h5",
            peaks="results/pulsars/{pulsar}/sweep/{part}.h5",
        ),
    output:
        result="results/pulsars/{pulsar}/narrowband.json",
        details=directory("results/pulsars/{pulsar}/narrowband"),
    log:
        "logs/pulsars/{pulsar}/narrowband.log",
    group:
        "narrowband"


use rule any_step as narrowband_page with:
    """Its page of the report."""
    input:
        **planned(
            job="results/jobs/pulsars/{pulsar}/narrowband_page.json",
            par="results/jobs/inputs/{par}.json",
            result="results/pulsars/{pulsar}/narrowband.json",
            details="results/pulsars/{pulsar}/narrowband",
        ),
    output:
        page="results/report/pulsars/{pulsar}/narrowband.html",
        band="results/report/pulsars/{pulsar}/narrowband_band.png",
        outliers="results/report/pulsars/{pulsar}/narrowband_outliers.png",
    log:
        "logs/pulsars/{pulsar}/narrowband_page.log",
    group:
        "narrowband"
