"""Reading columns of numbers, and writing whole files."""

import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycyclo.storage.atomic import write_whole
from pycyclo.storage.columns import ColumnsError, read_columns

ROWS = [[1.5, 1e-5], [2.0, 1e-100]]


def read(folder, content):
    path = folder / "numbers.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    table = read_columns(path)
    for place in range(table.width):
        table.column(place)
    return table


@pytest.mark.parametrize(
    "content",
    [
        "1.5 1.0D-05\n2. 1.0-100",
        "Run 3 of 12, 21 December\n\n S   VALUE\n ---------\n .15E+01\t1d-5 ! first\n\n# half way\n+2 0.1-099\n",
        "s,value\r\n1.5,1e-5\r\n2,1e-100,\r\n,\r\n",
        '"S";"Value"\r1,5;"1,0E-5"\r2;1,0-100\r',
        "1,5\t0,00001\n2\t1,0E-100\n",
        "s value\n1.5 1e-5\ns value\n2 1e-100\n\x1a",
        "\ufeffs, value\n1.5, 1e-5\n2, 1e-100\n",
        "Harmonic 3\n1.5 1e-5\n2 1e-100\n",
        "2003\n1.5 1e-5\n2 1e-100\n".encode("utf-16"),
        "1.5 1e-5\n2 1e-100\n".encode("utf-16-be"),
        "# émission\n1.5 1e-5\n2 1e-100\n".encode("cp1252"),
    ],
)
def test_forms_that_are_read(tmp_path, content):
    assert read(tmp_path, content).rows == ROWS


@pytest.mark.parametrize("above", ["# gamma n\n3\n", "gamma,n\n#### run 1\n", "30.5\ngamma n\n"])
def test_a_count_or_a_comment_is_no_row(tmp_path, above):
    assert len(read(tmp_path, above + "2,1\n10,.2\n100,1e-4\n").rows) == 3


def test_headers_and_repeat_counts(tmp_path):
    table = read(tmp_path, "My own title\n# Nu [Hz]  BETA  Power (erg/s/Hz)\n 1.0, 2*0.5\n")
    assert (table.header({"beta"}).names, table.rows, table.lines) == (["nu", "beta", "power"], [[1, 0.5, 0.5]], [3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 ******\n", "line 2: column 2 .* overflowed"),
        ("s v\n1 ******\n3 4\n", "line 2: column 2 .* overflowed"),
        ("1 2\n3 4 5\n", "line 2: 3 columns, where line 1 has 2"),
        ("1 2 3\n4,,6\n", "line 2: column 2 is empty"),
        ("1 NaN\n3 4\n", "line 1: column 2 .* not a finite number"),
        ("1 2\n3 1e999\n", "line 2: column 2 .* not a finite number"),
        ("1.0E+00-2.0E+00\n3 4\n", "line 1: column 1 .* ran together"),
        ("1 2 oops\n3 4 5\n", "line 1: column 3 .* not a number"),
        ("1,5 2,5\n3,5 4,5\n", "line 1: column 1 .* decimal commas need ;"),
        ("1,5;2\n3.5;4\n", "line 2: .* both decimal points and commas"),
        ("1.234;2\n3.500;4\n", "line 1: '1.234' is ambiguous"),
        ("1 2\nthe end\n", "line 2: column 1 .* not a number"),
        ("s,v\nabout 1.5,2\n3,4\n", "line 2: column 1 .* not a number"),
        ("s v\nlow 2\n3 4\n", "line 2: column 1 .* not a number"),
        ("n/a 2\n3 4\n", "line 1: column 1 .* not a number"),
        ("1,2\n#DIV/0!,2\n3,4\n", "line 2: .* spreadsheet error"),
        ("length B angle\n1e9\n1e9 100 1\n2e9 50 1\n", "line 2: 1 column, where line 3 has 3"),
        ("gamma n\n2\n10 .2\n100 1e-4\n", "line 2: 1 column"),
        ("gamma,n\n2,####\n10,.2\n100,1e-4\n", "line 2: "),
        ("gamma,n\n2,1\n####,.5\n10,.2\n", "line 3: column 1 is '####'"),
        ("0,1\n2.0,1.0\n10.0,0.2\n", "line 1: this may number the columns"),
        ("3 2\n2 1.0\n10 0.2\n100 1e-4\n", "line 1: this may count the rows"),
        ("nothing here\n", "no row"),
        (b"\x10\x01\x02\x00\x00\x00", "not a text file"),
    ],
)
def test_forms_that_are_refused(tmp_path, content, message):
    with pytest.raises(ColumnsError, match=message):
        read(tmp_path, content)


@given(
    st.lists(st.tuples(*[st.floats(-1e300, 1e300)] * 3), min_size=1, max_size=5),
    st.sampled_from([" ", "\t", ",", ";", " , "]),
)
def test_any_numbers_come_back(tmp_path_factory, rows, separator):
    text = "\n".join(separator.join(f"{value:.17E}".replace("E", "D") for value in row) for row in rows)
    assert read(tmp_path_factory.getbasetemp(), text).rows == [list(row) for row in rows]


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_whole(tmp_path / "file", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]
