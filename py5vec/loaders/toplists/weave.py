"""The FITS files of lalpulsar_Weave and lalpulsar_WeaveConcat. Their first toplist is read.

A concatenated file keeps neither the ranges of its searches nor their steps.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, reading
from py5vec.loaders.toplists.toplist import NAMES, Columns, Toplist, ranked
from py5vec.model.candidate import SKY, SPIN, EarlierSearch

_STATISTICS = ("mean2f", "mean_twof", "sum2f", "log10bsgl", "log10bsgltl", "log10btsgltl")


def wrote(head: bytes) -> bool:
    return head.startswith(b"SIMPLE  =")


def read(path: Path) -> Toplist:
    from astropy.io import fits
    from astropy.time import Time

    with reading(path, "the output of lalpulsar_Weave"), fits.open(path) as file:
        header = file[0].header
        tables = [
            (
                part.name.lower(),
                {name.lower(): np.array(part.data[name]) for name in part.data.names},
            )
            for part in file[1:]
            if isinstance(part, fits.BinTableHDU)
        ]
        columns = _first_toplist(tables, path)
        date = header.get("DATE-OBS")
        reference = float(round(Time(date, scale="utc").gps, 6)) if date else None
        toplist = Toplist(path, columns, reference, EarlierSearch())
        _read_ranges(toplist, header)
        toplist.search = _segments(header, len(toplist.varied))
        for _, table in tables:
            if "segment_start_s" in table:
                toplist.search = _with_segment_info(toplist.search, table)
    return toplist


def _first_toplist(tables: list[tuple[str, Columns]], path: Path) -> Columns:
    for title, table in tables:
        if {"freq", *SKY} <= set(table) and len(table["freq"]):
            return ranked(table, _its_statistics(title, table), path)
    raise InputError(f"{path}: holds no toplist. Give the output of lalpulsar_Weave.")


def _its_statistics(title: str, table: Columns) -> list[str]:
    """The tables of 2017 have no titles, but a toplist is in the order of its own statistic."""
    if (named := title.removesuffix("_toplist")) in table:
        return [named]
    present = [name for name in _STATISTICS if name in table]
    return [name for name in present if np.all(np.diff(table[name]) <= 0)] or present


def _read_ranges(toplist: Toplist, header: Any) -> None:
    toplist.vary("frequency", step=header.get("DFREQ", 0.0))
    if "SEMIPARAM SKYAREA" not in header:
        toplist.vary_unless_clearly_held((*SPIN, *SKY))
        return
    for name in ("f1dot", "f2dot"):
        least, most = (header.get(f"SEMIPARAM {end}{name}", 0.0) for end in ("MIN", "MAX"))
        if most > least:
            toplist.vary(NAMES[name], width=most - least)
    if header["SEMIPARAM SKYAREA"] > 0:
        toplist.varied |= set(SKY)


def _segments(header: Any, dimensions: int) -> EarlierSearch:
    """Their length is not stated, but it sets the step of frequency."""
    count = header.get("NSEGMENT") or header.get("SEGMENTS")
    given = (header.get(f"PROGARG {kind}-MAX-MISMATCH") for kind in ("SEMI", "COH"))
    mismatches = [float(one) for one in given if one and float(one) > 0]
    if not (mismatches and header.get("DFREQ")):
        return EarlierSearch(segments=count) if count else EarlierSearch.unknown()
    # Neighbours in Weave's lattice, Aₙ*, are 12 / (n + 2) times its greatest mismatch apart. In
    # segments of length T, a step δf has a mismatch of (π T δf)² / 3.
    of_a_step = 12 / (dimensions + 2) * min(mismatches)
    coherence = math.sqrt(3 * of_a_step) / (math.pi * header["DFREQ"])
    return EarlierSearch(coherence=coherence, segments=count, mismatch=sum(mismatches))


def _with_segment_info(search: EarlierSearch, table: Columns) -> EarlierSearch:
    starts, ends = table["segment_start_s"], table["segment_end_s"]
    coherence, start, end = map(float, (np.median(ends - starts), starts.min(), ends.max()))
    return replace(search, coherence=coherence, segments=len(starts), start=start, end=end)
