"""Fit B, kT, the angle and Lambda to the cyclotron humps in the optical spectrum of a polar.

Usage: cyclotron_humps.py FOLDER [SPECTRUM]. The file's columns are the wavelength in angstrom, the flux per angstrom
and its error, with any emission lines left out. Without a file the data are SIMULATED: the model itself, plus noise.
"""

import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, nnls

import pycyclo as pc
from pycyclo.constants import BOLTZMANN, LIGHT_SPEED, PLANCK

NAMES = ("B (MG)", "kT (keV)", "angle (deg)", "log10 Lambda")
TRUTH = np.array([32.0, 8.0, 72.0, 4.0])
BOUNDS = ([10, 0.5, 10, 0], [120, 40, 89.5, 9])
#: The red dwarf, the white dwarf and its hot spot are black bodies of any brightness, at these temperatures in kelvin.
STARS = np.array([3000, 10_000, 30_000])
#: The scan takes each of these fields with each of these sets of kT, angle and Lambda.
FIELDS = np.geomspace(12, 110, 150)
SHAPES = [(keV, degrees, size) for keV in (3, 10) for degrees in (50, 75) for size in (2, 4, 6)]


class Fit(NamedTuple):
    """The best parameters with their errors, and the light of the humps and of the stars."""

    values: Any
    errors: Any
    chi_square: float
    humps: Any
    stars: Any


def humps(angstrom: Any, megagauss: Any, keV: float, degrees: float, log_size: float) -> Any:
    """Return the shape of a slab's spectrum, per angstrom."""
    slab = {"angle": np.radians(degrees), "size_parameter": 10**log_size}
    per_hertz = pc.intensity(LIGHT_SPEED / (1e-8 * angstrom), 1e6 * megagauss, pc.Thermal(kT_keV=keV), **slab)
    return per_hertz / angstrom**2


def stars(angstrom: Any) -> Any:
    """Return the shape of each black body, per angstrom."""
    return angstrom**-5 / np.expm1(PLANCK * LIGHT_SPEED / (1e-8 * angstrom * BOLTZMANN * STARS[:, None]))


def simulate(parameters: Any = TRUTH) -> tuple[Any, Any, Any]:
    """Return wavelengths, a noisy flux in arbitrary units, and its errors."""
    angstrom = np.linspace(3800, 9000, 200)
    light, star = humps(angstrom, *parameters), stars(angstrom)[1]
    clean = light / light.max() + 0.5 * star / star.max()
    sigma = 0.01 * clean + 0.002
    return angstrom, clean + sigma * np.random.default_rng(1).standard_normal(clean.size), sigma


def read(path: Path) -> tuple[Any, Any, Any]:
    """Return the three columns of a file."""
    columns = np.loadtxt(path, ndmin=2).T
    if len(columns) != 3 or not np.isfinite(columns).all() or columns[0].min() < 900 or columns[2].min() <= 0:
        sys.exit(f"{path} needs three columns of numbers: a wavelength in angstrom, a flux, and a positive error")
    return columns[0], columns[1], columns[2]


def fit(angstrom: Any, flux: Any, sigma: Any) -> Fit:
    """Scan the field, and refine its best minima."""
    continuum = stars(angstrom)

    def scaled(light: Any) -> Any:
        """Return the humps and each star, with the best amplitudes. Those enter linearly, and are not negative."""
        parts = np.vstack([light, continuum]) / sigma
        parts /= np.maximum(parts.max(axis=1, keepdims=True), 1e-300)
        return nnls(parts.T, flux / sigma)[0][:, None] * parts * sigma

    def residuals(light: Any) -> Any:
        return (scaled(light).sum(axis=0) - flux) / sigma

    # Each way of numbering the humps is a minimum of its own, which no small step leaves.
    scan = np.array(
        [[np.sum(residuals(it) ** 2) for it in humps(angstrom, FIELDS[:, None], *shape)] for shape in SHAPES]
    )
    lowest = np.pad(scan.min(axis=0), 1, constant_values=np.inf)
    minima = np.flatnonzero((lowest[1:-1] <= lowest[:-2]) & (lowest[1:-1] <= lowest[2:]))
    starts = [[FIELDS[k], *SHAPES[scan[:, k].argmin()]] for k in sorted(minima, key=lambda k: lowest[k + 1])[:6]]
    options = {"bounds": BOUNDS, "x_scale": [1, 1, 5, 0.3], "max_nfev": 60}
    ends = [least_squares(lambda it: residuals(humps(angstrom, *it)), start, **options) for start in starts]
    best = min(ends, key=lambda end: end.cost)
    # A model that misses the data by more than their errors is no surer for that.
    excess = max(2 * best.cost / (flux.size - len(NAMES) - 1 - STARS.size), 1)
    light, *others = scaled(humps(angstrom, *best.x))
    return Fit(
        best.x, np.sqrt(excess * np.diag(np.linalg.pinv(best.jac.T @ best.jac))), 2 * best.cost, light, sum(others)
    )


def main(folder: Path, path: Path | None) -> None:
    """Print the fit, and write its figure."""
    import matplotlib.pyplot as plt

    angstrom, flux, sigma = read(path) if path else simulate()
    label, start = path.name if path else "simulated data", time.perf_counter()
    best = fit(angstrom, flux, sigma)
    print(f"fitted to {label} in {time.perf_counter() - start:.1f} s")
    print(f"chi-square {best.chi_square:.0f} on {flux.size} points")
    for name, value, error, truth in zip(NAMES, best.values, best.errors, TRUTH, strict=True):
        print(f"{name:13} {value:7.3f} +- {error:.3f}" + ("" if path else f"   (simulated with {truth})"))
    figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
    ax.errorbar(angstrom, flux, sigma, fmt=".", ms=3, lw=0.5, color="0.5", label=label)
    ax.plot(angstrom, best.humps + best.stars, "C3", label="fit")
    ax.plot(angstrom, best.stars, "C0--", lw=1, label="its stars")
    ax.set(xlabel="wavelength (Å)", ylabel=r"$F_\lambda$")
    ax.legend()
    figure.savefig(folder / "cyclotron_humps.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."), Path(sys.argv[2]) if sys.argv[2:] else None)
