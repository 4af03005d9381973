"""Spectra up to gamma = 1e12, their shapes, and other particles."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gamma as gamma_function

import pycyclo as pc
from pycyclo import legacy, reference
from pycyclo.constants import POWER_PER_GAUSS, PROTON_MASS_RATIO, REST_ENERGY

B = 1e3
NU_B = pc.cyclotron_frequency(B)


def test_a_crab_model():
    j = pc.emissivity(2.418e19, 1e-5, pc.PowerLaw(index=2.2, gamma_min=1e3, gamma_max=1e9))
    assert_allclose(j, 6.139e-36, rtol=2e-4)


@pytest.mark.parametrize("highest", [1e12, np.inf])
def test_the_synchrotron_formula_at_the_highest_energies(highest):
    index, s, field = 2.5, np.array([1e12, 1e20]), 1e-9
    shape = (
        3 ** (index / 2) / (2 * index + 2) * gamma_function(index / 4 - 1 / 12) * gamma_function(index / 4 + 19 / 12)
    )
    expected = (
        POWER_PER_GAUSS
        * field
        * (index - 1)
        * 100 ** (index - 1)
        * shape
        * np.sin(1)
        * (s / np.sin(1)) ** ((1 - index) / 2)
    )
    law = pc.PowerLaw(index=index, gamma_min=100, gamma_max=highest, n_e=1e-9)
    assert_allclose(pc.emissivity(s * pc.cyclotron_frequency(field), field, law, angle=1.0), 1e-9 * expected, rtol=1e-4)


def test_one_electron_and_a_kernel_reach_1e12():
    field, momentum = 1e-9, np.array([1e11, 3e11, 1e12])
    edges = pc.cyclotron_frequency(field) * np.geomspace(1e14, 1e26, 40)
    assert_allclose(pc.Kernel(edges, momentum, field).cooling, pc.total_power(field, momentum=momentum), rtol=1e-4)
    for exact, limit in ((pc.power, "power"), (pc.cross_section, "cross_section")):
        form = getattr(pc.approximations, f"ghisellini_svensson_{limit}")
        assert_allclose(*(it(edges[25:36], field, gamma=1e12) for it in (exact, form)), rtol=1e-4)


def test_the_quantum_warning_fires_for_a_tail():
    law = pc.PowerLaw(index=2.5, gamma_min=10, gamma_max=np.inf)
    assert pc.emissivity(1e20, 1e3, law) > 0
    with pytest.warns(pc.QuantumWarning):
        pc.emissivity(1e30, 1e3, law)


@pytest.mark.parametrize("variable", ["gamma", "kinetic", "momentum"])
@pytest.mark.parametrize("steps", [False, True])
def test_the_options_of_a_power_law_against_the_reference(variable, steps):
    law = pc.PowerLaw(index=2.5, gamma_min=1.3, gamma_max=4, gamma_cut=2, variable=variable, steps=steps)
    assert pickle.loads(pickle.dumps(law)) == law
    source = NU_B * np.array([1.3, 6.7]), B, law
    for rtol in (1e-4, 1e-6):
        found = pc.coefficients(*source, rtol=rtol)
        assert_allclose(found, [reference.emissivity(*source), reference.absorption(*source)], rtol=rtol)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_a_function_is_sampled_to_the_tolerance(angle):
    table = pc.Tabulated.from_function(lambda g: g**-2.2 * np.exp(-g / 1e4), 10, 1e6)
    law = pc.PowerLaw(index=2.2, gamma_min=10, gamma_max=np.inf, gamma_cut=1e4, n_e=table.n_e)
    nu = NU_B * np.geomspace(3.3, 1e11, 12)
    for function in (pc.emissivity, pc.absorption):
        assert_allclose(function(nu, B, table, angle=angle), function(nu, B, law, angle=angle), rtol=2e-4)


@pytest.mark.parametrize("breaks", [[], [300]])
def test_a_broken_power_law_of_scalars(breaks):
    table = pc.Tabulated.from_function(lambda g: g**-2 if g < 300 else 300 * g**-3, 10, 1e5, breaks=breaks)
    parts = (2, 10, 300, 1 / 10 - 1 / 300), (3, 300, 1e5, 150 * (300**-2 - 1e-10))
    laws = sum(pc.PowerLaw(index=p, gamma_min=low, gamma_max=high, n_e=n) for p, low, high, n in parts)
    nu = NU_B * np.geomspace(1e3, 1e9, 7)
    assert_allclose(pc.coefficients(nu, B, table), pc.coefficients(nu, B, laws), rtol=2e-4)


@pytest.mark.parametrize(
    ("function", "message"), [(lambda g: np.nan * g, "finite"), (lambda g: 5 - g, "at least 0"), (3.0, "a function")]
)
def test_a_bad_function_is_named(function, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pc.Tabulated.from_function(function, 1, 10)


@pytest.mark.parametrize("variable", ["total", "kinetic", "momentum"])
def test_energies_as_quantities(variable):
    energy = [10, 100, 1000] * u.MeV
    table = pc.Tabulated.from_energy(energy, (energy / u.MeV) ** -2 / u.MeV / u.cm**3, variable=variable)
    assert_allclose(table.n_e, 0.099, rtol=1e-5)
    x = (energy[0].to_value(u.erg)) / REST_ENERGY
    assert_allclose(table.gamma[0], {"total": x, "kinetic": 1 + x, "momentum": np.hypot(1, x)}[variable])


def test_a_solvers_rounding_counts_as_zero():
    assert pc.Tabulated([2, 3, 4], [1, 0.5, -1e-30]) == pc.Tabulated([2, 3, 4], [1, 0.5, 0])
    with pytest.raises(ValueError, match="dn_dgamma must be"):
        pc.Tabulated([2, 3, 4], [1, 0.5, -0.1])


@pytest.mark.parametrize("angle", [None, 2.0])
def test_protons_against_the_reference(angle):
    law = pc.PowerLaw(index=3, gamma_min=1.3, gamma_max=4, particle="proton", n_e=1e-3)
    source, options = (5.3 * NU_B / PROTON_MASS_RATIO, B, law), {"angle": angle, "polarization": "V" if angle else "I"}
    assert_allclose(pc.emissivity(*source, **options), reference.emissivity(*source, **options), rtol=1e-4)
    assert_allclose(pc.absorption(*source, **options), reference.absorption(*source, **options), rtol=1e-4)
    assert_allclose(pc.Thermal(kT_keV=938272.09, particle="proton").theta_e, 1)


def test_a_pair_plasma_has_no_circular_polarisation():
    electrons, positrons = (pc.Thermal(theta_e=0.1, particle=name) for name in ("electron", "positron"))
    one, pairs = (pc.coefficients(5 * NU_B, B, it, angle=1.0).emissivity for it in (electrons, electrons + positrons))
    expected = 2 * one["I"], 2 * one["Q"], 0, one["I"] + one["Q"], one["I"] - one["Q"]
    assert_allclose(list(pairs.values()), expected, rtol=1e-12)
    assert pc.slab(5 * NU_B, B, electrons + positrons, 1e12, angle=1.0).circular == 0


def test_the_kinds_nest_in_the_old_calls():
    law = pc.PowerLaw(
        index=3, gamma_min=2, gamma_max=9, gamma_cut=5, variable="kinetic", steps=True, particle="positron"
    )
    j, alpha, status = legacy.cyclo_population_angle([5 * NU_B], B, 7, [6, 9, 1.0, 0.2, 2, 3, 2, 9, 5, 1], 1, 1.0, 0)
    expected = pc.coefficients(5 * NU_B, B, law * pc.LossCone(angle=1, width=0.2), angle=1.0)
    assert status == 0
    assert_allclose([j[:, 0], alpha[:, 0]], [list(it.values()) for it in expected], rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index": 1, "gamma_max": np.inf}, "gamma_max must be finite"),
        ({"gamma_max": 2e12}, "gamma_max must be from 1 to 1e"),
        ({"gamma_min": 1, "variable": "kinetic"}, "the number diverges"),
        ({"variable": "energy"}, "variable must be one of"),
        ({"particle": "muon"}, "particle must be one of"),
    ],
)
def test_a_bad_power_law_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pc.PowerLaw(**{"index": 2, "gamma_min": 2, "gamma_max": 9} | options)


@pytest.mark.parametrize("angle", [0.0, 0.3, 1.0, 1.57, 2.5])
@pytest.mark.parametrize(
    ("particle", "mass", "plasma"),
    [
        ("electron", 1, None),
        ("positron", 1, None),
        ("proton", 1836.15, None),
        ("electron", 1, 1e13),
        ("positron", 1, 1e13),
    ],
)
def test_the_legacy_slab_knows_the_modes_of_its_coefficients(particle, mass, plasma, angle):
    photon = (5 if angle else 1) * pc.cyclotron_frequency(1e4) / mass, 1e4
    source, medium = (*photon, pc.Thermal(theta_e=0.1, particle=particle)), {"angle": angle, "plasma_density": plasma}
    j, alpha = (np.array(list(it.values())) for it in pc.coefficients(*source, **medium))
    found, status = pc.legacy.cyclo_slab_angle(*photon, angle, j, alpha, 1 / alpha[0])
    expected = pc.slab(*source, 1 / alpha[0], **medium)
    assert status == 0
    if plasma:  # Python's result is that in the vacuum outside.
        ratio = pc.legacy.cyclo_waves(*photon, plasma, angle)[2]
        assert_allclose(found[2], (found[4] - found[3]) * 2 * ratio / (1 + ratio**2), rtol=1e-6)
    else:
        assert_allclose(found, list(expected.intensity.values()), rtol=1e-6, atol=1e-12 * found[0])


def test_the_legacy_slab_reports_a_sum_over_different_particles():
    photon = 5 * pc.cyclotron_frequency(1e4), 1e4
    parts = [pc.legacy.cyclo_population_angle([photon[0]], 1e4, *it, 1.0, 1.0, 0) for it in ((1, [0.1]), (7, [1, 0.1]))]
    j, alpha = (parts[0][k][:, 0] + parts[1][k][:, 0] for k in (0, 1))
    assert pc.legacy.cyclo_slab_angle(*photon, 1.0, j, alpha, 1e15)[1] == 3
