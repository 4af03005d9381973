"""The command ray, and what it shares with spectrum."""

import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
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
    assert (status, error) == (0, "pycyclo ray: warning: cells.csv: these columns are not used: zone\n")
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
        ("length B (s)\n1 2\n1 -2\n", "", "line 3: B must be"),
        ("length [a.u.] B\n1 2\n", "", "length is in a.u."),
        ("length B [kg]\n1 2\n", "", "B is in kg, and must be convertible to G"),
        ("length B angle_deg [rad]\n1 2 3\n", "", "its name says deg"),
        ("length B angle_deg\n1 2 3\n", "--cell-columns length,B,angle", "the header names column 3 angle_deg"),
        ("length B gamma_min\n1 2 3\n", "", "needs a column index"),
        ("length B n_e\n1 2 0\n1 NaN 1\n", "", "line 3: B must be"),
        ("length,B\n1,2\n1,\n", "", "but is empty, masked or NaN"),
        ("length B\n1 2\n", "--cell-lines 3 2", "a first and a last"),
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


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("length B\n" + "".join(f"{2**k}e6 {2**k}\n" for k in range(12)), "", 12),
        ("z length\n" + "".join(f"{k} {2**k}e6\n" for k in range(12)), "--B 100", 12),
        ("z length\n1 1e9\n2 1e9\n3 2e9\n4 4e9\n", "--B 100", 4),
        ("length\n1e9\n2e9\n", "--B 100", 2),
        ("B\n100\n50\n", "--length 1e9", 2),
    ],
)
def test_every_row_is_a_cell(cli, text, options, count):
    Path("cells.txt").write_text(text)
    status, out, _ = cli(f"ray cells.txt --theta-e 1 --points 2 --nu-min 1e10 --nu-max 2e10 {options}")
    assert status == 0
    assert f"{count} cells" in out


NAMES, UNITS = "length B angle n_e temperature", "[km] [T] [deg] [m^-3] [MK]"
ROWS = "10 0.1 60 1e15 200\n30 0.2 70 2e15 100\n"
CSV = ROWS.replace(" ", ",")
#: One medium, as spreadsheets and people save it.
FILES = {
    "in the header": "length [km] B(z) [T] angle[°] n_e [# m^-3] temperature (MK)\n" + ROWS,
    "on their own line": f"{NAMES}\n{UNITS}\n{ROWS}",
    "above the names": f"# {UNITS}\n# {NAMES}\n{ROWS}",
    "above a rule": f"{NAMES}\n{UNITS}\n------ ---\n# run 7\n{ROWS}",
    "without brackets": f"{NAMES.replace(' ', ',')}\nkm,tesla,degrees,1/m3,MK\n{CSV}",
    "in a comment": f"{NAMES}  ! units: km, T, deg, m-3, MK\n{ROWS}",
    "with a word for no unit": "length skip B angle n_e temperature\n[km] none [T] [deg] [m^-3] [MK]\n"
    "10 1 0.1 60 1e15 200\n30 2 0.2 70 2e15 100\n",
    "in another order": f"# B [T]  length [km] angle [deg] temperature [MK] n_e [m^-3]\n{NAMES}\n{ROWS}",
    "below the rows": f"{NAMES}\n{ROWS}# length in km, B in T, angle in deg, n_e in m^-3, temperature in MK\n",
    "with pandas' index": f"index {NAMES}\n[] {UNITS}\n0 10 0.1 60 1e15 200\n1 30 0.2 70 2e15 100\n",
    "with an empty cell": f"{NAMES}\n{UNITS}\n{ROWS}5 1 NaN 0 NaN\n",
    "in words": f"# lengths in km, B in T\n# angle: degrees\n# n_e (m^-3)\n# temperature is in MK\n{NAMES}\n{ROWS}",
    "in units of": f"# length in units of km, B in T\n# angle - deg, n_e per m^3, temperature=MK\n{NAMES}\n{ROWS}",
    "joined by and": f"# length in km and B in T\n# angle in deg, n_e in m^-3 and temperature in MK\n{NAMES}\n{ROWS}",
    "in any unit of astropy": "# length in units of 100 km, B in 1e4 G, angle in arcmin, n_e in 10**9 cm**-3\n"
    f"{NAMES}\n0.1 0.1 3600 1 2e8\n0.3 0.2 4200 2 1e8\n",
    "after a word": f"# columns: {NAMES}\n# Units are km, T, deg, m^-3, MK\n{ROWS}",
    "in capitals": f"# LENGTH IN KM\nLENGTH B [T] ANGLE [DEG] N_E [m^-3] TEMPERATURE [MK]\n{ROWS}",
    "in CGS": "length [CM],B [g],angle_deg [°],n_e [# cm^-3],temperature [k]\n1e6,1e3,60,1e9,2e8\n3e6,2e3,70,2e9,1e8\n",
    "with no unit under a name that has one": "length B angle_deg n_e temperature\nkm T - m^-3 MK\n" + ROWS,
    "with notes": "skip,length (km),B (T),angle (deg),n_e (m⁻³),temperature (MK),skip\r\n"
    '"low, and #1",10,0.1,60,1e15,200,\r\n"two\r\nlines",30,0.2,70,2e15,100,NaN\r\n',
    "with tabs": "length (km)\tskip\tB (T)\tangle in degrees\tn_e (m-3)\ttemperature (MK)\n"
    "10\t\t0,1\t60\t1e15\t200\n30\t#N/A\t0,2\t70\t2e15\t100\n",
}


def check_medium(cli, name):
    status, out, error = cli(f"ray {name} --points 2 --nu-min 1e11 --nu-max 2e11")
    assert (status, "warning" in error) == (0, False)
    electrons = pc.Thermal(temperature=[2e8, 1e8], n_e=[1e9, 2e9])
    light = pc.ray([[1e11], [2e11]], [1e3, 2e3], electrons, [1e6, 3e6], angle=np.radians([60, 70]))
    assert_allclose(table(out)["I"], light.I, rtol=1e-8)
    return error


@pytest.mark.parametrize(
    "comment",
    [
        "# length km",
        "# cell length in km",
        "# column 1: length (km)",
        "# length = cell length [km]",
        "# unit of length: km",
        "# length_unit = km",
        "# length {km}",
        "# Model A (length in kilometres)",
        "C the length is given in km.",
        "length   : km,,,,",
    ],
)
@pytest.mark.parametrize("field", ["B tesla", "B (T)", "Magnetic field B in T / angle deg"])
def test_a_name_and_its_unit_count_anywhere_in_a_comment(cli, comment, field):
    names = "length B angle [deg] n_e [m^-3] temperature [MK]"
    Path("cells.txt").write_text(f"{comment}\n{names}\n{ROWS}# {field}\n")
    assert "note: cells.txt: a comment gave [k" in check_medium(cli, "cells.txt")


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_each_form_of_the_grammar_is_converted(cli, text):
    Path("cells.txt").write_bytes(text.encode())
    check_medium(cli, "cells.txt")


@pytest.mark.parametrize(
    "header",
    [
        "# ds[km] H[T] view[deg] ne[m-3] Te[MK]\n# a very quiet Sun atmosphere",
        "# cell size (km), mag field (T), view (deg), el density (m^-3), gas heat (MK)",
    ],
)
def test_a_header_of_other_names_keeps_its_units(cli, header):
    Path("cells.txt").write_text(f"{header}\n{ROWS}")
    check_medium(cli, f"cells.txt --cell-columns {NAMES.replace(' ', ',')}")


@pytest.mark.parametrize(
    "comment",
    [
        "n_e = 1e9 cm^-3 at the base",
        "loop length = 1e4 km",
        "B = 1 T at the base",
        "B = 1 [T]",
        "by G. Smith and T. Jones",
        "CGS units: cm, G, rad, cm^-3, K",
        "viewing angle = 1 deg",
        "B in CGS, length in cm",
        "B in G, length in cm, n_e in cm^-3, angle in rad, temperature in K",
    ],
)
def test_a_value_in_a_comment_is_no_unit(cli, comment):
    rows = f"1e6 1e3 {np.radians(60)} 1e9 2e8\n3e6 2e3 {np.radians(70)} 2e9 1e8\n"
    Path("cells.txt").write_text(f"# {comment}\n{NAMES}\n{rows}# {comment}.\n")
    check_medium(cli, "cells.txt")


@pytest.mark.parametrize("name", ["cells.ecsv", "cells.fits", "cells.hdf5"])
def test_the_tables_of_astropy(cli, name):
    cells = Table(np.loadtxt(ROWS.splitlines()), names=NAMES.split(), units=["km", "T", "deg", "m-3", "MK"])
    cells["skip"] = ["low", "high"]
    cells.write(name, **{"path": "cells", "serialize_meta": True} if name.endswith("5") else {})
    assert check_medium(cli, name) == ""
    Path(name).write_bytes(Path(name).read_bytes()[:150])
    assert cli(f"ray {name}")[0] == 2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cells.ecsv", {"serialize_method": "data_mask"}),
        ("cells.fits", {"serialize_method": "data_mask"}),
        ("cells.hdf5", {"path": "cells", "serialize_meta": True}),
    ],
)
def test_a_masked_value_is_never_used(cli, name, options):
    Table({"length": [1.0, 2.0], "B": MaskedColumn([2.0, 3.0], mask=[False, True])}).write(name, **options)
    status, _, error = cli(f"ray {name} --theta-e 1")
    assert status == 2
    assert "row 2: B must be" in error


def test_nor_is_one_whose_mask_is_a_column(cli):
    Table({"length": [1.0, 2.0], "B": [2.0, 3.0], "B.mask": [False, True]}).write("cells.hdf5", path="cells")
    assert "row 2: B must be" in cli("ray cells.hdf5 --theta-e 1")[2]


def test_a_unit_stays_with_a_column_that_an_option_renames(cli):
    Path("model.txt").write_text("# z [km]  T [K]  n_e [cm-3]\nz T n_e\n0 1e6 1e9\n1000 1e6 1e9\n")
    options = "--B 0 --free-free --points 1 --nu-min 1e10 --nu-max 1e10 --brightness-temperature"
    _, out, error = cli(f"ray model.txt --cell-columns height,temperature,n_e {options}")
    assert "warning: model.txt" not in error
    assert_allclose(table(out)["brightness_temperature"], 146.4, rtol=1e-3)


def test_a_unit_needs_astropy_only_if_it_changes_the_numbers(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    Path("cells.txt").write_bytes(FILES["in CGS"].encode())
    check_medium(cli, "cells.txt")
    Path("cells.txt").write_text(FILES["on their own line"])
    assert "install astropy" in cli("ray cells.txt")[2]


@pytest.mark.parametrize("header", ["position [km] B n_e", "# height in km\nheight B n_e"])
def test_an_atmosphere_from_the_top_down(cli, header):
    Path("model.txt").write_text(f"{header}\n30000 100 1e9\n10000 700 2e9\n0 2000 4e9\n")
    status, out, error = cli(
        "ray model.txt --temperature 2e6 --angle 1 --plasma-density 1e9 --emerge circular "
        "--points 3 --nu-min 4e9 --nu-max 2e10"
    )
    assert (status, "a comment gave [km]" in error) == (0, "#" in header)
    rows, corona = table(out), pc.Thermal(temperature=2e6, n_e=[4e9, 2e9, 1e9])
    medium = {"position": [0, 1e9, 3e9], "angle": 1, "plasma_density": 1e9, "emerge": "circular"}
    expected = pc.ray(rows["frequency"][:, None], [2000, 700, 100], corona, **medium)
    assert_allclose([rows[key] for key in "IQUV"], expected, rtol=1e-6, atol=1e-20)


def test_a_position_out_of_order_names_its_line(cli):
    Path("model.txt").write_text("position B\n0 100\n2e9 90\n1e9 80\n3e9 70\n")
    assert "line 4: position must be in rising or in falling order" in cli("ray model.txt --theta-e 1 --n-e 1")[2]


def test_beside_a_length_a_position_is_not_used(cli):
    Path("model.txt").write_text("position length B\n5 1e9 100\n1 1e9 90\n3 1e9 80\n")
    status, _, error = cli("ray model.txt --theta-e 1 --n-e 1 --points 2")
    assert (status, error) == (0, "pycyclo ray: warning: model.txt: these columns are not used: position\n")
