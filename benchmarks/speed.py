"""Time pycyclo against baselines in the same run, on one core. Usage: speed.py [GROUP ...].

Every figure is a ratio, so it carries over between machines. Each repeat gets slightly different input.
The comparison with agnpy runs where agnpy is installed.
"""

import importlib.util
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import jv, kve

import pycyclo as pc

B = 1e3
NU_B = pc.cyclotron_frequency(B)
POINTS = 100_000
Call = Callable[[float], Any]
#: What is timed, the call, its baseline, and the most that their ratio may be.
Case = tuple[str, Call, Call, float]


def seconds(*calls: Call, repeats: int = 7) -> Any:
    """Return the best time of each call.

    They take turns, so that a busy spell hits all alike. A turn has three runs, since the first finds cold caches.
    """
    best = np.full(len(calls), np.inf)
    for repeat in range(repeats):
        for index, call in enumerate(calls):
            for run in range(1, 4):
                start = time.perf_counter()
                call(1 + 1e-5 * (3 * repeat + run))
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def bessel(count: int) -> Call:
    """Return `count` evaluations of scipy.special.jv(10, x)."""
    x = np.linspace(0.01, 10, count)
    return lambda k: jv(10, k * x)


def closed_form(s: Any, theta: Any) -> Call:
    """Return the fit of Mahadevan, Narayan & Yi (1996) as bare NumPy, with no checks and no units."""

    def call(k: float) -> Any:
        x = 2 * k * s / (3 * theta**2)
        third, half = np.cbrt(x), np.sqrt(x)
        series = 4.0505 * (1 + 0.4 / np.sqrt(half) + 0.5316 / half) / np.sqrt(third)
        with np.errstate(over="ignore"):
            return s * series * np.exp(1 / theta - 1.8899 * third) / kve(2, 1 / theta)

    return call


def thermal(function: Callable[..., Any], s: Any, theta: Any, **options: Any) -> Call:
    """Return a call about thermal electrons, which includes making them."""
    return lambda k: function(k * NU_B * s, B, pc.Thermal(theta_e=theta), **options)


def engine() -> Iterator[Case]:
    """Time the integrators."""
    s = np.linspace(3, 8.5, 20_000)
    line = {"beta": 0.5, "harmonics": 5, "rtol": 1e-6}
    yield "one harmonic of one electron at 1e-6 / jv", lambda k: pc.power(k * NU_B * s, B, **line), bessel(s.size), 2
    theta = np.array([[0.01], [0.03], [0.1], [0.3], [1.0]])
    spectra = thermal(pc.emissivity, np.geomspace(1, 10, 40), theta, rtol=1e-6)
    yield "thermal, all harmonics, at 1e-6 / 100 jv", spectra, bessel(200 * 100), 15
    view = {"angle": np.radians([30, 60, 80])[:, None, None], "polarization": "X", "rtol": 1e-5}
    directed = thermal(pc.emissivity, np.array([1.3, 2.7, 5.5, 9.5, 31.7]), theta, **view)
    yield "thermal at an angle, at 1e-5 / 100 jv", directed, bessel(75 * 100), 1.5


def paper() -> Iterator[Case]:
    """Time the paper's products, with ten harmonics."""
    s = np.geomspace(0.5, 10, POINTS)
    for product, ceiling in ((pc.mm03.thermal_table, 0.35), (pc.mm03.thermal_fit, 0.25)):
        yield f"{product.__name__} / jv", thermal(product, s, 0.1), bessel(POINTS), ceiling
    yield "power_fit / jv", lambda k: pc.mm03.power_fit(k * NU_B * s, B, beta=0.7), bessel(POINTS), 0.25
    yield "the exact power there / jv", lambda k: pc.power(k * NU_B * s, B, beta=0.7), bessel(POINTS), 0.7


def default() -> Iterator[Case]:
    """Time the default tolerance."""
    for theta, top in ((0.003, 10), (0.1, 300), (10.0, 1e6)):
        s = np.geomspace(0.8, top, POINTS)
        yield f"spectrum at theta = {theta} / closed form", thermal(pc.emissivity, s, theta), closed_form(s, theta), 0.8
        yield "the same / jv", thermal(pc.emissivity, s, theta), bessel(POINTS), 0.025
    rng = np.random.default_rng(0)
    thetas = 10 ** rng.uniform(-3, 2, POINTS)
    s = 0.8 * 12.5 ** rng.random(POINTS) * (1 + 100 * thetas**2) ** rng.random(POINTS)
    yield "a temperature per point / closed form", thermal(pc.absorption, s, thetas), closed_form(s, thetas), 0.5
    electrons, scalars = pc.Thermal(theta_e=0.1), (NU_B * np.linspace(1, 11, 2000)).tolist()
    yield "one scalar call / jv", lambda k: [pc.emissivity(k * nu, B, electrons) for nu in scalars], bessel(2000), 10
    nu, gamma = NU_B * np.geomspace(0.1, 1e8, 200), np.geomspace(1.001, 1e4, 200)[:, None]
    yield "power on a grid / jv", lambda k: pc.power(k * nu, B, gamma=k * gamma), bessel(40_000), 30


def cells() -> Iterator[Case]:
    """Time the eight coefficients and rays, with new parameters in every cell."""
    rng, count = np.random.default_rng(0), 5000
    s, theta = 300 * 3e5 ** rng.random(POINTS), 0.3 * 300 ** rng.random(POINTS)
    angle, draw = np.arccos(rng.uniform(-1, 1, POINTS)), rng.random(count)
    exact, fits = (thermal(it, s, theta, angle=angle) for it in (pc.stokes_coefficients, pc.approximations.dexter))
    yield "eight thermal coefficients / approximations.dexter", exact, fits, 0.6
    yield "eight thermal coefficients / jv", exact, bessel(POINTS), 0.5
    field, lines = 230e9 / pc.cyclotron_frequency(1.0) / s.reshape(-1, 200), {"angle": angle.reshape(-1, 200)}
    flow = pc.Thermal(theta_e=theta.reshape(-1, 200), n_e=1e4)
    yield "a thermal cell of a ray / jv", lambda k: pc.ray(k * 230e9, field, flow, 1e11, **lines), bessel(POINTS), 1.5
    s, theta, angle = s[:count], theta[:count], angle[:count]

    def eight(electrons: pc.Population) -> Call:
        return lambda k: pc.stokes_coefficients(k * NU_B * s, B, electrons, angle=angle)

    yield "a kappa cell / jv", eight(pc.Kappa(kappa=3.1 + 4 * draw, width=theta)), bessel(count), 5
    law = pc.PowerLaw(index=2 + 1.5 * draw, gamma_min=1 + 3 * theta, gamma_max=1e5)
    yield "a power-law cell / jv", eight(law), bessel(count), 8
    tight = thermal(pc.stokes_coefficients, s, theta, angle=angle, rtol=1e-7)
    yield "a thermal cell at 1e-7 / jv", tight, bessel(count), 60
    humps = rng.uniform(1.5, 15, count), 0.004 * 20**draw
    yield "cyclotron humps / jv", thermal(pc.coefficients, *humps, angle=angle), bessel(count), 3
    yield "those with Faraday terms / jv", thermal(pc.stokes_coefficients, *humps, angle=angle), bessel(count), 15


def flare() -> Iterator[Case]:
    """Time a frequency of one cell of a solar flare, in its plasma."""
    nu = np.geomspace(1e9, 1e11, 100)
    fast = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=20, variable="kinetic", n_e=1e6)
    trapped, angles = fast * pc.LossCone(angle=1.2, width=0.2), np.radians(np.linspace(50, 80, 30))

    def cell(k: float, rtol: float) -> Any:
        return pc.coefficients(k * nu, 180, fast, angle=1.05, plasma_density=3e9, rtol=rtol)

    def ray(k: float, rtol: float) -> Any:
        return pc.ray(k * nu[:, None], 180, trapped, 3e8, angle=angles, plasma_density=3e9, rtol=rtol)

    for rtol, alone, in_ray in ((1e-4, 250, 350), (1e-2, 70, 70)):
        yield f"a flare at {rtol:g} / 100 jv", partial(cell, rtol=rtol), bessel(100 * 100), alone / 100
        yield "with a loss cone, in a ray / 100 jv", partial(ray, rtol=rtol), bessel(3000 * 100), in_ray / 100


def layers() -> Iterator[Case]:
    """Time a frequency of 30 samples above a sunspot."""
    nu, height = np.geomspace(3e9, 15e9, 50)[:, None], np.linspace(0, 3e9, 30)
    field, corona = 2000 * 20 ** (-height / 3e9), pc.Thermal(temperature=2e6, n_e=1e9)

    def ray(k: float, degrees: float) -> Any:
        return pc.ray(k * nu, field, corona, position=height, angle=np.radians(degrees), plasma_density=1e9)

    for degrees in (60, 88):
        yield f"30 samples at {degrees} degrees / 1000 jv", partial(ray, degrees=degrees), bessel(nu.size * 1000), 2


def populations() -> Iterator[Case]:
    """Time a power law, a table and a Kernel, against a 200-frequency spectrum from agnpy."""
    if importlib.util.find_spec("agnpy") is None:
        print("     (agnpy is not installed, so the populations are left out)")
        return
    import astropy.units as u
    from agnpy import spectra, synchrotron

    nu, gamma = NU_B * np.geomspace(1, 1e7, 200), np.geomspace(1.001, 1e3, 200)
    blob = 0.0, 1e27 * u.cm, 1.0, B * u.G, 1e16 * u.cm, spectra.PowerLaw, u.cm**-3 * 1, 2.5, 1.001, 1e3

    def peer(k: float) -> Any:
        return synchrotron.Synchrotron.evaluate_sed_flux(k * nu * u.Hz, *blob, gamma=gamma)

    law = {"gamma_min": 1.001, "gamma_max": 1e3}
    yield "power-law spectrum / agnpy", lambda k: pc.emissivity(k * nu, B, pc.PowerLaw(index=2.5 * k, **law)), peer, 0.8
    knots, wide = np.geomspace(10, 1e7, 200), NU_B * np.geomspace(1e2, 1e14, 200)

    def blazar(k: float, **options: Any) -> Any:
        return pc.coefficients(k * wide, B, pc.Tabulated(knots, knots ** (-2.2 * k) * np.exp(-knots / 1e6)), **options)

    yield "tabulated spectrum / agnpy", blazar, peer, 0.8
    yield "the same at an angle / 100 jv", partial(blazar, angle=1.0), bessel(200 * 100), 1
    edges, momentum = NU_B * np.geomspace(1e-3, 1e7, 201), np.sqrt(gamma**2 - 1)
    yield "building a 200 x 200 Kernel / agnpy", lambda k: pc.Kernel(k * edges, momentum, B), peer, 300
    kernel = pc.Kernel(edges, momentum, B)
    yield "a spectrum from it / agnpy", lambda k: kernel.emissivity(gamma ** (-2.5 * k)), peer, 0.03


def main(names: list[str]) -> None:
    """Print the ratios of the named groups, or of all."""
    groups = {group.__name__: group for group in (engine, paper, default, cells, flare, layers, populations)}
    if unknown := set(names) - set(groups):
        sys.exit(f"there is no group {unknown.pop()}; choose from {', '.join(groups)}")
    pc.set_threads(1)
    warnings.simplefilter("ignore", pc.PycycloWarning)
    print(f"{pc.instruction_set()} build; one jv takes {seconds(bessel(POINTS))[0] / POINTS * 1e9:.0f} ns")
    for name in names or groups:
        for what, call, baseline, ceiling in groups[name]():
            ours, theirs = seconds(call, baseline)
            print(
                f"{'ok' if ours <= ceiling * theirs else 'SLOW':4} {ours / theirs:8.3g} (at most {ceiling:<4}) {what}"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
