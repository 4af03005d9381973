"""Time whole jobs on one core, each with the making of its populations."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from speed import Call, bessel, seconds

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED


def kinetic() -> Iterator[tuple[str, Call]]:
    """Yield the work of a code with 150 momenta and 100 bins, whose electrons are a Maxwellian with a tail."""
    field, momentum = 1e4, np.geomspace(0.02, 1e3, 150)
    nu_b, gamma = pc.cyclotron_frequency(field), np.hypot(1, momentum)
    number = gamma * momentum * np.exp(-(gamma - 1) / 0.1) + 1e-3 * gamma**-3 * (momentum / (1 + momentum)) ** 6
    edges, fine = nu_b * np.geomspace(0.3, 1e6, 101), nu_b * np.geomspace(0.01, 1e8, 601)
    parent = pc.Kernel(fine, momentum, field, order="log")

    def step(k: float) -> Any:
        kernel = parent.at_field(0.7 * k * field, nu_edges=edges)
        return kernel.rate_matrix(kernel.emissivity(number) / (np.abs(kernel.absorption(number)) + 1e-9))

    zone = parent.at_field(field, nu_edges=edges)
    source = {"dt": 1.0, "injection": number, "escape": 0.1, "photon_escape": 1.0}
    before = zone.step(number, np.zeros(edges.size - 1), **source)
    yield "a whole implicit step", lambda k: zone.step(k * before[0], before[1], **source)
    yield "j, alpha and the rates in a new field", step
    yield "its parent kernel, made once", lambda k: pc.Kernel(k * fine, momentum, field, order="log")
    yield (
        "j and alpha of a table, at 100 frequencies",
        lambda k: pc.coefficients(k * edges[1:], field, pc.Tabulated(gamma, number)),
    )
    yield "the same in bins", lambda k: pc.binned(k * edges, field, pc.Tabulated(gamma, number))
    yield "a Maxwellian in those bins", lambda k: pc.binned(k * edges, field, pc.Thermal(theta_e=0.03))


def spectra() -> Iterator[tuple[str, Call]]:
    """Yield spectra in a tangled field of 1 G, and the small calls of a fit."""
    nu_b, gamma = pc.cyclotron_frequency(1.0), np.geomspace(1.01, 1e6, 70)
    high, low, few = (nu_b * np.geomspace(*span) for span in ((100, 1e12, 100), (1, 1e12, 100), (1e3, 1e6, 28)))
    number, lowest = gamma**-2.3 * np.exp(-gamma / 1e5), np.geomspace(10, 1e3, 300)[:, None]

    def zones(k: float) -> Any:
        return pc.coefficients(k * 1e3 * few, 1.0, pc.PowerLaw(index=2.5, gamma_min=lowest, gamma_max=1e7))

    def shock(k: float) -> Any:
        tail = pc.PowerLaw(index=3, gamma_min=30, gamma_max=1e7, n_e=10)
        return pc.sphere(k * few, 1.0, pc.Thermal(theta_e=10, n_e=1e3) + tail, radius=1e16, distance=1e26)

    def law(k: float) -> Any:
        return pc.coefficients(k * 1e12, 1.0, pc.PowerLaw(index=2.5, gamma_min=10, gamma_max=1e6))

    yield "power laws in 300 zones, at 28 frequencies", zones
    yield "a sphere of thermal electrons with a tail, at 28", shock
    yield (
        "a table of 70 energies, at 100 from s = 100",
        lambda k: pc.coefficients(k * high, 1.0, pc.Tabulated(gamma, number)),
    )
    yield "the same from s = 1", lambda k: pc.coefficients(k * low, 1.0, pc.Tabulated(gamma, number))
    yield "a power law at one frequency", law
    yield "a Maxwellian at 8 frequencies", lambda k: pc.coefficients(k * few[:8], 1.0, pc.Thermal(theta_e=10))


def white_dwarf(k: float, in_plasma: bool) -> Any:
    """Return the light of 20 cells below a shock at 15 keV, at 200 wavelengths."""
    nu, cooled = k * LIGHT_SPEED / np.linspace(4e-5, 9e-5, 200)[:, None], np.linspace(0.05, 1, 20) ** 0.4
    gas = pc.Thermal(kT_keV=15 * cooled, n_e=1e15 / cooled)
    return pc.ray(nu, 3e7, gas, 1e3, angle=1.1, plasma_density=gas.n_e if in_plasma else None)


def flare(k: float, channels: int, **options: Any) -> Any:
    """Return one model of a fit: a uniform source at 400 G with free-free emission."""
    nu, medium = k * np.geomspace(2.5e9, 18e9, channels), {"angle": 1.0, "plasma_density": 1e10}
    gas = pc.free_free(nu, 400.0, pc.Thermal(temperature=2e7, n_e=1e10), **medium)
    fast = pc.PowerLaw(index=4.0, gamma_min=1.05, gamma_max=20.0, variable="kinetic", n_e=1e7)
    return pc.intensity(nu, 400.0, fast, 1e9, background=gas, **medium, **options)


def jobs() -> Iterator[tuple[str, Call]]:
    """Yield each job."""
    yield from spectra()
    yield from kinetic()
    yield "a white dwarf's column", partial(white_dwarf, in_plasma=False)
    yield "the same in its plasma", partial(white_dwarf, in_plasma=True)
    yield "a flare's model of one channel, at 1e-2", partial(flare, channels=1, rtol=1e-2)
    yield "of 30 channels, at 1e-3", partial(flare, channels=30, rtol=1e-3)
    yield "the same with continuous harmonics", partial(flare, channels=30, rtol=1e-3, harmonics="continuous")


if __name__ == "__main__":
    pc.set_threads(1)
    warnings.simplefilter("ignore", pc.PycycloWarning)
    for name, job in jobs():
        taken, unit = seconds(job, bessel(10_000), repeats=15)
        print(f"{taken / unit * 10_000:9.0f} jv {taken * 1e6:9.0f} µs  {name}")
