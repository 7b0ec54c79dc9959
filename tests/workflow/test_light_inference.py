"""The step `infer` reads a pulsar's series only if it is a candidate."""

from pathlib import Path

import pytest

from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import BASIC, START
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.steps.searches import targeted
from tests.support import cli

pytestmark = pytest.mark.slow

CONFIG = f"""
pulsars: "*.par"
data: {{H1: {{simulate: {{noise: 1e-23, start: {START}, days: 2}}}}}}
inference: {{nested: none}}
overrides: {{LOUD: {{inject: {{h0: 2e-24, cosi: 0.3, psi: 0.4}}}}}}
"""


def test_only_a_candidates_series_are_read(tmp_path, monkeypatch):
    for name, frequency in (("LOUD", 50), ("QUIET", 60)):
        (tmp_path / f"{name}.par").write_text(BASIC.replace("J0000+0000", name) + f"F0 {frequency}")
    cli("run", "-d", configure(tmp_path, CONFIG), "results/upper_limits.csv", check=True)
    verdicts = {row["pulsar"]: row["verdict"] for row in rows(tmp_path, "upper_limits")}
    assert verdicts == {"LOUD": "signal", "QUIET": "noise"}

    monkeypatch.chdir(tmp_path)
    job = Job.read(Path("results/jobs/pulsars/QUIET/infer.json"))
    for path in (*job.paths("series"), *job.paths("weights"), job.output("result")):
        path.unlink()
    targeted.infer.function(job)
    assert job.output("result").exists()
