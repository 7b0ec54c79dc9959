"""What is known of a star beside its timing model."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from py5vec.errors import InputError, require_kind
from py5vec.model import distances
from py5vec.model.distances import Distance
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import ECLIPTIC, EQUATORIAL
from py5vec.storage import Record, frozen

IN_CLUSTER = re.compile(r"^\s*ASSOC\s+(?:\S*,)?GC\b", re.IGNORECASE | re.MULTILINE)
MOTION_TERMS = (EQUATORIAL[2:], ECLIPTIC[2:])


@dataclass(frozen=True, kw_only=True)
class Star:
    """What is known of a pulsar beside its timing model. What is None is taken from the par file.

    Parameters
    ----------
    distance : float, optional
        In kpc.
    distance_error : float, optional
        A fraction of the distance. It is 0.2 for a `distance` that is given without one.
    distance_source : str
        Where the distance came from, for the table.
    cluster : bool, optional
        Whether the star is in a globular cluster.
    intrinsic_spin_down : float, optional
        The spin's F1 in Hz/s, where it is known better than by correcting the observed one.
    proper_motion, proper_motion_error : float, optional
        The total proper motion and its uncertainty, in mas/yr.

    Attributes
    ----------
    proper_motion_is_partial : bool
        Whether only one component of the proper motion is known.
    estimates : tuple
        Every estimate of its distance, from the par file and the catalogue.
    names, remarks : tuple of str
        The catalogue's names for it, and remarks on its entry there.
    """

    distance: float | None = None
    distance_error: float | None = None
    distance_source: str = "configuration"
    cluster: bool | None = None
    intrinsic_spin_down: float | None = None
    proper_motion: float | None = None
    proper_motion_error: float | None = None
    proper_motion_is_partial: bool = False
    estimates: tuple[Distance, ...] = ()
    names: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.distance is not None and not 0 < self.distance < 1e4:
            raise InputError(f"distance is {self.distance}. Give it in kpc, above 0.")
        if self.distance_error is not None and not 0 <= self.distance_error <= 1:
            raise InputError(f"distance_error is {self.distance_error}. Give a fraction up to 1.")
        if self.intrinsic_spin_down is not None and not -1e-6 < self.intrinsic_spin_down < 0:
            raise InputError(
                f"intrinsic_spin_down is {self.intrinsic_spin_down}. Give F1 in Hz/s, below 0."
            )
        if self.distance and self.distance_error is None:
            object.__setattr__(self, "distance_error", distances.UNSTATED_ERROR)

    def __repr__(self) -> str:
        known = {
            "{:g} kpc": self.distance,
            "distance error {:.0%}": self.distance_error,
            "in a cluster": self.cluster,
            "intrinsic F1 {:g} Hz/s": self.intrinsic_spin_down,
            "proper motion {:g} mas/yr": self.proper_motion,
        }
        parts = [text.format(value) for text, value in known.items() if value]
        return f"<Star: {', '.join(parts) or 'as its par file says'}>"

    @classmethod
    def of(cls, given: "Star | None") -> "Star":
        """A search's argument `star`.

        Parameters
        ----------
        given : Star or None
            None is a star of which only its par file tells.
        """
        if given is None:
            return cls()
        require_kind("star", given, Star, "a py5vec.Star, as in Star(distance=2)")
        return given

    def completed(self, pulsar: Pulsar, catalogue: "Star | None" = None) -> "Star":
        """With its gaps filled by the best that the par file and a catalogue's entry offer.

        A `distance` that it has already is kept, since a person chose it.
        """
        sources = [self, _of_par_file(pulsar), catalogue or Star()]
        estimates = tuple(dict.fromkeys(one for star in sources for one in _estimates_of(star)))
        taken = _distance_of(self) or distances.best_founded(estimates)
        error = self.distance_error
        if taken and error is None:
            error = taken.error
        moving = self if self.proper_motion is not None else _best_motion(sources)
        return replace(
            self,
            distance=taken.kpc if taken else None,
            distance_error=error,
            distance_source=taken.source if taken else self.distance_source,
            cluster=next((star.cluster for star in sources if star.cluster is not None), None),
            proper_motion=moving.proper_motion,
            proper_motion_error=moving.proper_motion_error,
            proper_motion_is_partial=moving.proper_motion_is_partial,
            estimates=estimates,
            names=tuple(dict.fromkeys(name for star in sources for name in star.names)),
            remarks=tuple(dict.fromkeys(text for star in sources for text in star.remarks)),
        )


def doubt_of_distance(star: Star) -> str | None:
    """Why a completed star's distance is not to be trusted, if it is not."""
    taken = _distance_of(star)
    if taken is None:
        return None
    if rivals := [one for one in star.estimates if taken.disagrees_with(one)]:
        return f"its distance is taken as {taken}, against {' and '.join(map(str, rivals))}."
    if taken.kpc > distances.FARTHEST:
        return f"its distance of {taken} is beyond any known pulsar's. Is it in parsecs?"
    return None


def with_motion(star: Star, components: Sequence[tuple[float, float]]) -> Star:
    """From one or both `components` of the proper motion, each with its uncertainty or 0."""
    total = math.hypot(*(value for value, _ in components))
    if not total:
        return star
    # The square is what moves the spin-down. The error is the rise that raises it by its own.
    square_error = math.sqrt(sum(4 * (v * e) ** 2 + 2 * e**4 for v, e in components))
    error = math.sqrt(total**2 + square_error) - total
    return replace(
        star,
        proper_motion=total,
        proper_motion_error=error if square_error else None,
        proper_motion_is_partial=len(components) < 2,
    )


def star_record(star: Star) -> Record:
    """For JSON."""
    return {
        key: list(item) if isinstance(item, tuple) else item for key, item in asdict(star).items()
    }


def star_from(record: Record) -> Star:
    estimates = [Distance(**one) for one in record.get("estimates", ())]
    return Star(**frozen(record | {"estimates": estimates}))


def _of_par_file(pulsar: Pulsar) -> Star:
    components = [
        (pulsar.value(name), pulsar.par.errors.get(name, 0.0))
        for pair in MOTION_TERMS
        for name in pair
        if pulsar.value(name) or pulsar.par.errors.get(name)
    ]
    star = Star(
        estimates=tuple(distances.par_file_distances(pulsar)),
        cluster=bool(IN_CLUSTER.search(pulsar.text)) or None,
    )
    return with_motion(star, components)


def _distance_of(star: Star) -> Distance | None:
    """The one that it has, which may be one of its estimates."""
    if star.distance is None or star.distance_error is None:
        return None
    for one in star.estimates:
        if (one.kpc, one.source) == (star.distance, star.distance_source):
            return replace(one, error=star.distance_error)
    return Distance(star.distance, star.distance_error, star.distance_source)


def _estimates_of(star: Star) -> list[Distance]:
    own = _distance_of(star)
    if own is None or any(one.source == own.source for one in star.estimates):
        return list(star.estimates)
    return [own, *star.estimates]


def _best_motion(sources: Sequence[Star]) -> Star:
    """Both components are better than one, and then the smaller uncertainty is."""
    moving = [star for star in sources if star.proper_motion]
    return min(
        moving,
        key=lambda star: (star.proper_motion_is_partial, star.proper_motion_error or math.inf),
        default=Star(),
    )
