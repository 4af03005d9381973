"""The routes of the choosers: each against the others, and no step where one takes over."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.engine.routes import ROUTES, trace, without

CELLS = 60
GAMMA = np.geomspace(1.2, 300, 20)


def draw(rng, low, high, size=CELLS):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def thermal(rng):
    theta = draw(rng, 1e-3, 100)
    return pc.Thermal(theta_e=theta), draw(rng, 0.5, 300) * (1 + 3 * theta) ** rng.uniform(0, 3, CELLS)


def kappa(rng):
    return pc.Kappa(kappa=2 + draw(rng, 0.5, 20), width=draw(rng, 0.01, 30)), draw(rng, 1, 1e7)


def law(rng, **options):
    low = 1 + draw(rng, 0.05, 100)
    shape = {"index": rng.uniform(2, 6, CELLS), "gamma_min": low, "gamma_max": low * draw(rng, 3, 1e3)}
    return pc.PowerLaw(**shape, **options), draw(rng, 1, 1e6)


def low_harmonics(rng):
    return kappa(rng)[0], draw(rng, 0.7, 15)


def beam(rng):
    electrons, s = law(rng)
    return electrons * pc.Beam(angle=rng.uniform(0, 3, CELLS), width=0.5), s**0.5


def table(rng):
    return pc.Tabulated(GAMMA, (GAMMA - 1) ** -3.0), draw(rng, 1, 1e4)


def errors(found, exact):
    """Return those of j and alpha relative to their I, and those of rho relative to |rho + i alpha|."""
    pairs = (found.emission, exact.emission), (found.absorption, exact.absorption)
    six = np.max([np.abs(a[:3] - b[:3]) / (np.abs(b[0]) + 1e-250) for a, b in pairs], axis=(0, 1))
    return six, np.max(np.abs(found.rho - exact.rho) / (np.hypot(exact.rho, exact.absorption[1:3]) + 1e-250), axis=0)


#: Two routes that agree with a third agree with each other. The third is the sum that serves every point.
PAIRS = [
    *((thermal, "eight", route) for route in ("angled table", "line series", "contour", "saddle", "gyration sum")),
    *((kappa, "eight", route) for route in ("kappa mixture", "airy series")),
    (law, "eight", "airy series"),
    (lambda rng: law(rng, steps=True), "eight", "airy series"),
    (table, "eight", "airy series"),
    *((cells, "one mode", "quick sum") for cells in (thermal, kappa, law, beam, table)),
    (thermal, "one mode", "line series"),
    (thermal, "tangled", "tangled table"),
    *((cells, "tangled", "shared nodes") for cells in (kappa, law)),
    *((low_harmonics, "tangled", route) for route in ("period table", "few lines")),
]


@pytest.mark.parametrize(("cells", "task", "route"), PAIRS)
def test_each_route_agrees_with_the_general_sums(cells, task, route):
    rng, general = np.random.default_rng(6), ["ellipse sum", "closed sum", "line sum"]
    shares = ["shared nodes", "period table", "few lines"]  # These divide the electrons among them.
    (electrons, s), angle = cells(rng), np.arccos(rng.uniform(-1, 1, CELLS))
    found = trace(s, electrons, angle, task=task, only=[route, *general, *shares * (route in shares)])
    exact = trace(s, electrons, angle, task=task, only=general, rtol=1e-6)
    served = found.used(route) & (found.faraday_route != route) | (found.route == route), found.faraday_route == route
    assert np.sum(served[0] | served[1]) >= 5
    assert "none" not in exact.route
    for error, where in zip(errors(found, exact), served, strict=True):
        assert error[where].max(initial=0) < 1e-4


def test_the_cold_route_is_the_limit_of_the_closed_sum():
    s = np.array([0.3, 1.5, 7.3, 200])
    cold, closed = (
        trace(s, pc.Thermal(theta_e=0), 1.0),
        trace(s, pc.Thermal(theta_e=1e-12), 1.0, only=["ellipse sum", "closed sum"]),
    )
    assert set(cold.faraday_route) == {"cold plasma"}
    assert_allclose(closed.rho, cold.rho, rtol=1e-4)


@pytest.mark.parametrize("angle", [0.05, 1.0, 1.55])
@pytest.mark.parametrize(
    "electrons",
    [
        pc.Thermal(theta_e=0.03),
        pc.Thermal(theta_e=3),
        pc.Kappa(kappa=4, width=0.3),
        pc.PowerLaw(index=3, gamma_min=5, gamma_max=1e3, steps=True),
    ],
    ids=repr,
)
def test_no_step_at_a_seam(electrons, angle):
    def names(s):
        found = trace(s, electrons, angle)
        return np.char.add(found.route, found.faraday_route)

    s = np.geomspace(0.3, 1e6, 40)
    changes = np.flatnonzero(names(s[1:]) != names(s[:-1]))
    assert changes.size
    below, above = s[changes], s[changes + 1]
    for _ in range(30):
        middle = np.sqrt(below * above)
        same = names(middle) == names(below)
        below, above = np.where(same, middle, below), np.where(same, above, middle)
    assert np.max(errors(trace(above, electrons, angle), trace(below, electrons, angle))) < 1e-4


def test_a_cell_that_no_route_serves_is_reported():
    found = trace(3.3, pc.PowerLaw(index=3, gamma_min=2, gamma_max=50), 1.0, without=["closed sum"])
    assert (found.route, found.faraday_route) == ("ellipse sum", "none")


def test_an_integral_that_fails_gives_the_status_3():
    # Its slope in pitch angle is 1e16 times what is left of it, so rounding swamps the closed sum.
    parameters = [[1.0], [0.002], [3], [100], [1e-16]]
    assert pc.legacy.cyclo_cells([2 * pc.cyclotron_frequency(1.0)], [1.0], [1.7], 9, parameters, [1.0])[1] == 3


def test_the_manual_names_every_route(root):
    text = (root / "docs/maintainers/method.md").read_text(encoding="utf-8")
    numbers = (root / "fortran/base/cyclo_routes.f90").read_text()
    for number, name in enumerate(ROUTES[1:], start=1):
        assert f"route_{name.replace(' ', '_')} = {number}" in numbers
        (source,) = root.glob(f"fortran/*/cyclo_{name.replace(' ', '_')}.f90")
        assert f"| [{name}](../../{source.relative_to(root)}) |" in text


def test_a_route_can_be_barred_from_a_public_call():
    height = np.linspace(0, 3e9, 30)
    spot = 5e9, 2000 * 20 ** (-height / 3e9), pc.Thermal(temperature=2e6, n_e=1e9)
    medium = {"position": height, "angle": 0.5, "plasma_density": 1e9}
    with without("rough lines"):
        exact = pc.ray(*spot, **medium).I
    assert 0 < abs(pc.ray(*spot, **medium).I / exact - 1) < 1e-4


def test_one_energy_has_no_routes():
    with pytest.raises(TypeError, match="no Monoenergetic"):
        trace(3.0, pc.Monoenergetic(beta=0.5), 1.0)
