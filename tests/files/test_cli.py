"""The commands spectrum, validate and crosscheck."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED, PAPER_ABSORPTION


def table(text):
    return np.genfromtxt([line for line in text.splitlines() if line[0] != "#"], delimiter=",", names=True)


def test_a_thermal_spectrum(cli):
    assert cli("spectrum --kT-keV 50 --B 1e7 --n-e 1e15 --output out.csv") == (0, "", "")
    text = Path("out.csv").read_text()
    rows = table(text)
    assert rows.dtype.names == ("frequency", "emissivity", "absorption")
    expected = pc.coefficients(rows["frequency"], 1e7, pc.Thermal(kT_keV=50, n_e=1e15))
    assert_allclose([rows["emissivity"], rows["absorption"]], expected, rtol=1e-9)
    assert rows["emissivity"][-1] < 1e-3 * rows["emissivity"].max() > 1e-3 * rows["emissivity"][0]
    assert all(word in text for word in ("# kT_keV = 50", "# B = 1", "erg/s/cm^3/Hz/sr"))


def test_a_slab_against_wavelength(cli):
    _, out, _ = cli(
        "spectrum --kT-keV 10 --B 3e7 --angle-deg 60 --polarization x --size-parameter 1e5 "
        "--wavelength-min 4000 --wavelength-max 8000 --points 11"
    )
    rows = table(out)
    assert_allclose(rows["wavelength"], np.geomspace(4000, 8000, 11))
    slab = pc.slab(
        1e8 * LIGHT_SPEED / rows["wavelength"], 3e7, pc.Thermal(kT_keV=10), angle=np.pi / 3, size_parameter=1e5
    )
    assert_allclose([rows["intensity"], rows["linear"], rows["circular"]], [slab.intensity["X"], *slab[1:]], rtol=1e-9)


def test_populations_add_up(cli):
    Path("tail.csv").write_text("dN/dgamma;Gamma\n0,01;30\n1;3\n")
    _, out, _ = cli("spectrum --B 100 --n-e 2 --kappa 4 0.1 --power-law -1 2 9 0.5 --tabulated tail.csv --points 5")
    rows = table(out)
    parts = (
        pc.Kappa(kappa=4, width=0.1, n_e=2),
        pc.PowerLaw(index=-1, gamma_min=2, gamma_max=9, n_e=0.5),
        pc.Tabulated([3, 30], [1, 0.01]),
    )
    assert_allclose(rows["emissivity"], pc.emissivity(rows["frequency"], 100, sum(parts)), rtol=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("spectrum --kT-keV 5", "--B"),
        ("spectrum --B 1", "give the electrons"),
        ("spectrum --B -1e3 --kT-keV 5", "B must be from 0"),
        ("spectrum --B nan --kT-keV 5", "not nan"),
        ("spectrum --B 1 --kT-keV five", "invalid float"),
        ("spectrum --B 1 --kT-keV 5 --points 0", "--points"),
        ("spectrum --B 1 --kT-keV 5 --points 99999999999", "--points"),
        ("spectrum --B 1 --kT-keV 5 --nu-min 9 --nu-max 1", "range is empty"),
        ("spectrum --B 1 --kT-keV 5 --polarization V", "needs an angle"),
        ("spectrum --B 1 --kT-keV 5 --output nowhere/out.csv", "cannot write"),
        ("spectrum --B 1 --kappa 4", "--kappa takes KAPPA WIDTH"),
        ("spectrum --B 1 --tabulated missing.txt", "missing.txt: No such file"),
        ("tables --harmonics 0", "from 1 to 20"),
        ("export out --tables nowhere", "cannot read the table"),
    ],
)
def test_a_mistake_gets_one_line(cli, line, message):
    status, out, error = cli(line)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert not list(Path().iterdir())


def test_a_warning_gets_one_line(cli):
    status, _, error = cli("spectrum --B 1 --kT-keV 5 --n-e 1e10")
    assert (status, error.count("\n")) == (0, 1)
    assert "vacuum" in error


@pytest.mark.parametrize("command", ["spectrum", "ray", "validate", "tables", "crosscheck", "export"])
def test_help(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert f"usage: pycyclo {command}" in out


def test_validate(cli):
    status, out, error = cli("validate")
    assert (status, error) == (0, "")
    assert out.splitlines()[-1].startswith("all checks hold")
    assert all(
        name in out
        for name in (
            "fig. 1",
            "Larmor",
            "fig. 2",
            "fig. 4",
            "power_fit",
            "thermal_table",
            "thermal_fit",
            "Kronig",
            "cold limit",
        )
    )


def test_crosscheck_reads_our_own_spectrum(cli):
    cli("spectrum --kT-keV 50 --B 1e7 --n-e 1e15 --points 30 --output out.csv")
    line = "crosscheck out.csv --quantity absorption --units cgs --kT-keV 50 --B 1e7 --n-e 1e15"
    assert cli(f"{line} --all-harmonics --tolerance 1e-4")[0] == 0
    assert cli(line)[0] == 1  # Ten harmonics are not the spectrum.


@pytest.mark.parametrize(
    ("factor", "status", "phrase"),
    [(1, 0, "PASS"), (2 * np.pi, 1, "close to 2 pi"), (1 / 12.5, 1, "close to 1/(4 pi)")],
)
def test_crosscheck_names_a_constant_factor(cli, factor, status, phrase):
    s = np.linspace(1.3, 3.2, 25)
    sigma = pc.mm03.cross_section_fit(s * pc.cyclotron_frequency(1), 1, beta=0.5, harmonics=2) / PAPER_ABSORPTION
    np.savetxt("theirs.txt", np.column_stack([s, factor * sigma]))
    found, out, _ = cli(
        "crosscheck theirs.txt --quantity cross-section --units paper --columns S,value --beta 0.5 --n 2"
    )
    assert found == status
    assert phrase in out


def test_crosscheck_points_at_the_worst_line(cli):
    s = np.linspace(1.5, 2.5, 9)
    j = pc.emissivity(s * pc.cyclotron_frequency(50), 50, pc.Thermal(theta_e=0.05), harmonics=2)
    j[4] = 0
    np.savetxt("theirs.txt", np.column_stack([s, j]), header="S VALUE")
    status, out, _ = cli("crosscheck theirs.txt --quantity emissivity --units cgs --theta 0.05 --n 2 --B 50")
    assert status == 1
    assert "line 6: nu/nu_b = 2," in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--units paper", "give --columns"),
        ("--units paper --columns s,value", "has 2 names, but line 1 has 3"),
        ("--units paper --columns s,speed,value", "unknown name 'speed'"),
        ("--units cgs --columns s,beta,value", "the field is needed"),
        ("--units paper --columns s,skip,value", "exactly one of: beta, gamma, momentum"),
        ("--units paper --columns beta,s,value", "line 1: beta must be from"),
        ("--units paper --columns s,beta,value --n 1", "no point can be compared"),
    ],
)
def test_crosscheck_mistakes(cli, options, message):
    Path("theirs.txt").write_text("9 0.5 0\n")
    status, _, error = cli(f"crosscheck theirs.txt --quantity power {options}")
    assert status == 2
    assert message in error


def test_repeated_temperatures_add_up_and_a_dash_is_standard_output(cli):
    status, printed, _ = cli("spectrum --B 100 --theta-e 0.1 --theta-e 1 --points 3 --output -")
    assert (status, printed.count("# electrons: Thermal")) == (0, 2)


def test_a_bad_seed_is_refused_at_once(cli):
    assert cli("validate --seed -1") == (2, "", "pycyclo validate: error: --seed must be 0 or more, not -1\n")


@pytest.mark.parametrize("header", ["log10_gamma log10_N", "# log(gamma) log(N)", "gamma lg_N", "log gamma  log N"])
def test_logarithms_are_not_read_as_values(cli, tmp_path, header):
    (tmp_path / "logs.txt").write_text(f"{header}\n2 5\n3 3\n4 1\n")
    status, _, error = cli("spectrum --B 1 --tabulated logs.txt")
    assert status == 2
    assert "logarithms" in error


@pytest.mark.parametrize(("target", "redirection"), [("/dev/stdout", ""), ("/dev/fd/3", "3>&1"), ("log", "")])
def test_an_open_stream_is_added_to(run, tmp_path, target, redirection):
    (tmp_path / "log").write_text("before\n")
    command = f"pycyclo spectrum --B 1 --theta-e 1 --points 2 --output {target} {redirection}"
    run("sh", "-c", f"{{ {command}; echo after; }} >> log", cwd=tmp_path)
    lines = (tmp_path / "log").read_text().splitlines()
    assert (lines[0], lines[-4], lines[-1]) == ("before", "frequency,emissivity,absorption", "after")


@pytest.mark.parametrize(
    ("name", "cause"), [("kept", "read-only"), ("loop", "symbolic links"), ("input", "is the input")]
)
def test_output_destroys_nothing(cli, tmp_path, name, cause):
    for file in ("kept", "input"):
        (tmp_path / file).write_text("2 1\n3 1\n")
    (tmp_path / "kept").chmod(0o444)
    (tmp_path / "loop").symlink_to("loop")
    status, _, error = cli(f"spectrum --B 100 --tabulated input --points 2 --output {name}")
    assert (status, len(error.splitlines())) == (2, 1)
    assert cause in error
    assert (tmp_path / "kept").read_text() == (tmp_path / "input").read_text() == "2 1\n3 1\n"


@pytest.mark.parametrize(("command", "column"), [("spectrum", "intensity"), ("ray", "I")])
def test_continuous_harmonics(cli, command, column):
    source = "--B 200 --theta-e 0.05 --angle 1 --plasma-density 1e9 --nu-min 2e9 --nu-max 6e9 --length 1e9"
    _, out, _ = cli(f"{command} {source} --harmonics continuous")
    assert "harmonics = continuous" in out
    rows, options = table(out), {"angle": 1, "plasma_density": 1e9, "harmonics": "continuous"}
    assert_allclose(rows[column], pc.intensity(rows["frequency"], 200, pc.Thermal(theta_e=0.05), 1e9, **options), 1e-5)
    assert "stands alone" in cli(f"spectrum {source} --harmonics continuous 3")[2]
