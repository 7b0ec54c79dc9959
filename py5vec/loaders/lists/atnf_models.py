"""A rough timing model for each pulsar of the ATNF catalogue: its place, spin and spin-down.

That is enough for a forecast. It is not enough for a search, which needs the phase.
"""

from py5vec.errors import InputError, muted_warnings
from py5vec.loaders.lists.atnf import AtnfEntry, Catalogue
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.storage import PathName

_PLACES = (("RAJ", "DECJ"), ("ELONG", "ELAT"))
_ANY_EPOCH = 55000.0  # an MJD, for an entry that has none, and so has no measured spin-down either


def read_all(path: PathName) -> tuple[list[Pulsar], dict[str, Star], dict[str, str]]:
    """The models; their stars by name; and for each of the other pulsars, what it lacks."""
    catalogue = Catalogue(path)
    pulsars, stars, unusable = [], {}, {}
    for entry in catalogue.entries:
        name = entry.cells.get("PSRJ", entry.names)[0]
        try:
            with muted_warnings():  # they are about the phase
                pulsar = Pulsar.from_text(_par_text(name, entry), source=f"{path}, {name}")
            stars[name] = Star().completed(pulsar, catalogue.star_of(entry))
        except InputError as fault:
            unusable[name] = str(fault)
        else:
            pulsars.append(pulsar)
    return pulsars, stars, unusable


def _par_text(name: str, entry: AtnfEntry) -> str:
    terms: dict[str, object] = {"PSRJ": name, "UNITS": "TDB"}
    place = next((keys for keys in _PLACES if all(entry.cells.get(key) for key in keys)), None)
    frequency, period = entry.value("F0"), entry.value("P0")
    if period and not frequency:
        frequency = 1 / period
    if not (place and frequency):
        raise InputError(f"the catalogue has no {'spin' if place else 'position'} for {name}.")
    terms |= {key: entry.cells[key][0] for key in place}
    terms["F0"] = frequency
    terms["F1"] = entry.value("F1") or -(entry.value("P1") or 0.0) * frequency**2
    terms["PEPOCH"] = entry.value("PEPOCH") or _ANY_EPOCH
    return "".join(f"{key} {value}\n" for key, value in terms.items())
