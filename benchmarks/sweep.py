"""Look for wrong numbers at random points of every population. Usage: sweep.py [THOUSANDS [SEED]].

The default rtol is compared with 1e-8. Both use the survey of harmonics, so each emissivity must also reach
the sum of the first eight harmonics, taken four at a time, which needs no survey.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from tqdm import trange

import pycyclo as pc

B = 1e-6
NU_B = pc.cyclotron_frequency(B)
DENSITY = 1e-20
#: Results below this have lost digits, as the manual says.
SMALLEST = 1e-240 * DENSITY * pc.constants.POWER_PER_GAUSS * B


def spread(rng: np.random.Generator, low: Any, high: Any, size: int) -> Any:
    """Return log-uniform numbers, a twentieth of them at either end."""
    return np.clip(low * (high / low) ** rng.uniform(-0.055, 1.055, size), low, high)


def angles(rng: np.random.Generator, size: int) -> Any:
    """Return angles: two fifths anywhere, two fifths near the field, and a fifth near 90 degrees."""
    forms = [rng.uniform(0, np.pi, size), spread(rng, 1e-9, 0.3, size), np.pi / 2 - spread(rng, 1e-17, 0.3, size)]
    return np.choose(rng.choice(3, size, p=[0.4, 0.4, 0.2]), forms) * (rng.random(size) > 0.01)


def table(rng: np.random.Generator) -> tuple[pc.Tabulated, bool]:
    """Return a table with breaks, bumps, floors or zeros, and whether it never rises."""
    size, falling = rng.integers(2, 25), rng.random() < 0.5
    kinetic = spread(rng, 1e-4, 1e4, 1) * np.exp(np.cumsum(rng.uniform(0.01, 1, size) * rng.uniform(0.5, 9) / size))
    kinetic[0] *= rng.random() > 0.2
    steps = rng.normal(0, spread(rng, 0.1, 30, 1), size)
    logarithm = np.cumsum(-np.abs(steps) if falling else steps)
    values = DENSITY * np.exp(logarithm - logarithm.max()) / (kinetic[-1] - kinetic[0])
    if not falling:
        values[rng.random(size) < 0.1] = rng.choice([0, 1e-305])
    return pc.Tabulated(1 + kinetic, values), falling


def batches(rng: np.random.Generator) -> Iterator[tuple[str, pc.Population, Any, int, bool]]:
    """Yield 1,000 points: a name, electrons, their highest energy, their number, and whether they only absorb."""
    theta, width = spread(rng, 1e-6, 1e4, 150), spread(rng, 1e-6, 1e4, 350)
    yield "thermal", pc.Thermal(theta_e=theta, n_e=DENSITY), 300 * theta, 150, True
    yield (
        "kappa",
        pc.Kappa(kappa=2 + spread(rng, 0.01, 300, 350), width=width, n_e=DENSITY),
        30 + 300 * width,
        350,
        True,
    )
    low = 1 + spread(rng, 1e-6, 1e6, 350) * (rng.random(350) > 0.1)
    high = np.minimum(low * (1 + spread(rng, 1e-4, 1e6, 350)), 1e8)
    index = np.where(rng.random(350) < 0.8, rng.uniform(-1.5, 7, 350), rng.uniform(7, 100, 350))
    yield "power law", pc.PowerLaw(index=index, gamma_min=low, gamma_max=high, n_e=DENSITY), high, 350, True
    for _ in range(10):
        electrons, falling = table(rng)
        yield "tabulated", electrons, electrons.gamma[-1], 10, falling
    p = spread(rng, 1e-2, 1e6, 50)
    yield "one energy", pc.Monoenergetic(momentum=p, n_e=DENSITY), p, 50, False


def errors(nu: Any, electrons: pc.Population, angle: Any, absorbing: bool) -> Any:
    """Return the error of each point: the worst of its polarisations, and of its shortfall from the first harmonics."""
    rough, precise = (pc.coefficients(nu, B, electrons, angle=angle, rtol=rtol) for rtol in (1e-4, 1e-8))
    if angle is None:
        rough, precise = ([{"I": part} for part in both] for both in (rough, precise))
    first = sum(pc.emissivity(nu, B, electrons, angle=angle, harmonics=range(n, n + 4)) for n in (1, 5))
    with np.errstate(all="ignore"):
        found = [(first - precise[0]["I"]) / first]
        for ours, exact in zip(rough[: 1 + absorbing], precise, strict=False):
            found += [np.abs((ours[key] - exact[key]) / exact["I"]) for key in exact]
    counted = (np.maximum(precise[0]["I"], first) > SMALLEST) & np.isfinite(precise[0]["I"])
    return np.where(counted, np.fmax.reduce(found, initial=0), 0)


def main(thousands: int = 1000, seed: int = 0) -> None:
    """Print each point that misses the tolerance, and then the counts."""
    points, misses, worst = Counter(), Counter(), Counter()
    warnings.simplefilter("ignore")
    for batch in trange(thousands, disable=None):
        rng = np.random.default_rng([seed, batch])
        for name, electrons, top, size, absorbing in batches(rng):
            highest = np.where(rng.random(size) < 0.4, 100, 30 + 300 * top + 100 * top**2)
            s = np.exp(rng.uniform(-np.log(1.5 + top / 30), np.log(highest), size))
            angle = angles(rng, size) if batch % 8 else None
            found = errors(s * NU_B, electrons, angle, absorbing)
            key = name, "tangled" if angle is None else "at an angle"
            points[key] += size
            worst[key] = max(worst[key], found.max())
            for i in np.flatnonzero(found > 1e-4):
                misses[key] += 1
                print(
                    f"batch {batch}, {name} {i}: {found[i]:.1e} at s = {s[i]}, {angle is None or angle[i]}", flush=True
                )
    for key in sorted(points):
        print(
            f"{', '.join(key)}: {misses[key]} of {points[key]:,} points miss 1e-4; the worst errs by {worst[key]:.1e}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
