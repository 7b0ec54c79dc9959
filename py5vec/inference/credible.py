"""Upper limits and intervals, which every kind of posterior reads from its quantiles."""

from abc import ABC, abstractmethod


class CredibleLimits(ABC):
    @abstractmethod
    def quantile(self, name: str, level: float) -> float:
        """The value of a parameter below which that share of the posterior lies."""

    def upper_limit(self, name: str = "h0", credibility: float = 0.95) -> float:
        return self.quantile(name, credibility)

    def interval(self, name: str, credibility: float = 0.9) -> tuple[float, float]:
        """The central credible interval."""
        low = self.quantile(name, (1 - credibility) / 2)
        high = self.quantile(name, (1 + credibility) / 2)
        return low, high
