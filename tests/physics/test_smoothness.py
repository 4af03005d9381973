"""Results are smooth enough to fit: a forward difference at SciPy's default step gives the slope."""

import warnings

import numpy as np
import pytest

import pycyclo as pc

B, DENSITY, STEP = 1e-3, 1e-30, np.finfo(float).eps ** 0.5
NU_B, CELLS = pc.cyclotron_frequency(B), 400
GAMMA = np.geomspace(1.5, 3e3, 12)
#: Each population as a function of one parameter, and the range of that.
POPULATIONS = {
    "thermal": (lambda x: pc.Thermal(theta_e=x, n_e=DENSITY), (3e-3, 100)),
    "kappa": (lambda x: pc.Kappa(kappa=4.5, width=x, n_e=DENSITY), (3e-3, 100)),
    "index": (lambda x: pc.PowerLaw(index=x, gamma_min=3, gamma_max=1e4, n_e=DENSITY), (1.5, 6)),
    "edge": (lambda x: pc.PowerLaw(index=3, gamma_min=1 + x, gamma_max=1e4, n_e=DENSITY), (0.1, 100)),
    "steps": (lambda x: pc.PowerLaw(index=3, gamma_min=1 + x, gamma_max=1e4, steps=True, n_e=DENSITY), (0.1, 100)),
    "table": (lambda _: pc.Tabulated(GAMMA, DENSITY * GAMMA**-2 * np.exp(-GAMMA / 1e3)), (1, 1)),
    "beam": (lambda x: pc.Kappa(kappa=5, width=0.3, n_e=DENSITY) * pc.Beam(angle=1, width=x), (0.2, 1)),
    "one energy": (lambda x: pc.Monoenergetic(momentum=x, n_e=DENSITY), (0.3, 10)),
}


def tangled(s, electrons, _angle, **options):
    values = np.array(pc.coefficients(s * NU_B, B, electrons, **options))
    return values, np.abs(values)


def modes(s, electrons, angle, **options):
    both = pc.coefficients(s * NU_B, B, electrons, angle=angle, **options)
    values = np.array([list(it.values()) for it in both])
    return np.vstack(values), np.vstack(np.abs(values[:, [0, 0, 0, 3, 4]]))


def plasma(s, electrons, angle, **options):
    return modes(s, electrons, angle, plasma_density=1e-2, **options)


def eight(s, electrons, angle, **options):
    values = np.array(pc.stokes_coefficients(s * NU_B, B, electrons, angle=angle, **options))
    return values, np.concatenate([np.abs(values[[0, 0, 0, 3, 3, 3]]), np.hypot(values[6:], values[4:6])])


def share_wrong(name, call, cells=CELLS):
    """Return the share of cells whose slope, along a random direction of s, the angle and the parameter, is wrong."""
    rng, (make, span) = np.random.default_rng(4), POPULATIONS[name]
    x, angle = np.exp(rng.uniform(*np.log(span), cells)), np.arccos(rng.uniform(-1, 1, cells))
    # One energy has a pole at each whole gamma s, so the step itself must stay far within a period.
    s = 1.5 * {"thermal": 20 + 100 * x**2, "one energy": 20}.get(name, 1e5) ** rng.random(cells)
    heading = rng.uniform(-1, 1, (3, cells))

    def at(step, **options):
        moved = np.array([s, x, angle]) * (1 + step * heading)
        return call(moved[0], make(moved[1]), moved[2], **options)

    here, scale = at(0)
    # A step long enough to pass any rounding, at a tolerance that leaves it five digits.
    with warnings.catch_warnings(record=True, action="always") as doubts:
        exact = (at(1e-6, rtol=1e-8)[0] - at(-1e-6, rtol=1e-8)[0]) / 2e-6
    wrong = np.abs((at(STEP)[0] - here) / STEP - exact) > 2e-3 * (np.abs(exact) + scale) + 1e-270
    # A cell whose exact slope is in doubt counts as wrong. At the default rtol, none may warn.
    return wrong.any(axis=0).mean() + max((it.message.count for it in doubts), default=0) / cells


# In a tangled field a step absorbs as one energy does, with a peak at each whole gamma s.
CASES = [
    (name, call)
    for name in POPULATIONS
    for call in (tangled, modes, plasma, eight)
    if (name, call) not in [("steps", tangled), ("beam", tangled), ("one energy", eight)]
]


@pytest.mark.parametrize(
    ("name", "call"), [pytest.param(*it, marks=[pytest.mark.thorough] * (it[1] is tangled)) for it in CASES]
)
def test_a_forward_difference_gives_the_slope(name, call):
    assert share_wrong(name, call) <= 0.01


def test_the_slope_in_temperature():
    here, there = (pc.emissivity(230e9, 30, pc.Thermal(theta_e=10 * it), angle=1) for it in (1, 1 + STEP))
    assert np.log(there / here) / STEP == pytest.approx(1.856, abs=1e-3)
