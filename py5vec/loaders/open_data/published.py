"""A published file of strain, as planning knows it before it is fetched."""

from dataclasses import dataclass
from pathlib import Path

from py5vec.loaders.strain import strain_stream

SAMPLING_RATES = (4096, 16384)  # Hz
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
