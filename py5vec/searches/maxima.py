"""The p-value of a search's greatest statistic, from searches of simulated noise."""

import math
from dataclasses import dataclass

import numpy as np

_TAIL = 20  # draws, beyond which the distribution is extended by its shape


@dataclass(frozen=True, eq=False)
class Maxima:
    """`draws` are of a part of the search, which has `copies` independent such parts.

    Far out, the chance of exceeding x goes as x^`power` exp(−x/2), as it does for any 2F. Without
    a `power` it falls as the top draws do, which overstates it.
    """

    draws: np.ndarray
    copies: float = 1.0
    power: float | None = None

    def p_value(self, value: float) -> float:
        ordered = np.sort(self.draws)
        anchor = float(ordered[-_TAIL])
        if value <= anchor:
            part = (int(np.count_nonzero(ordered >= value)) + 0.5) / (len(ordered) + 1)
        elif self.power is None:
            scale = np.mean(ordered[-4 * _TAIL :] - ordered[-4 * _TAIL - 1])
            part = _TAIL / len(ordered) * math.exp((anchor - value) / scale)
        else:
            fall = self.power * math.log(value / anchor) - (value - anchor) / 2
            part = _TAIL / len(ordered) * math.exp(min(0, fall))
        return -math.expm1(self.copies * math.log1p(-part))

    @property
    def median(self) -> float:
        return float(np.quantile(self.draws, 0.5 ** (1 / self.copies)))
