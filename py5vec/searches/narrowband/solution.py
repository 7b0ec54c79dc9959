"""For an outlier: a timing model that has its offsets, and whether other offsets fit as well."""

import math
from fractions import Fraction

import numpy as np

from py5vec.inference.two_f import two_f_of_whitened, whitened
from py5vec.model.retiming import fit_lines, with_errors, with_spin
from py5vec.scan.box import Box
from py5vec.scan.near.candidate import Candidate
from py5vec.scan.near.posterior import RIVAL, peak_covariance, phase_residual
from py5vec.spectra.band import Band
from py5vec.spectra.terms import SPIN_DOWN

_APART = 6  # widths of the peak, beyond which a template belongs to another peak
_SPIN_DOWNS = 10  # steps on each side that are searched for a rival, two templates to a step
_OVERSAMPLING = 16  # of the frequencies, since fringes are far narrower than a step


def par_text(candidate: Candidate, box: Box, is_ambiguous: bool) -> str:
    """The offsets are of the wave, at the band's reference. A par file has the spin, at PEPOCH."""
    band, pulsar = candidate.band, candidate.band.pulsar
    elapsed = pulsar.epoch("PEPOCH") - Fraction(band.reference)
    of_spin = [Fraction(offset) / Fraction(band.harmonic) for offset in candidate.offsets.tolist()]
    changes = []
    for order in range(len(of_spin)):
        taylor = (
            offset * elapsed**n / math.factorial(n) for n, offset in enumerate(of_spin[order:])
        )
        changes.append(sum(taylor, Fraction(0)))
    caution = "# A narrowband outlier. A targeted search of it does not count that search's trials."
    text = f"{caution}\n{with_spin(pulsar, changes)}"
    if is_ambiguous:  # so its phase is unknown even between its own data
        in_steps = (box.half_widths / box.steps)[box.is_free]
        return with_errors(text, _spin_errors(np.diag(in_steps**2), box, band, float(elapsed)))
    errors = _spin_errors(peak_covariance(candidate.nearby(), box), box, band, float(elapsed))
    frequency = band.harmonic * pulsar.frequency(band.reference)
    residual = phase_residual(candidate.two_f, box, frequency)
    return with_errors(text, errors) + fit_lines(band.ends, residual)


def _spin_errors(covariance: np.ndarray, box: Box, band: Band, elapsed: float) -> dict[str, float]:
    """Of F0, F1 and F2, so much later than the band's reference. The `covariance` is of the box's
    free terms, in its steps."""
    taylor = np.array([[1, elapsed, elapsed**2 / 2], [0, 1, elapsed], [0, 0, 1]])
    of_steps = (taylor * box.steps)[:, box.is_free] / band.harmonic
    variances = np.diag(of_steps @ covariance @ of_steps.T)
    return {f"F{order}": math.sqrt(one) for order, one in enumerate(variances) if one > 0}


def has_rival(candidate: Candidate, box: Box) -> bool:
    """Whether a template outside the peak is within 1% as likely. Runs far apart make such
    fringes, since a whole cycle may have slipped between them."""
    u, streams = candidate.streams
    streams = whitened(streams, candidate.M)
    count = _OVERSAMPLING * len(u)
    frequencies = np.fft.fftfreq(count, u[1] - u[0])
    is_near = np.abs(frequencies) <= (candidate.band.margin if box.is_free[0] else 0)
    reach = _SPIN_DOWNS if box.is_free[1] else 0
    curvature = np.linalg.inv(peak_covariance(candidate.nearby(), box))
    box = box.including(candidate.offsets, candidate.offsets)
    for spin_down in np.arange(-reach, reach + 0.5, 0.5) * box.steps[1]:
        turned = streams * np.exp(-1j * spin_down * SPIN_DOWN.phase(u))
        two_f = two_f_of_whitened(np.fft.fft(turned, count)[:, is_near])
        moves = np.zeros((len(two_f), len(box.terms)))
        moves[:, 0] = frequencies[is_near]
        moves[:, 1] = spin_down
        steps = (moves / box.steps)[:, box.is_free]
        is_apart = np.sum(steps @ curvature * steps, axis=1) > _APART**2
        is_as_likely = two_f > candidate.two_f - RIVAL
        if np.any(is_apart & is_as_likely & box.holds(candidate.offsets + moves)):
            return True
    return False
