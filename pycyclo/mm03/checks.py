"""The tests of section 4 of the paper, and the errors of the fits and tables, each as a measured number."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import kve

from .. import approximations, mm03
from ..constants import ELECTRON_MASS, HERTZ_PER_GAUSS
from ..engine.containers import Array
from ..physics.coefficients import emissivity
from ..physics.electron import cross_section, harmonic_power, power, total_power
from ..physics.populations import Thermal
from ..reference.products import sampled_ratios
from ..reference.schott import crowded, gauss

B = 1e3
NU_B = HERTZ_PER_GAUSS * B


class Check(NamedTuple):
    """The worst relative error of a test, and the most that it may be."""

    name: str
    error: float
    bound: float


def factor_error(values: Any, exact: Any) -> float:
    """Return the largest of values/exact and exact/values, less 1."""
    with np.errstate(divide="ignore"):
        return float(np.expm1(np.max(np.abs(np.log(values / exact)))))


def line_limits(n: int, beta: float) -> Array:
    """Return the lowest frequency of a line, its peak and its highest, in units of nu_b."""
    return np.asarray(n * np.sqrt(1 - beta**2) / np.array([1 + beta, 1, 1 - beta]))


def two_methods() -> float:
    """Return the difference of frequency integration, in a narrow window, from direct integration (fig. 1)."""
    errors = []
    for n in (1, 5):
        for beta in (0.1, 0.5, 0.9):
            nu = NU_B * np.interp(np.linspace(-0.9, 0.9, 20), [-1, 0, 1], line_limits(n, beta))
            windowed = mm03.power(nu, B, beta=beta, harmonics=n, alpha=1e-5 * beta, rtol=1e-7)
            errors.append(factor_error(windowed, power(nu, B, beta=beta, harmonics=n, rtol=1e-7)))
    return max(errors)


def larmor_power(beta: float) -> float:
    """Return the error of the spectrum's integral over frequency, against eq. 3."""
    total = 0.0
    for n in range(1, int(12 + 30 / (1 - beta**2) ** 1.5)):
        for low, high in pairwise(line_limits(n, beta)):
            s, weights = crowded(low, high, 48)
            total += NU_B * weights @ power(NU_B * s, B, beta=beta, harmonics=n, rtol=1e-8)
    return factor_error(total, total_power(B, beta=beta))


def cyclotron_limit(beta: float) -> float:
    """Return the difference of harmonics 1 to 10 from eq. 4, which is of the order of n beta^2 (fig. 2)."""
    n = np.arange(1, 11)
    exact = harmonic_power(n, B, beta=beta, pitch_angle=np.pi / 2)
    return factor_error(exact, approximations.cyclotron_power(n, B, beta=beta))


def integrated_absorption(s: float, theta: float) -> float:
    """Return the cross-section of eq. 9, integrated over a Maxwellian of unit density, in 1/cm. s is not whole."""

    def integrand(kinetic: Array, n: int) -> Any:
        p = np.sqrt(kinetic * (2 + kinetic))
        number = (1 + kinetic) * p * np.exp(-kinetic / theta) / (theta * kve(2, 1 / theta))
        return number * cross_section(s * NU_B, B, momentum=p, harmonics=n, rtol=1e-9)

    total, n = 0.0, 0
    while True:
        n += 1
        start, pole = (n - s) ** 2 / (2 * n * s), n / s - 1
        # The principal value: nodes in pairs about the pole.
        radius = min(pole - start, theta) / 2 if pole > start else 0.0
        end = max(start, pole) + (40 + 2 * n) * theta
        stretches = [(start, pole - radius), (pole + radius, end)] if radius else [(start, end)]
        term = 0.0
        for low, high in stretches:
            offsets, weights = crowded(0.0, np.log1p((high - low) / theta), 96)
            term += (theta * weights * np.exp(offsets)) @ integrand(low + theta * np.expm1(offsets), n)
        if radius:
            v, weights = gauss(0.0, 1.0, 48)
            term += (2 * radius * v * weights) @ (
                integrand(pole - radius * v**2, n) + integrand(pole + radius * v**2, n)
            )
        total += term
        if n > s + 1 and abs(term) < 1e-9 * abs(total):
            return total


def kirchhoff(kT_keV: float, s: float) -> float:
    """Return the error of j / alpha against the Rayleigh-Jeans law, with alpha from the cross-section (fig. 4)."""
    electrons = Thermal(kT_keV=kT_keV)
    source = emissivity(s * NU_B, B, electrons, rtol=1e-8) / integrated_absorption(s, float(electrons.theta_e))
    return float(source / (2 * ELECTRON_MASS * electrons.theta_e * (s * NU_B) ** 2) - 1)


def line_fit_error(absorbing: bool, harmonics: Any, betas: Array, points: int = 40, tables: Any = None) -> float:
    """Return the worst factor_error of a line fit, where the line is above 1e-4 of its peak."""
    exact, fit = (mm03.cross_section, mm03.cross_section_fit) if absorbing else (mm03.power, mm03.power_fit)
    offsets = np.concatenate([np.geomspace(0.003, 0.1, points // 2), np.linspace(0.11, 0.9999, points)])
    worst = 0.0
    for n in harmonics:
        for beta in betas:
            nu = NU_B * np.interp(np.concatenate([-offsets, [0], offsets]), [-1, 0, 1], line_limits(n, beta))
            line = exact(nu, B, beta=beta, harmonics=n, alpha=mm03.WINDOW * beta)
            inside = line > 1e-4 * line.max()
            worst = max(worst, factor_error(fit(nu[inside], B, beta=beta, harmonics=n, tables=tables), line[inside]))
    return worst


def thermal_line_error(
    product: Any, harmonics: Any, thetas: Array, depth: float = 1e-4, points: int = 300, **options: Any
) -> float:
    """Return the worst factor_error of the thermal table or fit, where the line is above `depth` of its peak."""
    worst = 0.0
    for n in harmonics:
        for theta in thetas:
            nu, electrons = n * NU_B * sampled_ratios(theta, np.linspace(-1, 1, points)), Thermal(theta_e=theta)
            line = emissivity(nu, B, electrons, harmonics=n, rtol=1e-5)
            inside = line > depth * line.max()
            worst = max(worst, factor_error(product(nu[inside], B, electrons, harmonics=n, **options), line[inside]))
    return worst


def fit_changes(tables: Any, harmonics: Any) -> dict[str, float]:
    """Return the worst factor_error of each fit in a folder against the shipped one, down to 1e-4 of each peak."""
    betas, thetas = np.append(np.geomspace(0.01, 0.9, 60), [0.5, 0.500001]), np.geomspace(1e-4, 1, 200)
    across = np.linspace(-1, 1, 2001)

    def change(fit: Any, s: Array, *electrons: Any, **options: Any) -> float:
        old, new = (fit(s * NU_B, B, *electrons, tables=folder, **options) for folder in (None, tables))
        inside = old > 1e-4 * old.max()
        return factor_error(new[inside], old[inside])

    changes = {
        fit.__name__: max(
            change(fit, np.interp(across, [-1, 0, 1], line_limits(n, beta)), beta=beta, harmonics=n)
            for n in harmonics
            for beta in betas
        )
        for fit in (mm03.power_fit, mm03.cross_section_fit)
    }
    changes["thermal_fit"] = max(
        change(mm03.thermal_fit, n * sampled_ratios(theta, across), Thermal(theta_e=theta), harmonics=n)
        for n in harmonics
        for theta in thetas
    )
    return changes


def thermal_sample(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Return s and theta over the default table's range: a third anywhere, a third near peaks, a third between them."""
    theta = 10 ** rng.uniform(-4, 3, count)
    kind, n = np.arange(count) % 3, np.floor(30 ** rng.random(count))
    anywhere = np.exp(rng.uniform(-np.arccosh(1 + 80 * theta), np.log(15 + 1e4 * theta + 2e5 * theta**2)))
    peaks = n * (1 + rng.choice([-1, 1], count) * 10 ** rng.uniform(-7, -1, count))
    valleys = np.sqrt(n * (n + 1)) + rng.normal(0, 0.1, count)
    return np.choose(kind, [anywhere, peaks, valleys]), theta


def default_error(s: Array, theta: Array) -> float:
    """Return the worst factor_error of the default thermal call against the integrator."""
    electrons = Thermal(theta_e=theta, n_e=1e-6)
    exact = emissivity(s * NU_B, B, electrons, rtol=1e-6)
    counted = exact > 1e-280
    return factor_error(emissivity(s * NU_B, B, electrons)[counted], exact[counted])


def checks(seed: int) -> Iterator[Check]:
    """Run every test. The fits and tables are tried at random points, which lie off their grids."""
    yield Check("frequency against direct integration (fig. 1)", two_methods(), 1e-6)
    for beta in (0.1, 0.5, 0.9):
        yield Check(f"Larmor power at beta = {beta}", larmor_power(beta), 1e-7)
    for beta in (1e-4, 0.01, 0.1):
        yield Check(
            f"cyclotron limit at beta = {beta}, harmonics 1 to 10 (fig. 2)", cyclotron_limit(beta), 12 * beta**2
        )
    for kT in (1, 10, 50):
        error = max(abs(kirchhoff(kT, s)) for s in (1.1, 2.9, 9.5, 30.5))
        yield Check(f"Kirchhoff's law at {kT} keV, from the cross-section (fig. 4)", error, 1e-6)

    rng, ten = np.random.default_rng(seed), range(1, 11)
    betas = np.concatenate([10 ** rng.uniform(-2, -1, 2), rng.uniform(0.1, 0.5, 2), rng.uniform(0.5, 0.9, 4)])
    yield Check("mm03.power_fit", line_fit_error(False, ten, betas), 0.25)
    yield Check("mm03.cross_section_fit", line_fit_error(True, ten, betas), 0.25)
    cold, warm = 10 ** rng.uniform(-4, -3, 3), 10 ** rng.uniform(-3, 0, 6)
    yield Check("mm03.thermal_table", thermal_line_error(mm03.thermal_table, ten, np.append(cold, warm)), 2e-3)
    yield Check("mm03.thermal_fit from theta = 1e-3 up", thermal_line_error(mm03.thermal_fit, ten, warm), 0.08)
    yield Check("mm03.thermal_fit below", thermal_line_error(mm03.thermal_fit, ten, cold), 0.25)
    yield Check("the default emissivity against the integrator", default_error(*thermal_sample(rng, 900)), 1e-4)
