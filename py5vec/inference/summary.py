"""How a posterior prints, whether it was integrated or sampled."""

from typing import Any


def summary_of(posterior: Any) -> str:
    name = getattr(posterior.network, "name", "one template")
    return (
        f"<Posterior of {name}: h0 < {posterior.upper_limit():.3g} at 95%, "
        f"ln Bayes {posterior.ln_bayes:.2f}, under the prior {posterior.prior}>"
    )
