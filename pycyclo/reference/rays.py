"""One ray: by matrix exponentials in vacuum, and mode by mode in a plasma."""

from typing import Any

import numpy as np
from scipy.linalg import expm

from ..constants import ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS, LIGHT_SPEED
from .cold_plasma import of_modes, plasma_ratio, waves
from .populations import absorption, emissivity
from .stokes import stokes_coefficients


def transfer_matrix(coefficients: Any, azimuth: float) -> Any:
    """Return the matrix of d(I, Q, U, V, 1)/dl, given a cell's eight coefficients."""
    j_i, j_q, j_v, a_i, a_q, a_v, r_q, r_v = coefficients
    (j_q, j_u), (a_q, a_u), (r_q, r_u) = np.outer([j_q, a_q, r_q], [np.cos(2 * azimuth), np.sin(2 * azimuth)])
    rows = (
        [a_i, a_q, a_u, a_v, -j_i],
        [a_q, a_i, r_v, -r_u, -j_q],
        [a_u, -r_v, a_i, r_q, -j_u],
        [a_v, r_u, -r_q, a_i, -j_v],
    )
    return -np.array([*rows, [0] * 5])


def _through_modes(nu: float, cells: Any, electrons: Any, coupling: str) -> Any:
    light, before = np.zeros(2), None
    for field, length, angle, azimuth, plasma in cells:
        if before is not None and np.cos(angle) * np.cos(before[2]) < 0:
            b, path, density = np.add(before, [field, length, 0, 0, plasma])[[0, 1, 4]] / 2
            exponent = ELECTRON_CHARGE**5 * density * b**3 / (32 * np.pi**2 * (ELECTRON_MASS * LIGHT_SPEED * nu) ** 4)
            q = {"weak": 0, "strong": 1}.get(coupling, np.exp(-exponent * path / abs(angle - before[2])))
            light = (1 - q) * light + q * light[::-1]
        modes = waves(plasma_ratio(nu, plasma), HERTZ_PER_GAUSS * field / nu, angle)
        for k, (key, wave) in enumerate(modes.items()):
            options = {"angle": angle, "polarization": key, "plasma_density": plasma}
            j, alpha = (function(nu, field, electrons, **options) for function in (emissivity, absorption))
            source = j / (alpha * wave.n**2) if j else 0.0
            light[k] = light[k] * np.exp(-alpha * length) - source * np.expm1(-alpha * length)
        before = field, length, angle, azimuth, plasma
    out = of_modes(light[0], light[1], modes["O"])
    return np.array([out["I"], out["Q"] * np.cos(2 * azimuth), out["Q"] * np.sin(2 * azimuth), out["V"]])


def ray(
    nu: float,
    B: Any,
    electrons: Any,
    length: Any,
    *,
    angle: Any,
    azimuth: Any = 0,
    plasma_density: Any = None,
    coupling: str = "exact",
) -> Any:
    """Return the twin of `pycyclo.ray`, for one frequency, and the same electrons in every cell.

    Returns
    -------
    ndarray
        I, Q, U and V in erg/s/cm^2/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.ray(1e11, [1e3], pc.Thermal(theta_e=1), 1e9, angle=1.0)[0]:.2e}")
    3.55e-12
    """
    cells = np.broadcast(B, length, angle, azimuth, plasma_density)
    if plasma_density is not None:
        return _through_modes(nu, cells, electrons, coupling)
    light = np.array([0.0, 0, 0, 0, 1])
    for field, step, view, turn, _ in cells:
        light = expm(step * transfer_matrix(stokes_coefficients(nu, field, electrons, angle=view), turn)) @ light
    return light[:4]
