"""The signal's amplitudes: x(t) = ½ [λ₊ a(t) + λ× b(t)] after demodulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Number = Any  # a float, or an array of them
Form = Callable[[Number, Number], tuple[Number, Number]]  # from cos ι and ψ to (λ₊, λ×)


def _turned(plus: Number, cross: Number, psi: Number) -> tuple[Number, Number]:
    """(λ₊, λ×) of x = ½ [plus F₊(ψ) + cross F×(ψ)]."""
    library = math if isinstance(psi, float) else np  # a sampler calls this with floats
    cos, sin = library.cos(2 * psi), library.sin(2 * psi)
    return plus * cos - cross * sin, plus * sin + cross * cos


def polarisation(cosi: Number, psi: Number) -> tuple[Number, Number]:
    """(λ₊, λ×) for h0 = 1 and φ0 = 0."""
    return _turned((1 + cosi**2) / 2, -1j * cosi, psi)


def at_spin(cosi: Number, psi: Number) -> tuple[Number, Number]:
    """For C21 = 1 and Φ21 = 0."""
    sini = (1 - cosi**2) ** 0.5
    return _turned(-sini * cosi / 2, 0.5j * sini, psi)


def at_twice_spin(cosi: Number, psi: Number) -> tuple[Number, Number]:
    """For C22 = 1 and Φ22 = 0."""
    return _turned(-(1 + cosi**2), 2j * cosi, psi)


def isotropic(circularity: Number, psi: Number) -> tuple[Number, Number]:
    """Unit vectors, which point evenly in all complex directions if both arguments are uniform."""
    right, left = (1 + circularity) ** 0.5, (1 - circularity) ** 0.5
    return _turned((right + left) / 2, -0.5j * (right - left), psi)


HARMONIC_FORMS: dict[int, Form] = {1: at_spin, 2: at_twice_spin}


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
    """The wave of a star that is not symmetric about its axis of spin.

    Parameters
    ----------
    h0 : float
        The strain amplitude.
    cosi : float
        The cosine of the inclination ι, from −1 to 1.
    psi : float
        The polarisation angle ψ, in radians.
    phi0 : float
        The phase φ0 of the wave, and not of the spin, in radians.
    """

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


@dataclass(frozen=True, kw_only=True)
class TwoHarmonicSignal:
    """A wave at the spin frequency and at twice it, as in LAL and cwinpy.

    Parameters
    ----------
    c21, c22 : float
        The strain amplitudes at the spin frequency and at twice it.
    cosi : float
        The cosine of the inclination ι, from −1 to 1.
    psi : float
        The polarisation angle ψ, in radians.
    phi21, phi22 : float
        The phases at the two frequencies, in radians.
    """

    c21: float
    c22: float
    cosi: float
    psi: float
    phi21: float = 0.0
    phi22: float = 0.0

    def amplitudes_at(self, harmonic: float) -> np.ndarray:
        if harmonic not in HARMONIC_FORMS:
            return np.zeros(2)
        size, phase = (self.c21, self.phi21) if harmonic == 1 else (self.c22, self.phi22)
        form = HARMONIC_FORMS[int(harmonic)]
        return size * np.exp(1j * phase) * np.array(form(self.cosi, self.psi))


@dataclass(frozen=True, kw_only=True)
class Modes:
    """A wave of any polarisation: x = ½ [plus F₊ + cross F× + x Fx + y Fy + scalar Fb].

    Parameters
    ----------
    plus, cross : complex
        The strain amplitudes of the tensor modes.
    x, y : complex
        Those of the vector modes.
    scalar : complex
        That of the scalar mode.
    psi : float
        The polarisation angle ψ, in radians.
    """

    plus: complex = 0
    cross: complex = 0
    x: complex = 0
    y: complex = 0
    scalar: complex = 0
    psi: float = 0.0

    @property
    def amplitudes(self) -> np.ndarray:
        """Of the five responses at ψ = 0. The vector modes turn half as fast as the tensor ones."""
        tensor = _turned(self.plus, self.cross, self.psi)
        return np.array([*tensor, *_turned(self.x, self.y, self.psi / 2), self.scalar])


def wrap(angle: Number, period: float) -> Number:
    """The equivalent angle nearest to 0."""
    return (angle + period / 2) % period - period / 2
