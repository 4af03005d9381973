"""The three integrals that make the line of any harmonic, for one electron. cyclo_line_table.f90 reads their table."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.polynomial import polyval
from scipy.special import roots_legendre

from ..engine.containers import Array
from ..storage.table_file import Table
from .numerics import KNEE, bessel_terms, to_powers

#: Terms in the order, in the argument, and in the distance from the peak.
ORDER_TERMS, ARGUMENT_TERMS, DISTANCE_TERMS = 9, 12, 4
STRETCH = 0.4  # c in the description; the polynomials converge fastest near this value
_DECIMALS = 10


def _points(terms: int) -> Array:
    return np.asarray(chebpts1(terms + 4))


def _scaled_bessel(polynomials: Array, h: float, t: Array) -> tuple[Array, Array]:
    """Return A and B of bessel.txt."""
    v = 2 * t * (1 + KNEE * h) / (t + KNEE * h) - 1
    even_a, odd_a, even_b, odd_b = (polyval(v * v, part) for part in polyval(2 * h - 1, polynomials).reshape(4, -1))
    return even_a + v * odd_a, even_b + v * odd_b


def _debye(t: Array) -> Array:
    """Return atanh(t) - t."""
    series = t**3 * polyval(t * t, 1 / np.arange(3.0, 13, 2))
    return np.where(t < 0.05, series, np.arctanh(np.minimum(t, 1 - 1e-16)) - t)


def _integrals(polynomials: Array, h: float, q: float, z: Array) -> Array:
    """Return I1, I2 and I3 at each z, by Gauss's rule in asinh(y/kappa)."""
    n, knee = h**-3, KNEE * h
    t0 = knee * q / (1 + knee - q)
    w0 = t0 + knee
    stretch = 1 + STRETCH * (n - 1) * w0
    kappa = np.sqrt(z / stretch)[:, None]
    # The integrands have fallen by 20 e-folds at this y. The nodes crowd towards it, since it may be their end.
    reach = np.arcsinh(min(1, 16 / np.sqrt(n * w0)) / kappa)
    nodes, weights = roots_legendre(128)
    rest = (1 - nodes) / 2
    y2 = (kappa * np.sinh(reach * (1 - rest**2))) ** 2
    t = np.sqrt(t0**2 + (1 - t0**2) * y2)
    a, b = _scaled_bessel(polynomials, h, t)
    measure = reach * weights * rest * np.exp(-2 * n * (_debye(t) - _debye(np.array(t0)))) / (t + knee)
    g = ((b * (t + knee)) ** 2 + (t * a) ** 2) / ((1 - y2) * w0)
    return np.asarray(np.sum(measure * np.array([g, g * y2 * stretch, a * a * w0]), axis=-1))


def line_table() -> Table:
    """Return the table."""
    polynomials = bessel_terms(14, 22)
    z = np.concatenate([2 / (1 + chebpts1(30)) - 1, [1e-14, 1e-8, 1e-5, 1e4, 1e6]])
    orders, arguments = _points(ORDER_TERMS), _points(ARGUMENT_TERMS)
    values = np.array([[_integrals(polynomials, (1 + h) / 2, (1 + q) / 2, z) for q in arguments] for h in orders])

    # Least squares in the relative error, which is that of the integrals over L.
    v, logarithm = 1 / (1 + z), np.arcsinh(z**-0.5)
    powers = np.vander(v, DISTANCE_TERMS, increasing=True)
    by_distance = np.linalg.pinv(np.hstack([powers, powers * (np.sqrt(v) / logarithm)[:, None]])) / logarithm
    by_order = np.linalg.pinv(chebvander(orders, ORDER_TERMS - 1))
    by_argument = np.linalg.pinv(chebvander(arguments, ARGUMENT_TERMS - 1))
    terms = np.einsum("ah,bq,cz,hqiz->icab", by_order, by_argument, by_distance, values)
    rows = np.array([to_powers(part) for part in terms.reshape(-1, ORDER_TERMS, ARGUMENT_TERMS)]).transpose(1, 2, 0)
    about = f"""The line of harmonic n of one electron in a tangled field, for every real n >= 1, to 3e-5.
With x, t, h and w of bessel.txt, a 0 for their values at y = 0, x^2 = x0^2 (1 - y^2) and
E = exp(-2 n (atanh t0 - t0)), the integrals over y from 0 to 1 of (G, G y^2, J^2)/sqrt(y^2 + kappa^2) are
    E w0 I1/(n x0^2),    E w0 I2/(n x0^2 a),    E I3/(n w0).
Here G = J'^2 + t^2 J^2/x^2, a = 1 + c (n - 1) w0, and z = a kappa^2.
Each I is P asinh(z^(-1/2)) + R/sqrt(1 + z), where P and R are polynomials in 1/(1 + z), 2v - 1 and 2h - 1.
line_stretch: c.
line_terms: one row for each power of 2h - 1. For each of {ARGUMENT_TERMS} powers of 2v - 1 it holds
I1, I2 and I3 in turn: the {DISTANCE_TERMS} coefficients of P, and then those of R."""
    blocks = {"line_stretch": [STRETCH], "line_terms": rows.reshape(ORDER_TERMS, -1).round(_DECIMALS).tolist()}
    return Table(about, blocks)
