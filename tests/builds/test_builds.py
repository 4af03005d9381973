"""The library without Python: from Fortran 77, modern Fortran and C, and with run-time checks."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.engine.core import BUILDS

pytestmark = pytest.mark.thorough


def assert_spectrum(output):
    nu = 4e13 * np.arange(1, 6)
    expected = [nu, *pc.coefficients(nu, 1e7, pc.Thermal(theta_e=0.1, n_e=1e15)), pc.power(nu, 1e7, beta=0.5)]
    assert_allclose(np.loadtxt(output.splitlines()).T, expected, rtol=1e-10)


def test_fortran_77_with_the_exported_file(run, root, exported, tmp_path):
    run("gfortran", "-O2", exported / "cyclo.o", root / "examples/legacy.f", "-o", "legacy", cwd=tmp_path)
    assert_spectrum(run(tmp_path / "legacy", cwd="/"))


def expected_of_cells():
    kappa, plasma = pc.Kappa(kappa=[4, 5], width=[0.5, 2], n_e=[5, 7]), {"plasma_density": [1e10, 2e10]}
    source, path = (6e9, [1e3, 2e2], kappa), {"length": [1e9, 2e9], "angle": [1, 2], "azimuth": [0, 0.5]}
    thermal, light = pc.Thermal(theta_e=[1e-3, 2e-3], n_e=[5, 7]), pc.ray(*source, **path)
    return [
        pc.stokes_coefficients(*source, angle=[1, 2]).rho_Q[1],
        pc.stokes_coefficients(*source, angle=[1, 2]).alpha_V[1],
        pc.ray(*source, **path | {"length": [1e9, 0]}).V,
        light.U,
        light.Q,
        pc.legacy.cyclo_waves(6e9, 1e3, 1e10, 1)[1],
        pc.absorption(*source, angle=[1, 2], polarization="X", **plasma)[1],
        pc.ray(*source, **path, **plasma, coupling="weak").V,
        pc.emissivity(*source, **plasma)[1],
        pc.free_free(*source[:2], thermal, angle=[1, 2], **plasma).emissivity["O"][1],
        pc.free_free(*source[:2], thermal, **plasma).absorption[1],
        pc.ray(*source, position=[1e9, 2e9], angle=[1, 2], **plasma, coupling="weak", emerge="circular").V,
    ]


def test_c_reaches_every_entry_point(run, root, exported, tmp_path):
    source = root / "tests/builds/entry_points.c"
    declared = set(re.findall(r"cyclo_c_\w+", (exported / "cyclo.h").read_text()))
    assert declared == set(re.findall(r"cyclo_c_\w+", source.read_text()))
    run("cc", "-Wall", "-Werror", "-c", f"-I{exported}", source, cwd=tmp_path)
    run("gfortran", "entry_points.o", exported / "cyclo.o", "-o", "entry_points", cwd=tmp_path)

    photon, thermal, law = (
        (6e9, 1e3),
        pc.Thermal(theta_e=0.1, n_e=5),
        pc.PowerLaw(index=3, gamma_min=2, gamma_max=9, n_e=5),
    )
    one, kernel = {"beta": 0.6, "harmonics": 3}, pc.Kernel([4e9, 5e9, 7e9], [0.5, 0.7, 1.1], 1e3)
    expected = [pc.power(*photon, rtol=1e-6, **one), pc.cross_section(*photon, rtol=1e-6, **one)]
    expected += [pc.mm03.power(*photon, alpha=0.01, **one), pc.mm03.cross_section(*photon, alpha=0.01, **one)]
    expected += [pc.mm03.power_fit(*photon, **one), pc.mm03.cross_section_fit(*photon, **one)]
    expected += [
        pc.absorption(*photon, thermal, rtol=1e-6),
        pc.mm03.thermal_table(*photon, thermal),
        pc.mm03.thermal_fit(*photon, thermal),
    ]
    expected += [pc.absorption(*photon, law), pc.intensity(*photon, law, 1e9)]
    expected.append(pc.absorption(*photon, law, angle=1, polarization="O"))
    with pytest.warns(pc.AccuracyWarning, match="strong Faraday rotation"):
        expected.append(pc.intensity(*photon, law, 1e9, angle=1, polarization="V"))
    expected += [kernel.power[2, 0], kernel.emission_matrix[1, 1], kernel.absorption_matrix[0, 1], *expected_of_cells()]
    pairs = pc.Thermal(theta_e=0.1, n_e=2) + pc.Thermal(theta_e=0.2, particle="positron")
    expected.append(pc.intensity(*photon, pairs, 1e13, angle=1, polarization="V"))
    logarithmic, light = pc.Kernel(kernel.nu_edges, kernel.momentum, 1e3, order="log"), [1e-8, 2e-8]
    expected += [kernel.power[1, 1], kernel.at_field(1.1e3, nu_edges=[5e9, 6e9]).power[2, 0]]
    expected += [logarithmic.absorption([3, 2, 1])[1], logarithmic.rate_matrix(light)[1, 2], kernel.heating(light)[1]]
    expected += [
        pc.binned(kernel.nu_edges, 1e3, thermal).photons[1],
        pc.total_power(1e3, thermal),
        thermal.energy_density,
    ]
    expected.append(1)  # The vacuum fails in a dense cell.
    broken = pc.BrokenPowerLaw(index=2, index_above=3, gamma_min=2, gamma_break=5, gamma_max=9, n_e=5)
    expected += [pc.sphere(*photon, broken, radius=1e9, distance=1e20, redshift=0.1, doppler=2), broken(3)]
    rates = pc.Kernel(kernel.nu_edges, kernel.momentum, 1e3, order=2).rate_matrix(light, cooling=1e-9)
    expected += [kernel.weights[0], rates[1, 2], kernel.step([3, 2, 1], light, 10, cooling=1e-9).J[0]]
    assert_allclose(np.loadtxt(run(tmp_path / "entry_points", cwd=tmp_path).splitlines()), expected, rtol=1e-9)


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
@pytest.mark.parametrize(
    "command", [("gfortran", "-fopenmp", "modern.f90"), ("cc", "spectrum.c")], ids=["fortran", "c"]
)
def test_examples_with_the_installed_library(run, root, installed, tmp_path, command, static):
    query = ["pkg-config", "--cflags", "--libs", *["--static"] * static, "cyclo"]
    flags = run(*query, cwd=tmp_path, PKG_CONFIG_PATH=installed / "lib/pkgconfig").split()
    flags = [installed / "lib/libcyclo.a" if static and flag == "-lcyclo" else flag for flag in flags]
    run(*command[:-1], root / "examples" / command[-1], *flags, "-o", "example", cwd=tmp_path)
    assert_spectrum(run(tmp_path / "example", cwd=tmp_path, LD_LIBRARY_PATH="" if static else installed / "lib"))


def test_openmp_loops_give_the_serial_result(run, root, exported, tmp_path):
    run("gfortran", "-fopenmp", root / "tests/builds/threads.f90", exported / "cyclo.o", "-o", "threads", cwd=tmp_path)
    assert run(tmp_path / "threads", cwd=tmp_path, OMP_NUM_THREADS=8).split() == ["0", "differ"]


def test_no_status_and_no_option_is_dropped(run, root, exported, tmp_path):
    run("gfortran", f"-I{exported}", root / "tests/builds/statuses.f90", exported / "cyclo.o", cwd=tmp_path)
    assert run("./a.out", cwd=tmp_path) == "all hold\n"


def test_modern_fortran_has_the_named_constants_of_c(run, exported, tmp_path):
    # C alone names the places in its arrays, which count from 0.
    places = re.compile(r"CYCLO_([IQVOX]|(J|ALPHA|RHO)_[IQV]|POLARIZATIONS|COEFFICIENTS)")
    named = {name: value for name, value in pc.compiled.constants().items() if not places.fullmatch(name)}
    lines = [f"print *, {name}" for name in named]
    (tmp_path / "named.f90").write_text("\n".join(["use cyclo", "implicit none", *lines, "end"]))
    run("gfortran", f"-I{exported}", "named.f90", exported / "cyclo.o", cwd=tmp_path)
    assert list(map(int, run("./a.out", cwd=tmp_path).split())) == list(named.values())


def test_a_build_with_bounds_checks_and_traps(run, root, tmp_path):
    run("meson", "setup", "build", root, "--buildtype=debug", "-Dchecks=true", cwd=tmp_path)
    assert "the sweep holds" in run("meson", "test", "-C", "build", "--verbose", cwd=tmp_path)
    # In this build, any use of a variable that was never set raises a trap.
    sources = root / "tests/builds/traps.f90", "build/fortran/libcyclo.a"
    run("gfortran", "-ffpe-trap=invalid,zero,overflow", *sources, "-o", "traps", cwd=tmp_path)
    assert "no trap" in run("./traps", 30, cwd=tmp_path)


@pytest.mark.parametrize(("program", "verdict"), [("sweep", "the sweep holds"), ("traps", "no trap")])
@pytest.mark.parametrize("library", ["-lcyclo", "-l:libcyclo.a"], ids=["fastest", "baseline"])
def test_a_release_build_raises_no_trap(run, root, installed, tmp_path, program, verdict, library):
    flags = "-ffpe-trap=invalid,zero,overflow", f"-I{installed}/include/cyclo", f"-L{installed}/lib", library
    run("gfortran", root / f"tests/builds/{program}.f90", *flags, "-o", program, cwd=tmp_path)
    assert verdict in run(tmp_path / program, 75, cwd=tmp_path, LD_LIBRARY_PATH=installed / "lib")


def test_the_baseline_build_passes_the_physics_tests(run, root, tmp_path):
    options = "-p", "no:cacheprovider", "-m", "not thorough"
    assert " passed" in run(
        "pytest", *options, root / "tests/physics", root / "tests/numerics", cwd=tmp_path, PYCYCLO_SIMD="baseline"
    )


def test_every_build_gives_the_same_results(run, root, tmp_path):
    script, used = (sys.executable, root / "tests/builds/every_path.py"), []
    for build in BUILDS:
        # A processor that cannot run a build takes the widest that it can.
        used.append(run(*script, build, cwd=tmp_path, PYCYCLO_SIMD=build).strip())
        assert used[-1] in (build, *used[-2:-1])
        found, baseline = (np.load(tmp_path / f"{name}.npy") for name in (build, "baseline"))
        assert np.all(found != 0)
        for ours, theirs, rtol in zip(baseline, found, (1e-4, 1e-8), strict=True):
            assert_allclose(ours, theirs, rtol=rtol)


def test_an_unknown_build_is_refused(run, tmp_path):
    refusal = run(sys.executable, "-c", "import pycyclo; pycyclo.power", cwd=tmp_path, status=1, PYCYCLO_SIMD="avx")
    assert "PYCYCLO_SIMD must be one of auto, baseline, avx2, avx512" in refusal


@pytest.mark.parametrize(
    ("planted", "status", "verdict"),
    [
        ("", 0, "PASS"),
        ("VALUE = VALUE*12.566", 1, "close to 4 pi"),
        ("IF (N .EQ. 7 .AND. S .GT. 8) VALUE = 2*VALUE", 1, "FAIL"),
    ],
)
def test_the_cross_check_with_a_stand_in(run, root, exported, tmp_path, planted, status, verdict):
    kit = root / "examples/crosscheck"
    (tmp_path / "stand_in.f").write_text(
        (kit / "stand_in.f").read_text().replace("      END", f"      {planted}\n      END")
    )
    run("gfortran", kit / "driver.f", "stand_in.f", exported / "cyclo.o", "-o", "driver", cwd=tmp_path)
    (tmp_path / "out.txt").write_text(run(tmp_path / "driver", cwd=tmp_path))
    assert verdict in run(
        "pycyclo", "crosscheck", "out.txt", "--quantity=power", "--units=paper", cwd=tmp_path, status=status
    )


def test_the_template_for_old_names(run, root, exported, tmp_path):
    (tmp_path / "old.f").write_text("      PRINT *, OLDEMI(10.0, 51.099895)\n      END\n")
    run("gfortran", "old.f", root / "examples/crosscheck/old_names.f", exported / "cyclo.o", "-o", "old", cwd=tmp_path)
    assert float(run(tmp_path / "old", cwd=tmp_path)) == pytest.approx(1.94942e-3 / (4 * np.pi**2), rel=1e-4)


def test_the_build_does_not_use_the_python_on_the_path(run, root, tmp_path):
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "python3").chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    run("meson", "setup", "build", root, cwd=tmp_path, PATH=path)
    run("ninja", "-C", "build", "tables/cyclo_gauss_data.f90", "fortran/cyclo.h", cwd=tmp_path, PATH=path)
    assert "cyclo_c_thermal" in (tmp_path / "build/fortran/cyclo.h").read_text()
