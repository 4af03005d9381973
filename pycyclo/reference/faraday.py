"""The Faraday terms of any distribution, from the dielectric tensor with its harmonics added one by one.

With S and C of the angle, and in the unit 2 pi e n_e/B,

    a = s (gamma - C p xi), z = s S p_perp, M = n C/(s S) - S p xi,
    rho_Q = -2 pi int [sum (M^2 J_n^2 - p_perp^2 J_n'^2)/(a - n) Df + (S^2/s) xi df/dxi] p dxi dgamma,
    rho_V = -2 pi int sum 2 M p_perp J_n J_n'/(a - n) Df p dxi dgamma,

where the sums run over all whole n, and each pole is a principal value in the pitch cosine xi.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import jv

from ..constants import ELECTRON_CHARGE, HERTZ_PER_GAUSS
from .schott import gauss
from .shapes import Shape, shape_of


def _shell(s: float, angle: float, shape: Shape, kinetic: float) -> Any:
    """Return the two terms of one energy per unit gamma and for g = 1, and then the same for a step down there."""
    gamma, p, sine, mu = 1 + kinetic, np.sqrt(kinetic * (2 + kinetic)), np.sin(angle), np.cos(angle)
    top = int(s * sine * p + 4 * (s * sine * p) ** (1 / 3)) + 6
    n = np.arange(-top, top + 1)[:, None]
    poles, total = (gamma - n / s) / (mu * p), np.zeros((2, 2))

    def residues(xi: Any) -> Any:
        across, (factor, slope) = p * np.sqrt(1 - xi**2), shape.pitch(xi)
        lower, j, upper = (jv(n + k, s * sine * across) for k in (-1, 0, 1))
        m, d = (n * mu / (s * sine) - sine * p * xi) * j, across * (lower - upper) / 2
        fall = shape.fall(kinetic) * factor - (mu - gamma * xi / p) / p * slope
        return np.array([[(m * m - d * d) * it, 2 * m * d * it] for it in (fall, factor)]) / (s * mu * p)

    for low, high in pairwise(np.unique([-1, *shape.corners, 1])):
        xi, weights = gauss(low, high, 24 + top)
        at_pole = residues(np.clip(poles, low, high))
        smooth = ((residues(xi) - at_pole) / (poles - xi)) @ weights
        total += (smooth + (at_pole * np.log(np.abs((poles - low) / (poles - high))))[..., 0]).sum(axis=-1)
        total[0, 0] -= sine**2 / s * weights @ (xi * shape.pitch(xi)[1])
    return total * p / 2


def faraday_terms(nu: float, field: float, part: Any, angle: float) -> Any:
    """Return rho_Q and rho_V in 1/cm of one component, with its steps."""
    shape = shape_of(part)
    s, high = nu * shape.mass / (HERTZ_PER_GAUSS * field), min(shape.high, shape.reach(0))
    # Each of the lowest lines has a corner where it meets xi = +-1, at gamma +- C p = n/s.
    reach = np.arange(1, 4) / (s * np.sin(angle))
    ends = np.cosh(np.arccosh(reach[reach > 1]) + [[-1], [1]] * np.arctanh(np.cos([angle]))) - 1
    edges = np.union1d(np.linspace(np.sqrt(shape.low), np.sqrt(high), 13), np.sqrt(np.clip(ends, shape.low, high)))
    roots, weights = (it.ravel() for it in gauss(edges[:-1], edges[1:], 16))
    rho = sum(
        2 * r * w * shape.g(r * r) * _shell(s, angle, shape, r * r)[0] for r, w in zip(roots, weights, strict=True)
    )
    rho = rho + sum(side * shape.g(k) * _shell(s, angle, shape, k)[1] for side, k in ((-1, shape.low), (1, high)) if k)
    return rho * np.array([1, shape.charge]) * 2 * np.pi * ELECTRON_CHARGE * part.n_e / field
