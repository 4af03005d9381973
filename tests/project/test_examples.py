"""The Python examples."""

import runpy
import sys

import dask
import matplotlib as mpl
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.constants import ELECTRON_MASS


@pytest.fixture
def example(root):
    return lambda name: runpy.run_path(str(root / "examples" / f"{name}.py"))


def test_electrons_relax_to_a_maxwellian(example):
    code = example("thermalisation")
    kernel, (first, *_, last) = code["KERNEL"], code["evolve"]()
    gas = code["maxwellian"](last)
    thermal = gas(kernel.gamma)
    bulk = thermal > 1e-3 * thermal.max()
    assert np.abs(first.N / thermal - 1)[bulk].max() > 5
    assert_allclose(last.N[bulk], thermal[bulk], rtol=0.03)
    assert_allclose(kernel.weights @ last.N, kernel.weights @ first.N, rtol=1e-10)
    assert_allclose(code["energy"](last), code["energy"](first), rtol=1e-10)
    assert_allclose(last.J[20:35], 2 * ELECTRON_MASS * gas.theta_e * kernel.nu[20:35] ** 2, rtol=0.03)


def test_a_supernova_s_radius_and_field_are_recovered(example):
    code = example("supernova")
    best, errors, _ = code["fit"](*code["simulate"]())
    assert (np.abs(best - code["TRUTH"]) < 3 * errors).all()
    assert errors.max() < 0.3


@pytest.mark.parametrize("name", ["cyclotron_humps", "flare_fit"])
def test_the_fit_recovers_the_simulated_parameters(example, name):
    code = example(name)
    values, errors, *_ = code["fit"](*code["simulate"]())
    assert np.all(np.abs(values - code["TRUTH"]) < 4 * errors)
    assert np.all(errors < 0.02 * values)


@pytest.mark.thorough
def test_harmonics_trap_the_fit_and_the_continuous_model_frees_it(example):
    code = example("flare_starts")
    lines, continuous = (code["fits"](*code["simulate"](), harmonics)[0] for harmonics in (None, "continuous"))
    assert np.sum(np.abs(lines / code["TRUTH"][0] - 1) < 0.05) <= 2
    assert_allclose(continuous, code["TRUTH"][0], rtol=0.01)


def test_the_polar_s_fit_reads_a_file_per_angstrom(example, tmp_path):
    code = example("cyclotron_humps")
    np.savetxt(tmp_path / "polar.txt", np.transpose(code["simulate"]([57, 5, 65, 3])))
    assert code["fit"](*code["read"](tmp_path / "polar.txt")).values[0] == pytest.approx(57, rel=0.01)
    np.savetxt(tmp_path / "nanometres.txt", np.transpose(code["simulate"]()) / [10, 1, 1])
    with pytest.raises(SystemExit, match="in angstrom"):
        code["read"](tmp_path / "nanometres.txt")


@pytest.mark.thorough
def test_a_dask_cluster_gives_the_direct_result(example, run, root, tmp_path):
    field, theta, density = dask.compute(*example("dask_snapshot")["snapshot"](100), scheduler="synchronous")
    expected = pc.emissivity(230e9, field, pc.Thermal(theta_e=theta, n_e=density)).mean()
    assert_allclose(
        float(run(sys.executable, root / "examples/dask_snapshot.py", cwd=tmp_path).split()[0]), expected, rtol=1e-9
    )


@pytest.mark.thorough
def test_a_dask_cluster_gives_the_same_image(run, root, tmp_path):
    for name, extra in (("alone", []), ("cluster", ["--dask"])):
        script = root / "examples/flow_image.py", "--pixels", 22, "--save", name, *extra
        run(sys.executable, *script, cwd=tmp_path, MPLBACKEND="agg")
    alone, cluster = (np.load(tmp_path / f"{name}.npy") for name in ("alone", "cluster"))
    assert alone.shape == (4, 22, 22)
    assert np.array_equal(alone, cluster)
    assert np.all(alone[0] > np.linalg.norm(alone[1:], axis=0))


@pytest.mark.parametrize("degrees", [40, 80])
def test_the_rays_fill_the_accretion_column(example, degrees):
    code = example("accretion_column")
    height, length, area = code["rays_through"](np.radians(degrees))
    assert_allclose(
        (area * length[..., 0]).sum() * height.shape[-1], np.pi * code["RADIUS"] ** 2 * code["HEIGHT"], 0.04
    )
    assert_allclose(np.average(height.mean(axis=-1), weights=area * length[..., 0]), 0.5)


def test_a_sunspot_is_opaque_in_both_modes_then_in_one_then_in_neither(example):
    code = example("sunspot")
    temperature, circular = code["observe"]([3e9, 9e9, 17e9], 12 * code["MM"])
    assert_allclose(temperature[0], code["TEMPERATURE"][-1], rtol=0.01)
    assert abs(circular[0]) < 0.01
    assert circular[1] > 0.8
    assert temperature[2] < 5e4


@pytest.mark.thorough
def test_each_kind_of_the_papers_figures_has_its_curves(example):
    mpl.use("agg")
    code = example("paper_figures")
    calls = ("two_methods",), ("cyclotron_limit",), ("directed_absorption",), ("kirchhoff",), ("electron_lines", 0.3)
    for name, *arguments in (*calls, ("thermal_lines", 0.511, 15.3, 153)):
        figure = code[name](*arguments)
        assert all(axes.lines and np.isfinite(axes.lines[0].get_ydata()).any() for axes in figure.axes)
        code["plt"].close(figure)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("script", "count"), [("paper_figures", 11), ("headline", 1), ("flare_fit", 1), ("sunspot", 1)]
)
def test_figures_are_drawn(run, root, tmp_path, script, count):
    run(sys.executable, root / "examples" / f"{script}.py", tmp_path, cwd=tmp_path, MPLBACKEND="agg")
    assert sum(path.stat().st_size > 5000 for path in tmp_path.glob("*.png")) == count
