"""Reading columns of numbers, and writing whole files."""

import os
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycyclo.readers.columns import ColumnsError, read_columns
from pycyclo.readers.reading import Reading
from pycyclo.storage.atomic import write_whole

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
    assert read(tmp_path, content).rows.tolist() == ROWS


@pytest.mark.parametrize("above", ["# gamma n\n3\n", "gamma,n\n#### run 1\n", "30.5\ngamma n\n"])
def test_a_count_or_a_comment_is_no_row(tmp_path, above):
    assert len(read(tmp_path, above + "2,1\n10,.2\n100,1e-4\n").rows) == 3


def test_headers_and_repeat_counts(tmp_path):
    table = read(tmp_path, "My own title\n# Nu [Hz]  BETA  Power (erg/s/Hz)\n 1.0, 2*0.5\n")
    assert Reading(table, lambda label: label.name == "beta").names == ["nu", "beta", "power"]
    assert (table.rows.tolist(), table.lines.tolist()) == ([[1, 0.5, 0.5]], [3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 ******\n", "line 2: column 2 .* overflowed"),
        ("s v\n1 ******\n3 4\n", "line 2: column 2 .* overflowed"),
        ("1 2\n3 4 5\n", "line 2: 3 columns, where the rows above have 2"),
        ("1 2 3\n4,,6\n", "line 2: column 2 is empty"),
        ("1 NaN\n3 4\n", "line 1: column 2 .* not a finite number"),
        ("1 2\n3 1e999\n", "line 2: column 2 .* not a finite number"),
        ("1.0E+00-2.0E+00\n3 4\n", "line 1: column 1 .* ran together"),
        ("1 2 oops\n3 4 5\n", "line 1: column 3 .* not a number"),
        ("1,5 2,5\n3,5 4,5\n", "line 1: column 1 .* decimal commas need ;"),
        ("1,5;2\n3.5;4\n", "line 2: .* both decimal points and commas"),
        ("1.234;2\n3.500;4\n", "line 1: '1.234' is ambiguous"),
        ("s,v\nabout 1.5,2\n3,4\n", "line 2: column 1 .* not a number"),
        ("1,2\n#DIV/0!,2\n3,4\n", "line 2: .* spreadsheet error"),
        ("gamma,n\n2,1\n####,.5\n10,.2\n", "line 3: column 1 is '####'"),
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
    assert read(tmp_path_factory.getbasetemp(), text).rows.tolist() == [list(row) for row in rows]


@pytest.mark.parametrize(
    "form",
    [
        lambda row: row,
        lambda row: row.replace("e", "D"),
        lambda row: row.replace("e-1", "-1"),
        lambda row: row.replace(" ", ";").replace(".", ","),
        lambda row: row.replace(" ", ",") + ',"a, b"',
        lambda row: row + " ! note",
        lambda row: row + "\n\n# again" * ("00e" in row),
    ],
)
def test_many_rows_come_back_in_little_memory(tmp_path, form):
    rows = np.exp(np.random.default_rng(1).uniform([0, -400], [9, -300], (40_000, 2)))
    lines = [f"{x:.17e} {y:.17e}" for x, y in rows]
    (path := tmp_path / "numbers.txt").write_text("".join(form(line) + "\n" for line in lines))
    tracemalloc.start()
    table = read_columns(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(table.rows[:, :2], rows)
    assert table.lines[-1] == path.read_text().count("\n") - 2 * ("again" in form(lines[-1]))
    assert peak < 5 * path.stat().st_size


@pytest.mark.parametrize(
    ("row", "message"),
    [("1.5 ***", "overflowed"), ("1.5 2 3", "3 columns"), ("1.5 NaN", "not a finite"), ("1.5 #N/A", "spreadsheet")],
)
def test_one_bad_row_among_many_is_named(tmp_path, row, message):
    with pytest.raises(ColumnsError, match=f"line 5001: .*{message}"):
        read(tmp_path, "1.5 2\n" * 5000 + row + "\n" + "1.5 2\n" * 5000)


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_whole(tmp_path / "file", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


@pytest.mark.parametrize("aside", ["# a remark", "# t = 5", "gamma,n,flag", "t=5"])
def test_a_long_file_with_gaps_reads_as_its_lines_do_one_by_one(tmp_path, monkeypatch, aside):
    lines = [f"{k + 1}.5,{1 / (k + 1):e},{'' if k % 3 else k}" + f"\n{aside}" * (k % 50 == 49) for k in range(3000)]
    (path := tmp_path / "long.csv").write_text("\n".join(["gamma,n,flag", *lines]))
    quick = read_columns(path, snapshots=True)
    monkeypatch.setattr("pycyclo.readers.columns._SHORTEST_RUN", 10**6)
    slow = read_columns(path, snapshots=True)
    assert quick.rows.shape == (3000, 3)
    np.testing.assert_equal(vars(quick), vars(slow))
