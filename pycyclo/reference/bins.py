"""Integrals of a population in a tangled field: over bins of frequency, and over all of it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..constants import HERTZ_PER_GAUSS, LIGHT_SPEED, PLANCK, REST_ENERGY, THOMSON
from .populations import absorption, emissivity
from .schott import crowded, gauss
from .shapes import Shape, parts_of, shape_of, states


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
    for part in parts_of(electrons):
        nu_b = HERTZ_PER_GAUSS * B / shape_of(part).mass
        for k, (low, high) in enumerate(pairwise(nu_edges)):
            cuts = np.unique(np.clip(nu_b * np.arange(low // nu_b, high / nu_b + 1), low, high))
            nu, weights = np.concatenate([crowded(a, b, nodes) for a, b in pairwise(cuts)], axis=1)
            j, alpha = emissivity(nu, B, part), absorption(nu, B, part)
            results[:, k] += weights @ j / (high - low), weights @ alpha / (high - low), weights @ (j / (PLANCK * nu))
    return results[0], results[1], results[2]


def _mean(shape: Shape, quantity: Callable[[Any], Any]) -> float:
    """Return the mean over the particles of a function of their kinetic energy."""

    def per_logarithm(kinetic: Any) -> Any:
        return kinetic * shape.g(kinetic) * states(kinetic) * quantity(kinetic)

    top = max(shape.high, 1e20) if shape.endless else shape.high
    x, weights = gauss(np.log(max(shape.low, 1e-14 * min(shape.high, 1))), np.log(top), 2000)
    total = float(weights @ per_logarithm(np.exp(x)))
    if not shape.endless or (last := per_logarithm(top)) == 0:
        return total
    # So far out, the integrand is a power of the energy.
    slope = np.log(per_logarithm(top * np.exp(-1)) / last)
    return total + last / slope if slope > 1e-9 else np.inf


def energy_density(electrons: Any) -> float:
    """Return the kinetic energy of a population.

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
    for part in parts_of(electrons):
        shape = shape_of(part)
        total += part.n_e * shape.mass * REST_ENERGY * _mean(shape, lambda kinetic: kinetic)
    return total


def total_power(B: float, electrons: Any) -> float:
    """Return Larmor's power of a population.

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
    for part in parts_of(electrons):
        shape = shape_of(part)
        rules = [gauss(a, b, 200) for a, b in pairwise(np.unique([-1, *shape.corners, 1]))]
        xi, weights = np.concatenate(rules, axis=1)
        sine2 = weights @ (shape.pitch(xi)[0] * (1 - xi * xi)) / 2
        total += part.n_e * (B / shape.mass) ** 2 * sine2 * _mean(shape, lambda kinetic: kinetic * (2 + kinetic))
    return THOMSON * LIGHT_SPEED / (4 * np.pi) * total
