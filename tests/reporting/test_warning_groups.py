from py5vec.reporting import terminal
from py5vec.reporting.warning_groups import grouped


def said(**warnings):
    return [{"pulsar": name, "warnings": text} for name, text in warnings.items()]


def test_other_names_paths_and_numbers_make_no_other_warning():
    rows = said(
        JA="JA in H1: 2.5 hours are left out, at GPS 10 to 20. See JA.par (line 3).",
        JB="JB in L1: 31 hours are left out, at GPS 5 to 6, 7 to 9. See pulsars/b (line 3).",
    )
    (group,) = grouped(rows)
    assert group.pulsars == ["JA", "JB"]
    assert group.text == (
        "JA in H1: 2.5 hours are left out, at GPS 10 to 20. See JA.par (line 3). "
        "(That is for JA. The tables have the others' own details.)"
    )


def test_a_warning_that_differs_only_in_its_detector_names_each():
    (group,) = grouped(said(JA="The H1 data are short.", JB="The L1 data are short."))
    assert group.text == "The H1/L1 data are short."


def test_other_words_do_and_a_lone_warning_keeps_its_numbers():
    rows = said(JA="JA: it is 5 times louder.", JB="JB: it is 5.5e-3 times quieter. | No EPHEM.")
    rows += said(JC="No EPHEM.", JD="") + said(JC="No EPHEM.")
    assert [(group.text, group.pulsars) for group in grouped(rows)] == [
        ("it is 5 times louder.", ["JA"]),
        ("it is 5.5e-3 times quieter.", ["JB"]),
        ("No EPHEM.", ["JB", "JC"]),
    ]


def test_a_warning_of_500_pulsars_does_not_bury_that_of_one_in_the_terminal():
    rows = said(**{f"J{n:04}": f"par/J{n:04}.par: no EPHEM line." for n in range(500)})
    rows[-1]["warnings"] += " | J0499: the data are 40 times too quiet."
    rare, common = terminal.warnings(rows).splitlines()
    assert rare == "warning: J0499: the data are 40 times too quiet."
    assert "J0000, J0001" in common and "and 488 more" in common and "no EPHEM" in common
    assert terminal.warnings(said(JA="")) == ""
