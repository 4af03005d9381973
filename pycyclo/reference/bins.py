"""Integrals of a population in a tangled field: over bins of frequency, and over all of it."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..constants import HERTZ_PER_GAUSS, LIGHT_SPEED, PLANCK, REST_ENERGY, THOMSON
from .populations import absorption, emissivity
from .schott import crowded, gauss
from .shapes import Shape, shape_of, states


def binned(nu_edges: Any, B: float, electrons: Any, *, nodes: int = 32) -> tuple[Any, Any, Any]:
    """Return the three arrays of `pycyclo.binned`, for one cell.

    Each bin is cut at every harmonic, where the lines have their cusps, and each piece gets this many `nodes`.

    Returns
    -------
    tuple of ndarray
        The mean emissivity, the mean absorption and the rate of photons.

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.reference.binned([2e9, 3e9], 1e3, pc.Thermal(theta_e=1e-3), nodes=4)[0].shape
    (1,)
    """
    results = np.zeros((3, len(nu_edges) - 1))
    for part in electrons.components:
        nu_b = HERTZ_PER_GAUSS * B / shape_of(part).mass
        for k, (low, high) in enumerate(pairwise(nu_edges)):
            cuts = np.unique(np.clip(nu_b * np.arange(low // nu_b, high / nu_b + 1), low, high))
            nu, weights = np.concatenate([crowded(a, b, nodes) for a, b in pairwise(cuts)], axis=1)
            j, alpha = emissivity(nu, B, part), absorption(nu, B, part)
            results[:, k] += weights @ j / (high - low), weights @ alpha / (high - low), weights @ (j / (PLANCK * nu))
    return results[0], results[1], results[2]


def _numbers(shape: Shape) -> tuple[Any, Any]:
    """Return kinetic energies, and the share of the particles that each stands for."""
    x, weights = gauss(np.log(max(shape.low, 1e-14 * min(shape.high, 1))), np.log(shape.high), 2000)
    return np.exp(x), weights * np.exp(x) * shape.g(np.exp(x)) * states(np.exp(x))


def energy_density(electrons: Any) -> float:
    """Return the kinetic energy of a population. A kappa distribution ends at 1e5 times its width.

    Returns
    -------
    float
        In erg/cm^3.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.energy_density(pc.Thermal(theta_e=0.01)):.2e}")
    1.24e-08
    """
    total = 0.0
    for part in electrons.components:
        shape = shape_of(part)
        kinetic, numbers = _numbers(shape)
        total += part.n_e * shape.mass * REST_ENERGY * (numbers @ kinetic)
    return total


def total_power(B: float, electrons: Any) -> float:
    """Return Larmor's power of a population, with the limit of `energy_density`.

    Returns
    -------
    float
        In erg/s/cm^3.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.total_power(1e3, pc.Thermal(theta_e=0.01)):.2e}")
    3.25e-11
    """
    total = 0.0
    for part in electrons.components:
        shape = shape_of(part)
        kinetic, numbers = _numbers(shape)
        rules = [gauss(a, b, 200) for a, b in pairwise(np.unique([-1, *shape.corners, 1]))]
        xi, weights = np.concatenate(rules, axis=1)
        sine2 = weights @ (shape.pitch(xi)[0] * (1 - xi * xi)) / 2
        total += part.n_e * (B / shape.mass) ** 2 * sine2 * (numbers @ (kinetic * (2 + kinetic)))
    return THOMSON * LIGHT_SPEED / (4 * np.pi) * total
