import pytest

from py5vec import InputError
from py5vec.campaign.configuration.config import Config
from tests.support import ROOT

BASE = "pulsars: a.par\ndata:\n  H1: h.txt\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
    return Config.read(tmp_path / "config.yaml")


def test_the_example_states_the_defaults(tmp_path):
    example, bare = Config.read(ROOT / "config/config.yaml"), read(tmp_path, BASE)
    inputs = dict.fromkeys(["data", "sources", "candidates"])
    assert example.settings(None) | inputs == bare.settings(None) | inputs
    assert bare.settings(None)["inference"]["amplitude_max"] == 1e-21


def test_spellings_with_one_meaning_agree(tmp_path):
    clean = read(tmp_path, BASE + "method: published\ninference: {nested: none, nlive: 1000}")
    typed = (
        "Pulsars: a.par\r\nDATA:\r\n  h1: {Files: [h.txt]}\r\nMethod: Published\r\noverrides:\r\n"
    )
    typed += "inference: {nested: None, nlive: 1e3, likelihood: Gaussian}"
    assert read(tmp_path, typed, "utf-16").values == clean.values


def test_overrides_merge_and_can_remove(tmp_path):
    config = read(
        tmp_path,
        "pulsars: a.par\ndata: {H1: {files: h, segments: s}, L1: l}\ninference: {nlive: 200}\n"
        "overrides:\n  J1: {data: {H1: other, L1: null}, inference: {uniform_in: H0}}",
    )
    own, common = config.settings("J1"), config.settings("J2")
    assert own["data"] == {"H1": {"files": ["other"], "segments": "s"}} and len(common["data"]) == 2
    assert (own["inference"]["uniform_in"], own["inference"]["nlive"]) == ("H0", 200)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("methd: exact", "methd. Did you mean method"),
        ("inference: {amplitude_mx: 1}", "inference.amplitude_mx. Did you mean amplitude_max"),
        (
            "overrides: {J1: {inference: {prior: {}}}}",
            "overrides.J1.inference.prior. Did you mean priors",
        ),
        ("  L1: {file: x}", "data.L1.file. Did you mean files"),
        ("  X9: x", "X9.*not a detector"),
        ("  H1: again", "line 4: H1 is given twice"),
        ("likelihood: gaussian", "Put it under inference"),
        ("narrowband: {lines: a.txt}", "Unknown key narrowband.lines"),
        ("method: fast", "exact or published"),
        ("demodulator: tempo", "auto or lal"),
        ("seed: 1.5", "whole number"),
        ("inference: {amplitude_max: '1,5e-21'}", "a number"),
        ("inference: {amplitude_max: .nan}", "a number"),
        ("inference: {amplitude_max: -1e-21}", "amplitude_max"),
        ("overrides: {J1: {inference: {priors: {iota: {mean: 62, sigma: 1}}}}}", "J1.*radians"),
        ("inference: {priors: {psi: {mean: 1}}}", "priors.psi.sigma"),
        ("glitches: {epochs: [1300000000]}", "MJD"),
        ("\tseed: 1", "line 4.*spaces"),
        ("  L1: *.txt", "quote"),
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("seed: &a [*a]", "expands"),
    ],
)
def test_faults_name_the_file_the_key_and_the_fix(tmp_path, extra, cause):
    with pytest.raises(InputError, match=f"config.yaml: .*{cause}"):
        read(tmp_path, BASE + extra)


@pytest.mark.parametrize(
    ("priors", "more", "said"),
    [
        ("h0 = LogUniform(1e-28, 1e-22)", "searches: [polarisations]", "uniform from 0"),
        ("phi0 = Gaussian(1, 0.1)", "searches: [transient]", "transient cannot use this prior"),
        ("phi0 = Gaussian(1, 0.1)", "population: {}", "population search cannot use"),
        ("h_0 = 1e-25", "", "a.prior: there is a prior on h_0"),
        (
            "psi = 0.2",
            "overrides: {JA: {inference: {priors: {psi: {mean: 1, sigma: 0.1}}}}}",
            "priors.psi cannot stand beside it",
        ),
    ],
)
def test_a_prior_file_that_cannot_be_honoured_is_refused(tmp_path, priors, more, said):
    (tmp_path / "a.prior").write_text(priors)
    with pytest.raises(InputError, match=said):
        read(tmp_path, f"{BASE}\ninference: {{prior_file: {tmp_path}/a.prior}}\n{more}")
