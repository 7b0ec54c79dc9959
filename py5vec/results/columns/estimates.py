"""Parameter estimates."""

from dataclasses import replace

from py5vec.results.column import Column


def mean_and_std(
    name: str, words: str, form: str, unit: str = "", note: str = ""
) -> tuple[Column, Column]:
    """Of the posterior of the parameter that `words` name. The `note` is said of the mean."""
    return (
        Column(f"{name}_mean", form, f"the posterior mean of {words}{note}", unit, f"Mean {words}"),
        Column(f"{name}_std", form, "its standard deviation", unit),
    )


def amplitude(name: str, words: str, symbol: str) -> tuple[Column, Column]:
    """The same for an amplitude, which a paper's table gives if there is a detection."""
    mean, std = mean_and_std(name, words, ".2e")
    return replace(mean, symbol=symbol, error=std.name), std


def interval(name: str, words: str, form: str, unit: str = "") -> tuple[Column, Column]:
    """Its central 90% credible interval."""
    start = f"the start of the central 90% credible interval of {words}"
    return Column(f"{name}_lo90", form, start, unit), Column(f"{name}_hi90", form, "its end", unit)


_CIRCULAR = ". It is a circular one, and lies in [0, π/2) or near the mean of its prior"
COLUMNS = (
    *amplitude("h0", "h₀", "$h_0$"),
    *mean_and_std("cosi", "cos ι", ".3f"),
    *mean_and_std("psi", "ψ", ".3f", "rad", _CIRCULAR),
)
