"""Non-thermal electrons in a closed box relax to a Maxwellian through their own radiation.

Usage: thermalisation.py FOLDER. Nothing but cyclo-synchrotron emission and absorption acts.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED, REST_ENERGY

B, DENSITY = 1e5, 1e14


def make_kernel() -> pc.Kernel:
    """Return grids that hold the final Maxwellian and its radiation."""
    edges = pc.cyclotron_frequency(B) * np.geomspace(0.05, 300, 61)
    return pc.Kernel(edges, np.geomspace(0.1, 9, 140), B, order=2)


def energies(kernel: pc.Kernel, electrons: Any, radiation: Any) -> tuple[float, float]:
    """Return the electrons' kinetic energy and the photons' energy, in erg/cm^3."""
    return REST_ENERGY * kernel.weights @ (
        (kernel.gamma - 1) * electrons
    ), 4 * np.pi / LIGHT_SPEED * kernel.widths @ radiation


def step(kernel: pc.Kernel, electrons: Any, radiation: Any, dt: float) -> tuple[Any, Any]:
    """Return dN/dgamma and the mean intensity after a step that is implicit in both, and so conserves energy."""
    path, new, field = LIGHT_SPEED * dt, electrons, radiation
    for _ in range(200):
        previous = new
        # dJ/dt = c (j - alpha J). Until the iteration settles, a maser is held in check.
        field = (radiation + path * kernel.emissivity(new)) / np.maximum(1 + path * kernel.absorption(new), 0.1)
        new = np.linalg.solve(np.eye(new.size) - dt * kernel.rate_matrix(field).toarray(), electrons)
        if np.abs(new - previous).max() < 1e-11 * new.max():
            return new, field
    raise RuntimeError("the step did not converge; take shorter ones")


def evolve(kernel: pc.Kernel) -> Iterator[tuple[float, Any, Any]]:
    """Yield the time in cooling times, dN/dgamma and the mean intensity, from a cut-off power law in the dark."""
    electrons = kernel.momentum / (kernel.gamma - 0.9) ** 2 / kernel.gamma * np.exp(-((kernel.gamma / 6) ** 6))
    electrons *= DENSITY / (kernel.weights @ electrons)
    radiation = np.zeros(kernel.nu.size)
    cooling_time = REST_ENERGY / pc.total_power(B, momentum=1.0)
    now = 0.0
    yield now, electrons, radiation
    for later in np.concatenate([np.geomspace(1e-4, 0.1, 15), np.arange(0.15, 5.01, 0.05)]):
        with warnings.catch_warnings():
            # The order 2 keeps the energy exactly. It cannot follow the first cut-off, whose light is negligible.
            warnings.filterwarnings("ignore", "the momenta are too coarse")
            electrons, radiation = step(kernel, electrons, radiation, (later - now) * cooling_time)
        now = later
        yield now, electrons, radiation


def maxwellian(kernel: pc.Kernel, electrons: Any) -> tuple[float, Any]:
    """Return theta and dN/dgamma of the Maxwellian that has the same number and energy."""

    def shape(theta: float) -> Any:
        values = kernel.gamma * kernel.momentum * np.exp(-(kernel.gamma - 1) / theta)
        return values * (kernel.weights @ electrons) / (kernel.weights @ values)

    theta = brentq(lambda theta: kernel.weights @ (kernel.gamma * (shape(theta) - electrons)), 0.01, 10)
    return theta, shape(theta)


def main(folder: Path) -> None:
    """Print the energy balance, and write the figure."""
    import matplotlib.pyplot as plt

    kernel = make_kernel()
    history = list(evolve(kernel))
    before, after = (energies(kernel, *state[1:]) for state in (history[0], history[-1]))
    theta, thermal = maxwellian(kernel, history[-1][1])
    print(f"theta = {theta:.4f}; the photons hold {after[1] / sum(after):.2%} of the energy")
    print(f"the total energy changed by {sum(after) / sum(before) - 1:.1e}")
    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    for time, electrons, _ in (history[k] for k in (0, 15, 23, 33, -1)):
        ax.loglog(kernel.momentum, electrons / DENSITY, label=f"{time:.2g} cooling times")
    ax.loglog(kernel.momentum, thermal / DENSITY, "k:", label="Maxwellian")
    ax.set(xlabel=r"$\gamma\beta$", ylabel=r"$(dN/d\gamma)/n_e$", ylim=(1e-6, 10))
    ax.legend()
    figure.savefig(folder / "thermalisation.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
