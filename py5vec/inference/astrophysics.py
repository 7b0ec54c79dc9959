"""What a limit on h0 says about the star. Distances are in kpc, and the rest in SI units."""

import math

G = 6.67430e-11
C = 299792458.0
KILOPARSEC = 3.085677581491367e19
MOMENT_OF_INERTIA = 1e38  # the customary value
STAR_MASS, STAR_RADIUS = 1.4 * 1.98841e30, 11.7e3  # as is customary for r-modes
ACCRETING_RADIUS = 10e3  # as is customary for torque balance
R_MODE_MOMENT = 0.0164  # J̃: the moment of the density that an r-mode feels, in a polytrope
SUN_RADIUS, SUN_SPEED = 8.178, 236.9e3  # of its orbit in the Galaxy (GRAVITY 2019)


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


def age_limit(age: float, distance: float) -> float:
    """h0 if gravitational waves have slowed a star from a far faster spin, in `age` seconds."""
    return math.sqrt(5 * G * MOMENT_OF_INERTIA / (8 * C**3 * age)) / (distance * KILOPARSEC)


def torque_balance(flux: float, wave_frequency: float) -> float:
    """h0 if the waves carry off all the angular momentum that accretion brings (Bildsten 1998).

    The X-ray `flux`, in erg/cm²/s, gives the rate of accretion. The matter lands on the surface
    from a Keplerian orbit, and the distance cancels.
    """
    in_si = 1e-3 * flux
    torque_over_area = in_si * ACCRETING_RADIUS**1.5 / math.sqrt(G * STAR_MASS)
    return math.sqrt(10 * G * torque_over_area / (C**3 * wave_frequency))


def r_mode_amplitude(h0: float, wave_frequency: float, distance: float) -> float:
    """α, for a star of 1.4 solar masses and 11.7 km in radius (Owen 2010)."""
    angular = 2 * math.pi * wave_frequency
    current_quadrupole = STAR_MASS * STAR_RADIUS**3 * R_MODE_MOMENT
    per_unit = math.sqrt(8 * math.pi / 5) * G / C**5 * angular**3 * current_quadrupole
    return h0 * distance * KILOPARSEC / per_unit


def mass_quadrupole(ellipticity: float) -> float:
    """Q22."""
    return ellipticity * MOMENT_OF_INERTIA * math.sqrt(15 / (8 * math.pi))


def quadrupole_21(c21: float, frequency: float, distance: float) -> float:
    """Q21, from the amplitude at the spin `frequency` (Jones 2015, as the LVK's papers give it)."""
    angular = 2 * math.pi * frequency
    return c21 * C**4 * distance * KILOPARSEC / (4 * G * angular**2) * math.sqrt(15 / (2 * math.pi))


def expected_limit(total_weight: float) -> float:
    """The typical 95% limit on h0 in noise, over the sky: 10.8 √(S / T), where Σw = 2 T / S.

    The factor is that of Dupuis and Woan (2005), for a one-sided noise density S.
    """
    return 10.8 * math.sqrt(2 / total_weight)


def shklovskii(proper_motion: float, distance: float) -> float:
    """The part of Ṗ/P, per second, that comes of a `proper_motion` in rad/s."""
    return proper_motion**2 * distance * KILOPARSEC / C


def galactic(longitude: float, latitude: float, distance: float) -> float:
    """The part of Ṗ/P that comes of the Galaxy's pull on the pulsar, less that on the Sun.

    The rotation curve is flat (Damour and Taylor 1991). The disc's vertical pull is that of Kuijken
    and Gilmore (1989), as Nice and Taylor (1995) give it.
    """
    beta = distance / SUN_RADIUS * math.cos(latitude) - math.cos(longitude)
    shape = math.cos(longitude) + beta / (math.sin(longitude) ** 2 + beta**2 + 1e-6)
    planar = SUN_SPEED**2 / (C * SUN_RADIUS * KILOPARSEC) * math.cos(latitude) * shape
    height = distance * abs(math.sin(latitude))
    vertical = 1.08e-19 * (1.25 * height / math.hypot(height, 0.18) + 0.58 * height)
    return -planar - vertical * abs(math.sin(latitude))
