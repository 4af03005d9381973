"""Non-thermal electrons in a closed box relax to a Maxwellian through their own radiation.

Usage: thermalisation.py FOLDER. Nothing but cyclo-synchrotron emission and absorption acts.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED, REST_ENERGY

B, DENSITY = 1e5, 1e14
KERNEL = pc.Kernel(pc.cyclotron_frequency(B) * np.geomspace(0.05, 300, 61), np.geomspace(0.1, 9, 140), B)
#: In cooling times.
TIMES = np.concatenate([[0], np.geomspace(1e-4, 0.1, 15), np.arange(0.15, 5.01, 0.05)])


def energy(zone: pc.Zone) -> float:
    """Return the energy of the electrons and the photons together, in erg/cm^3."""
    electrons = REST_ENERGY * KERNEL.weights @ ((KERNEL.gamma - 1) * zone.N)
    return float(electrons + 4 * np.pi / LIGHT_SPEED * KERNEL.widths @ zone.J)


def evolve() -> list[pc.Zone]:
    """Return the zone at each of the TIMES, from a cut-off power law in the dark."""
    electrons = KERNEL.momentum / (KERNEL.gamma - 0.9) ** 2 / KERNEL.gamma * np.exp(-((KERNEL.gamma / 6) ** 6))
    history = [pc.Zone(electrons * DENSITY / (KERNEL.weights @ electrons), np.zeros(KERNEL.nu.size))]
    for dt in np.diff(TIMES) * REST_ENERGY / pc.total_power(B, momentum=1.0):
        history.append(KERNEL.step(*history[-1], dt))
    return history


def maxwellian(zone: pc.Zone) -> pc.Thermal:
    """Return the Maxwellian that has the same number of electrons, and their energy."""
    held = energy(zone._replace(J=0 * zone.J))
    theta = brentq(lambda theta: pc.Thermal(theta_e=theta, n_e=DENSITY).energy_density - held, 0.01, 10)
    return pc.Thermal(theta_e=theta, n_e=DENSITY)


def main(folder: Path) -> None:
    """Print the energy balance, and write the figure."""
    import matplotlib.pyplot as plt

    history = evolve()
    thermal = maxwellian(history[-1])
    print(f"theta = {thermal.theta_e:.4f}; the energy changed by {energy(history[-1]) / energy(history[0]) - 1:.1e}")
    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    for k in (0, 15, 23, 33, -1):
        ax.loglog(KERNEL.momentum, history[k].N / DENSITY, label=f"{TIMES[k]:.2g} cooling times")
    ax.loglog(KERNEL.momentum, thermal(KERNEL.gamma) / DENSITY, "k:", label="Maxwellian")
    ax.set(xlabel=r"$\gamma\beta$", ylabel=r"$(dN/d\gamma)/n_e$", ylim=(1e-6, 10))
    ax.legend()
    figure.savefig(folder / "thermalisation.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
