"""A published file of strain, as planning knows it before it is fetched."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from py5vec.loaders.strain import strain_stream

PARTIAL = ".partial"  # ends the name of a file that is not yet whole
SAMPLING_RATES = (4096, 16384)  # Hz
_LISTED = 3  # files in one warning
_BYTES_A_SAMPLE = 8  # at most: compression saves a few per cent, and all of any gap


@dataclass(frozen=True)
class PublishedFile:
    """`address` has no host if it is on GWOSC's own server. Some runs publish no `md5` sums."""

    name: str
    address: str
    md5: str | None = None

    @property
    def span(self) -> tuple[float, float]:
        return strain_stream.span(Path(self.name))

    def most_bytes(self, rate: int) -> int:
        start, end = self.span
        return int(end - start) * rate * _BYTES_A_SAMPLE


def unfetched_report(causes: Mapping[str, str]) -> str:
    """A sentence on the files that could not be had. `causes` are by their names."""
    spans = [strain_stream.span(Path(name)) for name in causes]
    hours = sum(end - start for start, end in spans) / 3600
    listed = "; ".join(f"{name}, as {cause}" for name, cause in list(causes.items())[:_LISTED])
    if len(causes) > _LISTED:
        listed += f"; and {len(causes) - _LISTED} more"
    return (
        f"Up to {hours:.3g} hours of open data could not be fetched, and are left out: {listed}. "
        "The next run tries again."
    )
