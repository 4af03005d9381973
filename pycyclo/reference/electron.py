"""One electron, straight from the equations of the paper."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..constants import ELECTRON_MASS, HERTZ_PER_GAUSS, POWER_PER_GAUSS
from .schott import bracket, chosen, derivative, gauss, pointwise


def line(n: Any, s: float, p: Any, count: int = 96) -> Any:
    """Return harmonic n of the pitch-averaged power in units of e^2 nu_b / c, as an integral over log(mu)."""
    gamma = np.hypot(1, p)
    beta, u = p / gamma, np.asarray((gamma - n / s) / p)
    # Two halves, which meet at the beam: |mu| = |mu_p|.
    half = np.log(np.clip(np.abs(u), 1e-30, 1)) / 2
    t, weights = np.concatenate([gauss(2 * half, half, count // 2), gauss(half, 0 * half, count // 2)], axis=-1)
    mu = np.exp(t)
    terms = bracket(np.asarray(n)[..., None], s, np.asarray(beta)[..., None], mu, np.clip(u[..., None] / mu, -1, 1))
    return 4 * np.pi**2 * s / beta * np.sum(weights * terms, axis=-1)


def _reach(s: float, beta: float, harmonics: Any) -> Any:
    centre = s / np.sqrt(1 - beta**2)
    return np.array(chosen(harmonics, centre * (1 - beta), centre * (1 + beta)), dtype=float)


def power(nu: Any, B: Any, *, beta: Any, harmonics: Any = None, pitch_angle: Any = None) -> Any:
    """Return the twin of `pycyclo.power`, away from the peaks and from a pitch angle of 90 degrees.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.power(3e9, 1e3, beta=0.5):.2e}")
    7.77e-20
    """

    def averaged(s: float, beta: float) -> float:
        return float(np.sum(line(_reach(s, beta, harmonics), s, beta / np.sqrt(1 - beta**2))))

    def pitched(s: float, beta: float, mu_p: float) -> float:
        n = _reach(s, beta, harmonics)
        mu = (1 - n * np.sqrt(1 - beta**2) / s) / (beta * mu_p)
        inside = np.abs(mu) < 1
        return float(4 * np.pi**2 * s / abs(beta * mu_p) * np.sum(bracket(n[inside], s, beta, mu[inside], mu_p)))

    s = np.divide(nu, HERTZ_PER_GAUSS * np.asarray(B))
    spectrum = pointwise(averaged, s, beta) if pitch_angle is None else pointwise(pitched, s, beta, np.cos(pitch_angle))
    return POWER_PER_GAUSS * np.asarray(B) * spectrum


def _area(nu: Any, B: Any) -> Any:
    return POWER_PER_GAUSS * np.asarray(B) / (8 * np.pi * ELECTRON_MASS * np.square(nu))


def cross_section(nu: Any, B: Any, *, beta: Any, harmonics: Any = None) -> Any:
    """Return the twin of `pycyclo.cross_section`: the derivative is by finite differences.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.cross_section(3e9, 1e3, beta=0.5):.2e}")
    1.80e-12
    """

    def slope(s: float, beta: float) -> float:
        n, gamma = _reach(s, beta, harmonics), 1 / np.sqrt(1 - beta**2)
        # Each line's step keeps clear of its peak and of its threshold.
        room = np.minimum(np.abs(gamma - n / s), gamma - (n / s + s / n) / 2)
        step = np.minimum(room, gamma - 1) / (60 + 16 * n)
        total = derivative(lambda p: p * np.hypot(1, p) * line(n, s, p), gamma * beta, step / beta)
        return float(np.sum(total) / (gamma * beta) ** 2)

    return _area(nu, B) * pointwise(slope, np.divide(nu, HERTZ_PER_GAUSS * np.asarray(B)), beta)


def _per_steradian(n: Any, beta: float, mu: Any, mu_p: Any) -> Any:
    doppler = 1 - beta * mu * mu_p
    s = n * np.sqrt(1 - beta**2) / doppler
    return 2 * np.pi * s**2 / doppler * bracket(n, s, beta, mu, mu_p)


def harmonic_power(n: Any, B: Any, *, beta: Any, pitch_angle: Any = None, angle: Any = None) -> Any:
    """Return the twin of `pycyclo.harmonic_power`.

    Returns
    -------
    float or ndarray
        The power in erg/s, or in erg/s/sr at an `angle`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.harmonic_power(2, 1e3, beta=0.5):.2e}")
    8.75e-11
    """
    nodes, weights = gauss(-1.0, 1.0, 200)

    def total(n: float, beta: float, pitch: float, view: float) -> float:
        mu_p, share = (nodes, weights / 2) if pitch_angle is None else (np.cos([pitch]), np.ones(1))
        mu, solid = (nodes, 2 * np.pi * weights) if angle is None else (np.cos([view]), np.ones(1))
        return float(solid @ _per_steradian(n, beta, mu[:, None], mu_p) @ share)

    angles = [0.0 if value is None else value for value in (pitch_angle, angle)]
    return POWER_PER_GAUSS * HERTZ_PER_GAUSS * np.square(B) * pointwise(total, n, beta, *angles)


def _window(s: float, beta: float, alpha: float, harmonics: Any, absorbing: bool) -> float:
    gamma = 1 / np.sqrt(1 - beta**2)
    edges = gamma * s * np.array([1 - alpha / 2, 1 + alpha / 2])
    total = 0.0
    for n in chosen(harmonics, edges[0] * (1 - beta), edges[1] * (1 + beta)):
        u = (1 - n / edges) / beta
        for low, high in pairwise(np.log(np.unique(np.clip([1e-12, *np.abs(u), 1], 1e-12, 1)))):
            t, weights = gauss(low, high, 64)
            mu_p = np.exp(t)
            mu, widths = gauss(np.clip(u[0] / mu_p, -1, 1), np.clip(u[1] / mu_p, -1, 1), 32)

            def strength(g: float, n: int = n, mu: Any = mu, mu_p: Any = mu_p[:, None]) -> Any:
                return g * np.sqrt(g * g - 1) * _per_steradian(n, np.sqrt(1 - 1 / g**2), mu, mu_p)

            values = derivative(strength, gamma, (gamma - 1) / (100 + 10 * n)) if absorbing else strength(gamma)
            total += (weights * mu_p) @ np.sum(widths * values, axis=-1)
    return float(2 * np.pi * total / (alpha * s * gamma**2 * beta))


def window_power(nu: Any, B: Any, *, beta: Any, alpha: Any, harmonics: Any = None) -> Any:
    """Return the twin of `pycyclo.mm03.power`.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.window_power(3e9, 1e3, beta=0.5, alpha=0.01):.2e}")
    7.77e-20
    """
    s = np.divide(nu, HERTZ_PER_GAUSS * np.asarray(B))
    return (
        POWER_PER_GAUSS
        * np.asarray(B)
        * pointwise(lambda *x: _window(x[0], x[1], x[2], harmonics, False), s, beta, alpha)
    )


def window_cross_section(nu: Any, B: Any, *, beta: Any, alpha: Any, harmonics: Any = None) -> Any:
    """Return the twin of `pycyclo.mm03.cross_section`.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.window_cross_section(3e9, 1e3, beta=0.5, alpha=0.01):.2e}")
    3.37e-12
    """
    s = np.divide(nu, HERTZ_PER_GAUSS * np.asarray(B))
    return _area(nu, B) * pointwise(lambda *x: _window(x[0], x[1], x[2], harmonics, True), s, beta, alpha)
