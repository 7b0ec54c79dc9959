"""Verdicts."""

from py5vec.results.column import COUNT, TEXT, Column


def _veto(name: str, label: str, test: str) -> Column:
    meaning = (
        f"[the veto](vetoes.md#the-vetoes) of {test}: `passed`, `vetoed`, or empty if the test "
        "was not made"
    )
    return Column(f"veto_{name}", TEXT, meaning, label=label)


COLUMNS = (
    Column("outlier", COUNT, "the outlier's number, from the loudest", label="Outlier"),
    Column("verdict", TEXT,
           "[`signal`, `unexplained`, `line` or `noise`](vetoes.md), or empty if the row has no "
           "candidate", label="Verdict"),
    Column("freed", TEXT, "[what had to be freed](vetoes.md#freedoms) to fit a signal",
           label="Freed"),
    Column("why", TEXT, "what keeps any other candidate from being a signal"),
    Column("survives", TEXT, "whether the verdict is `signal`"),
    Column("hardware_injection", TEXT,
           "the [hardware injection](open-data.md#injections-in-other-searches) that the row has "
           "found, which is no discovery. A table has this column only if a row has found one",
           label="Hardware injection"),
    Column("hardware_h0", ".2e", "that injection's true h₀ in the data's run", label="True h₀"),
    Column("vetoed", TEXT,
           "whether it is a line, or any of [the vetoes](vetoes.md#the-vetoes) fails"),
    _veto("known_line", "Known line", "known lines"),
    _veto("detectors", "Detectors' test", "detectors that disagree"),
    _veto("growth", "Steadiness", "a candidate that is not steady"),
    _veto("five_lines", "Five lines", "five sidereal lines that fit no signal"),
    _veto("detector_frame", "Detector's frame", "a line that is steady at the detector"),
    Column("died_of", TEXT, "the test of [its follow-up](follow-up.md) that it failed"),
    Column("died_at_stage", COUNT, "the stage at which it failed"),
    Column("died_at_days", ".3g", "that stage's coherence time", "days", "Died at"),
    Column("glitch_gps", ".12g", "the time of any glitch that a signal needed", "GPS", "Glitch"),
    Column("glitch_frequency", ".4e", "that glitch's jump in the wave's frequency",
           "Hz", "Glitch's Δf"),
    Column("glitch_spin_down", ".4e", "its jump in the spin-down", "Hz/s", "Glitch's Δḟ"),
    Column("files", TEXT,
           "the path of [the files](follow-up.md#a-survivors-files) of a signal or an unexplained "
           "candidate, without their endings"),
)  # fmt: skip
