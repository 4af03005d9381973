"""Compare rays through samples with many uniform cells, for beams, loss cones and steep power laws.

Usage: layer_sweep.py [RAYS [SEED]]. The cells share no code with the samples but the coefficients.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import trange

import pycyclo as pc

LENGTH = 1e9


def spread(rng: np.random.Generator, low: float, high: float) -> float:
    """Return a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def population(rng: np.random.Generator) -> pc.Population:
    """Return electrons whose lines stand apart. The denser ones are masers."""
    density = spread(rng, 1e2, 1e4) if rng.random() < 0.5 else spread(rng, 1e6, 3e7)
    electrons: pc.Population = pc.Thermal(kT_keV=spread(rng, 0.3, 20), n_e=density)
    if rng.random() < 0.3:
        lowest = 1 + spread(rng, 2e-3, 5e-2)
        electrons = pc.PowerLaw(
            index=rng.uniform(5, 12), gamma_min=lowest, gamma_max=2, n_e=density, variable="kinetic"
        )
    if rng.random() < 0.6:
        return electrons * pc.Beam(angle=rng.uniform(0, np.pi), width=spread(rng, 0.05, 0.4))
    return electrons * pc.LossCone(angle=rng.uniform(0.3, 1.3), width=spread(rng, 0.03, 0.3))


def random_ray(rng: np.random.Generator) -> Callable[[int, bool], Any]:
    """Return the light of one medium, as a function of the number of places, and of whether they are samples."""
    electrons, field = population(rng), rng.uniform(500, 1500) * np.array([1, rng.uniform(0.4, 0.8)])
    angle = rng.uniform(0.3, 2.8) + np.array([0, rng.normal(0, 0.1)])
    plasma = None if rng.random() < 0.1 else spread(rng, 1e8, 3e9)

    def light(count: int, sampled: bool) -> Any:
        share = np.linspace(0, 1, count) if sampled else (np.arange(count) + 0.5) / count
        path = {"position": share * LENGTH} if sampled else {"length": LENGTH / count}
        B, view = (ends[0] + share * (ends[1] - ends[0]) for ends in (field, angle))
        return pc.ray(5e9, B, electrons, angle=view, plasma_density=plasma, **path)  # type: ignore[call-overload]

    return light


def error_of(rng: np.random.Generator, cells: int = 1500) -> tuple[float, float]:
    """Return the error of a ray through a few samples, and how far the cells are from converged. Both are relative."""
    light = random_ray(rng)
    found, coarse, fine = (
        light(int(rng.choice([2, 3, 30])), True).I,
        light(cells, False).I,
        light(2 * cells + 1, False).I,
    )
    if not 1e-200 < fine < 1e80:
        return 0.0, 0.0
    return abs(found / fine - 1), abs(coarse / fine - 1)


def main(rays: int = 200, seed: int = 0) -> None:
    """Print each ray that misses 1e-3 by more than the cells can explain, and then the spread of the errors."""
    warnings.simplefilter("ignore")
    errors, unsure = np.transpose([error_of(np.random.default_rng([seed, k])) for k in trange(rays, disable=None)])
    missed = np.flatnonzero(errors > 1e-3 + 3 * unsure)
    for k in missed:
        print(f"ray {k}: {errors[k]:.1e}, where the cells are within {unsure[k]:.1e}")
    half, most = np.percentile(errors[unsure < 1e-4], [50, 99])
    print(f"half are within {half:.0e} and 99% within {most:.0e}; {missed.size} of {rays:,} miss 1e-3")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
