"""All eight coefficients from one integral over the gyrophase t, for each energy.

It is Trubnikov's form for a Maxwellian, with K_2(r)/r^2 and K_3(r)/r^3 written as the integrals over energy that they
are. With R^2 = s^2 (C^2 t^2 + S^2 (2 - 2 cos t)), they become, for any distribution g,

    k_{l+1} = int (-dg/dgamma) p exp(i s gamma t) (p/R)^l j_l(p R) dgamma.
"""

from typing import Any

import numpy as np
from scipy.special import jve

from ..constants import ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS
from .faraday import faraday_terms
from .populations import absorption, emissivity
from .schott import gauss
from .shapes import parts_of, shape_of


def _contour(s: float, gamma: float, damping: float) -> tuple[Any, Any]:
    """Return t and dt: from 0 at 30 degrees up to Im t = 1, and then ever more slowly upwards, if that helps."""
    start = 1e-6 / (s * gamma)
    u, weights = gauss(np.log(start), np.log(2), 300)
    u, weights = np.append(np.log(start / 2), u), np.append(2, weights)  # the midpoint rule, up to the start
    t = np.exp(u + 1j * np.pi / 6)
    if damping > 30:
        return t, t * weights
    x, more = (it.ravel() for it in gauss(np.arange(0, 40, 0.25), np.arange(0, 40, 0.25) + 0.25, 24))
    tail = np.sqrt(3) + x + 1j * (1 + np.log1p(x / 8))
    return np.concatenate([t, tail]), np.concatenate([t * weights, more * (1 + 1j / (8 + x))])


def _response(s: float, angle: float, kinetic: float) -> Any:
    """Return alpha + i rho in I, Q and V, for a unit fall of g at one energy."""
    gamma, p, sine, mu = 1 + kinetic, np.sqrt(kinetic * (2 + kinetic)), np.sin(angle), np.cos(angle)
    t, dt = _contour(s, gamma, s * (gamma - p * abs(mu)) * 0.9)
    versine = 2 * np.sin(t / 2) ** 2
    lag = np.where(abs(t) < 0.05, -(t**3) / 6 * (1 - t**2 / 20 * (1 - t**2 / 42)), np.sin(t) - t)
    a, d, reach = s * sine * mu * lag, s * sine * versine, s * np.sqrt((mu * t) ** 2 + 2 * sine**2 * versine)
    wave = dt * p * np.exp(1j * s * gamma * t + abs((p * reach).imag)) * np.sqrt(np.pi / (2 * p * reach))
    k2, k3 = (wave * (p / reach) ** order * jve(order + 0.5, p * reach) for order in (1, 2))
    parts = [
        (2 - (1 + mu**2) * versine) * k2 + (d * d - a * a) * k3,
        sine**2 * versine * k2 - (a * a + d * d) * k3,
        2j * (a * d * k3 - mu * np.sin(t) * k2),
    ]
    return np.sum(parts, axis=1)


def _component(nu: float, field: float, part: Any, angle: float) -> Any:
    shape = shape_of(part)
    if shape.corners:
        six = [f(nu, field, part, angle=angle, polarization=key) for f in (emissivity, absorption) for key in "IQV"]
        return np.append(six, faraday_terms(nu, field, part, angle))
    s, high = nu * shape.mass / (HERTZ_PER_GAUSS * field), min(shape.high, shape.reach(40))
    x, weights = gauss(np.log(shape.low or 1e-12 * min(high, 1)), np.log(high), 240)
    kinetic, number = np.exp(x), weights * np.exp(x) * shape.g(np.exp(x))
    responses = np.array([_response(s, angle, it) for it in kinetic])
    emitted = number @ responses.real * 2 * ELECTRON_MASS * shape.mass * nu**2
    absorbed = (number * shape.fall(kinetic)) @ responses + sum(
        jump * _response(s, angle, k) for k, jump in shape.steps
    )
    eight = np.concatenate([emitted, absorbed.real * shape.planck_factor(nu), absorbed.imag[1:]])
    eight[[2, 5, 7]] *= shape.charge
    return eight * 2 * np.pi * ELECTRON_CHARGE * part.n_e / field


def stokes_coefficients(nu: Any, B: Any, electrons: Any, *, angle: Any) -> Any:
    """Return the twin of `pycyclo.stokes_coefficients`.

    It needs s from about 10 up, an angle from 30 to 70 degrees to the field, and gamma below about 1e3.
    j and alpha lose their digits where alpha is far below rho. Anisotropic electrons go harmonic by harmonic instead,
    which suits s gamma up to some tens, at any angle that is not within a few degrees of 0 or 90.

    Returns
    -------
    ndarray
        Its first axis holds the eight.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.stokes_coefficients(1e11, 1e3, pc.Thermal(theta_e=1), angle=1.0)[0]:.2e}")
    3.55e-21
    """
    cells = np.broadcast(nu, B, angle)
    values = [sum(_component(f, b, part, view) for part in parts_of(electrons)) for f, b, view in cells]
    return np.transpose(values).reshape(8, *cells.shape)
