"""Text that is not understood changes no number. A message says so, and names the option that confirms the reading."""

import re
import shlex
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pycyclo as pc
from pycyclo.readers.report import collected_reports

ROWS = "2 1e6\n10 1e4\n100 10\n"
PLAIN = pc.Tabulated([2, 10, 100], [1e6, 1e4, 10])


def confirming(message):
    """Return the option that a message names, as an argument."""
    name, value = re.search(r"as with (\w+)=(\[.*?\])[,:] ", message.replace("', '", "','")).groups()
    return {name: eval(value)}


@pytest.mark.parametrize("above", ["", "gamma N", "# gamma dN/dgamma", "# my run\ngamma n [cm^-3]"])
def test_a_file_that_leaves_nothing_open_gets_no_message(tmp_path, caplog, above):
    (path := tmp_path / "in.txt").write_text(f"{above}\n{ROWS}")
    assert (pc.Tabulated.from_file(path), caplog.messages) == (PLAIN, [])


@pytest.mark.parametrize(
    "title",
    [
        "# N(gamma) spectrum",
        "# dN/dgamma table",
        "# 1: gamma\n# 2: density",
        "# electrons of a 3 GHz source, radius in pc",
        "# gamma-ray burst electrons\n# gamma N",
        "# gamma N\n# N(gamma) spectrum",
        "My run\ngamma N",
        "# converted from N in m^-3\n# gamma N",
        "# column 1: log10 gamma\n# column 2: log10 N",
        "# 1: density\n# 2: gamma",
        "# N scaled by 1e6\n# gamma N",
        "# n = 1 / m3\ngamma n",
        "# units: SI",
        "# si units\ngamma n",
        "# both columns are log10\n# gamma N",
        "# per cubic metre\n# gamma N",
        "# photon energy in keV",
        "# E E dN/dE",
        "# gamma gamma^2 N(gamma)",
        "gamma dN/dgamma m^-3",
    ],
)
def test_other_text_is_reported_once(tmp_path, caplog, title):
    (path := tmp_path / "in.txt").write_text(f"{title}\n{ROWS}")
    assert [pc.Tabulated.from_file(path) for _ in range(3)] == [PLAIN] * 3
    (report,) = caplog.messages
    assert report.startswith(f"{path}: text such as")
    (path := tmp_path / "again.txt").write_text(f"{title}\n{ROWS}")
    assert (pc.Tabulated.from_file(path, **confirming(report)), caplog.messages) == (PLAIN, [report])


def test_the_report_is_visible_without_any_set_up(run, tmp_path):
    (tmp_path / "in.txt").write_text(f"# n in m^-3\ngamma n\n{ROWS}")
    script = "import pycyclo; pycyclo.Tabulated.from_file('in.txt'); raise SystemExit(3)"
    assert "in.txt: a comment gave [m^-3] for column 2" in run(
        "python", "-Werror", "-c", script, cwd=tmp_path, status=3
    )


@pytest.mark.parametrize(
    "above",
    [
        "# versus gamma",
        "# Energy spectra",
        "# Simulation log",
        "N(gamma) spectrum",
        "u dN/du",
        "gamma dN/d3p",
        "gamma dN/dp",
        "gamma N/1e6",
        "gamma N*gamma^2",
        "gamma n_log10",
        "gamma n [1/s]",
        "gamma n(p)",
        "gamma n(gamma^2)",
        "gamma (gamma-1)dN/dgamma",
        "gamma n(1e9)[cm-3]",
        "gamma n\n7",
        "gamma n\nlow 7",
    ],
)
def test_an_unknown_name_or_an_odd_row_gets_a_warning(tmp_path, above):
    (path := tmp_path / "in.txt").write_text(f"{above}\n{ROWS}")
    with pytest.warns(pc.PycycloWarning, match="was read as with") as caught:
        assert pc.Tabulated.from_file(path) == PLAIN
    (warning,) = caught
    assert pc.Tabulated.from_file(path, **confirming(str(warning.message))) == PLAIN


@pytest.mark.parametrize("header", ["gamma N_log10", "gamma N*gamma^2", "gamma N/1e6", "u dN/du", "x y"])
def test_a_name_that_an_option_overrules_is_reported(tmp_path, caplog, header):
    (path := tmp_path / "in.txt").write_text(f"{header}\n{ROWS}")
    assert pc.Tabulated.from_file(path, columns=[1, 2]) == PLAIN
    assert ["was not interpreted" in it for it in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("header", "message"),
    [("# p f(p)", r"4 pi p\^2 f"), ("p/mc,f", r"4 pi p\^2 f"), ("p,(p^2)dN/dp", "is not understood")],
)
def test_a_density_in_momentum_space_gets_a_warning(tmp_path, header, message):
    (path := tmp_path / "in.txt").write_text(f"{header}\n{ROWS.replace(' ', ',' if ',' in header else ' ')}")
    with pytest.warns(pc.PycycloWarning, match=message):
        pc.Tabulated.from_file(path, energy="momentum")


WORDS = ["N", "gamma", "dN/dgamma", "n", "in", "of", "m^-3", "(m^-3)", "km", "1:", "2:", "log10", "x", "1e6"]


@given(st.lists(st.sampled_from(WORDS), max_size=6))
def test_no_sentence_is_passed_over_in_silence(tmp_path_factory, words):
    (path := tmp_path_factory.getbasetemp() / "in.txt").write_text(f"# see my {' '.join(words)}.\n# gamma N\n{ROWS}")
    with collected_reports() as reports:
        table = pc.Tabulated.from_file(path)
    assert len(reports) == 1
    assert table == PLAIN or "a comment gave" in reports[0]


@pytest.mark.parametrize(("first", "size"), [("3 2", 4), ("# gamma N", 3)])
def test_a_row_that_may_be_a_count_is_read_as_a_row(tmp_path, first, size):
    (path := tmp_path / "in.txt").write_text(f"{first}\n{ROWS}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert pc.Tabulated.from_file(path).gamma.size == size
    assert ["may count the rows" in str(it.message) for it in caught] == [True] * (size - 3)


CELLS = "1 100 1e6 1e10\n3 200 2e6 2e10\n"
NAMES, OPTION = "length B n_e temperature\n", "--cell-columns length,B,n_e,temperature"


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        *(
            (f"# {comment}\n{NAMES}{CELLS}", "", CELLS)
            for comment in [
                "temperature in million K",
                "n_e x 1e9",
                "length in solar radii",
                "length in units of L0",
                "units: SI",
                "field in T",
                "loop length (1e4 km)",
                "densities per cubic metre",
                "[km] [T]",
                "depth km",
                "B in T Tauri star",
                "B T",
                "loop length [km] = 1e4",
                "Te in units of 10^6 K",
                "Author: T. Smith",
                "km G",
                "MKS",
                "code units",
                "temp in 1e6 K",
                "ne x 1e9",
                "all values are log10",
            ]
        ),
        (f"# n_e x 1e9\n{CELLS}", OPTION, CELLS),
        (f"z B log10(n_e) T\n{CELLS}", OPTION, CELLS),
        (f"length B (log10)n_e temperature\n{CELLS}", "", CELLS),
        (f"(km)length B n_e temperature\n{CELLS}", "", CELLS),
        (f"ds_km B n T\n{CELLS}", OPTION, CELLS),
        (f"ds[R_g] B n T\n{CELLS}", OPTION, CELLS),
        (f"# length in km\nlength [cm] B n_e temperature\n{CELLS}", "", CELLS),
        (f"# {NAMES}{CELLS}# radius speed mass heat\n{CELLS}", "", 2 * CELLS),
        (f"# {NAMES}{CELLS}# columns: radius speed mass heat\n{CELLS}", "", 2 * CELLS),
        (f"# B length n_e temperature\n# {NAMES}{CELLS}", "", CELLS),
        (f"{NAMES}{CELLS}the second run\n{CELLS}", "", 2 * CELLS),
        (NAMES + (summed := f"{CELLS}5 300 1e6 1e10\n9 600 4e6 4e10\n"), "", summed),
        ("skip " + NAMES + "a 1 100 1e6 1e10\nTotal 3 200 2e6 2e10\n", "", CELLS),
    ],
)
def test_a_message_about_cells_names_the_option_that_ends_it(cli, text, options, rows):
    def light(line):
        status, out, error = cli(f"ray cells.txt --points 2 --nu-min 1e11 --nu-max 2e11 {line}")
        assert status == 0
        return out.splitlines()[-2:], error

    Path("cells.txt").write_text(NAMES + rows)
    expected, _ = light("--cell-lines 1 9")
    Path("cells.txt").write_text(text)
    found, warning = light(options)
    assert (found, "cells.txt: " in warning) == (expected, True)
    settling = " ".join(re.findall("as with (.*?): give", warning))
    assert light(f"{options} {' '.join(shlex.split(settling))}") == (expected, "")


def test_names_that_are_also_units_make_no_line_of_units(tmp_path):
    (path := tmp_path / "in.txt").write_text("# E[MeV] T J\n1 0 3\n2 0 1\n")
    table = pc.Tabulated.from_file(path, columns=["E", "J"], energy="total")
    assert table.gamma[0] == pytest.approx(1 / 0.51099895)


def test_a_report_in_a_crosscheck(cli):
    Path("theirs.txt").write_text("# value x 1e20\ns value\n2 1e-3\n")
    _, _, error = cli("crosscheck theirs.txt --quantity power --units paper --beta 0.5")
    assert "'value x 1e20' was not interpreted" in error
