"""Fit a SIMULATED solar flare from eight starts, with one uniform field and with a spread of field.

Usage: flare_starts.py. No telescope took these data: they are the model itself, plus noise.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

import pycyclo as pc

TRUTH = np.array([400.0, 10.0, 4.0])  # B (G), log10 density, index
BOUNDS = ([100, 9, 2.5], [800, 10.5, 7])
STARTS = [[field, 9.7, 4.5] for field in np.geomspace(150, 750, 8)]
NU = np.geomspace(2.5e9, 18e9, 30)
AREA, DEPTH, ANGLE, TEMPERATURE = 1e18, 1e9, np.radians(60), 2e7
SFU = 1e-19 * 1.496e13**2 / AREA  # the intensity that gives one solar flux unit at the Earth
GAMMA_MIN = 1.02  # 10 keV: slow electrons make sharp harmonics
UNIFORM = np.ones(1)
SPREAD = np.linspace(0.8, 1.2, 9)


def model(parameters: Any, factors: Any) -> Any:
    """Return the flux in sfu of equal patches side by side, whose fields are B times `factors`."""
    mean_field, log_density, index = parameters
    nu, field = NU[:, None, None], mean_field * factors[:, None]  # frequency, patch, one cell along each ray
    fast = pc.PowerLaw(index=index, gamma_min=GAMMA_MIN, gamma_max=20, variable="kinetic", n_e=1e7)
    medium = {"angle": ANGLE, "plasma_density": 10**log_density}
    thermal = pc.free_free(nu, field, pc.Thermal(temperature=TEMPERATURE, n_e=10**log_density), **medium)
    return pc.ray(nu, field, fast, DEPTH, background=thermal, rtol=1e-4, **medium).I.mean(axis=1) / SFU


def simulate(factors: Any, seed: int = 1) -> tuple[Any, Any]:
    """Return a noisy flux in sfu, and its errors."""
    clean = model(TRUTH, factors)
    sigma = 0.03 * clean + 0.3
    return clean + sigma * np.random.default_rng(seed).standard_normal(clean.size), sigma


def fits(flux: Any, sigma: Any, factors: Any) -> tuple[Any, Any]:
    """Return the field and the chi-square at which each start ends."""

    def residuals(parameters: Any) -> Any:
        return (model(parameters, factors) - flux) / sigma

    ends = [least_squares(residuals, start, bounds=BOUNDS, x_scale=[10, 0.1, 0.1]) for start in STARTS]
    return np.array([end.x[0] for end in ends]), np.array([2 * end.cost for end in ends])


def main() -> None:
    """Print where each start ends."""
    for name, factors in (("one uniform field", UNIFORM), ("a spread of field", SPREAD)):
        print(f"{name}, simulated with {TRUTH[0]:.0f} G on {NU.size} channels")
        for start, field, chi2 in zip(STARTS, *fits(*simulate(factors), factors), strict=True):
            print(f"  from {start[0]:3.0f} G to {field:5.1f} G, chi-square {chi2:7.1f}")


if __name__ == "__main__":
    main()
