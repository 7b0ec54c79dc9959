"""A report of any number of pulsars, from made-up rows."""

from py5vec.reporting.index_page import write_index
from py5vec.reporting.paper import SearchRows, paper_table
from py5vec.reporting.section import Section
from py5vec.reporting.table_pages import write_section
from py5vec.searches.narrowband.table import TABLE as NARROWBAND
from py5vec.searches.result import count_pulsars
from py5vec.searches.targeted.table import TABLE

NAME, REASON = "=1+1<b>&$\\input{x}_%", "@SUM(A1)\n<script>document.title='run'</script>"
ACCEPTED = "the par file's errors are correlated, and <i>radio</i> timing spans these data"


def rows(count, sets=("H1",)):
    """Of quiet pulsars without a distance, and last of one that has failed."""
    good = [
        {"pulsar": f"J{n:04}+0000", "detectors": name, "status": "ok", "flags": "", "warnings": ""}
        | {"f_gw": 20 + (n * 37) % 700.0, "f_spin": 10 + (n * 37) % 700 / 2, "two_f": 4.0}
        | {"p_value": 0.4, "ln_bayes": -9.0, "h0_ul95": 1e-26 * (1 + n % 31), "h0_expected": 2e-26}
        for n in range(count)
        for name in sets
    ]
    failed = {"pulsar": NAME, "detectors": sets[-1], "status": "failed", "reason": REASON}
    return count_pulsars([*good, failed], count + 1)


def eventful_sections(count):
    """Two searches and a variant, with candidates, flags, accepted flags and warnings."""
    sets = ("H1", "L1", "V1", "H1L1V1")
    targeted = rows(count - 1, sets)
    for index, row in enumerate(targeted[:-1]):
        number, name = index // len(sets), row["pulsar"]
        if number % 40 == 0:
            row |= {"flags": "timing", "accepted": f"timing: {ACCEPTED}"}
        if number % 9 == 1:
            row["flags"] = "non_gaussian nested_disagrees"
        if number < 3:
            row |= {"p_value": 1e-9, "p_value_corrected": 1e-6, "two_f": 48.0}
        if number % 2:
            row["warnings"] = f"pulsars/{name}.par: no EPHEM line, so the ephemeris DE440 is taken."
        if number % 5 == 2:
            row["warnings"] = f"{name}: its spin-down is {number} times that assumed in a cluster."
        row |= {"distance_kpc": 1.3, "ellipticity_ul95": 2e-7, "spin_down_ratio_intrinsic": 12.0}
    networks = targeted[len(sets) - 1 :: len(sets)]
    return [
        Section("targeted", "Targeted search", [(TABLE, targeted)], {}),
        Section("narrowband", "Narrowband search", [(NARROWBAND, networks[3:7])], {}),
        Section("targeted", "Targeted search", [(TABLE, networks[:2])], {}, variant="restricted"),
    ]


def write_report(folder, sections):
    """Returns the front page."""
    parts = [SearchRows(one.name, one.variant, one.table, one.rows) for one in sections]
    paper = paper_table(parts, always=TABLE)
    pages = {row["pulsar"]: f"pulsars/{row['pulsar']}/index.html" for row in paper[1]}
    for section in sections:
        write_section(folder, section)
    write_index(folder / "index.html", sections, paper, pages=pages, figures={}, populations={})
    return folder / "index.html"
