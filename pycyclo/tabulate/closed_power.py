"""One electron's smooth spectrum as one closed form. cyclo_closed_power.f90 reads the table."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from ..engine.containers import Array
from ..engine.core import core
from ..engine.driver import Routine
from ..storage.table_file import Table

#: The least nu/nu_b and the least gamma.
LOWEST_S, SLOWEST = 30.0, 1.25
#: The degree in u of the factor of each power of w.
DEGREES = (12, 10, 8, 6, 4, 3)
_LARGEST_X = 740


def _decay(gamma: Array) -> Array:
    """Return E, so that the spectrum falls as exp(-s E)."""
    z = 1 / gamma
    return np.where(z < 0.02, 2 * z**2 * (1 / 3 + z**2 * (1 / 5 + z**2 / 7)), 2 * gamma * (np.arctanh(z) - z))


def _points() -> tuple[Array, Array]:
    """Return s and gamma on a grid that crowds towards the edges of the range."""
    share = (1 + chebpts2(48)[:, None]) / 2
    gamma = np.concatenate([np.linspace(SLOWEST**-2, 0.01, 40) ** -0.5, np.geomspace(11, 1e6, 24)])
    lowest, highest = (np.cbrt(x) / (1 + np.cbrt(x)) for x in (LOWEST_S * _decay(gamma), _LARGEST_X))
    u = lowest + (highest - lowest) * share
    s = (u / (1 - u)) ** 3 / _decay(gamma)
    return s.ravel(), np.broadcast_to(gamma, s.shape).ravel()


def closed_power_table() -> Table:
    """Return the table."""
    s, gamma = _points()
    x, p = s * _decay(gamma), np.sqrt((gamma - 1) * (gamma + 1))
    u, w = np.cbrt(x) / (1 + np.cbrt(x)), (s * gamma) ** (-2 / 3) + gamma**-2.0
    (logarithm,) = Routine(core.log_smooth, ["logarithm"])(s=s, p=p, tolerance=2e-8)
    target = np.exp(logarithm + x) * p / (gamma * u)
    powers = [(2 * u - 1) ** i * w**k for k, degree in enumerate(DEGREES) for i in range(degree + 1)]
    # The points fill only a part of the square, so a weak pull towards 0 settles the terms that they leave free.
    matrix = np.vstack([np.transpose(powers / target), 1e-6 * np.eye(len(powers))])
    terms = np.linalg.lstsq(matrix, np.concatenate([np.ones(s.size), np.zeros(len(powers))]))[0]
    rows = np.split(terms.round(7), np.cumsum(np.add(DEGREES, 1))[:-1])
    about = """One electron's power without its ripple, in units of e^2 nu_b / c, to 2e-5. With s = nu/nu_b, it is
    exp(-x) u R / beta,   x = 2 s gamma (atanh(1/gamma) - 1/gamma),   u = x^(1/3) / (1 + x^(1/3)),
where R is a polynomial in 2 u - 1 and in w = (gamma s)^(-2/3) + gamma^(-2).
closed_limits: the least s and the least gamma.
closed_degrees: the degree in 2 u - 1 for each power of w.
closed_terms: a row for each power of w, with the coefficients of the powers of 2 u - 1."""
    padded = [np.pad(row, (0, DEGREES[0] + 1 - row.size)).tolist() for row in rows]
    return Table(about, {"closed_limits": [LOWEST_S, SLOWEST], "closed_degrees": list(DEGREES), "closed_terms": padded})
