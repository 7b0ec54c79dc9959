"""Signals and unexplained candidates get the same files and pages from a source as from a list."""

import re
from urllib.parse import unquote

import bilby
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import START
from tests.fake_data import make_sfts
from tests.support import cli

DAYS, MIDDLE = 4, START + 2 * 86400
STAR = f"Alpha=1.5;Delta=0.5;refTime={MIDDLE};cosi=0.5;psi=0.4;phi0=1"
STEADY = f"{{{STAR};Freq=100.01;h0=6e-25}}"
# It is louder, and it stops amid the data, which no freedom allows and no instrument explains.
STOPS = f"{{{STAR};Freq=100.04;h0=2e-24;transientWindowType=rect;transientStartTime={START};"
STOPS += "transientTau=150000}"
CONFIG = """
data: {H1: H-*.sft, L1: L-*.sft}
candidates: list.csv
sources:
  Remnant: {ra: "05:43:46.48062", dec: "+28:38:52.4031", frequency: [100, 100.05],
            spin_down: [-1e-10, 1e-10], coherence_days: 1}
"""
LIST = f"""name,alpha,delta,frequency,spin_down,reference_gps,frequency_error,spin_down_error
stops,1.5,0.5,100.04,0,{MIDDLE},2e-5,1e-10
steady,1.5,0.5,100.01,0,{MIDDLE},2e-5,1e-10
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = configure(tmp_path_factory.mktemp("discoveries"), CONFIG)
    band = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.5"
    make_sfts(folder, f"{STEADY},{STOPS}", *band, days=DAYS)
    (folder / "list.csv").write_text(LIST)
    (folder / "said.txt").write_text(cli("run", "-d", folder, check=True).stdout)
    return folder


@pytest.fixture(params=["directed_outliers", "follow_up"])
def by_verdict(request, folder):
    return {row["verdict"]: row for row in rows(folder, request.param)}


def links(page):
    """The files that a page links to or shows."""
    addresses = re.findall(r'(?:href|src)="([^":#]+)"', page.read_text())
    return {(page.parent / unquote(address)).resolve() for address in addresses}


def page_of(folder, row):
    return folder / f"{row['files'].replace('results/', 'results/report/')}.html"


@pytest.mark.slow
def test_a_signal_has_a_posterior_a_par_file_and_the_forms_of_lal_and_pyfstat(folder, by_verdict):
    row = by_verdict["signal"]
    stem, frequency = folder / row["files"], float(row["frequency"])
    assert frequency == pytest.approx(100.01, abs=1e-6)
    assert 2 * py5vec.Pulsar.read(f"{stem}.par").value("F0") == pytest.approx(frequency, abs=1e-10)
    for ending, name in (("lal", "Freq"), ("pyfstat", "F0")):
        (value,) = re.findall(rf"(?m)^{name} = (.*)", stem.with_suffix(f".{ending}").read_text())
        assert float(value) == pytest.approx(frequency, abs=1e-10)
    posterior = bilby.read_in_result(f"{stem}_result.json").posterior
    assert abs(posterior["frequency"].mean() - frequency) < float(row["frequency_std"])
    assert posterior["h0"].mean() / float(row["h0_mean"]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("verdict", "more"), [("signal", {"ladder", "posterior"}), ("unexplained", {"ladder"})]
)
def test_each_has_a_page_that_is_linked_and_whose_links_work(folder, by_verdict, verdict, more):
    page = page_of(folder, by_verdict[verdict]).resolve()
    figures = {path.stem.rpartition("_")[2] for path in links(page) if path.suffix == ".png"}
    assert figures == {"growth", "spectrogram"} | more
    assert [path for path in links(page) if not path.exists()] == []
    (of_its_source_or_batch,) = page.parent.parent.glob("*.html")
    assert page in links(of_its_source_or_batch)
    assert page in links(folder / "results/report/index.html")


def test_an_unexplained_candidates_page_says_why(folder, by_verdict):
    row = by_verdict["unexplained"]
    assert row["why"][:20] in page_of(folder, row).read_text()


def test_the_signals_lead_though_they_are_fainter(folder):
    said = (folder / "said.txt").read_text().partition("Signals and unexplained candidates\n")[2]
    verdicts = [line.split()[0] for line in said.splitlines()[1:5]]
    assert verdicts == ["signal", "signal", "unexplained", "unexplained"]
    latex = (folder / "results/directed_outliers.tex").read_text()
    assert latex.index("& signal &") < latex.index("& unexplained &")
    assert "& signal &" in (folder / "results/directed.tex").read_text()
