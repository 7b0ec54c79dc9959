"""The marginalised search beside LAL's nested sampler, with correlated errors in F0 and F1."""

import common  # isort: skip

import subprocess

import h5py
import numpy as np
from solar_system_ephemerides import body_ephemeris_path, time_ephemeris_path

import py5vec
from benchmarks.trials.ingredients import program
from benchmarks.trials.marginalised import model, noise, with_signal

TERMS = {"F0": (50.0, 4e-6), "F1": (-1e-11, 2e-11)}
CORRELATIONS = "   F0 F1\nF0 1.000\nF1 -0.800 1.000\n"
HIGHEST = 3e-24
SIGMA = 1e-24 / np.sqrt(2)  # of the noise's real part

star = model(terms=TERMS)
(series,) = noise(np.random.default_rng(1), days=3)
series = with_signal(series, star, model([0.8, -1], TERMS), py5vec.Signal(7e-25, 0.3, 0.4, 1.0))

with common.scratch() as folder:
    (folder / "a.par").write_text(star.text)
    (folder / "a.cor").write_text(CORRELATIONS)
    columns = [series.times, series.data.real, series.data.imag, np.full(len(series.times), SIGMA)]
    np.savetxt(folder / "data.txt", np.column_stack(columns))
    priors = [
        f"H0 uniform 0 {HIGHEST}",
        "COSIOTA uniform -1 1",
        f"PSI uniform 0 {np.pi / 2}",
        f"PHI0 uniform 0 {np.pi}",
        *(f"{name} gaussian {value} {error}" for name, (value, error) in TERMS.items()),
    ]
    (folder / "prior.txt").write_text("\n".join([*priors, ""]))
    flags = {
        "detectors": "H1",
        "par-file": "a.par",
        "cor-file": "a.cor",
        "input-files": "data.txt",
        "prior-file": "prior.txt",
        "outfile": "out.hdf",
        "ephem-earth": body_ephemeris_path("earth", "DE421", string=True),
        "ephem-sun": body_ephemeris_path("sun", "DE421", string=True),
        "ephem-timecorr": time_ephemeris_path("TDB", string=True),
        "Nlive": 1024,
        "Nmcmcinitial": 0,
        "randomseed": 1,
    }
    command = [program("lalpulsar_parameter_estimation_nested"), "--gaussian-like"]
    command += [str(word) for key, value in flags.items() for word in (f"--{key}", value)]
    lal_seconds, _ = common.timed(
        lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
    )
    with h5py.File(folder / "out.hdf") as file:
        run = file["lalinference/lalinference_nest"]
        samples, ln_bayes = run["nested_samples"][()], run.attrs["log_bayes_factor"]

    options = {"correlations": folder / "a.cor", "prior": py5vec.Prior(amplitude_max=HIGHEST)}
    seconds, result = common.timed(
        lambda: py5vec.marginalised_search(star, [series], **options), repeats=2
    )

# Each dead point leaves the share 1 / Nlive of the prior, and the live ones share what is left.
ranks = np.minimum(np.arange(len(samples)), len(samples) - flags["Nlive"])
samples = np.sort(samples, order="logL")
weights = np.exp(samples["logL"] - samples["logL"].max() - ranks / flags["Nlive"])
mean = np.average(samples["H0"], weights=weights)
std = np.average((samples["H0"] - mean) ** 2, weights=weights) ** 0.5
limit = np.quantile(samples["H0"], 0.95, weights=weights, method="inverted_cdf")
row = result.row
print(f"LAL:    h0 {mean:.3g} ± {std:.2g}, limit {limit:.3g}, ln Bayes {ln_bayes:.2f}", end="")
print(f", {lal_seconds:.0f} s")
print(f"py5vec: h0 {row['h0_mean']:.3g} ± {row['h0_std']:.2g}, limit {row['h0_ul95']:.3g}", end="")
print(f", ln Bayes {row['ln_bayes']:.2f}, {seconds:.1f} s, {row['templates']} templates")
