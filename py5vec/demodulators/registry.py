"""The table of demodulators, and the choice among them."""

import logging

from py5vec.demodulators.base import Demodulator
from py5vec.demodulators.cwinpy_demodulator import CwinpyDemodulator
from py5vec.demodulators.lal_demodulator import LalDemodulator
from py5vec.demodulators.pint_demodulator import PintDemodulator
from py5vec.demodulators.snag_demodulator import SnagDemodulator
from py5vec.errors import InputError
from py5vec.model.pulsar import GivenPulsar, Pulsar

log = logging.getLogger(__name__)

DEMODULATORS: dict[str, type[Demodulator]] = {
    "lal": LalDemodulator,
    "cwinpy": CwinpyDemodulator,
    "snag": SnagDemodulator,
    "pint": PintDemodulator,
}


def choose(name: str, pulsar: Pulsar) -> type[Demodulator]:
    """The demodulator that `name` means for this pulsar, once it is known to be usable."""
    if name == "auto":
        name = "pint" if LalDemodulator.unsupported(pulsar) else "lal"
    if name not in DEMODULATORS:
        raise InputError(f"No demodulator is called {name}. Use auto, {', '.join(DEMODULATORS)}.")
    DEMODULATORS[name].require_support(pulsar)
    return DEMODULATORS[name]


def make_demodulator(pulsar: GivenPulsar, detector: str, name: str = "auto") -> Demodulator:
    """What computes a pulsar's phase at a detector.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    detector : str
        Such as "H1".
    name : {"auto", "lal", "pint", "cwinpy", "snag"}
        `auto` is `lal` where LAL models every term of the par file, and otherwise `pint`.

    Returns
    -------
    Demodulator
    """
    pulsar = Pulsar.of(pulsar)
    chosen = choose(name, pulsar)
    pulsar.report_defaults()
    log.info(f"{pulsar.name}: phase by the {chosen.name} demodulator")
    return chosen(pulsar, detector)
