"""A template and its errors."""

from py5vec.results.column import Column


def _with_error(
    name: str, form: str, meaning: str, unit: str, label: str, symbol: str
) -> tuple[Column, Column]:
    """The CSV file has every digit of a parameter, so that a template can be followed from it."""
    error = "a signal's [error](vetoes.md#error-bars) in that"
    return (
        Column(name, form, meaning, unit, label, f"${symbol}$", is_exact=True),
        Column(f"{name}_std", ".1e", error, unit, symbol=rf"$\sigma_{{{symbol}}}$"),
    )


COLUMNS = (
    *_with_error("frequency", ".9f", "the wave's frequency at `reference_gps`",
                 "Hz", "Wave frequency", "f"),
    *_with_error("spin_down", ".5e", "its first derivative", "Hz/s", "ḟ", r"\dot f"),
    *_with_error("second_spin_down", ".2e", "its second derivative", "Hz/s²", "f̈", r"\ddot f"),
    *_with_error("alpha", ".7f",
                 "the right ascension. A source in one place has its own, unless it was freed",
                 "rad", "α", r"\alpha"),
    *_with_error("delta", ".7f", "the declination, likewise", "rad", "δ", r"\delta"),
    *_with_error("period", ".4f", "the period of the orbit, if there is one", "s", "Period", "P"),
    *_with_error("asini", ".5f", "the orbit's projected semi-major axis, over c",
                 "s", "a sin i", r"a\sin i"),
    *_with_error("ascending_node_gps", ".1f", "the time of its ascending node",
                 "GPS", "Ascending node", r"t_\mathrm{asc}"),
    *_with_error("eccentricity", ".2g", "its eccentricity", "", "Eccentricity", "e"),
    *_with_error("periastron", ".4f", "its argument of periastron", "rad", "ω", r"\omega"),
)  # fmt: skip
# In a table of templates, this takes the place of the offsets' column of the same name.
EPOCH = Column(
    "reference_gps", ".1f", "the time at which the template holds", "GPS", "Epoch", is_exact=True
)
