"""How often a hardware injection's echoes are named as it, and how often stars are."""

import common  # noqa: F401  # isort: skip

from benchmarks.trials.hardware import naming_trials

for days, whole_snr in ((120, 100), (120, 500), (30, 50), (5, 20)):
    found = naming_trials(120, whole_snr, days, seed=days + whole_snr)
    counts = (f"{kind} {sum(named)} of {len(named)}" for kind, named in found.items())
    print(f"{days} days, and an SNR of {whole_snr}. Named: {'; '.join(counts)}")
