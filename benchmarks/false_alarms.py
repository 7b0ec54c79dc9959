"""Each flag's rate in 1,000 clean simulations, half of them with signals. About ten minutes.

With an argument, that many searches are made, with dynesty at 100 live points.
"""

import common  # noqa: F401  # isort: skip

import logging
import sys

from benchmarks.trials.false_alarms import flag_rates

logging.getLogger("py5vec").addHandler(logging.NullHandler())
logging.getLogger("bilby").disabled = True
count, nlive = (int(sys.argv[1]), 100) if sys.argv[1:] else (1000, None)
for signals in (False, True):
    rates = flag_rates(injections=count // 2, seed=int(signals), signals=signals, nlive=nlive)
    print(f"{count // 2} with{'out' * (not signals)} signals: {rates or 'no flags'}", flush=True)
