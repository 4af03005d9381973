"""Two identities that the Faraday terms must obey, each as a measured error. `pycyclo validate` prints them."""

from itertools import pairwise

import numpy as np

from ..constants import ELECTRON_CHARGE, HERTZ_PER_GAUSS
from ..reference.schott import crowded
from .coefficients import coefficients
from .populations import Population
from .stokes import stokes_coefficients

#: A field so weak that h nu is far below kT. The electrons must be too few to refract in it.
B, DENSITY = 1e-3, 1e-40
NU_B = HERTZ_PER_GAUSS * B


def kramers_kronig(s: float, angle: float, electrons: Population, highest: float) -> float:
    """Return the error of rho against a principal value of alpha, which has died out by `highest`."""
    lines = np.arange(1, 13)
    edges = np.unique([0, s, *lines, *lines / np.sin(angle), *np.geomspace(16, highest, 12)])
    x, weights = np.concatenate([crowded(low, high, 32) for low, high in pairwise(edges)], axis=1)
    x, weights = np.append(x[abs(x / s - 1) > 1e-6], s), weights[abs(x / s - 1) > 1e-6]
    alpha = coefficients(NU_B * x, B, electrons, angle=angle, rtol=1e-8).absorption
    found = stokes_coefficients(NU_B * s, B, electrons, angle=angle)
    errors = []
    for f, rho in ((x**2 * alpha["Q"] / s, found.rho_Q), (x * alpha["V"], found.rho_V)):
        # The principal value of 1/(x^2 - s^2) from 0 to infinity is 0, so f(s) may be taken out.
        integral = weights @ ((f[:-1] - f[-1]) / (x[:-1] ** 2 - s**2)) - f[-1] * np.arctanh(s / highest) / s
        errors.append(abs(rho + 2 / np.pi * integral) / np.hypot(rho, f[-1] / s))
    return float(max(errors))


def cold_limit(electrons: Population) -> float:
    """Return the worst difference of rho from that of a cold plasma."""
    s, angle = np.array([[0.3], [0.7], [1.5], [7.3], [1e3], [1e9]]), np.array([0.1, 1.0, 2.5])
    found = stokes_coefficients(NU_B * s, B, electrons, angle=angle)
    unit = 2 * np.pi * ELECTRON_CHARGE * electrons.n_e / B / (s**2 - 1)
    cold = -unit * np.sin(angle) ** 2 / s, 2 * unit * np.cos(angle)
    return float(np.abs(np.divide(found[6:], cold) - 1).max())
