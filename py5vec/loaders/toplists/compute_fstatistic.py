"""The files of lalpulsar_ComputeFstatistic_v2's --outputFstat and --outputLoudest.

Its header has every option that was set, by its long name, in radians and GPS seconds.
"""

import math
import re
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders.toplists import lal_options
from py5vec.loaders.toplists.lal_options import LalOptions
from py5vec.loaders.toplists.toplist import (
    NAMES,
    Toplist,
    not_steady,
    one_template,
    ranked,
    the_only,
)
from py5vec.model.candidate import SKY, SPIN, EarlierSearch

# Each of these has an option for its least value, one for its band and one for its step.
_OF_AN_ORBIT = ("orbitPeriod", "orbitasini", "orbitTp", "orbitEcc", "orbitArgp")
_RANGES = ("Freq", "f1dot", "f2dot", "Alpha", "Delta", *_OF_AN_ORBIT)
# Values of --gridType.
_FLAT, _ISOTROPIC, _SKY_FILE, _GRID_FILE, _AGE_AND_BRAKING = 0, 1, 3, 6, 9
_SKY_STEP = 1e-3  # radians, by default


def wrote(text: str) -> bool:
    return bool(re.search(r"(?m)^%%\s*LAL(Pulsar|Apps):", text) or lal_options.HEADING.search(text))


def read(text: str, path: Path) -> Toplist:
    command_lines = re.findall(r"(?m)^%% cmdline:(.*)", text)
    # A string is between double quotes, and may hold spaces and other options' names.
    words = re.findall(r'(?:[^\s"]|"[^"]*")+', " ".join(command_lines))
    options = LalOptions.of([word.replace('"', "") for word in words], {}, path)
    if options.text("transient-WindowType", "none") != "none":
        raise not_steady(path, "transients")

    table = one_template(text) or lal_options.read_rows(text, path)
    statistic = "log10bsgl" if options.text("RankingStatistic") == "BSGL" else "2f"
    reference = _stated("Pulsar-params refTime", text, path) or options.number("refTime")
    reference = float(table.get("reftime", [reference])[0])
    toplist = Toplist(path, ranked(table, [statistic], path), reference, _one_segment(text))
    toplist.vary("frequency")
    if command_lines:
        _read_ranges(toplist, options)
    else:
        toplist.vary_unless_clearly_held((*SPIN, *SKY))
    return toplist


def _numbers_after(label: str, text: str) -> list[str]:
    return re.findall(rf"(?m)^%%\s*{label}\s*=\s*(\d+\.?\d*)", text)


def _stated(label: str, text: str, path: Path) -> float:
    return float(the_only(_numbers_after(label, text), "reference times", path) or 0)


def _one_segment(text: str) -> EarlierSearch:
    """Of lists that were joined, the shortest."""
    starts, spans = (_numbers_after(one, text) for one in ("GPS starttime", "Total time spanned"))
    if not (starts and spans):
        return EarlierSearch(segments=1)
    start, span = float(starts[0]), min(map(float, spans))
    return EarlierSearch(coherence=span, segments=1, start=start, end=start + span)


def _read_ranges(toplist: Toplist, options: LalOptions) -> None:
    grid = options.number("gridType")
    has_sky_steps = grid in (_FLAT, _ISOTROPIC)
    is_a_patch = lal_options.is_a_patch(options.text("skyRegion")) or grid == _SKY_FILE
    for given in _RANGES:
        name, band = NAMES[given.lower()], options.number(f"{given}Band")
        if band and name not in toplist.columns:
            raise InputError(
                f"{toplist.path}: its search varied {given}, but the list has no such column. "
                "Give the file of --outputLoudest, or a table of py5vec's own columns."
            )
        if name in SKY and (band or is_a_patch):
            toplist.vary(name, step=has_sky_steps * options.number(f"d{given}", _SKY_STEP))
        elif band:
            toplist.vary(name, step=options.number(f"d{given}"), width=band)
        elif given in options.values and name not in toplist.columns:
            toplist.hold(name, options.number(given))

    if grid == _ISOTROPIC and "alpha" in toplist.least:  # its step is an angle on the sky
        toplist.least["alpha"] /= math.cos(np.abs(toplist.columns["delta"]).max())
    # One template alone is the best of some other search, as in PyFstat's `.loudest` files.
    is_one_template = toplist.varied == {"frequency"} and not options.number("FreqBand")
    if grid == _GRID_FILE or is_one_template:
        toplist.vary_unless_clearly_held((*SPIN, *SKY))
    if grid == _AGE_AND_BRAKING:
        toplist.varied |= set(SPIN)
