"""The toplists of lalpulsar_HierarchSearchGCT.

Its header has the command line as it was typed, a word to a line. Its rows are in order of
frequency, and a comment names the statistic that chose them.
"""

import math
import re
from pathlib import Path

import numpy as np

from py5vec.loaders.toplists import lal_options
from py5vec.loaders.toplists.lal_options import LalOptions
from py5vec.loaders.toplists.toplist import NAMES, Toplist, ranked, the_only
from py5vec.model.candidate import SKY, SPIN, EarlierSearch
from py5vec.model.times import DAY

_SHORT = {"f": "Freq", "b": "FreqBand", "m": "mismatch1", "T": "tStack"}
# The options that are read. The first three are here because they begin others' names.
_LONG = (
    "Freq", "f1dot", "f2dot", "FreqBand", "f1dotBand", "f2dotBand", "dFreq", "df1dot", "df2dot",
    "refTime", "tStack", "nStacksMax", "mismatch1", "skyRegion", "skyGridFile", "gridType1",
    "dAlpha", "dDelta",
)  # fmt: skip
_FLAT, _ISOTROPIC, _METRIC = 0, 1, 2  # values of --gridType1
_SKY_STEP, _MISMATCH = 1e-3, 0.3  # by default
_BINS_A_STEP = 0.3  # of a segment, in a fine grid's step of frequency


def wrote(text: str) -> bool:
    """Only it has the number count, `nc`, among its columns."""
    heading = lal_options.HEADING.search(text)
    return bool(heading and "nc" in heading[1].split()) or "\n%% argv[" in text


def read(text: str, path: Path) -> Toplist:
    commands = _command_lines(text)
    each = [LalOptions.of(words, _SHORT, path, _LONG) for words in commands]
    the_only((str(one.number("refTime")) for one in each), "reference times", path)
    options = each[0]

    chosen_by = the_only(re.findall(r"candidates selected by (\S+)", text), "statistics", path)
    statistic = (chosen_by or "<2F>").lower()
    by = [statistic, f"log10{statistic}", "<2f>"]
    columns = ranked(lal_options.read_rows(text, path), by, path)
    toplist = Toplist(path, columns, options.number("refTime"), _segments(options))

    toplist.vary("frequency", step=options.number("dFreq"))
    for given in ("f1dot", "f2dot"):
        if band := options.number(f"{given}Band"):
            toplist.vary(NAMES[given], step=options.number(f"d{given}"), width=band)
    # The options of a configuration file, `@name`, are not in the header.
    if not commands[0] or any(word.startswith("@") for word in commands[0]):
        toplist.vary_unless_clearly_held(SPIN)
        if "skyRegion" not in options.values:
            toplist.vary_unless_clearly_held(SKY)
            return toplist
    _read_sky(toplist, options)
    return toplist


def _command_lines(text: str) -> list[list[str]]:
    """One for each of the lists that the file joins. Sorting may have shuffled the words."""
    words: dict[int, list[str]] = {}
    for place, word in re.findall(r"(?m)^%% argv\[(\d{1,4})\]: '(.*)'\s*$", text):
        words.setdefault(int(place), []).append(word)
    count = max(map(len, words.values()), default=1)
    return [
        [words[place][n] for place in sorted(words) if n < len(words[place])] for n in range(count)
    ]


def _segments(options: LalOptions) -> EarlierSearch:
    mismatch = options.number("mismatch1", _MISMATCH)
    if coherence := options.number("tStack"):
        count = int(options.number("nStacksMax")) or None
        return EarlierSearch(coherence=coherence, segments=count, mismatch=mismatch)
    # They are in a file of their own. Too short a guess only widens the box.
    step = options.number("dFreq")
    return EarlierSearch(
        coherence=min(DAY, _BINS_A_STEP / step if step else DAY), mismatch=mismatch
    )


def _read_sky(toplist: Toplist, options: LalOptions) -> None:
    is_a_patch = lal_options.is_a_patch(options.text("skyRegion", "allsky"))
    if not (is_a_patch or options.text("skyGridFile")):
        return
    grid = options.number("gridType1", _METRIC)
    alpha_step, delta_step = (options.number(name, _SKY_STEP) for name in ("dAlpha", "dDelta"))
    if grid == _ISOTROPIC:  # its step is an angle on the sky
        alpha_step /= math.cos(np.abs(toplist.columns["delta"]).max())
    has_steps = grid in (_FLAT, _ISOTROPIC)
    toplist.vary("alpha", step=has_steps * alpha_step)
    toplist.vary("delta", step=has_steps * delta_step)
