import gzip

import numpy as np
import pytest

from py5vec import InputError
from py5vec.textfile import read_text
from py5vec.texttable import read_columns

CLEAN = "# 5 µs\n1 2.5\n3 -4e-2\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        b"# \x81\x8d Jos\xe9\n1 2.5\n3 -4e-2\n",
        b"#@@@###|||~~~^^^@$%&\n1 2.5\n3 -4e-2\n",
        b"Table 1, of 2026\n1 2,5\n3 -0,04\n",
        b",a,b\n,1,2.5\n,,\n,a,b\n,3,-0.04\n",
        b"start,end\n1,2.5\n\n3, -4D-2,\n",
        b'% note\n"1";"2.5"\n3;-4e-2 # why\n',
        "1\u00a02.5\n3\t\u22124e-2".encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, raw):
    (path := tmp_path / "file").write_bytes(raw)
    assert np.array_equal(read_columns(read_text(path, "table"), path), [[1, 2.5], [3, -0.04]])


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "empty"),
        (b"# only this\n", "no rows"),
        (b"1 2\n3\n", "line 2"),
        (b"1,2\n#REF!,4\n", "line 2: #REF!"),
        (b"1,5 2.5\n", "decimal point"),
        (b"1 2\nthree 4\n", "'three'"),
        (b"l.5 2.5\n3 4\n", "line 1: 'l.5'"),
        (b"ab\0\1cdefghijk", "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        (gzip.compress(b" " * 2**24, mtime=0), "limit"),
    ],
    ids=range(10),
)
def test_faults_name_the_file_and_the_cause(tmp_path, raw, cause):
    (path := tmp_path / "file").write_bytes(raw)
    with pytest.raises(InputError, match=f"{path}.*{cause}"):
        read_columns(read_text(path, "table"), path)
