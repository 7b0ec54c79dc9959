"""What a limit on h0 says about the star. Distances are in kpc, and the rest in SI units."""

import math

G = 6.67430e-11
C = 299792458.0
KILOPARSEC = 3.085677581491367e19
MOMENT_OF_INERTIA = 1e38  # the customary value


def spin_down_limit(
    frequency: float, derivative: float, distance: float, harmonic: float = 2.0
) -> float | None:
    """h0 if gravitational waves carried off all the rotational energy lost; None if spinning up."""
    if derivative >= 0:
        return None
    power = 5 * G * MOMENT_OF_INERTIA * -derivative / (2 * C**3 * frequency)
    return 2 / harmonic * math.sqrt(power) / (distance * KILOPARSEC)


def ellipticity(h0: float, frequency: float, distance: float) -> float:
    """For emission at twice the spin `frequency`."""
    return (
        h0 * C**4 * distance * KILOPARSEC / (16 * math.pi**2 * G * MOMENT_OF_INERTIA * frequency**2)
    )


def mass_quadrupole(ellipticity: float) -> float:
    """Q22."""
    return ellipticity * MOMENT_OF_INERTIA * math.sqrt(15 / (8 * math.pi))


def expected_limit(total_weight: float) -> float:
    """The typical 95% limit on h0 in noise, over the sky: 10.8 √(S / T), where Σw = 2 T / S.

    The factor is that of Dupuis and Woan (2005), for a one-sided noise density S.
    """
    return 10.8 * math.sqrt(2 / total_weight)
