"""The polynomials that give the modified Bessel functions K_0 and K_1 in the right half-plane."""

import numpy as np
from scipy.special import digamma, factorial, kve

from ..storage.table_file import Table

RADIUS = 5.0  # Inside it, the series lose four digits to cancellation. Outside it, the fits are as short as they.
TERMS = 19


def _far_terms(order: int) -> list[float]:
    # An analytic function errs most on the border, which is a quarter circle and a ray of the imaginary axis.
    turn = np.linspace(1e-4, np.pi / 2, 400)
    inverse = np.concatenate([np.exp(1j * turn), 1j * np.sin(turn) ** 2])
    excess = kve(order, RADIUS / inverse) * np.sqrt(2 * RADIUS / (np.pi * inverse)) - 1
    powers = inverse[:, None] ** np.arange(1, TERMS)
    terms = np.linalg.lstsq(np.vstack([powers.real, powers.imag]), np.concatenate([excess.real, excess.imag]))[0]
    return [float(term) for term in np.sqrt(np.pi / 2) * np.append(1, terms)]


def macdonald_table() -> Table:
    """Return the table."""
    k = np.arange(TERMS)
    even, odd = 1 / factorial(k) ** 2, 1 / (factorial(k) * factorial(k + 1))
    series = [even, even * digamma(k + 1), odd, odd * (digamma(k + 1) + digamma(k + 2)) / 2]
    about = """The modified Bessel functions K_0(r) and K_1(r) for Re r >= 0, to 3e-11. Each row is a polynomial.
macdonald_radius: R.
macdonald_near: for |r| < R, four series a, b, c, d in r^2/4. With L = log(r/2),
    K_0 = b - a L,    K_1 = 1/r + (c L - d) r/2.
macdonald_far: for |r| >= R, sqrt(r) exp(r) K_0 and sqrt(r) exp(r) K_1, in R/r."""
    blocks = {
        "macdonald_radius": [RADIUS],
        "macdonald_near": np.array(series).tolist(),
        "macdonald_far": [_far_terms(0), _far_terms(1)],
    }
    return Table(about, blocks)
