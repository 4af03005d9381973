"""Fit a SIMULATED solar flare from eight starts, with exact lines and with continuous harmonics.

Usage: flare_starts.py. No telescope took these data. They are the continuous model plus noise, and so as smooth as
the spectra of real flares are.
"""

import warnings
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
MODELS = {"exact lines": None, "continuous": "continuous"}


def model(field: Any, log_density: float, index: float, harmonics: str | None = None) -> Any:
    """Return the flux in sfu of a uniform source."""
    fast = pc.PowerLaw(index=index, gamma_min=GAMMA_MIN, gamma_max=20, variable="kinetic", n_e=1e7)
    medium = {"angle": ANGLE, "plasma_density": 10**log_density}
    thermal = pc.free_free(NU, field, pc.Thermal(temperature=TEMPERATURE, n_e=10**log_density), **medium)
    return pc.intensity(NU, field, fast, DEPTH, background=thermal, harmonics=harmonics, **medium) / SFU


def simulate(seed: int = 1) -> tuple[Any, Any]:
    """Return a noisy flux in sfu, and its errors."""
    clean = model(*TRUTH, harmonics="continuous")
    sigma = 0.03 * clean + 0.3
    return clean + sigma * np.random.default_rng(seed).standard_normal(clean.size), sigma


def fits(flux: Any, sigma: Any, harmonics: str | None) -> tuple[Any, Any]:
    """Return the field and the chi-square at which each start ends."""

    def residuals(parameters: Any) -> Any:
        return (model(*parameters, harmonics=harmonics) - flux) / sigma

    with warnings.catch_warnings():
        # On its way, a fit tries fields at which the lowest channels are below the second harmonic.
        warnings.filterwarnings("ignore", "harmonics='continuous' has no meaning")
        ends = [least_squares(residuals, start, bounds=BOUNDS, x_scale=[10, 0.1, 0.1]) for start in STARTS]
    return np.array([end.x[0] for end in ends]), np.array([2 * end.cost for end in ends])


def main() -> None:
    """Print where each start ends."""
    for name, harmonics in MODELS.items():
        print(f"{name}, simulated with {TRUTH[0]:.0f} G on {NU.size} channels")
        for start, field, chi2 in zip(STARTS, *fits(*simulate(), harmonics), strict=True):
            print(f"  from {start[0]:3.0f} G to {field:5.1f} G, chi-square {chi2:7.1f}")


if __name__ == "__main__":
    main()
