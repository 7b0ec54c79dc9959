"""The detector's response as five harmonics of the sidereal angle Θ."""

from functools import lru_cache

import numpy as np

from py5vec.model.detectors import site
from py5vec.model.sky import Position
from py5vec.model.times import SIDEREAL_DAY

HARMONICS = np.arange(-2, 3)


def sidereal_angle(times: np.ndarray) -> np.ndarray:
    """Θ, the Greenwich mean sidereal angle, to a leap second's worth (7e-5 rad) of LAL's."""
    import lal

    reference = int(times[len(times) // 2]) if len(times) else 10**9
    angle = lal.GreenwichMeanSiderealTime(reference) % (2 * np.pi)
    return angle + 2 * np.pi / SIDEREAL_DAY * (times - reference)


def sidereal_basis(times: np.ndarray) -> np.ndarray:
    """exp(jkΘ), a row for each k from −2 to 2."""
    once = np.exp(1j * sidereal_angle(times))
    twice = once * once
    return np.stack([twice.conj(), once.conj(), np.ones(len(times)), once, twice])


def harmonics_of(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Σ values exp(−jkΘ): z, for the weighted data."""
    return (basis @ values)[::-1]


def covariance_of(weights: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """C_kl = Σ w exp(−j(k − l)Θ), which depends on k − l alone."""
    lags, column = np.subtract.outer(HARMONICS, HARMONICS), harmonics_of(weights * basis[0], basis)
    return np.where(lags >= 0, column[abs(lags)], column[abs(lags)].conj())


def analytic_templates(detector: str, position: Position) -> np.ndarray:
    """c, with columns c⁺ and c×: ½ a(t) = Σ c⁺_k exp(jkΘ), and likewise ½ b(t).

    With m = west + j north at the source, a + jb = mᵀ D m for the detector's tensor D. In the
    Earth's frame m has only the harmonics 0 and ±1 of the hour angle, so the product has five.
    """
    sin, cos = np.sin(position.dec), np.cos(position.dec)
    parts = [  # of m, multiplying exp(jnH) for n = −1, 0, 1 and H = Θ − α
        -0.5j * (1 + sin) * np.array([1, -1j, 0]),
        1j * cos * np.array([0, 0, 1]),
        0.5j * (1 - sin) * np.array([1, 1j, 0]),
    ]
    products = np.array(parts) @ np.array(site(detector).response, float) @ np.array(parts).T
    sums = np.array([np.trace(products[::-1], offset=k) for k in HARMONICS])
    both = sums * np.exp(-1j * HARMONICS * position.ra)  # the harmonics of a + jb
    mirrored = both[::-1].conj()  # and of a − jb
    return np.column_stack([both + mirrored, (both - mirrored) / 1j]) / 4


def _lal_responses(detector: str, position: Position, angles: np.ndarray, modes: int) -> np.ndarray:
    import lal

    tensor, ra, dec = site(detector).response, position.ra, position.dec
    if modes == 2:
        return np.transpose([lal.ComputeDetAMResponse(tensor, ra, dec, 0, a) for a in angles])
    table = [lal.ComputeDetAMResponseExtraModes(tensor, ra, dec, 0, a) for a in angles]
    return np.transpose(table)[[0, 1, 4, 5, 2]]  # the longitudinal mode is minus the breathing one


def mode_templates(detector: str, position: Position) -> np.ndarray:
    """c, with columns for the modes +, ×, x, y and b. Five harmonics are fixed by five samples."""
    angles = 2 * np.pi * np.arange(5) / 5
    responses = _lal_responses(detector, position, angles, 5)
    return np.exp(-1j * np.outer(HARMONICS, angles)) @ responses.T / 10


def antenna_response(
    detector: str, position: Position, times: np.ndarray, modes: int = 2
) -> np.ndarray:
    """Rows a(t) and b(t), which are LAL's F₊ and F× at ψ = 0, tabulated over a sidereal day. With
    5 `modes`, Fx, Fy and Fb follow."""
    angles, table = _response_table(detector, position, modes)
    wanted = sidereal_angle(times) % (2 * np.pi)
    return np.array([np.interp(wanted, angles, row) for row in table])


@lru_cache(maxsize=16)  # many injections ask for the same few
def _response_table(detector: str, position: Position, modes: int) -> tuple[np.ndarray, np.ndarray]:
    angles = np.linspace(0, 2 * np.pi, 4097)
    return angles, _lal_responses(detector, position, angles, modes)


def projected_templates(
    detector: str, position: Position, times: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A⁺ and A× as columns, by projecting LAL's response as the data are. Equals C c / Σw."""
    response = antenna_response(detector, position, times) / 2
    return sidereal_basis(times).conj() @ (response * weights).T / weights.sum()
