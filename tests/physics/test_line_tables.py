"""The tables of the lines and of the edges of bands, and the routes of a tangled field that rest on them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.engine.routes import trace

NU_B = pc.cyclotron_frequency(1.0)


@pytest.mark.parametrize("n", [1, 2, 3, 7, 40, 300])
def test_a_line_from_its_peak_to_its_ends(n):
    rng = np.random.default_rng(n)
    beta = np.tanh(10 ** rng.uniform(-2.5 if n < 40 else -0.3, 0.7, 200))
    u = rng.choice([-1, 1], 200) * np.where(rng.random(200) < 0.5, rng.random(200), 10 ** rng.uniform(-6, 0, 200))
    nu = NU_B * n * np.sqrt(1 - beta**2) / (1 - beta * u)
    expected = reference.power(nu, 1.0, beta=beta, harmonics=n)
    assert_allclose(pc.power(nu, 1.0, beta=beta, harmonics=n), expected, rtol=4e-5, atol=1e-280)


def test_a_point_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(5)
    nu, beta = NU_B * rng.uniform(0.3, 30, 300), rng.uniform(0.05, 0.99, 300)
    alone = [pc.power(a, 1.0, beta=b) for a, b in zip(nu, beta, strict=True)]
    assert_allclose(pc.power(nu, 1.0, beta=beta), alone, rtol=1e-11)


@pytest.mark.parametrize("p", [0.21, 0.35, 0.8, 2, 9])
def test_bands_whose_edges_come_from_the_table(p):
    edges = NU_B * (24 + np.cumsum(np.random.default_rng(1).uniform(0.3, 6, 12))) / np.hypot(1, p)
    by_lines = pc.Kernel(edges, [p, 1.01 * p], 1.0, rtol=1e-6)
    assert_allclose(pc.Kernel(edges, [p, 1.01 * p], 1.0).power, by_lines.power, rtol=1e-4)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(("points", "theta"), [(30, 0.02), (150, 0.07), (80, 0.5)])
def test_a_kinetic_codes_table_against_the_sum_of_the_lines(points, theta, noise):
    p = np.geomspace(0.02, 300, points)
    gamma, scatter = np.hypot(1, p), np.exp(noise * np.random.default_rng(points).normal(size=points))
    table = pc.Tabulated(
        gamma, scatter * (gamma * p * np.exp((1 - gamma) / theta) + 1e-4 * gamma**-3 * (p / (1 + p)) ** 6)
    )
    s = np.array([0.4, 1.02, 2.7, 6.1, 13.5, 21.3, 29.9])
    quick, lines = trace(s, table, task="tangled"), trace(s, table, task="tangled", only=["line sum"], rtol=1e-5)
    assert_allclose(quick.emission[0], lines.emission[0], rtol=1e-4)
    assert_allclose(quick.absorption[0], lines.absorption[0], rtol=1e-4)
    assert noise or set(quick.route) == {"shared nodes"}
