"""Where the model of a ray fails: cells that step over a layer, and modes that keep their phase.

Each function takes arrays with a row for each ray, from far to near, and answers for each ray.
All are estimates, good enough for a warning.
"""

from math import e, pi
from typing import Any

import numpy as np

from ..constants import ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS, LIGHT_SPEED
from ..engine.containers import Array, Mask
from .source import WAVES

MISSED_LAYER = (
    "a resonance layer falls between two cells, which are too coarse for it; "
    "give position in place of length, and the ray finds every layer"
)
THIN = (
    "the plasma is too thin in Faraday depth for its two modes to lose their phase, so the polarisation is wrong; "
    "leave out plasma_density, and count its electrons in the population"
)
CHAINED = (
    "the incoming Ray is not in the modes of the first cell, so the two rays differ from one through all their cells; "
    "join the cells in one call, or pass tuple(incoming) if a vacuum lies between"
)
INFINITE_CELL = "a cell has an infinite coefficient: at a resonance, or where h nu is far above kT"
NO_WIDTH = (
    "at 90 degrees the lines of a single energy have no width, so the ray misses their layers; "
    "move the angle by 1e-4, or give the electrons a spread of energy"
)

#: Within this angle of 90 degrees, a Doppler width is lost in rounding.
ACROSS = 1e-9
#: From this temperature the lines are too broad to step over.
BROAD_THETA = 0.1
#: pi e^2 / (m c): an oscillator's cross-section, integrated over frequency.
_OSCILLATOR = pi * ELECTRON_CHARGE**2 / (ELECTRON_MASS * LIGHT_SPEED)
#: Cells resolve a line if they are closer than this many of its widths.
_WIDTHS = 3
#: A layer counts from this share of the light, and Faraday rotation mixes the phases from this many radians.
_NOTICED, _MIXED = 1e-2, 10
#: The sine of the angle, on Poincare's sphere, up to which light is in the modes.
_ALIGNED = 1e-5


def misses_a_layer(
    nu: Array, field: Array, angle: Array, length: Array, theta: Array, density: Array, light: Array, mass: float
) -> Mask:
    """Return whether a thermal line that would show in the `light` lies between two cells that are far from it."""
    with np.errstate(all="ignore"):
        s = nu * (mass / HERTZ_PER_GAUSS) / field
        below = np.floor(s)
        far = np.nonzero((below[:, 1:] != below[:, :-1]) & (theta[:, 1:] < BROAD_THETA))
        near = far[0], far[1] + 1
        nu, angle, length, theta = ((it[far] + it[near]) / 2 for it in (nu, angle, length, theta))
        n, step = np.minimum(below[far], below[near]) + 1, np.abs(np.log(s[far] / s[near]))
        width = np.sqrt(theta) * np.abs(np.cos(angle)) + theta
        # The optical depth of a thin layer, to first order in theta, with Stirling's n!.
        strength = np.sqrt(n / (2 * pi)) * e * (e * n * theta * np.sin(angle) ** 2 / 2) ** (n - 1)
        depth = _OSCILLATOR / mass * np.minimum(density[far], density[near]) / nu * strength * length / step
        seen = light[far[0]]
        change = np.minimum(depth, 1) * np.maximum(2 * nu**2 * theta * mass * ELECTRON_MASS, seen)
        missed = (step > _WIDTHS * width) & (_WIDTHS * width * n < 1) & (change > _NOTICED * seen)
        return np.bincount(far[0][missed], minlength=len(light)) > 0


def keeps_its_phase(
    nu: Array, field: Array, angle: Array, length: Array, plasma: Array, density: Array, polarised: Any
) -> Mask:
    """Return whether most of the emission, or the `polarised` light from behind, crosses a small Faraday depth."""
    with np.errstate(all="ignore"):
        y = HERTZ_PER_GAUSS * field / nu
        turn = 2 / pi * _OSCILLATOR * plasma / nu * y * np.hypot(y * np.sin(angle) ** 2 / 2, np.cos(angle)) * length
        ahead = np.cumsum(turn[:, ::-1], axis=1)[:, ::-1]
        emission = density * field * length
        exposed = 2 * np.sum(emission * (ahead < _MIXED), axis=1) > np.sum(emission, axis=1)
        return np.asarray(exposed | (polarised & (ahead[:, 0] < _MIXED) & (field > 0).any(axis=1)))


def leaves_its_modes(nu: Array, field: Array, angle: Array, azimuth: Array, plasma: Array, incoming: Array) -> Mask:
    """Return whether the `incoming` light is other than a sum of the two modes of the first cell with a field."""
    first = np.arange(len(field)), np.argmax(field > 0, axis=1)
    ratio = WAVES(nu=nu[first], field=field[first], angle=angle[first], plasma=plasma[first])[2]
    tilt, turn = 2 * np.arctan(ratio), 2 * azimuth[first]
    mode = np.stack([-np.cos(tilt) * np.cos(turn), -np.cos(tilt) * np.sin(turn), np.sin(tilt)], axis=1)
    light = incoming[:, 1:] / np.maximum(incoming[:, :1], 1e-300)
    apart = np.linalg.norm(np.cross(light, mode), axis=1)
    return np.asarray((field[first] > 0) & (apart > _ALIGNED * np.maximum(np.linalg.norm(light, axis=1), _NOTICED)))
