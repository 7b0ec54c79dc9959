# For type checkers and editors. It is written by docs/stub.py.

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from py5vec.campaign.finished_run import open_run as open_run
    from py5vec.campaign.layout import SNAKEFILE as SNAKEFILE
    from py5vec.demodulators.heterodyne import heterodyne as heterodyne
    from py5vec.demodulators.registry import make_demodulator as make_demodulator
    from py5vec.errors import InputError as InputError
    from py5vec.fivevectors.vectors import FiveVector as FiveVector
    from py5vec.fivevectors.vectors import five_vector as five_vector
    from py5vec.fivevectors.vectors import templates_by_projection as templates_by_projection
    from py5vec.inference.bilby_likelihoods import GaussianLikelihood as GaussianLikelihood
    from py5vec.inference.bilby_likelihoods import PhaseMarginalisedLikelihood as PhaseMarginalisedLikelihood
    from py5vec.inference.bilby_likelihoods import StudentTLikelihood as StudentTLikelihood
    from py5vec.inference.frequentist import estimate as estimate
    from py5vec.inference.frequentist import frequentist_limit as frequentist_limit
    from py5vec.inference.network import Network as Network
    from py5vec.inference.posterior import posterior as posterior
    from py5vec.inference.priors import Prior as Prior
    from py5vec.inference.sampling import sample as sample
    from py5vec.inference.statistics import detection as detection
    from py5vec.loaders.bsd.bsd_loader import read_bsd as read_bsd
    from py5vec.loaders.lists.atnf import read_stars as read_stars
    from py5vec.loaders.lists.candidate_list import read_candidates as read_candidates
    from py5vec.loaders.lists.segment_list import read_segments as read_segments
    from py5vec.loaders.strain.strain_loader import read_strain as read_strain
    from py5vec.loading import load as load
    from py5vec.model.candidate import Candidate as Candidate
    from py5vec.model.detectors import define_detector as define_detector
    from py5vec.model.polarisation import Modes as Modes
    from py5vec.model.polarisation import Signal as Signal
    from py5vec.model.polarisation import TwoHarmonicSignal as TwoHarmonicSignal
    from py5vec.model.pulsar import Pulsar as Pulsar
    from py5vec.model.series import BandlimitedComplexDataTimeseries as BandlimitedComplexDataTimeseries
    from py5vec.model.series import CorrectedBandlimitedComplexDataTimeseries as CorrectedBandlimitedComplexDataTimeseries
    from py5vec.model.star import Star as Star
    from py5vec.reporting.comparison import compare as compare
    from py5vec.reporting.data_figures import plot_coverage as plot_coverage
    from py5vec.reporting.data_figures import plot_spectrum as plot_spectrum
    from py5vec.reporting.limit_figures import plot_limits as plot_limits
    from py5vec.reporting.source_figures import plot_source_limits as plot_source_limits
    from py5vec.results.figures.noise import plot_offsource as plot_offsource
    from py5vec.results.figures.noise import plot_statistics as plot_statistics
    from py5vec.results.figures.posteriors import plot_corner as plot_corner
    from py5vec.searches.directed.search import directed_search as directed_search
    from py5vec.searches.directed.source import Source as Source
    from py5vec.searches.follow_up.search import follow_up as follow_up
    from py5vec.searches.marginalised.search import marginalised_search as marginalised_search
    from py5vec.searches.narrowband.search import narrowband_search as narrowband_search
    from py5vec.searches.polarisations.search import polarisations_search as polarisations_search
    from py5vec.searches.population.search import population_search as population_search
    from py5vec.searches.result import Result as Result
    from py5vec.searches.saved import read_result as read_result
    from py5vec.searches.targeted.search import targeted_search as targeted_search
    from py5vec.searches.transient.search import transient_search as transient_search
    from py5vec.searches.two_harmonics.search import two_harmonics_search as two_harmonics_search
    from py5vec.searches.wandering.search import wandering_search as wandering_search
    from py5vec.simulation.band_data import inject as inject
    from py5vec.simulation.band_data import simulate_band as simulate_band
    from py5vec.simulation.bsd_writer import write_bsd as write_bsd
    from py5vec.simulation.efficiency.checking import check_limits as check_limits
    from py5vec.simulation.forecast import forecast as forecast

__version__: str
