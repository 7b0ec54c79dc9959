"""Made-up rows of every search, for a catalogue of any size."""

import numpy as np

from py5vec.campaign.steps import registry
from py5vec.reporting.paper import SearchRows, paper_table

LONG_NAME = "J1748-2446ad_timing_solution_of_2024_WITH_GLITCHES"
REASON = "50% of σ_f & F1 #2 is {correlated}, per Müller: \\input{x} <10⁻³ https://example.org/" + (
    "a_long_address/" * 9
)
VARIANTS = ("restricted", "students_t_with_a_long_name")


def _star(number, rng):
    """Young pulsars and a crowd of millisecond ones, in noise that is lowest near 200 Hz."""
    is_young = number % 3 == 0
    frequency = 10 ** rng.uniform(1.1, 2.1) if is_young else 10 ** rng.uniform(2.3, 3.1)
    expected = 6e-27 * np.sqrt((45 / frequency) ** 7 + 1 + (frequency / 500) ** 2)
    limit = expected * rng.lognormal(0, 0.25)
    spin_down = 10 ** rng.normal(-25, 0.8) if is_young else 10 ** rng.normal(-27.2, 0.4)
    distance = rng.uniform(0.15, 9)
    ellipticity = limit * distance / (1.06e-30 * frequency**2) * 1e-6
    sign = "+" if number % 2 else "-"
    return {
        "pulsar": f"J{(number * 197) % 2400:04}{sign}{rng.integers(1000, 7000)}",
        "detectors": "H1K1L1V1" if number % 5 == 4 else "H1L1V1",
        "status": "ok",
        "reason": "",
        "flags": "",
        "warnings": "",
        "f_gw": frequency,
        "f_spin": frequency / 2,
        "f1_observed": -3.7e-10,
        "f1_intrinsic": -3.7e-10 if is_young else -1.2e-15,
        "spin_down_method": ("corrected", "galactic", "cluster")[number % 3],
        "distance_kpc": distance,
        "h0_expected": expected,
        "h0_ul95": limit,
        "h0_spin_down_intrinsic": spin_down,
        "spin_down_ratio_intrinsic": limit / spin_down,
        "spin_down_power_share": (limit / spin_down) ** 2,
        "ellipticity_ul95": ellipticity,
        "ellipticity_spin_down": ellipticity * spin_down / limit,
        "q22_ul95": ellipticity * 7.7e37,
        "depth": 512.3,
        "p_value": rng.uniform(),
        "ln_bayes": -12.3,
    }


_OF_OTHER_SEARCHES = {
    "data_start_mjd": 60088.6,
    "data_end_mjd": 60325.7,
    "frequency_half_width": 0.059,
    "spin_down_half_width": 1.5e-12,
    "templates": 2.3e9,
    "first_start_gps": 1368975618,  # 24 May 2023 at 15:00 UTC, which is MJD 60088.625
    "last_start_gps": 1369975618,
    "start_gps": 1369075618,
    "shortest_days": 0.0417,
    "longest_days": 120.0,
    "duration_days": 12.5,
    "two_f": 31.4,
    "coherence_days": 9.97,
    "q21_ul95": 3.3e33,
    **dict.fromkeys(["c21_ul95", "c22_ul95"], 1.23e-26),
    **dict.fromkeys(["h_tensor_ul95", "h_vector_ul95", "h_scalar_ul95"], 2.34e-26),
    **dict.fromkeys(["ln_bayes_tensor", "ln_bayes_vector", "ln_bayes_scalar"], -11.1),
}


def stars(count, *, awkward=True):
    """An `awkward` catalogue has a long name, a detection, a failure and many footnotes."""
    rng = np.random.default_rng(count)
    rows = [_star(number, rng) for number in range(count)]
    rows[0] |= {"flags": "timing", "accepted": "timing: checked against radio data"}
    rows[1] |= {"flags": "excess_noise"}
    if awkward:
        rows[0] |= {"accepted": f"timing: {REASON}"}
        rows[2] |= {"pulsar": LONG_NAME, "warnings": "something"}
        rows[3] |= {"p_value": 1.2e-250, "ln_bayes": 12345.6}
        rows[4] |= {"flags": "timing distance too_quiet poor_fit non_gaussian incoherent vetoed"}
        failed = {"status": "failed", "reason": "no data"}
        rows[5] = {"pulsar": rows[5]["pulsar"], "detectors": "H1L1V1"} | failed
        for number, row in enumerate(rows[20::12]):
            row |= {"flags": "timing", "accepted": f"timing: review {number}"}
    return rows


def of_variant(rows, variant):
    """The first variant has a few of the pulsars, and the second has one."""
    chosen = rows[:4:3] if variant == VARIANTS[0] else rows[1:2]
    lowered = ("h0_ul95", "ellipticity_ul95", "q22_ul95", "spin_down_ratio_intrinsic")
    return [row | {name: 0.7 * row[name] for name in lowered} for row in chosen]


def parts(count, *, awkward=True):
    """Every search's rows. Those that search a range have a few pulsars, with two rows each."""
    rows = stars(count, awkward=awkward)
    further = [row | _OF_OTHER_SEARCHES if row["status"] == "ok" else row for row in rows]
    found = []
    for name, search in registry.searches().items():
        own = further
        if name in ("narrowband", "transient"):
            own = [row for row in further[: 6 + count // 10] for _ in range(2)]
        if not search.sources:
            found.append(SearchRows(name, "", search.tables[0], own))
    return found + [
        SearchRows("targeted", v, found[0].table, of_variant(rows, v)) for v in VARIANTS
    ]


def paper(parts):
    return paper_table(parts, always=parts[0].table)


def figure_rows(count, *, awkward=True):
    rows = stars(count, awkward=awkward)
    return rows + [row | {"variant": v} for v in VARIANTS for row in of_variant(rows, v)]
