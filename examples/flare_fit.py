"""Fit B, the plasma's density and the electrons' index to the radio spectrum of a SIMULATED solar flare.

Usage: flare_fit.py FOLDER. No telescope took these data: they are the model itself, plus noise.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import pycyclo as pc

NAMES = ("B (G)", "log10 density", "index")
TRUTH = np.array([180.0, 10.0, 4.0])
BOUNDS = ([50, 9, 2.5], [500, 10.5, 7])
NU = np.geomspace(2e9, 5e10, 100)
AREA, DEPTH, ANGLE, TEMPERATURE = 1e18, 1e9, np.radians(60), 2e7
SFU = 1e-19 * 1.496e13**2 / AREA  # the intensity that gives one solar flux unit at the Earth


def model(parameters: Any, rtol: float = 1e-4) -> pc.Ray:
    """Return the light of one cell. The last axis of `parameters` holds a set, and any others come first."""
    field, log_density, index = np.moveaxis(parameters, -1, 0)[..., None, None]
    fast = pc.PowerLaw(index=index, gamma_min=1.2, gamma_max=20, variable="kinetic", n_e=1e7)
    medium = {"angle": ANGLE, "plasma_density": 10**log_density}
    thermal = pc.free_free(NU[:, None], field, pc.Thermal(temperature=TEMPERATURE, n_e=10**log_density), **medium)
    return pc.ray(NU[:, None], field, fast, DEPTH, background=thermal, rtol=rtol, **medium)


def simulate() -> tuple[Any, Any]:
    """Return a noisy flux in sfu, and its errors."""
    clean = model(TRUTH).I / SFU
    sigma = 0.03 * clean + 0.3
    return clean + sigma * np.random.default_rng(1).standard_normal(clean.size), sigma


def fit(flux: Any, sigma: Any) -> tuple[Any, Any]:
    """Return the best parameters and their errors."""

    def residuals(parameters: Any, rtol: float = 1e-4) -> Any:
        return (model(parameters, rtol).I / SFU - flux) / sigma

    # One rough call for 200 parameter sets finds the start.
    trials = np.random.default_rng(2).uniform(*BOUNDS, (200, len(NAMES)))
    start = trials[np.argmin(np.sum(residuals(trials, 1e-2) ** 2, axis=1))]
    best = least_squares(residuals, start, bounds=BOUNDS, x_scale=[10, 0.1, 0.1])
    return best.x, np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))


def main(folder: Path) -> None:
    """Print the fit, and write its figure."""
    import matplotlib.pyplot as plt

    flux, sigma = simulate()
    start = time.perf_counter()
    values, errors = fit(flux, sigma)
    print(f"fitted to simulated data in {time.perf_counter() - start:.1f} s")
    for name, value, error, truth in zip(NAMES, values, errors, TRUTH, strict=True):
        print(f"{name:13} {value:8.3f} +- {error:.3f}   (simulated with {truth})")
    light = model(values)
    figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    ax.errorbar(NU / 1e9, flux, sigma, fmt=".", ms=3, lw=0.5, color="0.5", label="simulated data")
    for part, label, style in ((light.I, "fit", "C3"), (light.right, "right", "C0--"), (light.left, "left", "C2:")):
        ax.loglog(NU / 1e9, part / SFU, style, lw=1.2, label=label)
    ax.set(xlabel="frequency (GHz)", ylabel="flux density (sfu)")
    ax.set_xticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])
    ax.set_xticks([], minor=True)
    ax.legend()
    figure.savefig(folder / "flare_fit.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
