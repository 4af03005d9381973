"""Time the library without each route, and draw which route serves where. Usage: routes.py [FOLDER].

With a folder, it writes routes.png there and times nothing else.
"""

import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from speed import bessel, seconds
from worst import spread

import pycyclo as pc
from pycyclo.engine.routes import ROUTES, trace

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


def uses() -> Iterator[tuple[str, str, str, Any, pc.Population]]:
    """Yield each route with a job that users have: its name, the task, s and the electrons."""
    rng, size = np.random.default_rng(0), 300
    s, theta = spread(rng, 300, 1e8, size), spread(rng, 0.3, 100, size)
    lines, warm = rng.uniform(1.5, 15, size), pc.Thermal(theta_e=spread(rng, 0.004, 0.08, size))
    law = pc.PowerLaw(index=3, gamma_min=1 + 3 * theta, gamma_max=1e5)
    flare = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=20, variable="kinetic")
    yield "angled table", "an accretion flow", "eight", s, pc.Thermal(theta_e=theta)
    yield "line series", "a magnetic white dwarf", "modes", lines, warm
    yield "contour", "its Faraday terms", "eight", lines, warm
    yield "saddle", "an accretion flow at rtol 1e-7", "eight", s, pc.Thermal(theta_e=theta)
    yield "gyration sum", "a hot flow below its peak", "eight", spread(rng, 0.1, 5, size), pc.Thermal(theta_e=theta)
    yield "kappa mixture", "a kappa flow", "eight", s, pc.Kappa(kappa=4, width=theta)
    yield "airy series", "a jet", "eight", s, law
    for job in ("a flare", "a flare at rtol 1e-2"):
        yield "quick sum", job, "one mode", spread(rng, 2, 200, size), flare * pc.LossCone(angle=1.2, width=0.2)
    yield "tangled table", "a corona", "tangled", spread(rng, 1, 300, size), pc.Thermal(theta_e=0.2)
    yield "smooth average", "a nebula", "tangled", s, law
    yield (
        "period table",
        "a tail from rest",
        "tangled",
        np.geomspace(1, 1e7, size),
        pc.PowerLaw(index=2.5, gamma_min=1.001, gamma_max=1e3),
    )


def gains() -> None:
    """Print how many times slower each job is without its route."""
    angle = np.arccos(np.random.default_rng(1).uniform(-1, 1, 300))
    for route, job, task, s, electrons in uses():
        settings = {"task": task, "rtol": float(job.partition(" at rtol ")[2] or 1e-4)}
        run = partial(trace, electrons=electrons, angle=angle, **settings)
        calls = (lambda k, s=s, run=run, it=it: run(k * s, without=it) for it in ([], [route]))
        usual, without = seconds(*calls, repeats=2)
        print(f"{route:14} {without / usual:7.1f}   {job}")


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
