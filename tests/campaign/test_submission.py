"""What comes back from a node that does not share the search's folder."""

import tarfile
from pathlib import Path

import pytest

from py5vec.campaign.clusters.submission import ARCHIVE, Submission
from py5vec.campaign.jobs.job import Job

OUTPUTS = {"result": ["results/result.json"], "details": ["results/details"]}


@pytest.fixture
def submission(tmp_path, monkeypatch):
    """Of a job that has earlier products."""
    monkeypatch.chdir(tmp_path)
    Path("results/details").mkdir(parents=True)
    Path("results/result.json").write_text("old")
    Path("results/details/old.h5").write_text("old")
    return Submission("name", [Job("sources/S/directed", "", "", 1, {}, {}, OUTPUTS)])


def products_after_unpacking(submission, names):
    Path("new").write_text("new")
    with tarfile.open(submission.folder / ARCHIVE, "w") as archive:
        for name in names:
            archive.add("new", name)
    submission.unpack()
    return {path.name: path.read_text() for path in Path("results").rglob("*.*")}


def test_a_finished_jobs_products_replace_all_the_earlier_ones(submission):
    found = products_after_unpacking(submission, ["results/result.json", "results/details/new.h5"])
    assert found == {"result.json": "new", "new.h5": "new"}


def test_a_job_that_did_not_finish_leaves_the_earlier_products(submission):
    found = products_after_unpacking(submission, ["results/details/new.h5"])
    assert found == {"result.json": "old", "old.h5": "old"}
