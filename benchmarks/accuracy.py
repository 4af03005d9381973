"""Measure the errors that the docs quote. Usage: accuracy.py [GROUP ...]. All of it takes about twenty minutes."""

import sys
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

import pycyclo as pc
from pycyclo import approximations as forms
from pycyclo import mm03
from pycyclo.mm03 import checks
from pycyclo.mm03.checks import NU_B, B, factor_error, line_limits
from pycyclo.reference.schott import gauss
from pycyclo.storage.installed import installed
from pycyclo.storage.table_file import read_table
from pycyclo.tabulate.patches import THERMAL_SLABS

TEN = range(1, 11)


def default() -> None:
    """Compare the default thermal call with the integrator."""
    rng = np.random.default_rng(0)
    s, theta = checks.thermal_sample(rng, 330_000)
    for kind, name in enumerate(("anywhere", "near peaks", "in valleys")):
        print(f"110,000 points {name}: {checks.default_error(s[kind::3], theta[kind::3]):.1e}")
    seams = np.exp(rng.choice(THERMAL_SLABS, 20_000) + rng.choice([-1e-8, 1e-8], 20_000))
    print(f"20,000 points on the seams in temperature: {checks.default_error(s[:20_000], seams):.1e}")
    blocks = read_table(installed("tables") / "thermal_sum.txt").blocks
    slab = np.repeat(np.arange(THERMAL_SLABS.size - 1), np.diff(blocks["first"]))
    edges = np.array(blocks["edges"])
    theta = np.exp(rng.uniform(THERMAL_SLABS[slab], THERMAL_SLABS[slab + 1]))[edges > -99]
    s, theta = np.broadcast_arrays(np.exp(edges[edges > -99] + [[-1e-12], [1e-12]]), theta)
    print(f"{s.size:,} points on the seams in frequency: {checks.default_error(s, theta):.1e}")


def against_tightest(name: str, count: int, call: Callable[[np.random.Generator], Callable[[float], Any]]) -> None:
    """Print the worst error in units of rtol, and the times, over random calls."""
    rng, errors, times = np.random.default_rng(0), [], []
    for _ in range(count):
        compute, values = call(rng), []
        for rtol in (1e-4, 1e-6, 1e-9):
            start = time.perf_counter()
            values.append(np.atleast_1d(compute(rtol)))
            times.append(time.perf_counter() - start)
        counted = (np.abs(values[2]) > 1e-250) & np.isfinite(values[2])
        errors.append([np.abs(value[counted] / values[2][counted] - 1).max(initial=0) for value in values[:2]])
    worst, slowest = np.max(errors, axis=0) / [1e-4, 1e-6], 1e3 * np.reshape(times, (-1, 3)).max(axis=0)
    print(f"{name}, {count} points: error/rtol {worst.round(2)}, slowest in ms {slowest.round(1)}")


def tolerance() -> None:
    """Compare rtol = 1e-4 and 1e-6 with 1e-9, over the whole range."""

    def electron(function: Callable[..., Any]) -> Callable[..., Any]:
        def draw(rng: np.random.Generator) -> Callable[[float], Any]:
            p = 10 ** rng.uniform(-1, rng.choice([2, 8]))
            s = np.exp(rng.uniform(-np.log(1 + p), np.log(30 + 300 * p * p)))
            return lambda rtol: function(1e-6 * s * NU_B, 1e-6 * B, momentum=p, rtol=rtol)

        return draw

    def plasma(kinds: list[int], directed: bool) -> Callable[..., Any]:
        def draw(rng: np.random.Generator) -> Callable[[float], Any]:
            energy, low = 10 ** rng.uniform(-6, 4), 1 + 10 ** rng.uniform(-3, 4)
            high = low * (9e3 ** rng.random() if rng.random() < 0.5 else 1 + 10 ** rng.uniform(-4, 0))
            electrons, top = [
                (pc.Thermal(theta_e=energy, n_e=1e-25), 300 * energy),
                (pc.Kappa(kappa=2 + 10 ** rng.uniform(-1, 2), width=energy, n_e=1e-25), 30 + 300 * energy),
                (pc.PowerLaw(index=rng.uniform(-1, 7), gamma_min=low, gamma_max=high, n_e=1e-25), high),
            ][rng.choice(kinds)]
            s = np.exp(rng.uniform(-np.log(1.5 + top / 30), np.log(30 + 300 * top + 100 * top**2)))
            angle = rng.uniform(0, np.pi) if directed else None

            def compute(rtol: float) -> Any:
                both = pc.coefficients(1e-6 * s * NU_B, 1e-6 * B, electrons, angle=angle, rtol=rtol)
                return [part["I"] for part in both] if directed else both

            return compute

        return draw

    def bins(rng: np.random.Generator) -> Callable[[float], Any]:
        p = 10 ** rng.uniform(-1, rng.choice([1.5, 4]))
        s = np.exp(rng.uniform(-np.log(1 + p), np.log(30 + 100 * p * p))) * np.array(
            [1, 1 + 10 ** rng.uniform(-4, 0.5)]
        )
        return lambda rtol: pc.Kernel(1e-6 * s * NU_B, p * np.linspace(1, 1.04, 5), 1e-6 * B, rtol=rtol).power

    against_tightest("power", 10_000, electron(pc.power))
    against_tightest("cross-section", 3000, electron(pc.cross_section))
    against_tightest("thermal, tangled", 2000, plasma([0], False))
    against_tightest("power law and kappa, tangled", 6000, plasma([1, 2, 2], False))
    against_tightest("all three, at an angle", 10_000, plasma([0, 1, 2], True))
    against_tightest("a bin of Kernel, five momenta", 1000, bins)


def area(function: Callable[..., Any], n: int, beta: float, **options: Any) -> float:
    """Return the integral of one line over frequency."""
    low, peak, high = line_limits(n, beta)
    edges = [0.98 * low, low, *(peak * (1 + beta * np.array([-0.1, -0.01, 0, 0.01, 0.1]))), high, 1.02 * high]
    rules = [gauss(a, b, 40) for a, b in pairwise(edges)]
    return sum(weights @ function(s * NU_B, B, beta=beta, harmonics=n, **options) for s, weights in rules)


def products() -> None:
    """Measure the paper's fits and table."""
    betas = np.concatenate([np.geomspace(0.01, 0.1, 8), np.linspace(0.11, 0.9, 80), [0.500001]])
    pairs = (mm03.power_fit, mm03.power), (mm03.cross_section_fit, mm03.cross_section)
    for absorbing, (fit, exact) in enumerate(pairs):
        areas = [area(fit, n, b) / area(exact, n, b, alpha=mm03.WINDOW * b) for n in TEN for b in betas[::6]]
        steps = []
        for n in TEN:
            nu = NU_B * np.linspace(*line_limits(n, 0.5)[::2], 4000)[1:-1]
            lower, upper = (fit(nu, B, beta=beta, harmonics=n) for beta in (0.5, 0.5 + 1e-12))
            steps.append(factor_error(*np.array([lower, upper])[:, lower > 1e-4 * lower.max()]))
        worst = checks.line_fit_error(bool(absorbing), TEN, betas, points=200)
        print(f"{fit.__name__}: worst {worst:.3f}, area {min(areas):.3f} to {max(areas):.3f}, step {max(steps):.3f}")
    thetas = np.geomspace(1e-4, 1, 399)
    for product in (mm03.thermal_table, mm03.thermal_fit):
        for name, chosen in (("below 1e-3", thetas[thetas < 1e-3]), ("from 1e-3 up", thetas[thetas >= 1e-3])):
            print(f"{product.__name__} {name}: {checks.thermal_line_error(product, TEN, chosen):.2g}")
        wings = [checks.thermal_line_error(product, TEN, thetas[1::6], depth) for depth in (1e-8, 1e-30, 1e-200)]
        print(f"{product.__name__} down to 1e-8, 1e-30 and 1e-200 of the peak:", *(f"{error:.2g}" for error in wings))


def approximations() -> None:
    """Print each closed form over the exact value."""
    s = np.array([1.5, 10, 100])
    for form, options in [
        (forms.petrosian, {}),
        (forms.petrosian, {"angle": np.pi / 3}),
        (forms.wardzinski_zdziarski, {}),
        (forms.mahadevan, {}),
        (forms.leung, {"angle": np.pi / 3}),
    ]:
        source = s * NU_B, B, pc.Thermal(theta_e=np.array([[0.01], [0.1], [1], [10]]))
        ratios = form(*source, **options) / pc.emissivity(*source, **options)
        print(form.__name__, options, " | ".join(", ".join(f"{value:.3g}" for value in row) for row in ratios))
    photon, gamma = (np.array([1.53, 10.03, 100.03]) * NU_B, B), np.array([[1.1], [2], [10]])
    for form, options, exact, extra in [
        (forms.synchrotron_power, {}, pc.power, {"pitch_angle": np.pi / 2}),
        (forms.ghisellini_haardt_svensson, {}, pc.power, {}),
        *((forms.ghisellini_svensson_power, {"relativistic": r}, pc.power, {}) for r in (True, False)),
        *((forms.ghisellini_svensson_cross_section, {"relativistic": r}, pc.cross_section, {}) for r in (True, False)),
    ]:
        with np.errstate(divide="ignore"):
            ratios = form(*photon, gamma=gamma, **options) / exact(*photon, gamma=gamma, smooth=True, **extra)
        print(form.__name__, options, " | ".join(", ".join(f"{value:.3g}" for value in row) for row in ratios))


def usual_fits() -> None:
    """Print the median and the ninth decile of the errors of the ray tracers' fits, where a cell emits."""
    rng, count = np.random.default_rng(0), 20_000
    for low, high in pairwise([0.1, 1, 3, 10, 100]):
        theta, angle = low * (high / low) ** rng.random(count), np.arccos(rng.uniform(-1, 1, count))
        source = NU_B * (1 + 3 * theta) ** 2 * 10 ** rng.uniform(0.5, 2.5, count), B, pc.Thermal(theta_e=theta)
        fit, exact = (np.array(it(*source, angle=angle)) for it in (forms.dexter, pc.stokes_coefficients))
        with np.errstate(all="ignore"):
            errors = np.abs(fit / exact - 1)[[0, 1, 2, 6, 7]][:, exact[0] > 0]
        cells = (f"{100 * middle:.2g}, {100 * most:.2g}" for middle, most in np.quantile(errors, [0.5, 0.9], axis=1).T)
        print(f"theta {low} to {high}, percent in j_I, j_Q, j_V, rho_Q, rho_V:", " | ".join(cells))


def ten_harmonics() -> None:
    """Print the share of the emission that harmonics 1 to 10 carry."""
    source = np.array([3, 5, 8, 10]) * NU_B, B, pc.Thermal(theta_e=np.array([[0.01], [0.1], [1]]))
    print((pc.emissivity(*source, harmonics=TEN) / pc.emissivity(*source)).round(2))
    print([round(pc.harmonic_power(TEN, B, beta=beta).sum() / pc.total_power(B, beta=beta), 2) for beta in (0.7, 0.9)])


if __name__ == "__main__":
    for group in (default, tolerance, products, approximations, usual_fits, ten_harmonics):
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()
