"""The exported file: its parts, and the flags of old codes."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import legacy
from pycyclo.bindings.library import PARTS

pytestmark = pytest.mark.thorough

CALLER = """
      DOUBLE PRECISION F(2), P(2), E(5, 2), A(5, 2), PAR(2)
      REAL Q
      DATA F /4D13, 5D13/, PAR /4D0, 1D-1/
      CALL CYCLO_{name}_ARRAY(2, F, 1D7, 5D-1, 2, P, I)
      CALL CYCLO_{name}_REAL(1.5, 0.5, 2, Q, J)
      K = 0
      {more}
      PRINT *, P(2), Q, I + J + K
      END
"""
POPULATION = "CALL CYCLO_POPULATION_ANGLE(2,F,1D7,3,2,PAR,1D0,1D0,0,E,A,K)\n      PRINT *, E(3, 2)"


def expected(name):
    return [
        getattr(legacy, f"cyclo_{name}")(5e13, 1e7, 0.5, 2)[0],
        getattr(legacy, f"cyclo_{name}_real")(1.5, 0.5, 2)[0],
        0,
    ]


@pytest.fixture(scope="module")
def paper(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    run("pycyclo", "export", ".", "--parts", "paper", cwd=folder)
    (folder / "old.f").write_text(CALLER.format(name="POWER_FIT", more=""))
    return folder


def test_the_papers_part_holds_its_products_alone(paper):
    entries = re.findall(r"^pure subroutine cyclo_(\w+?)(?:_array|_real)?\(", (paper / "cyclo.f90").read_text(), re.M)
    assert set(entries) == {"power_fit", "cross_section_fit", "thermal_table", "thermal_fit"}
    assert set(re.findall(r"cyclo_c_(\w+)", (paper / "cyclo.h").read_text())) == set(entries)


@pytest.mark.parametrize("part", PARTS)
def test_each_part_stands_alone(cli, run, tmp_path, part):
    assert cli(f"export . --parts {part}")[0] == 0
    run("gfortran", "-std=f2008", "-c", "cyclo.f90", cwd=tmp_path)
    run("cc", "-Wall", "-Werror", "-fsyntax-only", "cyclo.h", cwd=tmp_path)
    assert f"module {PARTS[part][0]}" in (tmp_path / "cyclo.f90").read_text()


@pytest.mark.parametrize("flags", ["-fdefault-real-8 -fdefault-double-8", "-freal-4-real-8 -finit-local-zero -ff2c"])
def test_entry_points_take_the_callers_kinds(run, paper, tmp_path, flags):
    run("gfortran", *flags.split(), paper / "cyclo.f90", paper / "old.f", "-o", "old", cwd=tmp_path)
    assert_allclose(np.array(run(tmp_path / "old", cwd=tmp_path).split(), float), expected("power_fit"), rtol=1e-6)


def test_the_whole_file_with_long_reals_and_integers(cli, run, tmp_path):
    cli("export .")
    (tmp_path / "old.f").write_text(CALLER.format(name="POWER", more=POPULATION))
    run("gfortran", "-fdefault-real-8", "-fdefault-integer-8", "cyclo.f90", "old.f", "-o", "old", cwd=tmp_path)
    circular = pc.emissivity(5e13, 1e7, pc.Kappa(kappa=4, width=0.1), angle=1, polarization="V")
    printed = np.array(run(tmp_path / "old", cwd=tmp_path).split(), float)
    assert_allclose(printed, [circular, *expected("power")], rtol=1e-6)


@pytest.mark.parametrize(
    ("flag", "advice"),
    [
        ("-Ofast", "by_itself_without_ofast"),
        ("-ffast-math", "by_itself_without_ofast"),
        ("-ffinite-math-only", "by_itself_without_ofast"),
        ("-fno-automatic", "by_itself_without_no_automatic"),
        ("-freal-8-real-16", "use_fdefault_flags"),
    ],
)
def test_harmful_flags_stop_the_build_with_advice(run, paper, tmp_path, flag, advice):
    assert advice in run("gfortran", flag, "-fmax-errors=1", "-c", paper / "cyclo.f90", cwd=tmp_path, status=1)


def test_the_two_step_build_takes_those_flags(run, exported, tmp_path):
    (tmp_path / "old.f").write_text(CALLER.format(name="POWER", more=""))
    run("gfortran", "-Ofast", "-fno-automatic", "old.f", exported / "cyclo.o", "-o", "old", cwd=tmp_path)
    assert_allclose(np.array(run(tmp_path / "old", cwd=tmp_path).split(), float), expected("power"), rtol=1e-6)


def test_long_input_needs_no_large_stack(run, root, exported, tmp_path):
    run("gfortran", root / "tests/builds/long_input.f90", exported / "cyclo.o", "-o", "long", cwd=tmp_path)
    assert run("sh", "-c", "ulimit -s 256 && ./long", cwd=tmp_path) == "all hold\n"
