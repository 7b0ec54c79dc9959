"""The page of a batch of candidates, and one for each signal or unexplained candidate in it."""

import os
from collections.abc import Sequence
from pathlib import Path

from py5vec.model import unreal
from py5vec.reporting.candidate_page import write_candidate
from py5vec.reporting.html import render
from py5vec.reporting.leading import leading_first
from py5vec.reporting.section import survivors_page
from py5vec.searches.follow_up.table import TABLE
from py5vec.storage import Record

_BACK = {"All candidates": "../../../follow_up.html"}


def write_batch(page: Path, rows: Sequence[Record], fingerprint: str) -> None:
    """The batch's own page is written last, since it marks the rest."""
    pages = {}
    for row in rows:
        if "files" in row:
            write_candidate(page, TABLE, row, name=row["name"], back=_BACK)
            pages[row["name"]] = os.path.relpath(survivors_page(page, row), page.parent)
    context = {"rows": leading_first(rows), "pages": pages, "unreal": unreal.label(rows)}
    render("batch.html", page, fingerprint=fingerprint, **context)
