"""The two waves of a cold plasma, and their free-free absorption."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import digamma

from ..constants import ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS, LIGHT_SPEED, PLANCK, REST_ENERGY


class Wave(NamedTuple):
    """The refractive index n, which is 0 below the cut-off, and the electric vector (a, i b, along)."""

    n: float
    a: float = 0.0
    b: float = 0.0
    along: float = 0.0


def plasma_ratio(nu: float, density: float) -> float:
    """Return (nu_p / nu)^2."""
    return density * ELECTRON_CHARGE**2 / (np.pi * ELECTRON_MASS * nu**2)


def waves(x: float, y: float, angle: float) -> dict[str, Wave]:
    """Return the modes O and X, for x = (nu_p / nu)^2 and y = nu_b / nu."""
    mu, sine = np.cos(angle), np.sin(angle)
    w = y * sine**2 / 2 + np.hypot(y * sine**2 / 2, (1 - x) * mu)
    r = (1 - x) * mu / w

    def wave(lag: float, a: float, b: float) -> Wave:
        return Wave(np.sqrt(1 - lag), *np.array([a, b, b * lag * y * sine / (1 - x)]) / np.hypot(1, r))

    return {
        "O": wave(x / (1 + y * mu * r), -1, r) if x < 1 else Wave(0),
        "X": wave(x and x * (1 - x) / (1 - x - y * w), r, 1) if x == 0 or x + y < 1 else Wave(0),
    }


def of_modes(ordinary: Any, extraordinary: Any, wave: Wave) -> dict[str, Any]:
    """Return I, Q, V, O and X of the two modes added, given the ordinary wave."""
    excess = extraordinary - ordinary
    linear, circular = (wave.b**2 - wave.a**2) * excess, -2 * wave.a * wave.b * excess
    return {"I": ordinary + extraordinary, "Q": linear, "V": circular, "O": ordinary, "X": extraordinary}


def free_free(nu: float, B: float, thermal: Any, *, angle: float, plasma_density: float) -> tuple[Any, Any]:
    """Return the twin of `pycyclo.free_free`, for scalars above both cut-offs.

    Returns
    -------
    emissivity, absorption : dict
        With the keys "I", "Q", "V", "O" and "X".

    Examples
    --------
    >>> import pycyclo as pc
    >>> corona = pc.Thermal(temperature=1e6, n_e=1e9)
    >>> j, alpha = pc.reference.free_free(5e9, 100.0, corona, angle=1.0, plasma_density=1e9)
    >>> print(f"{alpha['I']:.2e}")
    6.18e-12
    """
    kT, x = thermal.theta_e * REST_ENERGY, plasma_ratio(nu, plasma_density)
    rydberg = 2 * np.pi**2 * ELECTRON_CHARGE**4 * ELECTRON_MASS / PLANCK**2

    def weighted(u: float) -> Any:
        coulomb = digamma(1 + 1j * np.sqrt(rydberg / (np.exp(u) * kT))).real
        return np.exp(u - np.exp(u)) * (np.log(4 * kT / (PLANCK * nu)) + u - np.euler_gamma - coulomb)

    plain = 8 * ELECTRON_CHARGE**6 * thermal.n_e**2 * quad(weighted, -40, 4, epsabs=0, epsrel=1e-11)[0]
    plain /= 3 * np.sqrt(2 * np.pi) * LIGHT_SPEED * nu**2 * (ELECTRON_MASS * kT) ** 1.5
    modes = waves(x, HERTZ_PER_GAUSS * B / nu, angle)
    n, _, _, along = np.transpose(list(modes.values()))
    alpha = plain * ((1 - n**2) ** 2 + along**2) / (x**2 * n)
    j = alpha * n**2 * PLANCK * nu**3 / LIGHT_SPEED**2 / np.expm1(PLANCK * nu / kT)
    halved = of_modes(alpha[0] / 2, alpha[1] / 2, modes["O"])
    return of_modes(j[0], j[1], modes["O"]), halved | {"O": alpha[0], "X": alpha[1]}
