"""Each rule's time, memory and disk, beside what it asks for.

resources.py year: one pulsar, a year of three detectors' 1 Hz BSD files, and a day of strain.
    About eight minutes.
resources.py days: the other rules, with ten days of two detectors. About a minute.
"""

import common  # isort: skip

import json
import os
import re
import sys

import py5vec
from benchmarks.trials.folders import configure
from benchmarks.trials.ingredients import START

MONTH = 2_630_000
FURTHER = ("narrowband", "transient", "wandering", "two_harmonics", "polarisations")
SEARCH = "pulsars: a.par\ndistance: 1\ndata: {H1: H1/*, L1: L1/*, V1: V1/*}\n"
OTHERS = f"""searches: [targeted, {", ".join(FURTHER)}]
narrowband: {{spin_down: 2e-14}}
transient: {{start: [59300, 59302]}}
population:
"""
SIMULATE = f"{{simulate: {{noise: 1e-23, start: {START}, days: 10}}}}"
DAYS = f"""pulsars: a.par
searches: [targeted, marginalised]
inference: {{nested: none}}
data: {{H1: {SIMULATE}, L1: {SIMULATE}}}
inject: {{h0: 4e-25, cosi: 0.3, psi: 0.4}}
candidates: list.csv
sources:
  CasA:
    ra: "23:23:27.94"
    dec: "+58:48:42.4"
    age: 330
    frequency: [99.9, 100]
    coherence_days: 1
    inject: {{h0: 4e-25, cosi: 0.3, psi: 0.4, frequency: 99.93, spin_down: -3e-9}}
"""
CANDIDATE = f"""name,alpha,delta,frequency,spin_down,reference_gps,frequency_error
C1,1.5,0.5,100.02,0,{START},2e-5
"""
os.environ["PY5VEC_COLD_JOBS"] = "1"  # as on a cluster


def report(folder, rules):
    jobs = json.loads((folder / "results/jobs/plan.json").read_text())["jobs"]
    for rule in rules:
        key = next(key for key in jobs if key.endswith(f"/{rule}"))
        used = re.search(r"done: (.*)", (folder / f"logs/{key}.log").read_text())[1]
        print(f"{rule:20}{used}; asks for {jobs[key]['resources']}")
    size = sum(path.stat().st_size for path in folder.glob("results/**/*.*"))
    print(f"results: {size / 1e6:.0f} MB")


def year(folder):
    (folder / "a.par").write_text(common.par_text("J1", 52.25))
    for seed, detector in enumerate(("H1", "L1", "V1")):
        for month in range(12):
            start, options = START + month * MONTH, {"asd": 1e-23, "seed": 12 * seed + month}
            series = py5vec.simulate_band(detector, start, MONTH, (104, 105), **options)
            py5vec.write_bsd(series, folder / f"{detector}/{month:02}.mat")
    configure(folder, SEARCH)
    common.run(folder)
    report(folder, ("heterodyne", "five_vectors", "infer", "sample", "page", "table", "overview"))
    report(folder, ["pulsar_page"])
    configure(folder, SEARCH + OTHERS)
    common.run(folder)
    report(folder, ("0-wide/heterodyne", "spectra", "sweep", *FURTHER, "population"))
    report(folder, [f"{name}_page" for name in FURTHER])
    configure(again := folder / "again", "pulsars: ../a.par\ninference: {nested: none}\n"
                     "data: {H1: ../results/pulsars/J1/H1/0/heterodyned.h5}")  # fmt: skip
    common.run(again, "results/upper_limits.csv")
    report(again, ["load"])

    (strain := folder / "strain").mkdir()
    for index in range(20):
        common.write_strain(strain / f"{START // 83200 * 83200 + 4096 * index}.hdf5")
    configure(strain, "pulsars: ../a.par\ndata: {H1: '*.hdf5'}\ninference: {nested: none}")
    common.run(strain, "results/upper_limits.csv")
    report(strain, ["extract"])


def days(folder):
    (folder / "a.par").write_text(common.par_text("J1", 52.25).replace("52.25", "52.25 1 3e-7"))
    (folder / "list.csv").write_text(CANDIDATE)
    configure(folder, DAYS)
    common.run(folder)
    report(folder, ("inject", "marginalised", "marginalised_page", "follow_up", "follow_up_page"))
    report(folder, ("directed_sweep", "directed_outliers", "directed", "directed_page"))
    report(folder, ("figures", "injections", "paper"))


with common.scratch() as scratch:
    {"year": year, "days": days}[sys.argv[1]](scratch)
