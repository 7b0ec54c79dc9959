"""The distribution in noise of a search's greatest statistic, which gives its p-value."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

_TAIL = 20  # the loudest draws: too few to count, so the distribution is extended by its shape
_SLOPE = 4 * _TAIL  # the loudest draws, from which that shape is measured
_PRECISION = 1e-3  # of a threshold


class LoudestInNoise(ABC):
    """What every search knows of the loudest value that it would find in Gaussian noise."""

    @abstractmethod
    def p_value(self, value: float) -> float:
        """The chance that the loudest exceeds this value."""

    def threshold(self, false_alarm: float) -> float:
        """The value that the loudest exceeds with that chance."""
        low, high = 0.0, 300.0
        while self.p_value(high) > false_alarm:
            high *= 2
        while high - low > _PRECISION:
            middle = (low + high) / 2
            if self.p_value(middle) > false_alarm:
                low = middle
            else:
                high = middle
        return high

    @property
    def median(self) -> float:
        return self.threshold(0.5)


def in_any_of(p_value: float, trials: float) -> float:
    """The chance that something happens in any of `trials` independent ones."""
    return 1.0 if p_value >= 1 else -math.expm1(trials * math.log1p(-p_value))


@dataclass(frozen=True, eq=False)
class Maxima(LoudestInNoise):
    """From searches of simulated noise. `draws` are the loudest values in a part of the search,
    which has `copies` independent such parts.

    Far out, the chance of exceeding x goes as x^`power` exp(−x/2), as it does for any 2F. Without
    a `power` it falls as the top draws do, which overstates it.
    """

    draws: np.ndarray
    copies: float = 1.0
    power: float | None = None

    def p_value(self, value: float) -> float:
        return in_any_of(self._p_value_of_part(value), self.copies)

    def _p_value_of_part(self, value: float) -> float:
        ordered = np.sort(self.draws)
        anchor, beyond_anchor = float(ordered[-_TAIL]), _TAIL / len(ordered)
        if value <= anchor:
            return (int(np.count_nonzero(ordered >= value)) + 0.5) / (len(ordered) + 1)
        if self.power is None:
            scale = np.mean(ordered[-_SLOPE:] - ordered[-_SLOPE - 1])
            return beyond_anchor * math.exp((anchor - value) / scale)
        fall = self.power * math.log(value / anchor) - (value - anchor) / 2
        return beyond_anchor * math.exp(min(0, fall))

    @property
    def median(self) -> float:
        return float(np.quantile(self.draws, 0.5 ** (1 / self.copies)))
