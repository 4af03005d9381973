"""From the radio spectrum of a supernova to its radius, its field and its energy.

Usage: supernova.py FOLDER [FILE]. The file has two columns: the frequency in GHz and the flux density in mJy. Without
one, the data are simulated. Set the distance, the redshift and the age of your own source below.

The source is a uniform sphere behind a shock. Its electrons are a Maxwellian with a power-law tail, which steepens by
one where the electrons have had time to cool.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED, REST_ENERGY

DISTANCE, REDSHIFT, AGE = 150 * 3.0857e24, 0.034, 99 * 86400.0  # cm; seconds since the explosion
MILLIJANSKY = 1e-26  # erg/s/cm^2/Hz
#: The tail's index, its share of the electrons' energy, the field's energy over theirs, and each flux's error.
INDEX, TAIL_SHARE, FIELD_SHARE, ERROR = 3.0, 0.1, 1.0, 0.05
#: The logarithms to base 10 of the radius in cm, the field in gauss, and kT/mc^2.
TRUTH = np.log10([7e16, 0.3, 8.0])


def electrons_of(B: float, theta: float) -> pc.Population:
    """Return the electrons whose energy density is that of the field over FIELD_SHARE."""
    # One electron loses its energy in the age of the source at this Lorentz factor.
    cooled = REST_ENERGY * (1 + REDSHIFT) / (pc.total_power(B, momentum=1.0) * AGE)
    hot = pc.Thermal(theta_e=theta)
    ends = {"gamma_min": 1 + 3 * theta, "gamma_break": cooled, "gamma_max": 1e6}
    tail = pc.BrokenPowerLaw(index=INDEX, index_above=INDEX + 1, **ends)
    energy = B**2 / (8 * np.pi * FIELD_SHARE)
    return (1 - TAIL_SHARE) * energy / hot.energy_density * hot + TAIL_SHARE * energy / tail.energy_density * tail


def model(GHz: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Return the flux density in mJy."""
    radius, B, theta = 10**parameters
    flux = pc.sphere(1e9 * GHz, B, electrons_of(B, theta), radius=radius, distance=DISTANCE, redshift=REDSHIFT)
    return flux / MILLIJANSKY


def simulate() -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies in GHz, and the model at TRUTH with noise."""
    GHz = np.geomspace(1, 25, 28)
    return GHz, model(GHz, TRUTH) * np.random.default_rng(1).lognormal(0, ERROR, GHz.size)


def fit(GHz: np.ndarray, mJy: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the best parameters, their errors, and chi-square. It starts at several temperatures."""

    def residuals(parameters: np.ndarray) -> np.ndarray:
        return np.log(model(GHz, parameters) / mJy) / ERROR

    limits = {"bounds": ([14, -2, -0.5], [19, 2, 2.5]), "diff_step": 1e-4}
    fits = [least_squares(residuals, [16.5, -0.3, start], **limits) for start in (0.3, 1.0, 1.7)]
    best = min(fits, key=lambda it: it.cost)
    return best.x, np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))), 2 * best.cost


def main(folder: Path, file: str | None = None) -> None:
    """Print the results, and write the figure."""
    import matplotlib.pyplot as plt

    GHz, mJy = simulate() if file is None else np.loadtxt(file, usecols=(0, 1), unpack=True)
    best, errors, chi2 = fit(GHz, mJy)
    radius, B, theta = 10**best
    for name, value, error in zip(("radius (cm)", "field (G)", "kT/mc^2"), 10**best, errors, strict=True):
        print(f"{name}: {value:.3g} +- {np.log(10) * error:.0%}")
    energy = 4 * np.pi / 3 * radius**3 * (electrons_of(B, theta).energy_density + B**2 / (8 * np.pi))
    print(f"energy of the electrons and the field: {energy:.2g} erg")
    print(f"mean speed: {radius * (1 + REDSHIFT) / (AGE * LIGHT_SPEED):.2f} c")
    print(f"chi-square: {chi2:.0f} for {GHz.size} points")
    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    ax.errorbar(GHz, mJy, ERROR * mJy, fmt="k.", label="simulated data" if file is None else "data")
    ax.loglog(fine := np.geomspace(GHz.min() / 1.5, 1.5 * GHz.max(), 200), model(fine, best), label="fit")
    ax.set(xlabel="frequency (GHz)", ylabel="flux density (mJy)")
    ax.legend()
    figure.savefig(folder / "supernova.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."), *sys.argv[2:3])
