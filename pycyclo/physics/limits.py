"""Where the classical theory and the vacuum end."""

from math import inf, pi
from typing import Any

import numpy as np

from ..constants import CRITICAL_FIELD, ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS
from ..engine.point_warnings import PointWarnings
from ..errors import AccuracyWarning, PlasmaWarning, QuantumWarning

_QUANTUM = "the classical theory fails: in this field a photon takes over a tenth of a particle's kinetic energy"
_PLASMA = (
    "the vacuum treatment fails: nu is below ten times the plasma frequency, or ten times Razin's. "
    "Check that nu is in Hz and B in gauss; then give a plasma_density, unless the Faraday depth is small"
)
_WARM = (
    "cold modes fail: near the first harmonic, the resonant electrons themselves change the waves. "
    "The area of the line holds, but not its shape; a ray through the whole layer, with position, is right"
)
_ORDERS = (
    "harmonics='continuous' has no meaning below twice the cyclotron frequency, where single lines are all there is. "
    "Leave out harmonics at those frequencies; in a fit, bound B below nu/(5.6 MHz) gauss"
)
SATURATED = (
    "a maser amplifies the light by more than 15 e-folds. A real one would saturate, because the light changes the "
    "electrons; pycyclo keeps them as they are, so the intensity is only an upper limit"
)
#: In e-folds.
LARGEST_GAIN = 15
#: Cold modes fail from this X over the width of the line, within this many widths and this share of nu_b.
_WARM_FROM, _WARM_WIDTHS, _WARM_SHARE = 0.1, 5, 0.5


def least(values: Any) -> Any:
    """Return the minimum, or inf of none. np.min takes as long for one number as a table does for 500 points."""
    return float(values.min(initial=inf) if getattr(values, "ndim", 0) else values)


def greatest(values: Any) -> Any:
    """Return the maximum, or 0 of none."""
    return float(values.max(initial=0) if getattr(values, "ndim", 0) else values)


def classical_limit(kinetic: Any) -> Any:
    """Return the field at which the typical photon has a tenth of the kinetic energy, given in units of mc^2."""
    return 0.1 * CRITICAL_FIELD * kinetic / (1 + kinetic * kinetic)


def vacuum_limits(density: Any) -> tuple[Any, Any]:
    """Return ten times the plasma frequency, and ten times Razin's frequency in a field of one gauss."""
    plasma_squared = ELECTRON_CHARGE**2 / (pi * ELECTRON_MASS) * density
    return 10 * plasma_squared**0.5, 20 / 3 / HERTZ_PER_GAUSS * plasma_squared


def check_classical(problems: PointWarnings, field: Any, kinetic: Any, density: Any = 1.0) -> None:
    """Add the points that hold moving electrons, and at which the classical theory fails."""
    # The extremes settle nearly every call, without an array of the full size.
    if greatest(field) <= min(classical_limit(min(least(kinetic), 1.0)), classical_limit(greatest(kinetic))):
        return

    def fails(field: Any, kinetic: Any, density: Any) -> Any:
        return (field > classical_limit(kinetic)) & (kinetic > 0) & (density > 0)

    problems.where(QuantumWarning, _QUANTUM, fails, field, kinetic, density)


def check_tail(problems: PointWarnings, nu: Any, field: Any, highest: Any, density: Any, mass: float) -> None:
    """Add those at which it fails for the particles of a tail that radiate at nu, up to the `highest` energy."""
    # Those have gamma^2 = nu/nu_b, and their photons take gamma B/CRITICAL_FIELD of their energy.
    strongest = 0.1 * CRITICAL_FIELD * mass**2
    product = strongest**2 * HERTZ_PER_GAUSS / mass
    if greatest(nu) * greatest(field) <= product:
        return

    def fails(nu: Any, field: Any, highest: Any, density: Any) -> Any:
        return (nu * field > product) & (np.minimum(highest, 1e30) * field > strongest) & (density > 0)

    problems.where(QuantumWarning, _QUANTUM, fails, nu, field, highest, density)


def check_vacuum(problems: PointWarnings, nu: Any, field: Any, density: Any) -> None:
    """Add the points that radiate, and at which the plasma's refractive index matters."""
    plasma, razin = vacuum_limits(greatest(density))
    lowest = float(least(nu))
    if lowest >= plasma and lowest * float(least(field)) >= razin:
        return

    def fails(nu: Any, field: Any, plasma: Any, razin: Any) -> Any:
        return ((nu < plasma) | (nu * field < razin)) & (nu > 0) & (field > 0)

    problems.where(PlasmaWarning, _PLASMA, fails, nu, field, *vacuum_limits(density))


def check_orders(problems: PointWarnings, nu: Any, field: Any, density: Any) -> None:
    """Add the points that radiate, and are too low in frequency for an integral over real orders."""
    if least(nu) >= 2 * HERTZ_PER_GAUSS * greatest(field):
        return

    def fails(nu: Any, field: Any, density: Any) -> Any:
        return (nu < 2 * HERTZ_PER_GAUSS * field) & (nu > 0) & (density > 0)

    problems.where(AccuracyWarning, _ORDERS, fails, nu, field, density)


def check_cold_modes(problems: PointWarnings, nu: Any, field: Any, angle: Any, kinetic: Any, density: Any) -> None:
    """Add the points at which electrons of this typical energy and density are no small change to a cold plasma."""
    if least(nu) > (1 + _WARM_SHARE) * HERTZ_PER_GAUSS * greatest(field):
        return

    def fails(nu: Any, field: Any, angle: Any, kinetic: Any, density: Any) -> Any:
        width = np.sqrt(kinetic) * np.abs(np.cos(angle)) + kinetic
        inside = np.abs(nu - HERTZ_PER_GAUSS * field) < np.minimum(_WARM_WIDTHS * width, _WARM_SHARE) * nu
        return inside & (ELECTRON_CHARGE**2 / (pi * ELECTRON_MASS) * density > _WARM_FROM * width * nu**2)

    # A tangled field's lines are about as wide as those at 60 degrees.
    problems.where(PlasmaWarning, _WARM, fails, nu, field, pi / 3 if angle is None else angle, kinetic, density)
