"""The command ray, and what it shares with spectrum."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc


def table(text):
    return np.genfromtxt([line for line in text.splitlines() if line[0] != "#"], delimiter=",", names=True)


def test_a_table_of_cells(cli):
    Path("cells.csv").write_text(
        "length (cm),B [G],Angle_deg,azimuth,n_e,theta_e,kappa,width,n_kappa,zone\n"
        "1e12,30,60,0.3,1e6,10,4,5,1e4,disc\n1e12,0,0,0,0,0,0,0,0,gap\n2e12,10,120,-1,2e6,3,5,3,1e4,jet\n"
    )
    status, out, error = cli("ray cells.csv --points 5 --nu-min 1e11 --nu-max 1e12")
    assert (status, error) == (0, "pycyclo ray: warning: these columns are not used: zone\n")
    rows = table(out)
    electrons = pc.Thermal(theta_e=[10, 3], n_e=[1e6, 2e6]) + pc.Kappa(kappa=[4, 5], width=[5, 3], n_e=1e4)
    cells = {"angle": np.radians([60, 120]), "azimuth": [0.3, -1]}
    assert_allclose(
        [rows[key] for key in "IQUV"],
        pc.ray(rows["frequency"][:, None], [30, 10], electrons, [1e12, 2e12], **cells),
        rtol=1e-8,
    )
    assert "ray, format 1" in out


def test_a_flare_from_options_and_columns_without_a_header(cli):
    Path("cells.txt").write_text("1 80\n2 100\n")
    status, out, _ = cli(
        "ray cells.txt --cell-columns skip,angle_deg --length 1e9 --B 180 --temperature 2e7 --n-e 3e9 --free-free "
        "--plasma-density 3e9 --power-law 4 1.2 20 1e6 --variable kinetic --loss-cone 1.2 0.2 --coupling weak "
        "--points 4 --nu-min 1e9 --nu-max 1e11 --area 1e18 --distance-au 1 --flux-unit sfu"
    )
    rows, medium = table(out), {"angle": np.radians([80, 100]), "plasma_density": 3e9}
    nu, corona = rows["frequency"][:, None], pc.Thermal(temperature=2e7, n_e=3e9)
    tail = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=20, n_e=1e6, variable="kinetic") * pc.LossCone(
        angle=1.2, width=0.2
    )
    expected = pc.ray(
        nu, 180, corona + tail, 1e9, background=pc.free_free(nu, 180, corona, **medium), coupling="weak", **medium
    )
    assert status == 0
    assert_allclose(rows["flux_V"], expected.V * 1e18 / 1.495978707e13**2 * 1e19, rtol=1e-6)


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("ray --length 1e30", "flux_I"),
        ("spectrum --depth 1e30", "flux_density"),
        ("spectrum --depth 1e30 --angle 1 --polarization X", None),
    ],
)
def test_a_black_body_in_kelvin_and_jansky(cli, line, column):
    options = "--B 100 --temperature 1e10 --nu-min 1e9 --nu-max 1e10 --area 1e20 --distance-pc 10"
    rows = table(cli(f"{line} {options} --brightness-temperature --points 2")[1])
    assert_allclose(rows["brightness_temperature"], 1e10, rtol=1e-9)
    if column:
        assert_allclose(rows[column][0], 2 * 1.380649e-6 / 29.9792458**2 * 1e20 / 3.08567758e19**2 * 1e23, rtol=1e-8)


def test_a_spectrum_of_positrons_in_a_plasma(cli):
    line = "spectrum --B 100 --power-law 3 2 inf --gamma-cut 9 --steps --particle positron --beam 1 0.5 --angle 1"
    rows = table(cli(f"{line} --plasma-density 1e9 --polarization V --points 3 --nu-min 1e9 --nu-max 1e10")[1])
    law = pc.PowerLaw(index=3, gamma_min=2, gamma_max=np.inf, gamma_cut=9, steps=True, particle="positron")
    options = {"angle": 1, "polarization": "V", "plasma_density": 1e9}
    expected = pc.absorption(rows["frequency"], 100, law * pc.Beam(angle=1, width=0.5), **options)
    assert_allclose(rows["absorption"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2\n3 4\n", "", "--cell-columns"),
        ("length B\n1 2\n3 -4\n", "", "line 3: B must be"),
        ("length B\n1 2\n-3 4\n", "", "line 3: length must be"),
        ("length B\n1 2\n", "--B 3", "B is given twice"),
        ("length n_e\n1 2\n", "", "give a column B"),
        ("length B (T)\n1 2\n", "", "B is in t"),
        ("length B angle[deg]\n1 2 3\n", "", "name it angle_deg"),
        ("length B index\n1 2 3\n", "", "needs a column gamma_min"),
        ("length B\n1 2\n", "--area 1", "needs both --area and a --distance"),
        ("length B\n1 2\n", "--steps", "would have no effect"),
        ("length B\n1 2\n", "--output cells.txt", "is the input"),
    ],
)
def test_a_mistake_gets_one_line(cli, text, options, message):
    Path("cells.txt").write_text(text)
    status, out, error = cli(f"ray cells.txt --theta-e 1 {options}")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
