"""The two-stage fits of section 5 to one electron's lines."""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import least_squares

from .. import mm03
from ..constants import ELECTRON_CHARGE, HERTZ_PER_GAUSS, POWER_PER_GAUSS
from ..engine.containers import Array
from ..reference.products import REGIMES, line_scale, line_shape
from ..storage.table_file import Table
from .minimax import minimax

SPEEDS = -np.cos(np.linspace(0, np.pi, 9))  # the grid in each regime, as scaled rapidity
DEPTH = np.log(0.8e-4)  # a little past the 1e-4 of the peak that is promised


def _log_line(n: int, beta: float, x: Array, blue: bool, absorbing: bool) -> Array:
    peak = n * np.sqrt(1 - beta**2)
    end = peak / (1 - beta if blue else 1 + beta)
    s = end + x * (peak - end)
    method = mm03.cross_section if absorbing else mm03.power
    values = method(s * HERTZ_PER_GAUSS, 1.0, beta=beta, alpha=mm03.WINDOW * beta, harmonics=n, rtol=1e-6)
    values = values * s**2 / (np.pi * ELECTRON_CHARGE) if absorbing else values / POWER_PER_GAUSS
    return np.asarray(np.log(np.maximum(values, 1e-300)) - line_scale(n, beta, absorbing))


def _samples(n: int, beta: float, absorbing: bool) -> tuple[Array, Any, Array]:
    """Return x, the side, and the logarithm of the line, at points that reach down to DEPTH."""
    scan = np.concatenate([[1e-6], np.geomspace(0.003, 0.1, 12), 1 - np.geomspace(0.85, 0.001, 50)])
    scans = [_log_line(n, beta, scan, blue, absorbing) for blue in (False, True)]
    # The depth is that of the cross-section itself, which falls as 1/s^2 beside what is fitted.
    tilts = [-2 * absorbing * np.log(scan + (1 - scan) / (1 + side * beta)) for side in (1, -1)]
    floor = max((values + tilt).max() for values, tilt in zip(scans, tilts, strict=True)) + DEPTH
    points = []
    for blue, values, tilt in zip((False, True), scans, tilts, strict=True):
        lowest = np.interp(floor, np.maximum.accumulate(values + tilt), scan)
        core = 1 - np.array([0, 0.005, 0.008, 0.0095, 0.01, 0.0105, 0.012, 0.015])
        middle = 1 - np.geomspace(0.02, 0.85 * (1 - lowest), 14)
        x = np.concatenate([core, middle, np.linspace(lowest**0.5, middle[-1] ** 0.5, 7)[:-1] ** 2])
        points.append((x, np.full(x.size, blue), _log_line(n, beta, x, blue, absorbing)))
    x, side, logarithm = map(np.concatenate, zip(*points, strict=True))
    return x, side, logarithm


def _primary(x: Array, blue: Any, target: Array) -> Array:
    """Fit N1, and K1, I1 and I2 on each side, at one speed. A weak pull settles what the line leaves open."""
    typical = np.array([target[0], -2, -1, 0, -2, -1, 0])

    def residuals(logs: Array) -> Array:
        return np.append(line_shape(logs, x, blue) - target, 0.03 * (logs - typical))

    with np.errstate(over="ignore", divide="ignore"):  # A trial step may leave the shape's range.
        return np.asarray(least_squares(residuals, typical, xtol=1e-12, ftol=1e-12).x)


def fit_regime(data: list[tuple[Array, Any, Array]]) -> Array:
    """Return the 7 cubics for the samples at each of SPEEDS: through the primary fits, then adjusted to the lines."""
    x, blue, target = map(np.concatenate, zip(*data, strict=True))
    powers = polynomial.polyvander(np.repeat(SPEEDS, x.size // SPEEDS.size), 3).T

    def errors(cubics: Array) -> Any:
        return line_shape(cubics.reshape(7, 4, -1).transpose(0, 2, 1) @ powers, x, blue) - target

    start = np.ravel(polynomial.polyfit(SPEEDS, [_primary(*points) for points in data], 3).T).astype(float)
    return minimax(errors, start, evenness=0.5, stiffness=1e-4).reshape(7, 4)


def regime_samples(n: int, absorbing: bool, regime: int) -> list[tuple[Array, Any, Array]]:
    """Return the samples of one harmonic at each of SPEEDS, below beta = 0.5 (regime 0) or above."""
    betas = np.tanh(np.interp(SPEEDS, [-1, 1], REGIMES[regime : regime + 2]))
    return [_samples(n, beta, absorbing) for beta in betas]


def fit_line(n: int, absorbing: bool) -> list[list[float]]:
    """Return the 14 cubics of one harmonic."""
    return list(np.vstack([fit_regime(regime_samples(n, absorbing, regime)) for regime in (0, 1)]).round(6).tolist())


def line_fit_table(emission: list[list[float]], absorption: list[list[float]]) -> Table:
    """Return the table, given the rows of all harmonics."""
    about = """Fits to one electron's lines (Marcowith & Malzac 2003, section 5), computed anew.
They are to the profile in a window alpha = 0.02 beta, and within 0.8 to 1.25 of it down to 1e-4
of the peak.
Each harmonic has 14 rows: 7 for beta from 0.01 to 0.5, then 7 for 0.5 to 0.9. A row holds the
coefficients of 1, v, v^2, v^3, where v runs from -1 to 1, linearly in atanh(beta). The 7 are
log N1 + 2 n (atanh(1/gamma) - 1/gamma) + k log(beta), then log K1, log I1, log I2 below the peak,
then the same above it.
emission_cubics: k = 1, for the power in units of e^2 nu_b / c.
absorption_cubics: k = 3, for the cross-section in units of e^2 nu_b / (2 m c nu^2)."""
    return Table(about, {"emission_cubics": emission, "absorption_cubics": absorption})
