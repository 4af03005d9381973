"""A warning says how many points it concerns, and which is the first. Likely mistakes get advice."""

import pickle
import re
import warnings

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc

B = 1e3
NU_B = pc.cyclotron_frequency(B)
HOT, DENSE = pc.Thermal(theta_e=0.1), pc.Thermal(theta_e=0.1, n_e=1e10)
#: A law this narrow cannot keep its tolerance, since its steps cancel its slope.
NARROW = {"index": 2, "gamma_min": 30, "steps": True, "n_e": 1e-10}


def only(call, category=pc.PycycloWarning):
    with pytest.warns(category) as caught:
        call()
    (found,) = caught
    return found.message


def corona(**path):
    field = np.array([[1000, 1000, 1000], [2000, 1000, 500], [1000, 1000, 1000], [2100, 1100, 600]])
    return pc.ray(5e9, field, pc.Thermal(temperature=2e6, n_e=1e9), angle=1.4, plasma_density=1e9, **path)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: pc.emissivity([1e11, 3e9, 1e11, 4e9], B, DENSE), (2, 4, (1,))),
        (lambda: pc.intensity([1e11, 3e9], B, DENSE, [[1e5], [1e6], [1e7]]), (3, 6, (0, 1))),
        (lambda: pc.emissivity([3e19, 4e19, 5e19], [[1e9], [1e13]], HOT), (3, 6, (1, 0))),
        (lambda: pc.power([1e25, 2e25], 1e7, gamma=[[10.5], [1e7]], smooth=True), (2, 4, (1, 0))),
        (lambda: pc.power(NU_B * np.array([10.03, 10.04, 100]), B, gamma=10), (1, 3, (2,))),
        (lambda: pc.mm03.power_fit([1e19, 2e19], [1e9, 1e13], beta=0.5), (1, 2, (1,))),
        (lambda: pc.free_free([1e9, 2e9], 1.0, pc.Thermal(theta_e=[[0.01], [0.2]])), (2, 4, (1, 0))),
        (lambda: pc.stokes_coefficients([2 * NU_B, NU_B], B, pc.Thermal(theta_e=0), angle=1), (1, 2, (1,))),
        (lambda: pc.ray([[1e11], [3e9]], B, DENSE, [1e5, 1e5, 1e5]), (3, 6, (1, 0))),
        (lambda: corona(length=1e9), (2, 4, (1,))),
    ],
)
def test_the_count_and_the_first_point(call, expected):
    found = only(call)
    count, total, index = expected
    assert (found.count, found.total, found.index) == expected
    assert str(found).endswith(f"[{count} of {total} points, first at index {index if index[1:] else index[0]}]")
    assert vars(pickle.loads(pickle.dumps(found))) == vars(found)


def test_points_are_counted_across_pieces_and_in_any_layout():
    nu = np.full((400, 300), 1e11).T
    nu[250, 7] = nu[299, 0] = nu[251, 3] = 3e9
    found = only(lambda: pc.emissivity(nu, B, DENSE))
    assert (found.count, found.index) == (3, (250, 7))
    found = only(lambda: pc.emissivity(nu.reshape(2, -1), B, DENSE))
    assert (found.count, found.index) == (3, (1, 100 * 400 + 7))


@pytest.mark.parametrize(
    "function",
    [
        lambda *source, **more: pc.stokes_coefficients(*source, **more),
        lambda *source, **more: pc.ray(*source, 1.0, **more),
    ],
)
def test_the_points_that_did_not_converge_are_named(function):
    highest = np.full((300, 1), 60.0)
    highest[[170, 290]] = 30 * (1 + 1e-9)
    law = pc.PowerLaw(**NARROW, gamma_max=highest)
    found = only(lambda: function(1e20 * pc.cyclotron_frequency(1e-6), 1e-6, law, angle=1.0, rtol=1e-7))
    assert "did not converge" in str(found)
    assert (found.count, found.total, found.index[0]) == (2, 300, 170)


@pytest.mark.parametrize(("action", "counts"), [("default", [1]), ("always", [1, 2, 1, 3]), ("default", [1])])
def test_a_loop_warns_once_unless_a_filter_says_otherwise(action, counts):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter(action)
        for nu in (3e9, [3e9, 4e9], 5e9, [1e11, 3e9, 4e9, 5e9]):
            pc.emissivity(nu, B, DENSE)
    assert [it.message.count for it in caught] == counts


def test_so_does_a_loop_over_quantities():
    with warnings.catch_warnings(record=True, action="default") as caught:
        for nu in (3, 4, 5):
            with warnings.catch_warnings():  # as astropy's parser of units does
                warnings.simplefilter("ignore", ResourceWarning)
            pc.emissivity(nu * u.GHz, B, DENSE)
    assert len(caught) == 1


def test_the_parts_of_a_sum_warn_once_of_all_their_points():
    mixture = pc.Thermal(theta_e=0.1, n_e=[0, 0, 1, 1]) + pc.Thermal(theta_e=0.2, n_e=[0, 1, 1, 0])
    found = only(lambda: pc.emissivity(3e19, 1e13, mixture))
    assert (found.count, found.total, found.index) == (3, 4, (1,))


@pytest.mark.parametrize("function", [pc.stokes_coefficients, lambda *source, **more: pc.ray(*source, 1.0, **more)])
def test_so_do_the_parts_that_did_not_converge(function):
    narrow = 30 * (1 + 1e-9)
    one, other = (pc.PowerLaw(**NARROW, gamma_max=np.c_[it]) for it in ([60, 60, narrow], [60, narrow, 60]))
    found = only(lambda: function(1e20 * pc.cyclotron_frequency(1e-6), 1e-6, one + other, angle=1.0, rtol=1e-7))
    assert (found.count, found.total, found.index[0]) == (2, 3, 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda ones: pc.emissivity(3e9, B, DENSE, angle=ones),
        lambda ones: pc.intensity(3e9, B, DENSE, ones),
        lambda ones: pc.emissivity(3e19 * ones, 1e13, HOT),
        lambda ones: pc.power(3.1e19 * ones, 1e13, beta=0.5),
        lambda ones: pc.free_free(1e9, ones, pc.Thermal(theta_e=0.2)),
        lambda ones: pc.ray(3e9, B, DENSE, ones),
    ],
)
def test_a_masked_point_is_not_counted(call):
    found = only(lambda: call(np.ma.array(np.ones(3), mask=[1, 0, 1])))
    assert (found.count, found.total, found.index) == (1, 3, (1,))
    call(np.ma.array(np.ones(3), mask=True))


@pytest.mark.parametrize(("command", "cells"), [("spectrum --depth 1e5", 1), ("ray cells.txt", 2)])
def test_a_command_counts_over_its_whole_spectrum(cli, tmp_path, command, cells):
    (tmp_path / "cells.txt").write_text("length\n1e5\n2e5\n")
    error = cli(f"{command} --B 1e3 --theta-e 0.1 --n-e 1e10 --nu-min 1e9 --nu-max 1e11 --points 100 --wavelength")[2]
    nu = np.geomspace(1e9, 1e11, 100)
    low = nu[nu < 8.98e9]  # ten times the plasma frequency
    assert re.findall(r"\[.*\]", error) == [f"[{cells * low.size} of {cells * 100} points, first at {low[-1]:.4g} Hz]"]


@pytest.mark.parametrize(
    ("nu", "field"), [([1e10, 2e10, 3e10], B), ([1e10, 2e10, 3e10], [B, 2 * B, 3 * B]), ([[1e10, 2e10, 3e10]] * 2, B)]
)
def test_a_list_of_frequencies_for_a_ray_warns(nu, field):
    found = only(lambda: pc.ray(nu, field, HOT, 1e9))
    assert re.match(r"ray takes the last axis of nu for 3 cells.*nu\)\[\.\.\., None\]", str(found))


def test_a_frequency_may_still_change_along_a_ray():
    nu, field = np.array([[1e10, 2e10, 3e10]]), np.array([B, 2 * B, 3 * B])
    thin = pc.emissivity(nu, field, HOT).sum()
    assert_allclose(pc.ray(nu, field, HOT, 1.0).I, [thin], rtol=1e-9)
    assert pc.ray([1e10] * 3, field, HOT, 1.0).I == pc.ray(1e10, field, HOT, 1.0).I


@pytest.mark.parametrize("cells", [{"B": [B, B], "length": 1e9}, {"B": B, "position": [0, 1e9]}])
def test_frequencies_that_do_not_fit_the_cells_get_the_same_advice(cells):
    with pytest.raises(ValueError, match=r"do not broadcast: nu \(3,\).*for a spectrum"):
        pc.ray([1e10, 2e10, 3e10], electrons=HOT, **cells)


def test_a_masked_frequency_or_another_clash_gets_no_such_advice():
    light = pc.ray(np.ma.array(np.full((2, 3), 5e10), mask=[[0, 1, 0], [0, 0, 0]]), B, HOT, 1.0)
    assert light.I.mask.tolist() == [True, False]
    with pytest.raises(ValueError, match=r"length \(2,\)$"):
        pc.ray([1e10] * 3, [B] * 3, HOT, [1.0, 2.0])


@pytest.mark.filterwarnings("ignore:slab and intensity assume")
def test_a_slab_s_depth_is_its_length():
    source = 1e10, B, HOT
    assert pc.intensity(*source, length=1e9) == pc.intensity(*source, 1e9) == pc.intensity(*source, depth=1e9)
    assert pc.slab(*source, length=1e9, angle=1.0) == pc.slab(*source, 1e9, angle=1.0)
    with pytest.raises(TypeError, match="exactly one"):
        pc.intensity(*source, 1e9, length=1e9)
    with pytest.raises(ValueError, match="not an optical depth"):
        pc.intensity(*source, 0.5 * u.one)


def test_cold_modes_warn_at_the_first_harmonic_of_a_dense_plasma():
    field, dense = 2.5e4, pc.Thermal(theta_e=1e-4, n_e=2e13)
    nu, medium = pc.cyclotron_frequency(field), {"angle": np.pi / 3, "plasma_density": 2e13}
    found = only(lambda: pc.absorption(nu * np.array([1, 1.1, 2]), field, dense, polarization="O", **medium))
    assert (type(found), found.count, "cold modes fail" in str(found)) == (pc.PlasmaWarning, 1, True)
    assert pc.absorption(nu, field, pc.Thermal(theta_e=1e-4, n_e=1e9), polarization="O", **medium) > 0
    assert pc.ray(nu, field * np.array([1.1, 1, 0.9]), dense, position=[0, 1e7, 2e7], **medium).I > 0
    found = only(lambda: pc.ray(nu, field * np.array([1.1, 1.05, 1]), dense, position=[0, 1e7, 2e7], **medium))
    assert "cold modes fail" in str(found)
