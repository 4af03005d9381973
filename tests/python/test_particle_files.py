"""Particle spectra as other codes write them."""

from pathlib import Path

import numpy as np
import pytest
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
