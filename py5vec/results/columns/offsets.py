"""Offsets from a timing model."""

from py5vec.results.column import Column

_OFFSET = "the wave's offset from the par file's model, in its"
_SEARCHED = "the half-width that was searched, in the"
COLUMNS = (
    Column("frequency_offset", ".8f", f"{_OFFSET} frequency", "Hz", "Δf"),
    Column("spin_down_offset", ".2e", f"{_OFFSET} spin-down", "Hz/s", "Δḟ"),
    Column("second_spin_down_offset", ".2e", f"{_OFFSET} second spin-down", "Hz/s²"),
    Column("reference_gps", ".1f", "the time of emission at which those hold", "GPS", "Epoch"),
    Column("frequency_half_width", ".2g", f"{_SEARCHED} frequency", "Hz", symbol=r"$\pm\Delta f$"),
    Column("spin_down_half_width", ".2g", f"{_SEARCHED} spin-down",
           "Hz/s", symbol=r"$\pm\Delta\dot f$"),
    Column("second_spin_down_half_width", ".2g", f"{_SEARCHED} second spin-down",
           "Hz/s²", symbol=r"$\pm\Delta\ddot f$"),
    Column("coherence_days", ".3g", "the coherence time that was searched",
           "days", symbol=r"$T_\mathrm{coh}$"),
)  # fmt: skip
