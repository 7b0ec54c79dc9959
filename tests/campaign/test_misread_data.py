"""An upgrade redoes the series of files that were read wrongly, and of no others."""

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure
from benchmarks.trials.gates import RATE, noise, sfts_by_library
from benchmarks.trials.ingredients import BASIC, START
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.loaders import formats
from tests.fake_sfdb import read_sfts, write_sfdb
from tests.strain_files import write_frame


def sfts(folder, is_affected):
    name = "H-1_H1_1800SFT_CLEANGATEDG02.sft" if is_affected else "H-1_H1_1800SFT_CLEAN.sft"
    return sfts_by_library(folder / name, noise(1800))


def sfdb(folder, is_affected):
    spectra = read_sfts(sfts(folder, False))
    return write_sfdb(folder / "a.SFDB09", spectra, 0, top=64, zeros={START: 2 * is_affected})


def frames(folder, is_affected):
    state = ("H1:GDS-CALIB_STATE_VECTOR", np.full(8, 3, np.uint32)) if is_affected else ()
    return write_frame(folder / "a.gwf", "H1:TEST-STRAIN", *state, seconds=8)


def gwpy(folder, is_affected):
    with h5py.File(folder / "a.hdf5", "w") as file:
        for number in range(1 + is_affected):
            series = file.create_dataset(f"{number}/strain", data=noise(8))
            series.attrs.update(x0=START + 100 * number, dx=1 / RATE, name="H1:TEST-STRAIN")
    return folder / "a.hdf5"


def bsd(folder, is_affected):
    low = 45 if is_affected else 44
    path = folder / f"H_C00_20210317_{low:04}_0046_O3.mat"
    py5vec.write_bsd(py5vec.simulate_band("H1", START, 1800, (low, 46), asd=1e-23), path)
    return path


def fingerprints():
    jobs = CampaignPlanner(Survey()).plan.jobs
    return {job["fingerprint"] for job in jobs.values() if "series" in job["outputs"]}


@pytest.mark.parametrize("write", [sfts, sfdb, frames, gwpy, bsd])
@pytest.mark.parametrize("is_affected", [False, True])
def test_only_a_series_of_misread_files_gets_a_new_fingerprint(
    tmp_path, monkeypatch, write, is_affected
):
    path = write(tmp_path, is_affected)
    (tmp_path / "a.par").write_text(f"{BASIC}F0 22.5")
    monkeypatch.chdir(configure(tmp_path, f"pulsars: a.par\ndata: {{H1: {path.name}}}"))
    now = fingerprints()
    assert len(now) == 1
    monkeypatch.setitem(vars(formats.identify(path)), "was_misread", lambda *_: False)
    assert (fingerprints() != now) == is_affected
