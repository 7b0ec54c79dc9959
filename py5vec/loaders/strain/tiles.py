"""Overlapping bands, stored once as the Fourier bins of the strain's blocks.

Neighbouring bands overlap by their Doppler shifts and their filters' edges, so apart they would
hold each frequency several times. Their bins are kept in place of them, in narrow tiles. Any band
within those tiles can be cut later, from its own tiles alone.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from py5vec.loaders.strain.bandpass import BLOCK, STEP, Passband
from py5vec.model import intervals

TILE = BLOCK // 4  # bins, which make a quarter of a hertz
# Of a float's four bytes, the three highest are kept. A bin is then good to 1.5e-5 of itself, so
# the error is far below the noise except in the very bins of a line 10,000 times as loud.
_KEPT_BYTES = 3
BYTES_A_TILE = 2 * _KEPT_BYTES * TILE  # in one block
_LEAST_SHARED = 2.0  # samples a second, of all the bands of a group. Fewer take little room apart
_FAR = 255  # seconds from a gap, which fit in a byte and are more than any filter needs to settle


def tiles_of(band: Passband) -> range:
    return range(band.bins.start // TILE, (band.bins.stop - 1) // TILE + 1)


def shared_tiles(bands: Iterable[Passband]) -> set[int]:
    """Those of each group of overlapping bands that is worth storing as one."""
    bands = list(bands)
    edges = np.array([(band.bins.start, band.bins.stop) for band in bands]).reshape(-1, 2)
    group_starts = intervals.merge(edges)[:, 0]
    groups: dict[int, list[Passband]] = {}
    for band, number in zip(
        bands, np.searchsorted(group_starts, edges[:, 0], "right"), strict=True
    ):
        groups.setdefault(number, []).append(band)
    tiles: set[int] = set()
    for group in groups.values():
        if len(group) > 1 and sum(band.rate for band in group) >= _LEAST_SHARED:
            tiles.update(tile for band in group for tile in tiles_of(band))
    return tiles


def _name(tile: int) -> str:
    return f"tile{tile}"


@dataclass
class Tiles:
    """Of one stretch. For each block that has data there is its number from the start of the
    extract, in `blocks`; its `clearance`; and in `rows`, its bins in each tile, as bytes."""

    blocks: list[int] = field(default_factory=list)
    clearance: list[np.ndarray] = field(default_factory=list)
    rows: dict[int, bytearray] = field(default_factory=dict)

    def add_block(self, number: int, clearance: np.ndarray) -> None:
        self.blocks.append(number)
        self.clearance.append(clearance.clip(max=_FAR).astype(np.uint8))

    def add_bins(self, tiles: range, bins: np.ndarray) -> None:
        """Those of the last block that was added."""
        for tile, row in zip(tiles, _packed(bins).reshape(len(tiles), -1), strict=True):
            self.rows.setdefault(tile, bytearray()).extend(row.tobytes())

    def holds(self, band: Passband) -> bool:
        return all(tile in self.rows for tile in tiles_of(band))

    def cut(self, band: Passband) -> np.ndarray:
        """The band's samples, from the start of the extract."""
        tiles = tiles_of(band)
        bins = np.hstack([_unpacked(self.rows[tile]).reshape(-1, TILE) for tile in tiles])
        own = bins[:, band.bins.start - tiles.start * TILE :][:, : len(band.bins)]
        samples = np.zeros((self.blocks[-1] + 1, round(STEP * band.rate)), np.complex64)
        samples[self.blocks] = band.extract(own, np.array(self.clearance))
        return np.trim_zeros(samples.ravel(), "b")

    def arrays(self) -> dict[str, np.ndarray]:
        """For a file."""
        if not self.rows:
            return {}
        rows = {_name(tile): np.frombuffer(row, np.uint8) for tile, row in self.rows.items()}
        return {"blocks": np.array(self.blocks), "clearance": np.array(self.clearance), **rows}

    @staticmethod
    def names_for(band: Passband) -> list[str]:
        """Of the `arrays` from which a band is cut."""
        return ["blocks", "clearance", *map(_name, tiles_of(band))]

    def extend(self, later: "Tiles", blocks_later: int) -> None:
        """With those of an extract that starts so many blocks later."""
        self.blocks += [number + blocks_later for number in later.blocks]
        self.clearance += later.clearance
        for tile, row in later.rows.items():
            self.rows.setdefault(tile, bytearray()).extend(row)

    @classmethod
    def among(cls, arrays: Mapping[str, np.ndarray], tiles: Iterable[int]) -> "Tiles":
        rows = {tile: bytearray(arrays[_name(tile)]) for tile in tiles if _name(tile) in arrays}
        return cls(list(arrays.get("blocks", ())), list(arrays.get("clearance", ())), rows)


def _packed(bins: np.ndarray) -> np.ndarray:
    """The highest bytes of each real and imaginary part, rounded to the nearest."""
    words = bins.astype("<c8").view("<u4")
    words += 0x80  # half of the lowest byte, which is dropped
    return words.view(np.uint8).reshape(-1, 4)[:, -_KEPT_BYTES:]


def _unpacked(packed: bytearray) -> np.ndarray:
    words = np.zeros((len(packed) // _KEPT_BYTES, 4), np.uint8)
    words[:, -_KEPT_BYTES:] = np.frombuffer(packed, np.uint8).reshape(-1, _KEPT_BYTES)
    return words.ravel().view("<c8")
