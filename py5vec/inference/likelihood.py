"""The likelihood ratio of a network, under each model of the noise.

A signal enters each segment through its power λᴴ M λ and its overlap λᴴ y. The gain
2 Re(overlap) − power is the amount by which it lowers (R|R).
"""

import math
from typing import Protocol

import numpy as np
from scipy.special import gammaln

from py5vec.errors import InputError
from py5vec.inference.bessel import log_i0e
from py5vec.inference.network import Coherent, Network
from py5vec.model.polarisation import Form, Number, Signal, polarisation


class NoiseModel(Protocol):
    def __init__(self, segment: Coherent) -> None: ...

    def log_ratio(self, gain: Number) -> Number: ...

    def marginalised(self, power: Number, overlap: Number) -> Number:
        """ln of the mean of Λ over φ0, given the modulus of the overlap."""

    def variance(self, gain: Number) -> Number:
        """The noise level that the residual implies, which sets the width of the peak."""

    def reach(self, width: float) -> float:
        """How many widths from its peak Λ is as small as a Gaussian is at `width`."""


class Gaussian:
    def __init__(self, segment: Coherent) -> None:
        pass

    def log_ratio(self, gain: Number) -> Number:
        return gain

    @staticmethod
    def marginalised(power: Number, overlap: Number) -> Number:
        return 2 * overlap - power + log_i0e(2 * overlap)

    def variance(self, gain: Number) -> Number:
        return 1.0

    def reach(self, width: float) -> float:
        return width


class StudentT:
    """Λ = [(R|R) / (X|X)]^−D: the noise level of the segment is marginalised."""

    def __init__(self, segment: Coherent) -> None:
        best = float(segment.two_f(segment.y)) / 2
        if segment.dof < 3:
            raise InputError(
                "A segment of only minutes cannot measure its own noise for Student's t. "
                "Use likelihood: gaussian, or leave the segment out with `segments`."
            )
        self.dof, self.least = segment.dof, max(segment.misfit, 1e-12 * best)
        self.total = self.least + best
        n, k = self.dof - 1, np.arange(self.dof)
        self._series = np.exp(2 * (gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))).tolist()

    def _residual(self, gain: Number) -> Number:
        spare = self.total - self.least - gain  # negative only by rounding
        return self.least + abs(spare)

    def log_ratio(self, gain: Number) -> Number:
        return -self.dof * np.log(self._residual(gain) / self.total)

    def marginalised(self, power: Number, overlap: Number) -> Number:
        """The mean of (A − B cos φ)^−D is (A² − B²)^(−D/2) P_{D−1}(A / √(A² − B²)).

        With s = √((A − B) / (A + B)), that is (A − B)^−D s ((1 + s) / 2)^(2D−2) times
        Σ C(D−1, k)² ((1 − s) / (1 + s))^2k, whose terms are positive and cannot overflow.
        """
        near = self._residual(2 * overlap - power)
        s = (near / (near + 4 * overlap)) ** 0.5
        ratio, series = ((1 - s) / (1 + s)) ** 2, 0.0
        for coefficient in self._series:
            series = series * ratio + coefficient
        spread = s * series * ((1 + s) / 2) ** (2 * self.dof - 2)
        return np.log(spread) - self.dof * np.log(near / self.total)

    def variance(self, gain: Number) -> Number:
        return self._residual(gain) / self.dof

    def reach(self, width: float) -> float:
        return math.sqrt(2 * self.dof * math.expm1(width**2 / (2 * self.dof)))


NOISE_MODELS: dict[str, type[NoiseModel]] = {"gaussian": Gaussian, "student_t": StudentT}


class Likelihood:
    """ln Λ as a function of (h0, cos ι, ψ, φ0). The arguments are floats or arrays.

    Under another `form` of the signal, h0 and φ0 stand for that form's amplitude and phase.
    """

    def __init__(
        self, network: Network, noise: str = "gaussian", form: Form = polarisation
    ) -> None:
        if noise not in NOISE_MODELS:
            raise InputError(f"likelihood is {noise!r}. Use {' or '.join(NOISE_MODELS)}.")
        self.network, self.form = network, form
        self.models = [NOISE_MODELS[noise](segment) for segment in network.segments]
        self._terms = [
            (*part.y.tolist(), *part.M.diagonal().real.tolist(), complex(part.M[0, 1]))
            for part in network.segments
        ]

    def unit(self, cosi: Number, psi: Number) -> list[tuple[Number, Number]]:
        """Each segment's power and overlap for h0 = 1 and φ0 = 0."""
        plus, cross = self.form(cosi, psi)
        plus_, cross_ = plus.conjugate(), cross.conjugate()
        squares, mixed = ((plus_ * plus).real, (cross_ * cross).real), 2 * plus_ * cross
        return [
            (m0 * squares[0] + m1 * squares[1] + (m01 * mixed).real, plus_ * y0 + cross_ * y1)
            for y0, y1, m0, m1, m01 in self._terms
        ]

    def peak(self) -> tuple[float, float, float]:
        """ι and ψ at the loudest segment's best fit, and the width of the peak there."""
        two_fs = [float(part.two_f(part.y)) for part in self.network.segments]
        loudest = int(np.argmax(two_fs))
        best = Signal.from_amplitudes(self.network.segments[loudest].amplitudes)
        iota, psi = np.arccos(best.cosi), best.psi
        if self.form is not polarisation:  # whose ellipse may have other axes, or be turned by 45°
            iotas, psis = np.meshgrid(np.linspace(1e-3, 3.14, 500), psi + np.array([0, np.pi / 4]))
            power, overlap = self.unit(np.cos(iotas), psis)[loudest]
            index = np.argmax(np.abs(overlap) ** 2 / (power + 1e-12 * power.max()))
            iota, psi = iotas.flat[index], psis.flat[index]
        return float(iota), float(psi), 4 / math.sqrt(1 + two_fs[loudest])

    def coherent(self, h0: Number, unit: list[tuple[Number, Number]], phi0: Number) -> Number:
        """For a network of one segment."""
        ((power, overlap),) = unit
        gain = h0 * (2 * (overlap * np.exp(-1j * phi0)).real - h0 * power)
        return self.models[0].log_ratio(gain)

    def marginalised(self, h0: Number, unit: list[tuple[Number, Number]]) -> Number:
        """With each segment's own φ0 marginalised."""
        return sum(
            model.marginalised(h0 * h0 * power, h0 * abs(overlap))
            for model, (power, overlap) in zip(self.models, unit, strict=True)
        )
