"""Search neutron stars for continuous gravitational waves, and follow up candidates.

The names below are the public interface. Each is imported when it is first used, so that a
workflow job loads only what it needs.
"""

import sys
from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would be a third of the start of each job's command
if TYPE_CHECKING:
    from typing import Any

__version__ = "0.5.0"

if "IPython" in sys.modules:
    import warnings

    # There LAL catches its own printing in two new files at every call, and warns that this is
    # slow. We call it thousands of times a second, and Jupyter shows that printing anyway.
    warnings.filterwarnings("ignore", "Wswiglal-redir-stdio")
    import_module("lal").swig_redirect_standard_output_error(False)

_PUBLIC = {
    "errors": ["InputError"],
    "model.detectors": ["define_detector"],
    "model.pulsar": ["Pulsar"],
    "model.polarisation": ["Modes", "Signal", "TwoHarmonicSignal"],
    "model.candidate": ["Candidate"],
    "loaders.lists.candidate_list": ["read_candidates"],
    "model.star": ["Star"],
    "loaders.lists.atnf": ["read_stars"],
    "model.series": [
        "BandlimitedComplexDataTimeseries",
        "CorrectedBandlimitedComplexDataTimeseries",
    ],
    "loaders.bsd.bsd_loader": ["read_bsd"],
    "loaders.lists.segment_list": ["read_segments"],
    "loaders.strain.strain_loader": ["read_strain"],
    "demodulators.heterodyne": ["heterodyne"],
    "loading": ["load"],
    "demodulators.registry": ["make_demodulator"],
    "fivevectors.vectors": ["FiveVector", "five_vector", "templates_by_projection"],
    "inference.network": ["Network"],
    "inference.statistics": ["detection"],
    "inference.priors": ["Prior"],
    "inference.posterior": ["posterior"],
    "inference.frequentist": ["estimate", "frequentist_limit"],
    "inference.bilby_likelihoods": [
        "GaussianLikelihood",
        "PhaseMarginalisedLikelihood",
        "StudentTLikelihood",
    ],
    "inference.sampling": ["sample"],
    "searches.targeted.search": ["targeted_search"],
    "searches.marginalised.search": ["marginalised_search"],
    "searches.narrowband.search": ["narrowband_search"],
    "searches.transient.search": ["transient_search"],
    "searches.wandering.search": ["wandering_search"],
    "searches.two_harmonics.search": ["two_harmonics_search"],
    "searches.polarisations.search": ["polarisations_search"],
    "searches.directed.source": ["Source"],
    "searches.directed.search": ["directed_search"],
    "searches.population.search": ["population_search"],
    "searches.follow_up.search": ["follow_up"],
    "searches.result": ["Result"],
    "searches.saved": ["read_result"],
    "simulation.band_data": ["inject", "simulate_band"],
    "simulation.efficiency.checking": ["check_limits"],
    "simulation.forecast": ["forecast"],
    "simulation.bsd_writer": ["write_bsd"],
    "reporting.comparison": ["compare"],
    "reporting.data_figures": ["plot_coverage", "plot_spectrum"],
    "results.figures.noise": ["plot_offsource", "plot_statistics"],
    "reporting.limit_figures": ["plot_limits"],
    "reporting.source_figures": ["plot_source_limits"],
    "results.figures.posteriors": ["plot_corner"],
    "campaign.finished_run": ["open_run"],
    "campaign.layout": ["SNAKEFILE"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> "Any":
    if name not in _HOME:
        raise AttributeError(f"module 'py5vec' has no attribute {name!r}")
    return getattr(import_module(f"py5vec.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
