"""The signal's amplitudes: x(t) = ½ [λ₊ a(t) + λ× b(t)] after demodulation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

Number = Any  # a float, or an array of them


def polarisation(cosi: Number, psi: Number) -> tuple[Number, Number]:
    """(λ₊, λ×) for h0 = 1 and φ0 = 0."""
    library = math if isinstance(psi, float) else np  # a sampler calls this with floats
    plus, cos, sin = (1 + cosi**2) / 2, library.cos(2 * psi), library.sin(2 * psi)
    return plus * cos + 1j * cosi * sin, plus * sin - 1j * cosi * cos


def amplitude_ratio(cosi: Number) -> Number:
    """H0 / h0."""
    return (1 + 6 * cosi**2 + cosi**4) ** 0.5 / 2


def eta(cosi: Number) -> Number:
    """η, the signed ratio of the axes of the polarisation ellipse."""
    return -2 * cosi / (1 + cosi**2)


# The mean of h0 / H0 over cos ι, 1.311, which the paper gives as about 1.32.
AVERAGED_FACTOR = float(np.mean(1 / amplitude_ratio((np.arange(1000) + 0.5) / 1000)))


@dataclass(frozen=True)
class Signal:
    """Strain amplitude h0, cos ι, polarisation angle ψ and gravitational-wave phase φ0 (rad)."""

    h0: Number
    cosi: Number
    psi: Number
    phi0: Number

    @property
    def amplitudes(self) -> np.ndarray:
        """λ = (λ₊, λ×), along the last axis."""
        scale = self.h0 * np.exp(1j * self.phi0)
        return np.stack([scale * part for part in polarisation(self.cosi, self.psi)], axis=-1)

    @classmethod
    def from_amplitudes(cls, amplitudes: np.ndarray) -> "Signal":
        """The inverse of `amplitudes`, with ψ in [0, π/2).

        λ₊ ± jλ× = ½ h0 (1 ± cos ι)² exp[j(φ0 ± 2ψ)].
        """
        right = amplitudes[..., 0] + 1j * amplitudes[..., 1]
        left = amplitudes[..., 0] - 1j * amplitudes[..., 1]
        a, b = np.sqrt(np.abs(right)), np.sqrt(np.abs(left))
        psi = (np.angle(right) - np.angle(left)) / 4 % (np.pi / 2)
        cosi = (a - b) / np.maximum(a + b, np.finfo(float).tiny)
        return cls((a + b) ** 2 / 2, cosi, psi, (np.angle(right) - 2 * psi) % (2 * np.pi))


def wrap(angle: Number, period: float) -> Number:
    """The equivalent angle nearest to 0."""
    return (angle + period / 2) % period - period / 2
