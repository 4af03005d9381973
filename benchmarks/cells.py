"""Measure the errors of stokes_coefficients on random cells. Usage: cells.py [THOUSANDS [SEED]].

The default rtol is compared with 1e-7, which uses no table of Maxwellians and the longer series.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from sweep import DENSITY, NU_B, SMALLEST, B, angles, spread
from tqdm import trange

import pycyclo as pc
from pycyclo.tabulate.thermal_stokes import AXES, COMPRESSION, KNEE


def on_seams(rng: np.random.Generator, size: int) -> tuple[Any, Any, Any]:
    """Return s, theta and the angle, with one coordinate of the table within 1e-9 of the edge of a patch."""
    place = np.array([rng.uniform(0, count, size) for _, _, count in AXES])
    chosen = rng.integers(3, size=size), np.arange(size)
    place[chosen] = np.ceil(place[chosen]) + rng.choice([-1e-9, 1e-9], size)
    log_q, w, sine = (low + (high - low) * it / count for it, (low, high, count) in zip(place, AXES, strict=True))
    sine = np.minimum(sine, 1)
    z = np.exp(np.minimum(log_q, KNEE + COMPRESSION * (log_q - KNEE))) * sine * w / 3
    return 6 * z / (w**3 * sine**2), np.minimum(1 / z, 1e6), np.arcsin(sine)


def batches(rng: np.random.Generator) -> Iterator[tuple[str, Any, pc.Population, Any]]:
    """Yield 1,000 cells: a name, s, the electrons and the angle."""
    theta = spread(rng, 1e-2, 1e6, 500)
    s = spread(rng, 30, 1e9 * (1 + theta) ** 2, 500) * np.where(rng.random(500) < 0.05, spread(rng, 1, 1e19, 500), 1)
    yield "thermal, s above 30", s, pc.Thermal(theta_e=theta, n_e=DENSITY), angles(rng, 500)
    s, theta, angle = on_seams(rng, 200)
    yield "thermal, on seams", s, pc.Thermal(theta_e=theta, n_e=DENSITY), angle
    s = np.where(rng.random(30) < 0.8, spread(rng, 0.3, 30, 30), spread(rng, 1e-13, 1, 30))
    yield "thermal, s below 30", s, pc.Thermal(theta_e=spread(rng, 1e-6, 1e6, 30), n_e=DENSITY), angles(rng, 30)
    s = np.where(rng.random(135) < 0.4, spread(rng, 0.1, 1e3, 135), spread(rng, 1e3, 1e20, 135))
    angle = angles(rng, 135)
    kappa, width = 2 + spread(rng, 0.05, 100, 135), spread(rng, 1e-5, 1e4, 135)
    yield "kappa", s, pc.Kappa(kappa=kappa, width=width, n_e=DENSITY), angle
    low = spread(rng, 1, 1e4, 135)
    shape = {"index": rng.uniform(1, 7, 135), "gamma_min": low, "gamma_max": low * spread(rng, 2, 1e4, 135)}
    law = pc.PowerLaw(**shape, n_e=DENSITY)
    beam = pc.Beam(angle=rng.uniform(0, np.pi, 135), width=spread(rng, 0.1, 1, 135))
    choices = {"power law": law, "with steps": pc.PowerLaw(**shape, steps=True, n_e=DENSITY), "with a beam": law * beam}
    name = rng.choice(list(choices), p=[0.45, 0.45, 0.1])
    yield str(name), s, choices[name], angle


def errors(nu: Any, electrons: pc.Population, angle: Any) -> Any:
    """Return the worst of the eight errors of each cell, each in the measure that rtol promises."""
    rough, exact = (np.array(pc.stokes_coefficients(nu, B, electrons, angle=angle, rtol=it)) for it in (1e-4, 1e-7))
    emits = (exact[0] > SMALLEST) & (np.abs(exact[3]) > 1e-280) & np.isfinite(exact[3])
    with np.errstate(all="ignore"):
        faraday = np.hypot(exact[6:], np.where(emits, exact[4:6], 0))
        scales = np.concatenate([np.where(emits, np.abs(exact[[0, 0, 0, 3, 3, 3]]), np.inf), faraday])
        return np.fmax.reduce(np.abs(rough - exact) / scales, initial=0)


def main(thousands: int = 1000, seed: int = 0) -> None:
    """Print each cell that misses the tolerance, and then the counts."""
    cells, misses, worst = Counter(), Counter(), Counter()
    warnings.simplefilter("ignore")
    for batch in trange(thousands, disable=None):
        for name, s, electrons, angle in batches(np.random.default_rng([seed, batch])):
            found = errors(s * NU_B, electrons, angle)
            cells[name] += s.size
            worst[name] = max(worst[name], found.max())
            for i in np.flatnonzero(found > 1e-4):
                misses[name] += 1
                given = {
                    key: float(value[i])
                    for key, value in getattr(electrons, "population", electrons)._plain.items()
                    if np.ndim(value)
                }
                print(f"batch {batch}, {name}: {found[i]:.1e} at s = {s[i]}, angle {angle[i]}, {given}", flush=True)
    for name, count in cells.items():
        print(f"{name}: {misses[name]} of {count:,} cells miss 1e-4; the worst errs by {worst[name]:.1e}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
