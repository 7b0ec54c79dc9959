"""What gating does to limits, to a signal and to a loud line. About a minute."""

import common  # isort: skip

import numpy as np

from benchmarks.trials import glitchy_strain as trial
from py5vec.errors import muted_warnings

SECONDS, RATE, PULSARS = 86400, 256, 60
LINE, OFFSETS = 90.0007, (0.05, 0.1, 0.25, 0.5, 1.0)

with common.scratch() as folder, muted_warnings():
    path, noise = folder / "strain.h5", trial.steep_noise(SECONDS, RATE)
    quiet = trial.rows_among_the_glitches(trial.saved(path, noise, RATE), PULSARS)
    print(f"quiet data: {quiet[0]['gated_fraction']:.2%} gated")
    for per_hour, loudest in trial.GLITCH_RATES:
        trial.saved(path, noise + trial.glitches(SECONDS, RATE, per_hour, loudest), RATE)
        gated = trial.rows_among_the_glitches(path, PULSARS)
        ungated = trial.rows_among_the_glitches(path, PULSARS, gates=False)
        print(
            f"{per_hour} an hour, up to {loudest}: {gated[0]['gated_fraction']:.2%} gated, "
            f"limit {trial.mean_ratio(gated, quiet, 'h0_ul95'):.3f}, "
            f"noise {trial.mean_ratio(gated, quiet, 'noise_asd'):.3f}, "
            f"limit without gating {trial.mean_ratio(ungated, quiet, 'h0_ul95'):.2f}, "
            f"h0 {trial.amplitude_among(folder, 6 * 3600, per_hour, loudest):.4f}"
        )

    print("noise at", OFFSETS, "Hz from a line")
    for per_hour in (0, 6, 30):
        for amplitude in (1e-22, 1e-21, 1e-20):
            line = amplitude * np.cos(2 * np.pi * LINE * np.arange(len(noise) // 4) / RATE)
            strain = noise[: len(line)] + line + trial.glitches(SECONDS // 4, RATE, per_hour, 3000)
            levels = trial.noise_beside(trial.saved(path, strain, RATE), LINE, OFFSETS)
            print(f"{per_hour} glitches an hour, {amplitude:g}:", np.round(levels, 2))
