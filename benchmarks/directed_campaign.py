"""The directed search as a campaign.

directed_campaign.py plan: `check` and a dry run of the whole search of Cas A.
directed_campaign.py sco_x1: `check` of whole searches of Sco X-1.
directed_campaign.py scale: the jobs' time and memory for a band, and for ten times that band.
directed_campaign.py cell: the same for the largest of Cas A's cells, with a signal in it.
directed_campaign.py sky_plan: `check` and a dry run of the whole sky, from 20 to 200 Hz.
directed_campaign.py sky_cell: the jobs' time and memory for a patch in 180 days, with a signal.
"""

import common  # isort: skip

import re
import resource
import subprocess
import sys

from benchmarks.trials.folders import configure

DATA = """
data:
  H1: {{simulate: {{noise: 5e-24, start: 1238166018, days: {0}, duty: {1}}}}}
  L1: {{simulate: {{noise: 5e-24, start: 1238166018, days: {0}, duty: {1}}}}}
sources:
"""
CAS_A = '  CasA:\n    ra: "23:23:27.94"\n    dec: "+58:48:42.4"\n'
SCO_X1 = """  ScoX1:
    ra: "16:19:55.07"
    dec: "-15:38:24.8"
    orbit:
      period: [68023.86, 68023.96]
      asini: [1.44, 3.25]
      ascending_node_gps: [1078153577, 1078153775]
"""


def configure_source(folder, days, duty, source=CAS_A, **keys):
    own = "".join(f"    {key}: {value}\n" for key, value in keys.items())
    configure(folder, DATA.format(days, duty) + source + own)


def command(folder, name, *arguments, check=True):
    """Its seconds of CPU, and what it printed."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    words = [sys.executable, "-m", "py5vec", name, "-d", folder, *arguments]
    said = subprocess.run(words, check=check, capture_output=True, text=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, said.stdout + said.stderr


def run_jobs(folder):
    print(command(folder, "check")[1].splitlines()[0])
    command(folder, "run", "--cores=1", "results/directed.csv")
    for step in ("directed_sweep", "directed_outliers", "directed"):
        logs = [path.read_text() for path in folder.glob(f"logs/**/{step}.log")]
        costs = [re.search(r"done: ([\d.]+) s of CPU, (\d+) MB", log).groups() for log in logs]
        seconds, megabytes = sum(float(s) for s, _ in costs), max(int(m) for _, m in costs)
        print(f"    {len(logs)} of {step}: {seconds:.1f} s, at most {megabytes} MB", flush=True)


def plan():
    time_planning(frequency=[20, 976], age=330)


def sky_plan():
    keys = {"sky": "all", "frequency": [20, 200], "spin_down": [-1e-9, 0], "coherence_days": 1}
    time_planning(source="  Everywhere:\n", **keys)


def time_planning(**keys):
    with common.scratch() as folder:
        configure_source(folder, 180, 0.75, **keys)
        seconds, said = command(folder, "check")
        print(f"{said}check: {seconds:.0f} s")
        seconds, said = command(folder, "run", "--dry-run")
        jobs = re.search(r"(?m)^total +(\d+)", said)[1]
        print(f"run --dry-run: {seconds:.0f} s for {jobs} jobs")


def sco_x1():
    for top, days in ((200, 1), (200, 4), (500, 1)):
        with common.scratch() as folder:
            configure_source(folder, 365, 0.75, SCO_X1, frequency=[25, top], coherence_days=days)
            print(f"25 to {top} Hz, in segments of {days} days")
            print(command(folder, "check", check=False)[1])


def scale():
    for top in (200.3, 203):
        with common.scratch() as folder:
            ranges = {"spin_down": [-2e-9, 0], "second_spin_down": [0, 4e-17]}
            configure_source(folder, 30, 0.75, frequency=[200, top], **ranges)
            run_jobs(folder)


def cell():
    with common.scratch() as folder:
        signal = "{h0: 1e-25, cosi: 0.2, psi: 0.3, frequency: 900.03, spin_down: -8.9e-8}"
        ranges = {"spin_down": [-9e-8, -7.4e-8], "second_spin_down": [0, 4e-19]}
        configure_source(folder, 180, 1, frequency=[900, 900.1], **ranges, inject=signal)
        run_jobs(folder)


def sky_cell():
    with common.scratch() as folder:
        place = 'ra: "23:30:00", dec: "+57:00:00"'
        signal = f"{{h0: 3e-25, cosi: 0.2, psi: 0.3, frequency: 199.93, {place}}}"
        ranges = {"frequency": [199.9, 200], "spin_down": [-1e-9, 0], "coherence_days": 1}
        configure_source(folder, 180, 0.75, radius_deg=4, **ranges, inject=signal)
        run_jobs(folder)


CASES = (plan, sco_x1, scale, cell, sky_plan, sky_cell)
{case.__name__: case for case in CASES}[sys.argv[1]]()
