"""A slab assumes strong Faraday rotation and particles of its own. It says where that fails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc

JET = 1e11, 1.0, pc.PowerLaw(index=3, gamma_min=100, gamma_max=1e5, n_e=10)


def test_weak_rotation_names_ray():
    with pytest.warns(pc.AccuracyWarning, match="Call ray"):
        assert abs(pc.slab(*JET, 1e15, angle=1).linear) < 1e-6
    light = pc.ray(*JET, 1e15, angle=1)
    assert_allclose(light.Q / light.I, -0.7346, atol=1e-4)


def test_the_intensity_warns_only_where_it_is_wrong():
    assert_allclose(pc.intensity(*JET, 1e15, angle=1), pc.ray(*JET, 1e15, angle=1).I, rtol=0.05)
    with pytest.warns(pc.AccuracyWarning, match="Call ray"):
        assert pc.intensity(*JET, 1e19, angle=1) > 1.2 * pc.ray(*JET, 1e19, angle=1).I


@pytest.mark.parametrize("angle", [0.3, 1.0, 1.4])
def test_a_polar_does_not_warn(angle):
    source = 3e18 / np.linspace(4000, 9000, 60), 3e7, pc.Thermal(kT_keV=10, n_e=1e16)
    assert (pc.slab(*source, 1e6, angle=angle).intensity["I"] > 0).all()


def test_a_background_alone_keeps_its_polarisation():
    source, view = (1.4e10, 1e3), {"length": 1e9, "angle": 1}
    gas = pc.free_free(*source, pc.Thermal(temperature=1e7, n_e=1e9), angle=1)
    none, few = (pc.slab(*source, pc.Thermal(theta_e=0.1, n_e=it), **view, background=gas) for it in (0, 1e-30))
    assert_allclose([none.circular, few.circular], 0.218, atol=1e-3)


def test_positrons_as_a_background_warn():
    source = 5 * pc.cyclotron_frequency(1e3), 1e3
    positrons = pc.coefficients(*source, pc.Thermal(theta_e=0.1, particle="positron"), angle=1)
    with pytest.warns(pc.AccuracyWarning, match="add them to the population"):
        pc.slab(*source, pc.Thermal(theta_e=0.1), 1.0, angle=1, background=positrons)


def test_a_slab_that_amplifies_too_much_warns():
    trapped = pc.Thermal(kT_keV=10, n_e=1e7) * pc.LossCone(angle=1, width=0.05)
    source = pc.cyclotron_frequency(1e3) * np.linspace(2, 2.1, 30), 1e3, trapped
    gain = -pc.absorption(*source, angle=1.3, polarization="X").min()
    with pytest.warns(pc.AccuracyWarning) as caught:
        pc.intensity(*source, 30 / gain, angle=1.3)
    assert any("saturate" in str(it.message) for it in caught)
