"""Validation, broadcasting, units and warnings."""

import pickle
import re

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc

WARM = pc.Thermal(theta_e=0.1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: pc.power([1e9, np.nan, -1], 1e3, beta=0.5),
            ValueError,
            "nu must be from 0 to 1e+60 Hz, not nan at index 1",
        ),
        (lambda: pc.emissivity(1e9, -2.0, WARM), ValueError, "B must be from 0 to 1e+60 G, not -2.0"),
        (lambda: pc.emissivity(np.inf, 1e3, WARM), ValueError, "nu must be"),
        (lambda: pc.power(1e9, 1e3, beta=1), ValueError, "beta must be at least 0 and below 1, not 1.0"),
        (lambda: pc.power(1e9, 1e3, gamma=0.5), ValueError, "gamma must be from 1 to 1e+12, not 0.5"),
        (lambda: pc.power(1e9, 1e3), TypeError, "exactly one of beta=, gamma= and momentum="),
        (lambda: pc.power(1e9, 1e3, beta=0.5, gamma=2), TypeError, "exactly one"),
        (lambda: pc.power(1e9 + 0j, 1e3, beta=0.5), TypeError, "nu must be a real number"),
        (lambda: pc.power("1e9", 1e3, beta=0.5), TypeError, "nu must be a real number"),
        (lambda: pc.power(None, 1e3, beta=0.5), TypeError, "nu must be a real number"),
        (lambda: pc.power([[1], [1, 2]], 1e3, beta=0.5), ValueError, "nu must be a number or a regular array"),
        (lambda: pc.Tabulated(np.ma.masked_equal([1, 2], 2), [1, 1]), TypeError, "gamma has masked values"),
        (lambda: pc.power([1, 2], [1, 2, 3], beta=0.5), ValueError, "do not broadcast: nu (2,), B (3,)"),
        (lambda: pc.emissivity([1, 2], 1, pc.Thermal(theta_e=[1, 2, 3])), ValueError, "electrons (3,), nu (2,)"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=0), ValueError, "harmonics must be a whole number from 1"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=[1, 2.5]), ValueError, "not 2.5 at index 1"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=[2, 2]), ValueError, "lists 2 twice"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=[]), ValueError, "not empty"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=True), TypeError, "harmonics must be"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=range(1, 10**12)), ValueError, "harmonics must be"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=1, smooth=True), ValueError, "needs harmonics=None"),
        (lambda: pc.power(1e9, 1e3, beta=0.5, rtol=1e-12), ValueError, "rtol must be from 1e-09 to 0.1"),
        (lambda: pc.harmonic_power(1.5, 1e3, beta=0.5), ValueError, "n must be a whole number"),
        (lambda: pc.emissivity(1e9, 1e3, 0.1), TypeError, "electrons must be a population"),
        (
            lambda: pc.emissivity(1e9, 1e3, WARM, angle=60),
            ValueError,
            "angle must be from 0 to 3.1415927 rad, not 60.0",
        ),
        (lambda: pc.emissivity(1e9, 1e3, WARM, polarization="V"), ValueError, "needs an angle"),
        (lambda: pc.emissivity(1e9, 1e3, WARM, angle=1, polarization="U"), ValueError, "one of I, Q, V, O, X"),
        (lambda: pc.emissivity(1 * u.kg, 1e3, WARM), ValueError, "nu must be convertible to Hz"),
        (lambda: pc.intensity(1e9, 1e3, WARM), TypeError, "exactly one of depth and size_parameter"),
        (lambda: pc.Thermal(theta_e=2e6), ValueError, "theta_e must be from 0 to 1000000"),
        (lambda: pc.Thermal(kT_keV=1, theta_e=1), TypeError, "exactly one"),
        (lambda: pc.Thermal(theta_e=1, n_e=-1), ValueError, "n_e must be from 0"),
        (lambda: pc.PowerLaw(index=2, gamma_min=5, gamma_max=5), ValueError, "gamma_max must be above gamma_min"),
        (lambda: pc.Kappa(kappa=2, width=1), ValueError, "kappa must be above 2"),
        (lambda: pc.Tabulated([1, 3, 2], [1, 1, 1]), ValueError, "strictly rising, not 2.0 at index 2"),
        (lambda: pc.Tabulated([1], [1]), ValueError, "from 2 to 100000"),
        (lambda: pc.set_threads(0), ValueError, "thread count"),
    ],
)
def test_errors_name_their_cause(call, error, message):
    with pytest.raises(error, match=re.escape(message)):
        call()


def test_everything_broadcasts():
    nu, field = np.array([3e9, 7e9])[:, None, None], np.array([[900], [1e3], [1100]], dtype=np.float32)
    index, angle = np.array([2, 3, 3, 4]), np.array([0.5, 1, 1.5, 2])
    grid = pc.absorption(nu, field, pc.PowerLaw(index=index, gamma_min=1.5, gamma_max=9), angle=angle)
    assert grid.shape == (2, 3, 4)
    for i, k, m in np.ndindex(grid.shape):
        law = pc.PowerLaw(index=index[m], gamma_min=1.5, gamma_max=9)
        assert_allclose(grid[i, k, m], pc.absorption(nu[i, 0, 0], field[k, 0], law, angle=angle[m]), rtol=1e-12)


def test_layouts_scalars_and_empty_arrays():
    nu = np.geomspace(1e9, 1e11, 60_000).reshape(200, 300)
    assert_allclose(pc.emissivity(nu.T[::-1], 1e3, WARM), pc.emissivity(nu, 1e3, WARM).T[::-1], rtol=1e-12)
    for frequency in (3e9, 3_000_000_000, np.array(3e9)):
        value = pc.emissivity(frequency, 1e3, WARM)
        assert isinstance(value, float)
        assert_allclose(value, pc.emissivity([3e9], 1e3, WARM)[0], rtol=1e-12)
    assert pc.power(np.empty((0, 3)), 1e3, beta=0.5).shape == pc.absorption(np.empty((0, 3)), 1e3, WARM).shape == (0, 3)


def test_nothing_radiates_without_a_field_or_a_speed():
    for function in (pc.power, pc.cross_section, pc.mm03.power_fit, pc.mm03.cross_section_fit):
        assert function([3e9, 3e9, 0], [0, 1e3, 1e3], beta=[0.5, 0, 0.5]).tolist() == [0, 0, 0]
    assert pc.harmonic_power(1, [0, 1], beta=[0.5, 0]).tolist() == [0, 0]


def test_quantities_are_converted():
    plain = pc.emissivity(1e11, 1e4, pc.Thermal(kT_keV=50, n_e=1e6), angle=np.pi / 3)
    for nu, field, electrons in [
        (100 * u.GHz, 1 * u.T, pc.Thermal(kT_keV=5e4 * u.eV, n_e=1e12 / u.m**3)),
        ((100 * u.GHz).to("mm", u.spectral()), 1e4 * u.G, pc.Thermal(temperature=50 * u.keV, n_e=1e6)),
        ((100 * u.GHz).to("eV", u.spectral()), [1 * u.T], pc.Thermal(kT_keV=50, n_e=1e6)),
    ]:
        result = pc.emissivity(nu, field, electrons, angle=60 * u.deg)
        assert_allclose(result.to_value("W / (m3 Hz sr)"), plain / 10, rtol=1e-9)
    assert pc.absorption(1e11, 1e4, pc.Thermal(kT_keV=50 * u.keV)).unit == 1 / u.cm
    assert_allclose(pc.cyclotron_frequency(1 * u.T).to_value("GHz"), 27.99248983)


@pytest.mark.parametrize(
    "electrons",
    [
        WARM,
        pc.Thermal(temperature=[1e8, 1e9] * u.K),
        pc.Monoenergetic(beta=0.5),
        pc.Tabulated([1, 2, 3], [0, 2, 1] / u.cm**3),
        pc.Kappa(kappa=4, width=1) + pc.PowerLaw(index=2, gamma_min=1, gamma_max=9),
    ],
)
def test_populations_are_immutable_and_picklable(electrons):
    copy = pickle.loads(pickle.dumps(electrons))
    assert copy == electrons
    assert hash(copy) == hash(electrons)
    assert np.all(pc.emissivity(3e9, 1e3, copy) == pc.emissivity(3e9, 1e3, electrons))
    with pytest.raises(AttributeError, match="immutable"):
        electrons.n_e = 2


def test_a_population_keeps_its_own_copy():
    theta = np.array([0.1, 0.2])
    electrons = pc.Thermal(theta_e=theta)
    theta[0] = 5
    assert electrons.theta_e.tolist() == [0.1, 0.2]
    assert not electrons.theta_e.flags.writeable


@pytest.mark.parametrize(
    ("call", "category"),
    [
        (lambda: pc.emissivity(3e19, 1e13, WARM), pc.QuantumWarning),
        (lambda: pc.power(1e25, 1e7, gamma=1e7), pc.QuantumWarning),
        (lambda: pc.emissivity(3e9, 1e3, pc.Thermal(theta_e=0.1, n_e=1e11)), pc.PlasmaWarning),
        (lambda: pc.emissivity(1e8, 1e-3, pc.Thermal(theta_e=100, n_e=1e4), angle=1), pc.PlasmaWarning),
        (lambda: pc.power(100 * pc.cyclotron_frequency(1e3), 1e3, gamma=10), pc.AccuracyWarning),
    ],
)
def test_warnings_point_at_the_caller(call, category):
    with pytest.warns(category) as caught:
        call()
    assert caught[0].filename == __file__


def test_pi_in_single_precision_is_an_angle():
    source = 2.8e9, 1e3, pc.Thermal(theta_e=0.1)
    assert pc.emissivity(*source, angle=np.float32(np.pi)) == pc.emissivity(*source, angle=np.pi)
