"""What many tests need: reference data, optional components, and small simulations."""

import csv
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import lal
import numpy as np
import pytest

import py5vec
from tests import preloaded

ROOT = Path(__file__).parents[1]
START = 1_300_000_000
BASIC = "PSRJ J0000+0000\nRAJ 05:34:31.97\nDECJ +22:00:52.1\nPEPOCH 59290\nUNITS TDB\nEPHEM DE421\n"


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_module(*names):
    need(all(map(find_spec, names)), f"the optional component {names[0]}")


def data(name=""):
    folder = ROOT.parent / "shared/data"
    need(folder.is_dir(), "the reference data in ../shared/data")
    return folder / name


def pulsar(extra="", f0=50.0):
    return py5vec.Pulsar.from_text(f"{BASIC}F0 {f0!r}\n{extra}", source="test.par")


def corrected(times, values, detector="H1", dt=60.0, name="J0000+0000"):
    return py5vec.CorrectedBandlimitedComplexDataTimeseries(
        detector=detector, pulsar=name, times=np.asarray(times, float), data=values, dt=dt
    )


def white(rng, count, sigma=1e-24):
    """Complex noise with E|x|² = sigma²."""
    return rng.standard_normal(2 * count).view(complex) * sigma / np.sqrt(2)


def gappy_times(rng, days=10, dt=60.0, start=START):
    times = start + np.arange(0, days * 86400, dt)
    return times[np.repeat(rng.random(len(times) // 200 + 1) < 0.6, 200)[: len(times)]]


def lal_signal(times, detector, star, signal):
    """The heterodyned signal in its textbook form, from LAL's response at the true ψ."""
    tensor, sky = lal.cached_detector_by_prefix[detector].response, star.position
    plus, cross = np.transpose(
        [
            lal.ComputeDetAMResponse(
                tensor, sky.ra, sky.dec, signal.psi, lal.GreenwichMeanSiderealTime(t)
            )
            for t in times.tolist()
        ]
    )
    shape = plus * (1 + signal.cosi**2) / 4 - 0.5j * cross * signal.cosi
    return signal.h0 * np.exp(1j * signal.phi0) * shape


O1 = {
    "JPULSAR03": ("PULSAR03.par", "*_JPULSAR03_*", 1e-21),
    "JPULSAR03A": ("JPULSAR03A.par", "*_JPULSAR03A_*", 1e-21),
    "JPULSAR08": ("PULSAR08.par", "fine-*", 1e-22),
}


@cache
def o1(name):
    """The pulsar, and its real H1 and L1 series."""
    par, pattern, _ = O1[name]
    star = py5vec.Pulsar.read(data("o1/pulsars") / par)
    return star, [py5vec.load(data("o1") / d / pattern, star, d) for d in ("H1", "L1")]


def network_of(star, series, **options):
    return py5vec.Network([py5vec.five_vector(one, star, **options) for one in series])


@cache
def blank_vectors(days=10):
    rng = np.random.default_rng(5)
    times = [
        gappy_times(rng, days) if days > 1 else START + np.arange(0, days * 86400, 60.0)
        for _ in "HL"
    ]
    return [
        py5vec.five_vector(corrected(t, white(rng, len(t)), d), pulsar())
        for t, d in zip(times, ("H1", "L1"), strict=True)
    ]


def drawn_network(rng, snr, cosi=0.3, psi=0.6, *, segments=1, days=10, noise_scale=1.0):
    """A network whose z is drawn straight from its covariance, and the signal in it."""
    parts = []
    for segment in range(segments):
        unit = py5vec.Signal(1.0, cosi, psi, rng.uniform(0, 2 * np.pi))
        for vector in blank_vectors(days):
            variances, axes = np.linalg.eigh(vector.covariance)
            noise = axes @ (
                np.sqrt(variances.clip(0)) * (axes.conj().T @ white(rng, 5, noise_scale))
            )
            shape = vector.response @ unit.amplitudes
            parts.append((replace(vector, z=noise, segment=segment), shape))
    h0 = snr / np.sqrt(sum(2 * (s.conj() @ v.covariance @ s).real for v, s in parts))
    vectors = [replace(v, z=v.z + h0 * v.covariance @ s) for v, s in parts]
    return py5vec.Network(vectors), replace(unit, h0=h0)


def fitted(star, series):
    """The matched-filter signal, and 2F."""
    network = network_of(star, series, trials=0)
    signal = py5vec.Signal.from_amplitudes(network.segments[0].amplitudes)
    return signal, py5vec.detection(network).two_f.value


def program(name):
    """One of LALSuite's, which are installed beside Python."""
    return str(Path(sys.executable).with_name(name))


def cli(*arguments, check=None, afresh=False, cwd=None, **options):
    """Run the command. Whatever happens, the user must not see a traceback.

    It has a new interpreter if `afresh`, on a cluster, or with options for `subprocess.run`.
    """
    if afresh or options or "--profile" in arguments or sys.platform != "linux":
        done = subprocess.run(
            [sys.executable, "-m", "py5vec", *map(str, arguments)],
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=900,
            cwd=cwd,
            **options,
        )
    else:
        done = preloaded.run("py5vec", arguments, cwd=cwd)
    assert "Traceback" not in done.stdout, done.stdout
    if check is not None:
        assert (done.returncode == 0) == check, done.stdout
    return done


def using(tree):
    """The environment in which py5vec comes from another source tree."""
    path = os.pathsep.join([str(tree), str(tree / "workflow/plugins")])
    return os.environ | {"PYTHONPATH": path, "PYTHONSAFEPATH": "1"}


def copy_of_source(folder):
    for name in ("py5vec", "workflow", "profiles", "config"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def table(folder, name="upper_limits"):
    return {(row["pulsar"], row["detectors"]): row for row in rows(folder, name)}


def rows(folder, name):
    with (folder / f"results/{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def dates(folder, pattern="results/pulsars/**/*.*"):
    return {str(p.relative_to(folder)): p.stat().st_mtime_ns for p in folder.glob(pattern)}


def changed(before, after):
    return {name for name in after if before.get(name) != after[name]}


def add_pulsar(folder, name, seed=0, extra=""):
    """A par file, and four days of heterodyned noise in H1 and L1."""
    rng = np.random.default_rng(seed)
    (folder / "pulsars").mkdir(parents=True, exist_ok=True)
    (folder / f"pulsars/{name}.par").write_text(
        f"{BASIC.replace('J0000+0000', name)}F0 50\n{extra}"
    )
    for detector in ("H1", "L1"):
        times = gappy_times(rng, 4)
        values = white(rng, len(times))
        (folder / detector).mkdir(exist_ok=True)
        np.savetxt(
            folder / f"{detector}/{name}.txt", np.column_stack([times, values.real, values.imag])
        )


SMALL = """pulsars: pulsars/*.par
data:
  H1: H1/{pulsar}.txt
  L1: L1/{pulsar}.txt
inference:
  nested: none
"""


def configure(folder, text=SMALL):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(text)
    return folder


def small_search(folder, names=("J0001+01", "J0002-02")):
    for seed, name in enumerate(names):
        add_pulsar(folder, name, seed)
    return configure(folder)
