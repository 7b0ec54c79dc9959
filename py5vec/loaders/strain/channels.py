"""Choosing the strain among a file's channels."""

import re
from pathlib import Path

from py5vec.errors import InputError

_STRAIN = re.compile(r".*STRAIN.*|.*[:_-](h_\d+Hz|Hrec_hoft\w*)", re.IGNORECASE)
_FLAGS = re.compile(r"MASK|STATE|VECTOR|FLAG", re.IGNORECASE)


def choose_channel(channels: list[str], path: Path, detector: str, wanted: str | None) -> str:
    own = [channel for channel in channels if channel.startswith(f"{detector}:")]
    if wanted is not None:
        found = [channel for channel in own if channel in (wanted, f"{detector}:{wanted}")]
    else:
        data = [channel for channel in own if not _FLAGS.search(channel)]
        found = list(filter(_STRAIN.fullmatch, data)) or (data if len(data) == 1 else [])
    if len(found) == 1:
        return found[0]
    sought = f"channel {wanted}" if wanted else "single strain channel"
    raise InputError(
        f"{path}: has no {sought} of detector {detector}. Its channels are "
        f"{', '.join((found or own or channels)[:12])}. Set `channel`, or use {detector}'s files."
    )
