"""The paper's fitting functions and its table, evaluated from the files in tables/."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.interpolate import RectBivariateSpline

from ..constants import ELECTRON_CHARGE, HERTZ_PER_GAUSS, POWER_PER_GAUSS
from ..mm03.products import Folder, paper_block
from .schott import chosen, pointwise

REGIMES = np.arctanh([0.01, 0.5, 0.9])
TEMPERATURES = np.geomspace(1e-4, 1, 200)
SAMPLES = np.linspace(-1, 1, 121)


def line_scale(n: int, beta: Any, absorbing: bool) -> Any:
    """Return the logarithm of the factor that is taken out of N1 before it is fitted."""
    root = np.sqrt(1 - beta**2)
    return -2 * n * (np.arctanh(root) - root) - (3 if absorbing else 1) * np.log(beta)


def line_shape(logs: Any, x: Any, blue: Any) -> Any:
    """Return log F of section 5, from the logarithms of N1, and of K1, I1 and I2 on the red and on the blue side."""
    k1, i1, i2 = (np.exp(np.where(blue, logs[k + 3], logs[k])) for k in (1, 2, 3))
    averaged = np.where(x > 0.01, x, (x + 0.01) ** 2 / 0.04)
    return logs[0] + i2 * np.log(k1 / (averaged**-i1 + k1 - 1))


def _line_fit(s: Any, beta: Any, harmonics: Any, absorbing: bool, tables: Folder) -> Any:
    cubics = paper_block("absorption_cubics" if absorbing else "emission_cubics", tables).reshape(-1, 2, 7, 4)

    def point(s: float, beta: float) -> float:
        regime, total = int(beta > 0.5), 0.0
        v = np.interp(np.arctanh(beta), REGIMES[regime : regime + 2], [-1, 1])
        for n in chosen(harmonics, 0, len(cubics)):
            peak = n * np.sqrt(1 - beta**2)
            end = peak / (1 - beta if s > peak else 1 + beta)
            if (x := (s - end) / (peak - end)) > 0:
                logs = polyval(v, cubics[n - 1, regime].T)
                total += np.exp(line_shape(logs, x, s > peak) + line_scale(n, beta, absorbing))
        return total

    return pointwise(point, s, beta)


def power_fit(nu: Any, B: Any, *, beta: Any, harmonics: Any = None, tables: Folder = None) -> Any:
    """Return the twin of `pycyclo.mm03.power_fit`.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.power_fit(3e9, 1e3, beta=0.5):.1e}")
    7.4e-20
    """
    return POWER_PER_GAUSS * B * _line_fit(nu / (HERTZ_PER_GAUSS * B), beta, harmonics, False, tables)


def cross_section_fit(nu: Any, B: Any, *, beta: Any, harmonics: Any = None, tables: Folder = None) -> Any:
    """Return the twin of `pycyclo.mm03.cross_section_fit`.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.cross_section_fit(3e9, 1e3, beta=0.5):.1e}")
    3.4e-12
    """
    s = nu / (HERTZ_PER_GAUSS * B)
    return np.pi * ELECTRON_CHARGE / (B * s**2) * _line_fit(s, beta, harmonics, True, tables)


def sampled_ratios(theta: float, samples: Any = SAMPLES) -> Any:
    """Return x = nu / (n nu_b) at which the thermal table samples a line."""
    stretch = (1 + theta) / theta
    widest = np.arcsinh(stretch * np.arccosh(1 + 700 * theta))
    return np.exp(np.sinh(widest * samples * (1 + 2 * np.abs(samples)) / 3) / stretch)


def doppler_exponent(x: Any, theta: Any) -> Any:
    """Return (gamma - 1) / theta of the slowest electron that reaches x."""
    return (x - 1) ** 2 / (2 * x * theta)


def thermal_table(nu: Any, B: Any, electrons: Any, *, harmonics: Any = None, tables: Folder = None) -> Any:
    """Return the twin of `pycyclo.mm03.thermal_table`, by splines. The temperature must be a scalar.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.thermal_table(1e10, 1e3, pc.Thermal(theta_e=0.1)):.2e}")
    9.28e-22
    """
    rows, theta = paper_block("line_rows", tables), electrons.theta_e
    dense = np.linspace(-1, 1, 40_001)
    log_x = np.log(sampled_ratios(theta, dense))
    total = 0.0
    for n in chosen(harmonics, 0, len(rows)):
        x = nu / (n * HERTZ_PER_GAUSS * B)
        place = np.interp(np.log(x), log_x, dense)
        red, blue = (
            RectBivariateSpline(np.log(TEMPERATURES), SAMPLES[side], rows[n - 1, :, side]).ev(np.log(theta), place)
            for side in (slice(None, 61), slice(60, None))
        )
        total = total + np.exp(np.where(x < 1, red, blue) - doppler_exponent(x, theta))
    return electrons.n_e * POWER_PER_GAUSS * B * total


def joints(x_peak: Any, n: int, theta: float) -> tuple[Any, float]:
    """Return x1 and x2, where the pieces of the thermal fit meet."""
    return 0.999 * n * x_peak**2 / (n + theta), 1 + 0.001 / n


def thermal_shape(parameters: Any, n: int, theta: float, x: Any) -> Any:
    """Return log F of section 6, from nu_max / (n nu_b), log N_max, log N1, log N2, and p1 to p8."""
    x_peak, top, left, right, p1, p2, p3, p4, p5, p6, p7, p8 = parameters
    x1, x2 = joints(x_peak, n, theta)
    red, blue = np.minimum(x, x1), np.maximum(x, x2)
    red_wing = left + p1 * np.log(red / x1) + np.log((1 - p2 * x1) / (1 - p2 * red))
    red_wing = red_wing - p3 * (doppler_exponent(red, theta) - doppler_exponent(x1, theta))
    offset = p7 * np.sqrt(theta) - 1
    blue_wing = right - p6 * np.log(blue / x2) + np.log((x2 + offset) / (blue + offset))
    blue_wing = blue_wing - p8 * (doppler_exponent(blue, theta) - doppler_exponent(x2, theta))

    def core(joint: Any, level: Any, p: Any) -> Any:
        v = np.log(x / x_peak) / np.log(joint / x_peak)
        return top + (level - top) * ((3 - p) * v**2 + (p - 2) * v**3)

    return np.select([x < x1, x < x_peak, x <= x2], [red_wing, core(x1, left, p4), core(x2, right, p5)], blue_wing)


def thermal_fit(nu: Any, B: Any, electrons: Any, *, harmonics: Any = None, tables: Folder = None) -> Any:
    """Return the twin of `pycyclo.mm03.thermal_fit`. The temperature must be a scalar.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.thermal_fit(1e10, 1e3, pc.Thermal(theta_e=0.1)):.1e}")
    9.2e-22
    """
    rows, theta = paper_block("fit_rows", tables), electrons.theta_e
    total = 0.0
    for n in chosen(harmonics, 0, len(rows)):
        parameters = [np.interp(np.log(theta), np.log(TEMPERATURES), column) for column in rows[n - 1].T]
        total = total + np.exp(thermal_shape(parameters, n, theta, np.asarray(nu / (n * HERTZ_PER_GAUSS * B))))
    return electrons.n_e * POWER_PER_GAUSS * B * total
