"""Particle spectra as other codes write them."""

from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.constants import KEV, REST_ENERGY

GAMMA, NUMBER = np.array([10.0, 100, 1000]), np.array([1e-2, 1e-4, 1e-6])
GEV = 1e6 * KEV / REST_ENERGY


def rows(*columns, header=""):
    return header + "".join(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


STACKED = rows(GAMMA, 9 * NUMBER) + "\n" + rows(GAMMA, NUMBER) + "\n" + rows(GAMMA, 5 * NUMBER)
TIMED = rows(np.repeat([0, 60], 3), np.tile(GAMMA, 2), [*9 * NUMBER, *NUMBER], header="time gamma n\n")
#: A file, the options that read it, and what the refusal says without them.
FORMS = {
    "logarithms": (rows([1, 2, 3], [-2, -4, -6]), {"log10": "both"}, "--log10"),
    "names": (
        rows(GAMMA * 2.7e-17, GAMMA, NUMBER * 3.7e16, NUMBER, header="#p [g cm/s]  g []  n(p)  n(g)\n"),
        {"columns": ("g", "n(g)")},
        "--columns",
    ),
    "numbers": (rows([0, 0, 0], NUMBER, GAMMA), {"columns": (3, 2)}, "--columns"),
    "a whole source": (
        rows(GAMMA * REST_ENERGY, NUMBER / REST_ENERGY * 1e50),
        {"energy": "total", "energy_unit": "erg", "volume": 1e50},
        "--energy-unit",
    ),
    "GeV": (
        rows(GAMMA / GEV, NUMBER * GEV, header="# E (GeV)  dN/dE\n"),
        {"energy": "total", "energy_unit": "GeV"},
        "--energy",
    ),
    "stacked": (STACKED, {"snapshot": 2}, "3 snapshots"),
    "a time column": (TIMED, {"snapshot": -1}, "2 snapshots"),
    "a note in the first row": (
        "gamma,dn_dgamma,note\n10,1e-2,injected; cooled\n100,1e-4,ok\n1000,1e-6,ok\n",
        {},
        None,
    ),
    "notes between spaces": ("gamma n note\n10 1e-2 injected and cooled\n100 1e-4 ok\n1000 1e-6\n", {}, None),
    "a note in front": ('run,gamma,n\nno. #1; 5%,10,1e-2\n"b, c",100,1e-4\n,1000,1e-6\n', {}, None),
    "marked snapshots": (
        "t=0.0\n" + rows(GAMMA, 9 * NUMBER) + "t = 30.0\n" + rows(GAMMA, NUMBER),
        {"snapshot": 2},
        "2 snap",
    ),
    "snapshots under comments": (
        "# t=1\n" + rows(GAMMA, NUMBER) + "# t=2\n" + rows(1e3 * GAMMA, NUMBER),
        {"snapshot": 1},
        "2 snap",
    ),
    "a value amid the rows": ("10 1e-2\n# break = 100\n100 1e-4\n1000 1e-6\n", {}, None),
    "two units": (
        rows(GAMMA / GEV / 1e3, NUMBER * GEV / 1e9 * 1e6, header="E [TeV] dN/dE [1/eV/m^3]\n"),
        {"energy": "total"},
        "--energy",
    ),
    "per gamma": (rows(GAMMA / GEV, NUMBER, header="E_GeV dN/dgamma\n"), {"energy": "total"}, "--energy"),
    "a floor beyond 1e12": (rows([*GAMMA, 1e13], [*NUMBER, 1e-30]), {}, None),
    "a closing word": (rows(GAMMA, NUMBER) + "END\n", {}, None),
    "a unit for a name": (
        rows(GAMMA / GEV / 1e3, NUMBER * GEV * 1e3, header="# TeV N(TeV)\n"),
        {"energy": "total", "energy_unit": "TeV"},
        "--energy",
    ),
    "the number first": (rows(NUMBER, GAMMA, header="# dN/dgamma gamma\n"), {}, None),
    "some lines": ("3 2\n" + rows(GAMMA, NUMBER) + "1e4 1\n", {"lines": (2, 4)}, None),
    "text": ("gamma,n,state\n10,1e-2,checked\n100,1e-4,not checked\n1000,1e-6,\n", {}, None),
}


@pytest.mark.parametrize(("text", "options", "advice"), FORMS.values(), ids=FORMS)
def test_each_form_is_read_or_its_option_is_named(cli, text, options, advice):
    Path("in.txt").write_text(text)
    table = pc.Tabulated.from_file("in.txt", **options)
    assert_allclose([table.gamma, table.dn_dgamma], [GAMMA, NUMBER], rtol=1e-12)
    flags = " ".join(f"--{key.replace('_', '-')} {' '.join(map(str, np.ravel(it)))}" for key, it in options.items())
    status, out, _ = cli(f"spectrum --B 1e3 --tabulated in.txt --points 1 --nu-min 1e13 --nu-max 1e13 {flags}")
    assert status == 0
    assert_allclose(float(out.splitlines()[-1].split(",")[1]), pc.emissivity(1e13, 1e3, table), rtol=1e-9)
    if advice:
        status, _, error = cli("spectrum --B 1e3 --tabulated in.txt")
        assert status == 2
        assert advice in error


@pytest.mark.parametrize(
    ("header", "options", "factor"),
    [
        ("# n = 1e6 cm^-3\n# gamma n", {}, 1),
        ("# total n = 1e4 /m3\ngamma n", {}, 1),
        ("# cutoff E = 1 GeV\nE N", {"energy": "total"}, 1),
        ("# the GeV flare, from 1 to 10 MeV\nE N", {"energy": "total"}, 1),
        ("# E in units of mc^2\nE N", {"energy": "total"}, 1),
        ("# photon energies in keV\ngamma n", {}, 1),
        ("# gamma n (cgs)", {}, 1),
        ("gamma [1] n [2]", {}, 1),
        ("gamma n\n(1) (2)", {}, 1),
        ("# magnetic field (G)\n# gamma n", {}, 1),
        ("# col 1: gamma\n# col 2: dN/dgamma [cm^-3]", {}, 1),
        ("# density in m^-3\ngamma n", {}, 1e-6),
        ("gamma n", {"columns": (1, "n [m^-3]")}, 1e-6),
        ("# n per m^3\ngamma n", {}, 1e-6),
        ("# n in units of m^-3\ngamma n", {}, 1e-6),
        ("# n in 1e6 cm^-3\ngamma n", {}, 1e6),
    ],
)
def test_only_the_unit_of_a_column_scales_it(tmp_path, header, options, factor):
    (path := tmp_path / "in.txt").write_text(rows(GAMMA, NUMBER, header=header + "\n"))
    table = pc.Tabulated.from_file(path, **options)
    assert_allclose([table.gamma, table.dn_dgamma], [GAMMA, factor * NUMBER], rtol=1e-12)


@pytest.mark.parametrize("unit", ["eV", "keV", "MeV", "GeV", "TeV", "erg"])
@pytest.mark.parametrize("name", ["{}", "E{}", "E_{}", "E_k_{}", "Ekin/{}", "T_{}", "E_el_{}"])
def test_a_unit_within_the_name_of_an_energy(tmp_path, name, unit):
    (path := tmp_path / "in.txt").write_text(rows(GAMMA / 10, NUMBER))
    expected = pc.Tabulated.from_file(path, energy="kinetic", energy_unit=unit)
    path.write_text(rows(GAMMA / 10, NUMBER, header=f"# {name.format(unit)} N\n"))
    assert_allclose(pc.Tabulated.from_file(path, energy="kinetic").gamma - 1, expected.gamma - 1, rtol=1e-9)


def test_too_many_rows_are_refused_with_a_way_on(tmp_path):
    np.savetxt(path := tmp_path / "in.txt", np.geomspace([1, 1], [1e4, 1e-8], 100_001))
    with pytest.raises(ValueError, match=r"100000 rows, not 100001; .*lines="):
        pc.Tabulated.from_file(path)
    assert pc.Tabulated.from_file(path, lines=(1, 500)).gamma.size == 500


def test_floors_among_logarithms(tmp_path):
    (path := tmp_path / "in.txt").write_text("0.0 -305.6\n0.5 3.2\n1.0 2.1\n")
    assert_allclose(np.log10(pc.Tabulated.from_file(path, log10="both").dn_dgamma), [-305.6, 3.2, 2.1])
    with pytest.raises(ValueError, match=r"line 1: .*log10="):
        pc.Tabulated.from_file(path)


def test_kinetic_energies_and_a_solvers_rounding(tmp_path):
    (path := tmp_path / "in.txt").write_text("10 1e-2\n100 1e-4\n1000 1e-6\n1000.001 -1e-30\n")
    table = pc.Tabulated.from_file(path, energy="kinetic", energy_unit="keV")
    assert_allclose([table.n_e, table.gamma[0] - 1, table.dn_dgamma[-1]], [0.099, 10 * KEV / REST_ENERGY, 0], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snapshot": 4}, "holds 3 snapshots"),
        ({"snapshot": 0}, "counts from 1"),
        ({"columns": (1, 3)}, "counts from 1 to 2"),
        ({"columns": ("gamma", 2)}, "no one column is named"),
        ({"energy_unit": "GeV"}, "needs energy="),
        ({"volume": -1}, "volume must be"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    (tmp_path / "in.txt").write_text(STACKED)
    with pytest.raises(ValueError, match=message):
        pc.Tabulated.from_file(tmp_path / "in.txt", **options)


def test_minus_infinity_is_the_logarithm_of_0(tmp_path):
    (path := tmp_path / "in.txt").write_text("0 -inf\n1 0\n2 -2\n")
    assert_allclose(pc.Tabulated.from_file(path, log10="both").dn_dgamma, [0, 1, 0.01])


def test_a_column_in_dex(tmp_path):
    Table({"gamma": GAMMA, "n": np.log10(NUMBER)}, units={"n": "dex(1/m3)"}).write(path := tmp_path / "in.ecsv")
    assert_allclose(pc.Tabulated.from_file(path, log10="number").dn_dgamma, 1e-6 * NUMBER)
    with pytest.raises(ValueError, match="log10='number'"):
        pc.Tabulated.from_file(path)


def test_a_momentum_in_mev_over_c(tmp_path):
    (path := tmp_path / "in.txt").write_text("p [MeV/c], dN/dp [1/(cm3 keV/c)]\n1, 5\n3, 5\n")
    table = pc.Tabulated.from_file(path, energy="momentum")
    assert_allclose([table.n_e, table.gamma[0]], [1e4, np.hypot(1, GEV / 1e3)], rtol=1e-4)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("Ek [MeV] N", {}, "energy='kinetic'"),
        ("Kinetic energy (MeV) N", {"energy": "total"}, "energy='kinetic'"),
        ("gamma dN/dlog(gamma)", {}, "not a number per unit energy"),
        ("gamma n [cm^-3]", {"columns": (1, "2[m-3]")}, r"an option says \[m-3\]"),
        ("gamma N", {"energy": "kinetic"}, "names gamma"),
        ("E [TeV] dN/dE [1/eV]", {"energy": "total", "energy_unit": "GeV"}, "in TeV: but energy_unit= is GeV"),
        ("x y\n[MeV] [cm^-3]", {}, "in MeV: say what it is"),
        ("gamma n [cm^-3]", {"volume": 1e30}, "per volume already"),
        ("log gamma  N", {"log10": "both"}, "log10='energy'"),
        ("ln(gamma) ln(N)", {"log10": "both"}, "natural"),
    ],
)
def test_a_header_that_contradicts_the_options_is_refused(tmp_path, header, options, message):
    (path := tmp_path / "in.txt").write_text(rows(GAMMA, NUMBER, header=header + "\n"))
    with pytest.raises(ValueError, match=message):
        pc.Tabulated.from_file(path, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows([*GAMMA, 1e13], [*NUMBER, 1e-9]), "particles that count.*keep gamma <= 1e12"),
        ("gamma\n10\n100\n", "give two columns"),
        ("2 3 4 5 6 7\n9 8 7 6 5 4\n", "seems to run along its rows"),
        ("4 5 1\n" + "1 2 3 4 5\n" * 4, "line 1: 3 columns, where the rows below have 5.*--lines"),
        ("gamma,n\n10,\n100,1\n1000,2\n", "line 2: column 2 is empty"),
        ("2,5 1,1\n10,5 0,2\n100,25 0,0001\n", "line 1: .* decimal commas need ;"),
        ("2,5|1,1\n10,5|0,2\n100,25|0,0001\n", "no row of numbers"),
        ("2,5;1,1\n10,5;0,2\n1.500,5;0,01\n", "line 3: column 1 is '1.500,5'"),
    ],
)
def test_no_row_is_lost_or_misread(tmp_path, text, message):
    (path := tmp_path / "in.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        pc.Tabulated.from_file(path)


@pytest.mark.parametrize("word", ["cm^-3", "T"])
def test_a_column_of_words_that_change_no_number_is_left(tmp_path, word):
    (path := tmp_path / "in.txt").write_text(rows(GAMMA, NUMBER, [word] * 3))
    assert_allclose(pc.Tabulated.from_file(path).dn_dgamma, NUMBER)


@pytest.mark.parametrize("header", ["EMeV N", "E,MeV N", "E, MeV  N", "Electron energy [MeV], dN/dE"])
def test_an_energy_is_recognised_in_these_headers_too(tmp_path, header):
    separator = "," if "energy" in header else " "
    (path := tmp_path / "spectrum.txt").write_text(f"{header}\n2{separator}1.0\n20{separator}0.01\n")
    with pytest.raises(ValueError, match="energy"):
        pc.Tabulated.from_file(path)
    assert pc.Tabulated.from_file(path, energy="kinetic").gamma[0] == pytest.approx(1 + 2 / 0.51099895)
