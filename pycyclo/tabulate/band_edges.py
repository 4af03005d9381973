"""What one electron's ripple leaves at the edge of a band of frequencies. cyclo_band_edge.f90 reads the table.

By Poisson's formula, the sum of the lines Q(n) exceeds their integral by waves exp(-2 pi i m n0), for n0 = gamma s.
The amplitude of each is a Fourier transform of Q about its peak.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander2d
from scipy.special import erf, roots_legendre

from ..engine.containers import Array
from ..engine.core import core
from ..engine.driver import Routine
from ..reference.schott import crowded
from ..storage.table_file import Table
from .numerics import KNEE, to_powers

FIRST_HARMONIC, SLOWEST = 24, 0.2
#: The powers of the phase with a logarithm, those without, and the terms of each in the two variables.
SINGULAR, REGULAR, TERMS = 5, 11, 8
_WAVES = 2 * np.pi * np.arange(1, 41)
#: The transforms take a window with this half-width and these soft ends, which changes none by 1e-7.
_WINDOW, _SOFTNESS, _REACH = 6, 1.3, 12


def _offsets() -> tuple[Array, Array]:
    """Return a rule for n - n0, whose nodes crowd towards the peak."""
    nodes, weights = roots_legendre(100)
    near, near_weights = crowded(0.0, 1.0, 300)
    x = np.concatenate([near, *(k + (1 + nodes) / 2 for k in range(1, _REACH))])
    weights = np.concatenate([near_weights, np.tile(weights / 2, _REACH - 1)])
    weights *= (erf((x + _WINDOW) / _SOFTNESS) - erf((x - _WINDOW) / _SOFTNESS)) / 2
    return np.concatenate([-x, x]), np.concatenate([weights, weights])


def _integrated_waves(n0: float, p: float, x: Array, transform: Array) -> Array:
    """Return the amplitudes of the ripple's integral over n0, divided by the coefficient of its logarithm."""
    step = 1e-3
    centres = n0 * np.array([[1 - step], [1], [1 + step]])
    strength, amplitude = Routine(core.line_at, ["strength", "amplitude"])(centre=centres, offset=x, p=p)
    waves = strength / amplitude @ transform
    growth = np.log(waves[2] / waves[0]) + np.log(amplitude[2, 0] / amplitude[0, 0])
    return np.asarray(waves[1] / (growth / (2 * step * n0) - 1j * _WAVES))


def _from_waves() -> Array:
    """Return the matrix that fits the terms in the phase to the real and imaginary parts of the waves."""
    half, weights = crowded(0.0, 0.5, 400)
    phase, weights = np.concatenate([-half, half]), np.concatenate([weights, weights])
    powers = np.vander(2 * phase, REGULAR, increasing=True)
    basis = np.hstack([powers[:, 1 : SINGULAR + 1] * np.log(np.abs(2 * phase))[:, None], powers])
    waves = (np.exp(1j * np.outer(_WAVES, phase)) * weights) @ basis
    # The first row holds the mean to 0.
    return np.asarray(np.linalg.pinv(np.vstack([weights @ basis, waves.real, waves.imag]), rcond=1e-6)[:, 1:])


def band_edge_table() -> Table:
    """Return the table."""
    x, weights = _offsets()
    transform, from_waves = weights[:, None] * np.exp(-1j * np.outer(x, _WAVES)), _from_waves()
    widest = np.arcsinh(1 / SLOWEST) + KNEE * FIRST_HARMONIC ** (-1 / 3)
    places, values = [], []
    for rate in np.arcsinh(1 / SLOWEST) * ((1 + chebpts1(24)) / 2) ** 1.5:
        # Above this order the lines would underflow, and so would the band.
        last = min(300 / (rate - np.tanh(rate)), 1e8)
        for h in np.interp(chebpts1(16), [-1, 1], [last ** (-1 / 3), FIRST_HARMONIC ** (-1 / 3)]):
            waves = _integrated_waves(h**-3, 1 / np.sinh(rate), x, transform)
            places.append([2 * rate / (rate + KNEE * h) - 1, 2 * (rate + KNEE * h) / widest - 1])
            values.append(from_waves @ np.concatenate([waves.real, waves.imag]))
    q, w = np.transpose(places)
    # The points fill only a part of the square, so a weak pull towards 0 settles the terms that they leave free.
    matrix = np.vstack([chebvander2d(q, w, [TERMS - 1] * 2), 1e-3 * np.eye(TERMS**2)])
    terms = np.linalg.lstsq(matrix, np.vstack([values, np.zeros((TERMS**2, SINGULAR + REGULAR))]))[0]
    rows = np.array([to_powers(part.reshape(TERMS, TERMS)).ravel() for part in terms.T]).T
    about = f"""The integral over n0 = gamma nu/nu_b of the ripple on Q, divided by the coefficient of its logarithm.
It holds from n0 = {FIRST_HARMONIC} up, to 3e-5. With x twice the distance of n0 from the nearest whole number, it is
    (a1 x + ... + a{SINGULAR} x^{SINGULAR}) log|x| + b0 + ... + b{REGULAR - 1} x^{REGULAR - 1}.
Each a and b is a polynomial in 2 r/w - 1 and 2 w/W - 1, for r = asinh(1/p), w = r + c n0^(-1/3), and c of bessel.txt.
edge_limits: the least momentum p, and W.
edge_terms: a row for each power of the second variable within each power of the first, both from 0 to {TERMS - 1}."""
    return Table(about, {"edge_limits": [SLOWEST, float(widest)], "edge_terms": rows.round(9).tolist()})
