"""Time the library without each route, and draw which route serves where. Usage: routes.py [FOLDER].

With a folder, it writes routes.png there and times nothing else.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from speed import bessel, seconds
from worst import spread

import pycyclo as pc
from pycyclo.engine.routes import ROUTES, trace, without

#: Each row of the picture: a title, the name and the range of its parameter, and its electrons.
ROWS = [
    ("Maxwellian", "kT / mc²", (1e-4, 1e3), lambda x: pc.Thermal(theta_e=x)),
    ("kappa = 4", "width", (1e-4, 1e3), lambda x: pc.Kappa(kappa=4, width=x)),
    (
        "power law of index 3",
        "lowest kinetic energy / mc²",
        (1e-2, 1e3),
        lambda x: pc.PowerLaw(index=3, gamma_min=1 + x, gamma_max=1e6),
    ),
]


def uses() -> Iterator[tuple[str, str, Callable[[], object]]]:
    """Yield each route with a job that users have, and the public call that does it."""
    rng, size = np.random.default_rng(0), 300
    nu_b, angle = pc.cyclotron_frequency(1.0), np.arccos(rng.uniform(-1, 1, size))
    s, theta = spread(rng, 300, 1e8, size), spread(rng, 0.3, 100, size)
    lines, warm = rng.uniform(1.5, 15, size), pc.Thermal(theta_e=spread(rng, 0.004, 0.08, size))
    hot, law = pc.Thermal(theta_e=theta), pc.PowerLaw(index=3, gamma_min=1 + 3 * theta, gamma_max=1e5)
    flare = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=20, variable="kinetic")
    tail = pc.PowerLaw(index=2.5, gamma_min=1.001, gamma_max=1e3)

    def eight(s: Any, electrons: pc.Population, **options: Any) -> Callable[[], object]:
        return partial(pc.stokes_coefficients, nu_b * s, 1.0, electrons, angle=angle, **options)

    def both(s: Any, electrons: pc.Population, **options: Any) -> Callable[[], object]:
        return partial(pc.coefficients, nu_b * s, 1.0, electrons, **options)

    yield "angled table", "an accretion flow", eight(s, hot)
    yield "line series", "a magnetic white dwarf", both(lines, warm, angle=angle)
    yield "contour", "its Faraday terms", eight(lines, warm)
    yield "saddle", "an accretion flow at rtol 1e-7", eight(s, hot, rtol=1e-7)
    yield "gyration sum", "a hot flow below its peak", eight(spread(rng, 0.1, 5, size), hot)
    yield "kappa mixture", "a kappa flow", eight(s, pc.Kappa(kappa=4, width=theta))
    yield "airy series", "a jet", eight(s, law)
    for rtol in (1e-4, 1e-2):
        medium = {"angle": np.arccos(rng.uniform(0, 0.9, size)), "plasma_density": 1e4, "rtol": rtol}
        yield "quick sum", f"a flare at rtol {rtol:g}", both(spread(rng, 2, 200, size), flare, **medium)
    yield "tangled table", "a corona", both(spread(rng, 1, 300, size), pc.Thermal(theta_e=0.2))
    yield "shared nodes", "a nebula", both(s, law)
    for route in ("period table", "few lines"):
        yield route, "a tail from rest, up to s = 100", both(np.geomspace(0.5, 100, size), tail)
    gamma = 1 + np.geomspace(0.3, 100, 60)
    noisy = pc.Tabulated(gamma, gamma**-2.5 * rng.uniform(0.7, 1.3, gamma.size))
    yield "sampled periods", "a noisy table, up to s = 100", both(np.geomspace(2, 100, 30), noisy)
    fast = np.geomspace(1.01, 1e6, 70)
    jet = pc.Tabulated(fast, fast**-2.3 * np.exp(-fast / 1e5) + fast**2 * np.exp(-fast / 0.3))
    yield "angled nodes", "a jet's table", both(np.geomspace(300, 1e11, 100), jet, angle=1.0)
    yield "angled nodes", "a noisy table", both(np.geomspace(300, 1e5, 100), noisy, angle=1.0)
    height, corona = np.linspace(0, 3e9, 30), pc.Thermal(temperature=2e6, n_e=1e9)
    spot = partial(pc.ray, np.geomspace(3e9, 15e9, 50)[:, None], 2000 * 20 ** (-height / 3e9), corona)
    yield "rough lines", "a sunspot", partial(spot, position=height, angle=1.0, plasma_density=1e9)


def gains() -> None:
    """Print how many times slower each job is without its route."""
    warnings.simplefilter("ignore")
    pc.set_threads(1)
    for route, job, call in uses():
        usual, barred = seconds(lambda _, call=call: call(), without(route)(lambda _, call=call: call()), repeats=2)
        print(f"{route:14} {barred / usual:7.1f}   {job}")


def draw(folder: Path) -> None:
    """Draw the routes of j and alpha and of rho, and the cost, at an angle of one radian."""
    import matplotlib.pyplot as plt
    from matplotlib.colors import LogNorm
    from matplotlib.patches import Patch

    unit, s, colours = seconds(bessel(100_000))[0] / 100_000, np.geomspace(0.1, 1e10, 70), plt.get_cmap("Paired")
    figure, panels = plt.subplots(3, 3, figsize=(11, 8.5), sharex=True, sharey="row", layout="constrained")
    seen = set()
    for (title, label, span, make), row in zip(ROWS, panels, strict=True):
        values = np.geomspace(*span, 36)
        found, cost = trace(s, make(values[:, None]), 1.0), np.empty((values.size, s.size))
        for i, k in np.ndindex(cost.shape):
            electrons, taken = make(values[i]), []
            for repeats in (
                1,
                1,
                101 if found.faraday_route[i, k] in ("angled table", "kappa mixture", "airy series") else 5,
            ):
                start = time.perf_counter()
                trace(np.full(repeats, s[k]), electrons, 1.0)
                taken.append(time.perf_counter() - start)
            cost[i, k] = max(taken[2] - min(taken[:2]), 0) / (repeats - 1) / unit
        for panel, names, what in zip(row, (found.route, found.faraday_route), ("j and alpha", "rho"), strict=False):
            panel.pcolormesh(s, values, np.vectorize(ROUTES.index)(names), cmap=colours, vmin=0.5, vmax=12.5)
            panel.set(title=f"{title}: {what}", xscale="log", yscale="log")
            seen |= set(names.ravel())
        mesh = row[2].pcolormesh(s, values, np.maximum(cost, 0.3), norm=LogNorm(0.3, 3e3))
        row[0].set_ylabel(label)
        row[2].set_title("cost of all eight")
    for panel in panels[-1]:
        panel.set_xlabel("frequency / cyclotron frequency")
    figure.colorbar(mesh, ax=panels[:, 2], label=f"calls of jv, at {unit * 1e9:.0f} ns each")
    handles = [Patch(color=colours(ROUTES.index(name) - 1), label=name) for name in ROUTES if name in seen]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    figure.savefig(folder / "routes.png", dpi=80)


if __name__ == "__main__":
    draw(Path(sys.argv[1])) if sys.argv[1:] else gains()
