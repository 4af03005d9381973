"""Measure the errors in a plasma and with factors in pitch angle. Usage: plasma_sweep.py [HUNDREDS [SEED]].

Three tolerances are compared with 1e-7, which always sums the harmonics. With a last argument `continuous`, all four
integrate over them.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np
from sweep import spread
from tqdm import trange

import pycyclo as pc
from pycyclo.constants import ELECTRON_CHARGE, ELECTRON_MASS

B = 1.0
NU_B = pc.cyclotron_frequency(B)
TOLERANCES = (1e-2, 1e-3, 1e-4)
SIZE = 100


def population(rng: np.random.Generator) -> tuple[pc.Population, Any]:
    """Return electrons with parameters for each point, and the s up to which they shine."""
    kind, energy = rng.integers(6), spread(rng, 3e-3, 10, SIZE)
    if kind == 0:
        return pc.Thermal(theta_e=energy), 20 + 1e3 * energy * (1 + energy)
    if kind == 1:
        return pc.Kappa(kappa=2 + spread(rng, 0.5, 30, SIZE), width=energy), 300 + 1e4 * energy * (1 + energy)
    high, variable = energy * spread(rng, 3, 1e3, SIZE), str(rng.choice(["gamma", "kinetic", "momentum"]))
    law = pc.PowerLaw(index=rng.uniform(1.5, 8, SIZE), gamma_min=1 + energy, gamma_max=1 + high, variable=variable)
    return law, 30 + 10 * (1 + high) ** 2


def batch(rng: np.random.Generator) -> tuple[str, Any, pc.Population, dict[str, Any]]:
    """Return a name, frequencies, electrons, and the other arguments."""
    electrons, top = population(rng)
    name, width = str(rng.choice(["isotropic", "isotropic", "loss cone", "beam"])), spread(rng, 0.03, 2, SIZE)
    if name == "loss cone":
        electrons *= pc.LossCone(angle=rng.uniform(0, np.pi / 2, SIZE), width=width)
    elif name == "beam":
        electrons *= pc.Beam(angle=rng.uniform(0, np.pi, SIZE), width=width)
    s = spread(rng, 1.05, np.where(rng.random(SIZE) < 0.5, 40, top), SIZE)
    x = (1 - 1 / s) * np.minimum(spread(rng, 1e-4, 0.98, SIZE), spread(rng, 1e-2, 30, SIZE) / s)
    plasma = x * np.pi * ELECTRON_MASS * (s * NU_B / ELECTRON_CHARGE) ** 2
    angle = np.where(rng.random(SIZE) < 0.8, rng.uniform(0, np.pi, SIZE), np.pi / 2 + rng.normal(0, 0.1, SIZE))
    return name, s * NU_B, electrons, {"angle": angle, "plasma_density": plasma}


def errors(nu: Any, electrons: pc.Population, medium: dict[str, Any], absorbing: bool) -> Any:
    """Return the error of each point at each tolerance, in units of that: the worst of both modes."""
    count, (*rough, exact) = (
        1 + absorbing,
        (pc.coefficients(nu, B, electrons, rtol=it, **medium) for it in (*TOLERANCES, 1e-7)),
    )
    # A mode weaker than 1e-6 of I is accurate to rtol times that level.
    found = [
        [
            np.abs(ours[key] - it[key]) / np.maximum(it[key], 1e-6 * it["I"] + 1e-250)
            for ours, it in zip(both[:count], exact, strict=False)
            for key in "OX"
        ]
        for both in rough
    ]
    return np.max(found, axis=1) / np.array(TOLERANCES)[:, None]


def main(hundreds: int = 300, seed: int = 0, harmonics: str | None = None) -> None:
    """Print each point that misses its tolerance, and then the counts."""
    points, misses, worst = Counter(), Counter(), Counter()
    warnings.simplefilter("ignore")
    for index in trange(hundreds, disable=None):
        name, nu, electrons, medium = batch(np.random.default_rng([seed, index]))
        medium["harmonics"] = harmonics
        # Anisotropic absorption is a difference of gains and losses, to which rtol applies.
        for rtol, found in zip(TOLERANCES, errors(nu, electrons, medium, name == "isotropic"), strict=True):
            points[name, rtol] += SIZE
            worst[name, rtol] = max(worst[name, rtol], found.max())
            for i in np.flatnonzero(found > 1):
                misses[name, rtol] += 1
                print(f"batch {index}, {name} {i}: {found[i]:.2g} times {rtol:g} at s = {nu[i] / NU_B}", flush=True)
    for key in sorted(points):
        print(f"{key[0]} at {key[1]:g}: {misses[key]} of {points[key]:,} miss; the worst errs by {worst[key]:.2g} rtol")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
