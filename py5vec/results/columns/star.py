"""The star."""

from py5vec.results.column import TEXT, Column

COLUMNS = (
    Column("f_spin", ".6f", "the star's spin frequency",
           "Hz", "Spin", r"$f_\mathrm{rot}$", latex_form=".2f"),
    Column("f1_observed", ".4e", "its observed spin-down", "Hz/s", "Observed spin-down"),
    Column("spin_epoch_gps", ".0f", "[the time at which those hold](population.md#spin)", "GPS"),
    Column("distance_kpc", "#.3g", "the distance", "kpc", "Distance", "$d$", latex_form=".3g"),
    Column("distance_error_kpc", ".2g", "its uncertainty", "kpc"),
    Column("distance_source", TEXT, "[where it came from](population.md#distances)"),
    Column("ellipticity_ul95", ".2e",
           "the upper limit on the ellipticity. It follows from `h0_ul95`, for harmonic 2",
           label="ε limit", symbol=r"$\varepsilon^{95\%}$", latex_form=".1e"),
    Column("q22_ul95", ".2e", "the same limit, on the mass quadrupole Q22",
           "kg m²", "Q₂₂ limit", r"$Q_{22}^{95\%}$", latex_form=".1e"),
    Column("h0_spin_down_intrinsic", ".2e",
           "the spin-down limit from [the intrinsic spin-down](population.md#intrinsic-spin-down). "
           "**Publish this**",
           label="Spin-down limit on h₀", symbol=r"$h_0^\mathrm{sd}$", latex_form=".1e"),
    Column("spin_down_ratio_intrinsic", ".3g",
           '`h0_ul95` divided by it. **Publish this.** It is the "spin-down ratio" on every page',
           label="Spin-down ratio", symbol=r"$h_0^{95\%}/h_0^\mathrm{sd}$"),
    Column("h0_spin_down", ".1e", "the spin-down limit from the observed spin-down"),
    Column("spin_down_ratio", ".3g", "`h0_ul95` divided by that"),
    Column("f1_intrinsic", ".4e", "the intrinsic spin-down",
           "Hz/s", "Intrinsic spin-down", r"$\dot f_\mathrm{rot}$", latex_form=".1e"),
    Column("f1_intrinsic_error", ".2g", "its uncertainty", "Hz/s"),
    Column("spin_down_method", TEXT, "[how it was obtained](population.md#intrinsic-spin-down)",
           label="Spin-down"),
    Column("f1_shklovskii", ".2e", "the Shklovskii term that was subtracted from the observed F1",
           "Hz/s"),
    Column("f1_galactic", ".2e", "the Galactic term that was subtracted from it", "Hz/s"),
    Column("ellipticity_spin_down", ".2e", "the ellipticity at the intrinsic spin-down limit",
           label="Spin-down limit on ε", symbol=r"$\varepsilon^\mathrm{sd}$", latex_form=".1e"),
    Column("spin_down_power_share", ".3g",
           "the upper limit on the fraction of the spin-down power that the wave carries. It is "
           "the square of the spin-down ratio",
           label="Share of the spin-down power", symbol=r"$\dot E_\mathrm{gw}/\dot E$"),
)  # fmt: skip
