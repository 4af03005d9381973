"""Where the classical theory and the vacuum end."""

from math import pi
from typing import Any

import numpy as np

from ..constants import CRITICAL_FIELD, ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS
from ..errors import PlasmaWarning, QuantumWarning, warn


def classical_limit(kinetic: Any) -> Any:
    """Return the field at which the typical photon has a tenth of the kinetic energy, given in units of mc^2."""
    return 0.1 * CRITICAL_FIELD * kinetic / (1 + kinetic * kinetic)


def vacuum_limits(density: Any) -> tuple[Any, Any]:
    """Return ten times the plasma frequency, and ten times Razin's frequency in a field of one gauss."""
    plasma_squared = ELECTRON_CHARGE**2 / (pi * ELECTRON_MASS) * density
    return 10 * plasma_squared**0.5, 20 / 3 / HERTZ_PER_GAUSS * plasma_squared


def check_classical(field: Any, kinetic: Any, density: Any = 1.0) -> None:
    """Warn if the classical theory fails at any point that holds moving electrons."""
    if not (np.size(field) and np.size(kinetic)):
        return
    # The extremes settle nearly every call, without an array of the full size.
    if np.max(field) <= min(classical_limit(np.min(kinetic)), classical_limit(np.max(kinetic))):
        return
    if np.any((field > classical_limit(kinetic)) & (kinetic > 0) & (density > 0)):
        warn(
            "the classical theory fails: in this field a photon takes over a tenth of an electron's kinetic energy",
            QuantumWarning,
        )


def check_vacuum(nu: Any, field: Any, density: Any) -> None:
    """Warn if the plasma's refractive index matters at any point that radiates."""
    if not (np.size(nu) and np.size(field) and np.size(density)):
        return
    plasma, razin = vacuum_limits(np.max(density))
    lowest = np.min(nu)
    if lowest >= plasma and lowest * np.min(field) >= razin:
        return
    plasma, razin = vacuum_limits(density)
    if np.any(((nu < plasma) | (nu * field < razin)) & (nu > 0) & (field > 0)):
        warn(
            "the vacuum treatment fails: nu is below ten times the plasma frequency, or ten times Razin's",
            PlasmaWarning,
        )
