"""Files of other searches' upper limits, as people save them."""

import pytest

from py5vec.errors import InputError
from py5vec.loaders.lists.published_limits import read_limits

FORMS = {
    "bare": "50.5 2e-25\n150.5 1.5e-25\n",
    "headed": "Frequency (Hz),h0 (95%)\r\n50.5,2E-25\r\n150.5,1.5E-25\r\n",
    "titled": "Upper limits on h0, Vela Jr.\n\n# f  UL\n150.5\t1.5e-25\n50.5\t2e-25\n",
    "decimal commas": "Freq;h0\n50,5;2,0E-25\n150,5;1,5E-25\n",
    "h0 first": "h0,frequency\n2e-25,50.5\n1.5e-25,150.5\n",
    "a band with none": "frequency,h0\n50.5,2e-25\n60,\n70,NaN\n150.5,1.5e-25\n",
    "pandas": ",frequency,h0\n0,50.5,2e-25\n1,150.5,1.5e-25\n",
    "more columns": "# Freq [Hz], Depth, h0_95, note\n50.5,70,2e-25,a\n150.5,71,1.5e-25,b\n",
    "py5vec's": "f_low,f_high,h0_ul95,h0_ul90,flags\n50,51,2e-25,1e-25,\n51,52,,,disturbed\n"
    "150,151,1.5e-25,1e-25,\n",
}


def read(text, folder, encoding="utf-8"):
    (folder / "limits.csv").write_bytes(text.encode(encoding))
    return read_limits(folder / "limits.csv").tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_limits(tmp_path, form, encoding):
    assert read(FORMS[form], tmp_path, encoding) == [[50.5, 2e-25], [150.5, 1.5e-25]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("50 2.1\n60 1.9\n", "an h0 of 2.1. Give the strain itself"),
        ("50 2e-25\n60 0\n", "an h0 of 0"),
        ("Frequency (kHz),h0\n1.5,2e-25\n", "kHz|khz"),
        ("Frequency (kHz),h0,depth\n1.5,2e-25,70\n", "kHz|khz"),
        ("50 2e-25 3e-25\n", "has 3 columns"),
        ("f,h0_90,h0_95\n50,2e-25,3e-25\n", "either h0_90 or h0_95"),
        ("f (Hz) h0 other\n50 2e-25 3e-25\n", "3 cells under 4 headings"),
        ("frequency,h0\n50,2e-25\n60,<3e-25\n", "line 3"),
        ("frequency,h0\n50,nan\n", "holds no limit"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=f"limits.csv.*({said})"):
        read(text, tmp_path)
