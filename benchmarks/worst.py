"""Time single cells from the whole range, and print the mean and the worst cost of each family, in jv.

Usage: worst.py [SEED [CELLS]]. Half of the cells have s from 0.1 to 1e3, and the rest up to 1e13. A third of the angles
are at or near 0, 90 or 180 degrees. Each cell is called alone, and the cost of an empty call is taken off.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from speed import NU_B, B, bessel, seconds

import pycyclo as pc
from pycyclo.engine.core import core, numbers
from pycyclo.engine.driver import ABSENT, options_of, pieces
from pycyclo.physics.source import EIGHT, EMISSION, column_numbers

Generator = np.random.Generator


def spread(rng: Generator, low: float, high: float, size: int | None = None) -> Any:
    """Return numbers that are even in their logarithm."""
    return low * (high / low) ** rng.random(size)


def frequencies(rng: Generator, size: int) -> Any:
    """Return s."""
    return np.where(rng.random(size) < 0.5, spread(rng, 0.1, 1e3, size), spread(rng, 1e3, 1e13, size))


def angles(rng: Generator, size: int) -> Any:
    """Return angles to the field."""
    offset = spread(rng, 1e-8, 0.1, size) * (rng.random(size) > 0.2)
    special = np.abs(rng.choice([0, np.pi / 2, -np.pi / 2, -np.pi], size) + offset)
    return np.where(rng.random(size) < 1 / 3, special, np.arccos(rng.uniform(-1, 1, size)))


def law(rng: Generator, size: int | None = None, **more: Any) -> pc.PowerLaw:
    """Return power laws, of which some start from rest."""
    low = 1 + spread(rng, 0.01, 1e3, size) * (rng.random(size) > 0.15)
    shape = {"index": rng.uniform(1.5, 6, size), "gamma_min": low, "gamma_max": low * spread(rng, 3, 1e6, size)}
    return pc.PowerLaw(**shape, **more)


def table(rng: Generator) -> pc.Tabulated:
    """Return a power law with a cut-off, at 100 points."""
    shape = law(rng)
    gamma = np.geomspace(shape.gamma_min, shape.gamma_max, 100)
    return pc.Tabulated(gamma, gamma**-shape.index * np.exp(-10 * gamma / gamma[-1]))


def flare(rng: Generator) -> pc.Tabulated:
    """Return a table of 15 energies and 15 cosines."""
    kinetic, cosine = np.geomspace(spread(rng, 0.02, 0.5), spread(rng, 2, 40), 15), np.linspace(-1, 1, 15)
    values = np.outer(kinetic ** -rng.uniform(2.5, 7), np.exp(-((cosine / rng.uniform(0.4, 1.5)) ** 2)))
    return pc.Tabulated(1 + kinetic, values, pitch_cosine=cosine)


FAMILIES: dict[str, Callable[..., pc.Population]] = {
    "thermal": lambda rng, size=None: pc.Thermal(theta_e=spread(rng, 1e-4, 1e3, size)),
    "kappa": lambda rng, size=None: pc.Kappa(kappa=2 + spread(rng, 0.5, 50, size), width=spread(rng, 1e-5, 100, size)),
    "power law": law,
    "with steps": partial(law, steps=True),
    "with a beam": lambda rng, size=None: (
        law(rng, size) * pc.Beam(angle=rng.uniform(0, np.pi, size), width=rng.uniform(0.2, 1, size))
    ),
    "table": table,
    "flare": flare,
}


def cost(name: str, s: float, angle: float, electrons: pc.Population, rtol: float) -> float:
    """Return the seconds that one cell takes in the Fortran: its eight coefficients, or for a flare both modes."""
    (kind, parameters, _), is_flare = electrons._arguments(), name == "flare"
    columns, runs = column_numbers(*[(EMISSION, "X")] if is_flare else EIGHT), np.zeros((2, 1), np.intc)
    cell = pieces([s * NU_B, B, angle, 3e9 if is_flare else ABSENT, kind, parameters], (), 0, 1)
    best, flags, values = np.full(2, np.inf), np.zeros(1, np.intc), np.empty((1, len(columns)))
    for density in (0, 1) * 3:
        start = time.perf_counter()
        core.cells(*cell, density, runs, 1, columns, values, flags, *options_of(rtol))
        best[density] = min(best[density], time.perf_counter() - start)
    if flags[0] & numbers.FLAG_UNCONVERGED:
        print(f"no convergence at s = {s!r}, angle {angle!r}, {electrons!r}")
    return best[1] - best[0]


def main(seed: int = 0, cells: int = 1000) -> None:
    """Print a row for each family."""
    warnings.simplefilter("ignore")
    unit = seconds(bessel(100_000))[0] / 100_000
    print(f"one jv takes {unit * 1e9:.0f} ns; median, mean and worst at rtol 1e-4, then the mean at 1e-2 and at 1e-6")
    for name, draw in FAMILIES.items():
        rng = np.random.default_rng(seed)
        s = spread(rng, 2, 150, cells) if name == "flare" else frequencies(rng, cells)
        drawn = [(*it, draw(rng)) for it in zip(s, angles(rng, cells), strict=True)]
        usual, loose, tight = (np.array([cost(name, *it, rtol) for it in drawn]) / unit for rtol in (1e-4, 1e-2, 1e-6))
        figures = np.median(usual), usual.mean(), usual.max(), loose.mean(), tight.mean()
        print(f"{name:12}" + "".join(f"{it:9.3g}" if it < 1e3 else f"{it:9.0f}" for it in figures), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
