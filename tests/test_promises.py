"""Programs written for a release keep working, and what it stored still opens. data/released is from the releases."""

import inspect
import pickle
import pkgutil
import re
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc

RELEASED = Path(__file__).parent / "data/released"


def released(kind):
    return re.findall(rf"^{kind} (.*)", (RELEASED / "interface.txt").read_text(), re.MULTILINE)


@pytest.mark.parametrize("line", released("python"), ids=lambda line: line.partition("(")[0])
def test_python_names_and_arguments(line):
    name, bracket, arguments = line.partition("(")
    found = pkgutil.resolve_name(name)
    assert found is not None
    if bracket:
        old = inspect.signature(eval(f"lambda {arguments[:-1]}: 0")).parameters
        new = {key: it.replace(annotation=it.empty) for key, it in inspect.signature(found).parameters.items()}
        # An argument may gain a default.
        kept = [it for it in new.values() if it.name in old]
        assert [it.replace(default=it.empty) if old[it.name].default is it.empty else it for it in kept] == list(
            old.values()
        )
        assert all(it.default is not it.empty for it in new.values() if it.name not in old)
        # A new one may not take the place of an old one.
        places = [[it.name for it in them.values() if it.kind != it.KEYWORD_ONLY] for them in (old, new)]
        assert places[1][: len(places[0])] == places[0]


@pytest.mark.parametrize("line", released("flags"), ids=lambda line: line.split()[0])
def test_flags(cli, line):
    command, *flags = line.split()
    assert set(flags) <= set(re.findall(r"--[\w-]+", cli(f"{command} --help")[1]))


def test_fortran_and_c_entry_points(run, exported, tmp_path):
    source = re.sub(r" &\n *", " ", (exported / "cyclo.f90").read_text())
    assert [line for line in released("fortran77") if f"pure subroutine {line}" not in source] == []
    symbols = [f"{line.partition('(')[0]}_" for line in released("fortran77")]
    symbols += re.findall(r"cyclo_c_\w+", " ".join(released("c")))
    assert set(symbols) <= set(run("nm", "--defined-only", exported / "cyclo.o", cwd=tmp_path).split())
    # A prototype that differs from the header's is an error.
    checks = [f'_Static_assert({line}, "");' for line in released("enum")]
    (tmp_path / "old.c").write_text("\n".join(['#include "cyclo.h"', *released("c"), *checks]))
    run("cc", "-fsyntax-only", f"-I{exported}", "old.c", cwd=tmp_path)
    (tmp_path / "old.f90").write_text("".join(f"use cyclo, only: {name}\n" for name in released("use")) + "end\n")
    run("gfortran", "-fsyntax-only", f"-I{exported}", "old.f90", cwd=tmp_path)


@pytest.mark.filterwarnings("ignore:slab and intensity assume")
def test_pickles_open():
    *populations, kernel, both, out, function, error = pickle.loads((RELEASED / "objects.pickle").read_bytes())
    thermal = pc.Thermal(theta_e=0.1, n_e=5)
    assert populations == [
        thermal,
        pc.Thermal(kT_keV=[10, 20] * u.keV),
        pc.PowerLaw(index=3, gamma_min=2, gamma_max=9) + pc.Kappa(kappa=4, width=0.5),
        pc.Monoenergetic(momentum=1.5),
        pc.Tabulated([1, 2, 3], [0, 2, 1]),
    ]
    assert pc.absorption(6e9, 1e3, populations[1]).unit == 1 / u.cm
    assert_allclose(
        kernel.absorption_matrix, pc.Kernel([4e9, 5e9, 7e9], [0.5, 0.7, 1.1], 1e3).absorption_matrix, rtol=1e-3
    )
    assert_allclose(both, pc.coefficients(6e9, 1e3, thermal), rtol=1e-4)
    assert_allclose(out.circular, pc.slab(6e9, 1e3, thermal, 1e9, angle=1.0).circular, rtol=1e-4)
    assert (function, type(error)) == (pc.emissivity, pc.TableError)


@pytest.mark.parametrize(
    ("module", "function"),
    [
        ("_core", "instruction_set"),
        *((module, f"{verb}_threads") for module in ("_driver", "engine.driver") for verb in ("get", "set")),
        *(("reference.plasma", f"reference.{name}") for name in ("emissivity", "absorption")),
    ],
)
def test_a_pickled_function_opens_after_its_module_has_moved(module, function):
    stored = f"cpycyclo.{module}\n{function.rpartition('.')[2]}\n.".encode()
    assert pickle.loads(stored) is pkgutil.resolve_name(f"pycyclo.{function}")


def test_a_kernel_file_opens():
    stored = pc.Kernel.load(RELEASED / "kernel_format_1.npz")
    assert_allclose(stored.power, pc.Kernel([1e9, 4e9, 2e10], [0.5, 1, 2], 1e3, order=2).power, rtol=2e-4)
    assert stored.order == 2


def test_a_table_opens_and_gives_what_it_gave():
    assert_allclose(pc.mm03.power_fit(2.5e9, 1e3, beta=0.5, tables=RELEASED), 2.306902951060486e-19, rtol=1e-10)


def test_the_second_releases_pickles_open():
    *given, eight, light, collisions = (stored := pickle.loads((RELEASED / "objects_c584c3f.pickle").read_bytes()))[:8]
    options = {"gamma_cut": 9, "variable": "kinetic", "steps": True, "particle": "positron"}
    law, hot = pc.PowerLaw(index=3, gamma_min=2, gamma_max=np.inf, **options), pc.Thermal(theta_e=0.1, n_e=5)
    assert given == [
        law,
        law * pc.Beam(angle=1, width=0.5) + hot * pc.LossCone(angle=60 * u.deg, width=0.2),
        pc.Beam(angle=1, width=0.5),
        pc.Tabulated([1, 2, 3], [[0, 0], [2, 1], [1, 1]], pitch_cosine=[-1, 1], steps=True, particle="proton"),
        pc.Thermal(theta_e=np.ma.masked_equal([0.1, -1], -1), particle="proton"),
    ]
    assert_allclose(eight, pc.stokes_coefficients(6e9, 1e3, hot, angle=1), rtol=2e-4)
    assert_allclose(light, pc.ray(6e9, 1e3, hot, 1e9, angle=1, azimuth=0.3), rtol=2e-4)
    assert_allclose(collisions, pc.free_free(6e9, 1e3, hot, plasma_density=1e10), rtol=1e-9)
    assert stored[8:12] == [pc.ray, pc.stokes_coefficients, pc.free_free, pc.legacy.cyclo_cells]
    assert type(stored[12]) is pc.QuantumWarning


def test_the_third_releases_pickles_open():
    *given, refracted, warning, function = pickle.loads((RELEASED / "objects_466586b.pickle").read_bytes())
    assert given == [
        pc.Tabulated([1, 2, 3], [[0, 2, 1], [0, 4, 3]]),
        pc.Tabulated([1, 2], [[[1, 2], [3, 4]], [[4, 3], [2, 1]]] * u.cm**-3, pitch_cosine=[-1, 1]),
        pc.Thermal(theta_e=[0.1, 0], n_e=[1, 0]),
    ]
    fresh = pc.coefficients(6e9, 1e3, pc.Thermal(theta_e=0.1), plasma_density=1e10)
    assert_allclose([*refracted, refracted.index2], [*fresh, fresh.index2], rtol=2e-4)
    assert (type(warning), warning.count, function) == (pc.PlasmaWarning, 2, pc.portable.coefficients)


def test_what_the_fourth_release_stored_opens():
    kernel, bins, function = pickle.loads((RELEASED / "objects_1.2.0.pickle").read_bytes())
    fresh = pc.Kernel([1e9, 4e9, 2e10], [0, 0.5, 1, 2], 1e3, order="log")
    for stored in (kernel, pc.Kernel.load(RELEASED / "kernel_format_2.npz")):
        assert stored.order == "log"
        assert_allclose(stored.power, fresh.power, rtol=2e-4)
    assert_allclose(bins, function([4e9, 5e9, 7e9], 1e3, pc.Thermal(theta_e=0.1, n_e=5)), rtol=2e-4)


def test_what_the_fifth_release_stored_opens():
    law, both, zone, function = pickle.loads((RELEASED / "objects_1.3.0.pickle").read_bytes())
    assert law == pc.BrokenPowerLaw(index=2, index_above=3, gamma_min=2, gamma_break=10, gamma_max=100, n_e=5)
    assert both == 3 * law + pc.Thermal(theta_e=0.1)
    fresh = pc.Kernel([1e9, 4e9, 2e10], [0.5, 1, 2], 1e3).step([1, 2, 1], [0, 0], 1.0)
    assert_allclose([*zone.N, *zone.J], [*fresh.N, *fresh.J], rtol=1e-3)
    assert function is pc.sphere


@pytest.mark.parametrize(
    "line", ["spectrum --depth 1e9", "ray --length 1e9 --angle 1 --azimuth 0.3 --area 1e18 --distance-au 1"]
)
def test_a_csv_keeps_its_format(cli, tmp_path, line):
    cli(f"{line} --B 1e3 --theta-e 0.1 --points 3 --output new.csv")
    old, new = (path.read_text().splitlines() for path in (RELEASED / f"{line.split()[0]}.csv", tmp_path / "new.csv"))
    assert [old[0].split()[3:], *old[1:-3]] == [new[0].split()[3:], *new[1:-3]]
    assert_allclose(*(np.loadtxt(lines[-3:], delimiter=",") for lines in (new, old)), rtol=1e-4)
