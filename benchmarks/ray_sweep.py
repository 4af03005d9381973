"""Measure the errors of rays through thermal resonance layers. Usage: ray_sweep.py [RAYS [SEED]].

The default rtol is compared with 1e-7, in I and V. Each ray has its own field, gas and angles, at up to 12 samples.
"""

import sys
import warnings
from typing import Any

import numpy as np
from tqdm import trange
from worst import spread

import pycyclo as pc


def atmosphere(rng: np.random.Generator) -> dict[str, Any]:
    """Return the arguments of a ray whose field falls outwards, and which starts between the harmonics 0.7 and 12."""
    count, base = rng.integers(2, 13), spread(rng, 100, 3000, 1)
    height = np.linspace(0, 1, count)
    density = spread(rng, 1e7, 1e10, 1) * spread(rng, 0.1, 1, 1) ** height
    kelvin = spread(rng, 3e5, 2e7, 1) * spread(rng, 1, 3, count)
    return {
        "nu": pc.cyclotron_frequency(base) * spread(rng, 0.7, 12, 1),
        "B": base * spread(rng, 0.1, 0.9, 1) ** height,
        "electrons": pc.Thermal(temperature=kelvin, n_e=density),
        "position": height * spread(rng, 1e8, 1e10, 1),
        "angle": np.clip(rng.uniform(0, np.pi) + rng.normal(0, 0.3) * height, 0, np.pi),
        "plasma_density": density,
    }


def error_of(medium: dict[str, Any]) -> float:
    """Return the error of one ray, relative to its I."""
    usual, exact = (pc.ray(**medium, rtol=rtol) for rtol in (1e-4, 1e-7))
    return float(max(abs(usual.I - exact.I), abs(usual.V - exact.V)) / max(exact.I, 1e-250))


def main(rays: int = 3000, seed: int = 0) -> None:
    """Print each ray that misses 1e-4, and then the spread of the errors."""
    warnings.simplefilter("ignore")
    errors = np.array([error_of(atmosphere(np.random.default_rng([seed, k]))) for k in trange(rays, disable=None)])
    for k in np.flatnonzero(errors > 1e-4):
        print(f"ray {k}: {errors[k]:.1e}")
    half, most = np.percentile(errors, [50, 99])
    print(f"half are within {half:.0e} and 99% within {most:.0e}; {np.sum(errors > 1e-4)} of {rays:,} miss 1e-4")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
