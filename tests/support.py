"""What many tests need: reference data, optional components, and small simulations."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import (
    DATA,
    START,
    corrected,
    gappy_times,
    network_of,
    pulsar,
    read_o1,
    white,
)
from tests import preloaded

ROOT = Path(__file__).parents[1]


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_module(*names):
    need(all(map(find_spec, names)), f"the optional component {names[0]}")


def data(name=""):
    need(DATA.is_dir(), "the reference data in ../shared/data")
    return DATA / name


def o1(name):
    """`read_o1`, for a test that cannot run without the data."""
    data()
    return read_o1(name)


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


def undone_copy(demo, folder, *patterns):
    """The finished demo, less its logs and the results that the patterns match."""
    shutil.copytree(demo, folder, ignore=shutil.ignore_patterns("logs"), dirs_exist_ok=True)
    for pattern in patterns:
        paths = list(folder.glob(f"results/{pattern}"))
        assert paths, pattern
        for path in paths:
            (shutil.rmtree if path.is_dir() else os.remove)(path)
    return folder


def dates(folder, pattern="results/pulsars/**/*.*"):
    return {str(p.relative_to(folder)): p.stat().st_mtime_ns for p in folder.glob(pattern)}


def bytes_written(folder):
    """By a run."""
    paths = (
        path for name in ("results", "logs", ".snakemake") for path in (folder / name).rglob("*")
    )
    return sum(path.stat().st_size for path in paths if path.is_file())


def forecast_in(said):
    """The bytes that `check` says a run will keep."""
    number, unit = re.search(r"and keep ([\d.]+) (\w)B", said).groups()
    return float(number) * {"k": 1e3, "M": 1e6, "G": 1e9}[unit]


def changed(before, after):
    return {name for name in after if before.get(name) != after[name]}


def pixels(figure):
    """A figure as a notebook would show it."""
    import io

    from PIL import Image

    return Image.open(io.BytesIO(figure._repr_png_()))
