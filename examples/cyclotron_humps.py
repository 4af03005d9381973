"""Fit B, kT, the angle and Lambda to the cyclotron humps of a SIMULATED optical spectrum.

Usage: cyclotron_humps.py FOLDER. No telescope took these data: they are the model itself, plus noise.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED

NAMES = ("B (MG)", "kT (keV)", "angle (deg)", "log10 Lambda")
TRUTH = np.array([32.0, 8.0, 72.0, 4.0])
BOUNDS = ([10, 1, 20, 1], [80, 30, 89.5, 8])
WAVELENGTH = np.linspace(3800, 9000, 200)  # angstrom


def model(parameters: Any) -> Any:
    """Return the intensity per hertz of a slab."""
    megagauss, kT, degrees, log_size = parameters
    nu, electrons = LIGHT_SPEED / (1e-8 * WAVELENGTH), pc.Thermal(kT_keV=kT)
    return pc.intensity(nu, 1e6 * megagauss, electrons, angle=np.radians(degrees), size_parameter=10**log_size)


def simulate() -> tuple[Any, Any]:
    """Return a noisy flux in arbitrary units, and its errors."""
    clean = model(TRUTH)
    clean /= clean.max()
    sigma = 0.02 * clean + 0.005
    return clean + sigma * np.random.default_rng(1).standard_normal(clean.size), sigma


def fit(flux: Any, sigma: Any) -> tuple[Any, Any, Any]:
    """Return the best parameters, their errors, and the best spectrum."""

    def residuals(parameters: Any) -> Any:
        # The emitting area is unknown, and enters linearly.
        shape = model(parameters) / sigma
        return shape * (shape @ (flux / sigma)) / (shape @ shape) - flux / sigma

    # Each way of numbering the humps is a minimum of its own, so start from several fields.
    options = {"bounds": BOUNDS, "x_scale": [1, 1, 5, 0.3]}
    trials = [least_squares(residuals, [field, 10, 60, 3.5], max_nfev=10, **options) for field in (22, 26, 30, 35, 42)]
    best = least_squares(residuals, min(trials, key=lambda trial: trial.cost).x, **options)
    return best.x, np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))), flux + sigma * best.fun


def main(folder: Path) -> None:
    """Print the fit, and write its figure."""
    import matplotlib.pyplot as plt

    flux, sigma = simulate()
    start = time.perf_counter()
    values, errors, spectrum = fit(flux, sigma)
    print(f"fitted to simulated data in {time.perf_counter() - start:.1f} s")
    for name, value, error, truth in zip(NAMES, values, errors, TRUTH, strict=True):
        print(f"{name:13} {value:7.3f} +- {error:.3f}   (simulated with {truth})")
    figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
    ax.errorbar(WAVELENGTH, flux, sigma, fmt=".", ms=3, lw=0.5, color="0.5", label="simulated data")
    ax.plot(WAVELENGTH, spectrum, "C3", label="fit")
    ax.set(xlabel="wavelength (Å)", ylabel=r"$F_\nu$ (arbitrary)")
    ax.legend()
    figure.savefig(folder / "cyclotron_humps.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
