"""The share of signals that is recovered round a limit, and whether it contradicts the limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.result import Table
from py5vec.storage import Record

# The amplitudes, as multiples of the limit. The same signals are tried at each.
FACTORS = (1 / 5, 1 / 3, 1 / 2, 2 / 3, 1.0, 3 / 2)
# A row's limit is its worst sub-band's. Signals go where the limit is at least this much of it.
NEAR_THE_WORST = 0.9
_BY_CHANCE = 1e-3  # that a right limit is called contradicted, at the very most
_INTERVAL = (0.05, 0.95)  # the quantiles of the share that are given

TABLE = Table(
    "injections",
    columns="""
    search pulsar h0 h0_ul95 count recovered share share_lo90 share_hi90 limit kind verdict
    detectors part warnings
    """.split(),  # noqa: SIM905
    shown=("pulsar", "search", "limit", "h0", "count", "recovered", "verdict"),
    own=(
        Column("limit", TEXT, "the name of the column whose upper limit is tested", label="Limit"),
        Column("kind", TEXT, "`frequentist` or `bayesian`"),
        meaning_here("h0_ul95", "the value of that upper limit"),
        Column("h0", ".2e",
               "the injected amplitude. Both keep these names if the limit is on C21 or another "
               "amplitude", label="Amplitude"),
        Column("count", COUNT, "the number of signals that were injected", label="Signals"),
        Column("recovered", COUNT, "the number that were recovered", label="Recovered"),
        Column("share", ".2f", "the fraction that was recovered: the detection efficiency"),
        Column("share_lo90", ".2f", "the start of its 90% interval"),
        Column("share_hi90", ".2f", "the end of that"),
        meaning_here("verdict", "[the verdict on the limit](simulation.md#the-verdict)"),
    ),
    row_for="each upper limit that was tested, at each injected amplitude",
)  # fmt: skip


@dataclass(frozen=True)
class KindOfLimit:
    """What a right limit does. It recovers at least the share `least` at its own amplitude, and at
    most `most` at the factor `weaker` of that."""

    name: str
    least: float
    weaker: float
    most: float


# It recovers 95% over all draws of the noise, and about 70% at two thirds. But these signals all
# meet one draw, and in a narrow band of short data that alone can cost several per cent.
FREQUENTIST = KindOfLimit("frequentist", least=0.88, weaker=2 / 3, most=0.87)
# A credible limit promises no share. In Gaussian noise right ones recover at least 75%, and at a
# fifth of their amplitude at most 83%.
BAYESIAN = KindOfLimit("bayesian", least=0.7, weaker=1 / 5, most=0.9)


@dataclass(frozen=True, eq=False)
class EfficiencyCurve:
    """Of the limit in the `column` of the result's row number `part`. `recovered` has a row for
    each signal, and says for each of `FACTORS` whether the search found it."""

    part: int
    column: str
    kind: KindOfLimit
    recovered: np.ndarray

    def verdict(self, *, has_candidate: bool) -> str:
        from scipy.special import bdtr, bdtrc

        # A Bayesian limit on a candidate is for that candidate's orientation, and not for all.
        if has_candidate and self.kind is BAYESIAN:
            return "not judged"
        count, found = len(self.recovered), self.recovered.sum(axis=0)
        at_limit = found[FACTORS.index(1.0)]
        weaker = found[FACTORS.index(self.kind.weaker)]
        if bdtr(at_limit, count, self.kind.least) < _BY_CHANCE:
            return "too low"
        if bdtrc(weaker - 1, count, self.kind.most) < _BY_CHANCE:
            return "too high"
        too_few = self.kind.most**count >= _BY_CHANCE  # even all of them would not be too many
        return "not judged" if too_few else "confirmed"

    def rows(self, limit: float) -> Iterable[Record]:
        from scipy.special import betaincinv

        count = len(self.recovered)
        for factor, found in zip(FACTORS, self.recovered.sum(axis=0).tolist(), strict=True):
            # Jeffreys's interval, which stays sensible where all or none are found.
            low, high = betaincinv(found + 0.5, count - found + 0.5, _INTERVAL).tolist()
            yield {
                "h0": factor * limit,
                "h0_ul95": limit,
                "count": count,
                "recovered": found,
                "share": found / count,
                "share_lo90": min(low, found / count),
                "share_hi90": max(high, found / count),
                "limit": self.column,
                "kind": self.kind.name,
                "part": self.part,
            }
