"""The closed forms, against the exact results in their own limits and against their known errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import kv

import pycyclo as pc
from pycyclo import approximations as forms
from pycyclo.constants import ELECTRON_MASS, POWER_PER_GAUSS
from pycyclo.reference.schott import derivative

B = 1e3
NU_B = pc.cyclotron_frequency(B)


def ratio(form, s, electrons, **options):
    return form(s * NU_B, B, electrons, **options) / pc.emissivity(s * NU_B, B, electrons, **options)


@pytest.mark.parametrize("x", [1e-6, 0.29, 40])
def test_the_synchrotron_function(x):
    integral = quad(lambda t: np.exp(t) * kv(5 / 3, np.exp(t)), np.log(x), 6, epsabs=0, epsrel=1e-11)[0]
    expected = 2 * np.pi * np.sqrt(3) * POWER_PER_GAUSS * B * x * integral
    assert_allclose(forms.synchrotron_power(1.5e4 * x * NU_B, B, gamma=100), expected, rtol=1e-9)


def test_the_exponential_holds_the_larmor_power():
    area = quad(lambda s: NU_B * forms.ghisellini_haardt_svensson(s * NU_B, B, beta=0.6), 1, 60, epsabs=0)[0]
    assert_allclose(area, forms.total_power(B, beta=0.6), rtol=1e-8)


@pytest.mark.parametrize(("relativistic", "gamma"), [(True, 30.0), (False, 1.2), (False, 50.0)])
def test_cross_sections_obey_eq_9(relativistic, gamma):
    nu = 7 * NU_B

    def weighted(g):
        states = g * g if relativistic else g * np.sqrt(g * g - 1)
        return states * forms.ghisellini_svensson_power(nu, B, gamma=g, relativistic=relativistic)

    power = forms.ghisellini_svensson_power(nu, B, gamma=gamma, relativistic=relativistic)
    expected = derivative(weighted, gamma, 1e-3) / weighted(gamma) * power / (8 * np.pi * ELECTRON_MASS * nu**2)
    assert_allclose(
        forms.ghisellini_svensson_cross_section(nu, B, gamma=gamma, relativistic=relativistic), expected, rtol=1e-7
    )


def test_known_errors_of_the_thermal_forms():
    assert_allclose(
        ratio(forms.petrosian, 10, pc.Thermal(theta_e=[0.01, 0.03, 0.1, 0.3, 1])),
        [0.96, 0.97, 1.22, 0.99, 0.75],
        atol=0.006,
    )
    assert_allclose(
        ratio(forms.leung, 10, pc.Thermal(theta_e=[1, 0.3, 0.1]), angle=np.pi / 3), [1.18, 1.88, 11.9], rtol=0.005
    )
    assert ratio(forms.wardzinski_zdziarski, 10, pc.Thermal(theta_e=0.1)) == pytest.approx(13, abs=0.5)
    assert ratio(forms.mahadevan, 1.5, pc.Thermal(temperature=5e8)) == pytest.approx(31, abs=0.5)


def test_thermal_forms_hold_in_their_limits():
    assert ratio(forms.mahadevan, 1e5, pc.Thermal(theta_e=30)) == pytest.approx(1, abs=0.03)
    assert ratio(forms.wardzinski_zdziarski, 1e8, pc.Thermal(theta_e=30)) == pytest.approx(1, abs=0.03)
    assert ratio(forms.petrosian, 100, pc.Thermal(theta_e=0.02), angle=1.5) == pytest.approx(1, abs=0.05)


def test_empty_input_emits_nothing():
    cells = [0, NU_B, NU_B], [B, 0, B], pc.Thermal(theta_e=1e-6, n_e=[1, 1, 0])
    assert not any(form(*cells).any() for form in (forms.petrosian, forms.mahadevan, forms.wardzinski_zdziarski))
    assert forms.leung(NU_B, B, pc.Thermal(theta_e=1), angle=0) == forms.cyclotron_power(1, B, beta=0) == 0
    assert not forms.ghisellini_svensson_cross_section([0, 1e9, 1e9], [B, 0, B], beta=[0.5, 0.5, 0]).any()
