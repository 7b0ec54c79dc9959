"""What is searched: a place in the sky, which may have a timing model."""

from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.model.orbit import Orbit, mjd_text
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import Position, place_as_text

# Of the model that stands in for a timing model. Its frequency never changes, so any epoch serves.
_EPOCH_MJD = 58000
_EPHEMERIS = "DE440"
_STAND_IN = "# This star has no timing model. These terms stand in for one.\n"


@dataclass(frozen=True)
class Target:
    """`model` is its timing model, if it has one. Else `ra` and `dec` are as RAJ and DECJ."""

    name: str
    ra: str = ""
    dec: str = ""
    model: Pulsar | None = None

    @classmethod
    def of(cls, pulsar: Pulsar) -> "Target":
        return cls(pulsar.name, model=pulsar)

    @classmethod
    def at(cls, name: str, alpha: float, delta: float) -> "Target":
        """From a place in radians."""
        return cls(name, *place_as_text(alpha, delta))

    @property
    def position(self) -> Position:
        return self.model_at(1.0).position

    def model_at(
        self,
        spin: float,
        derivatives: Sequence[float] = (),
        gps: float | None = None,
        orbit: Orbit | None = None,
    ) -> Pulsar:
        """The model whose phase is removed from its data. A target without one gets that of a star
        in its place that spins at so many Hz, from which a search finds the offsets. The spin is
        steady, unless it has `derivatives` at a time `gps`. It may be in an `orbit`."""
        if self.model:
            return self.model
        terms = {
            "PSRJ": self.name,
            "RAJ": self.ra,
            "DECJ": self.dec,
            **{f"F{n}": repr(float(value)) for n, value in enumerate([spin, *derivatives])},
            "PEPOCH": _EPOCH_MJD if gps is None else mjd_text(gps),
            "UNITS": "TDB",
            "EPHEM": _EPHEMERIS,
        }
        text = "".join(f"{key} {' '.join(str(value).split())}\n" for key, value in terms.items())
        text += orbit.par_lines() if orbit else ""
        return Pulsar.from_text(_STAND_IN + text, source=f"the source {self.name}")


def is_stand_in(model: Pulsar) -> bool:
    """Whether `Target.model_at` made it, for a star that has no timing model."""
    return model.text.startswith(_STAND_IN)


@dataclass(frozen=True)
class FrequencyBand:
    """Of the wave, in Hz at the barycentre."""

    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    @property
    def name(self) -> str:
        return f"{self.low:.10g}-{self.high:.10g}"
