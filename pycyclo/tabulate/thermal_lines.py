"""The table of thermal lines of section 6, and the fits to it."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..engine.containers import Array
from ..engine.core import core
from ..engine.driver import Routine
from ..reference.products import SAMPLES, TEMPERATURES, doppler_exponent, joints, sampled_ratios, thermal_shape
from ..storage.table_file import Table
from .minimax import minimax

DEPTH = np.log(0.8e-4)  # a little past the 1e-4 of the peak that is promised
_FIRST = 130  # the temperature from which the fits spread, each starting at its neighbour


def line_rows(n: int, temperatures: Array = TEMPERATURES) -> list[list[float]]:
    """Return one harmonic's row for each temperature."""
    x, theta = np.array([sampled_ratios(theta) for theta in temperatures]), temperatures[:, None]
    (logarithm,) = Routine(core.log_thermal, ["logarithm"])(s=n * x, theta=theta, n=n, tolerance=1e-7)
    return list((logarithm + doppler_exponent(x, theta)).round(4).tolist())


def _samples(row: list[float], theta: float) -> tuple[Array, Array, Array]:
    """Return x, the logarithm of the line, and weights, which are 1 down to DEPTH."""
    spline = CubicSpline(SAMPLES, row)

    def line(samples: Array) -> tuple[Array, Array]:
        x = sampled_ratios(theta, samples)
        return x, spline(samples) - doppler_exponent(x, theta)

    dense = np.linspace(-1, 1, 4001)
    logarithm = line(dense)[1]
    inside = dense[logarithm > logarithm.max() + DEPTH]
    # Uniform in the table's variable w, with the same number on each side of x = 1.
    reach = inside[[0, -1]] * (1 + 2 * np.abs(inside[[0, -1]]))
    w = np.concatenate([np.linspace(reach[0], 0, 70)[:-1], np.linspace(0, reach[1], 50)])
    # A few light points further out keep the wings falling, or they could swamp the other lines.
    wings = np.linspace(inside[[0, -1]], [-1, 1], 9)[1:].ravel()
    x, values = line(np.concatenate([np.sign(w) * (np.sqrt(1 + 8 * np.abs(w)) - 1) / 4, wings]))
    return x, values, 1 / (1 + 25 * np.maximum(logarithm.max() + DEPTH - values, 0))


def _parameters(free: Any, n: int, theta: float, top: float) -> list[Any]:
    """Return the paper's parameters from ones of order 1, which keep the poles away and the wings falling."""
    width, root = n * theta / (1 + n * theta), np.sqrt(theta / (1 + theta))
    x_peak = np.exp(-width * np.exp(free[0]))
    x1, x2 = joints(x_peak, n, theta)
    p2 = 1 / (x1 * (1 + (width + 0.001) * np.exp(free[5])))
    p7 = ((width + 0.001) * np.exp(free[10]) + 1 - x2) / np.sqrt(theta)
    levels = [top + level for level in free[1:4]]
    p3, p8 = (0.1 + np.exp(free[k]) for k in (6, 11))
    return [x_peak, *levels, free[4] / root, p2, p3, free[7], free[8], free[9] / root, p7, p8]


def _refit(start: Array, n: int, theta: float, row: list[float], stiffness: float) -> tuple[Array, list[float]]:
    """Return the free and the paper's parameters that fit a row, close to `start`."""
    x, target, weights = _samples(row, theta)

    def errors(free: Array) -> Any:
        return weights * (thermal_shape(_parameters(free, n, theta, target.max()), n, theta, x) - target)

    free = minimax(errors, start, evenness=0.5, stiffness=stiffness)
    return free, [float(f"{value:.9g}") for value in _parameters(free, n, theta, target.max())]


def fit_rows(n: int, rows: list[list[float]]) -> list[list[float]]:
    """Return one harmonic's 12 parameters for each temperature, fitted to its rows of the table."""
    # Each fit starts from a neighbour: up the harmonics at one temperature, then to both ends of the grid.
    seed = np.array([0.0, 0, -0.5, -0.5, 0, 0, 0, 1, 1, 0, 0, 0])
    for order in [1, 1, *range(1, n + 1)]:
        (row,) = line_rows(order, TEMPERATURES[[_FIRST]])
        seed, _ = _refit(seed, order, TEMPERATURES[_FIRST], row, 1e-3)
    fitted = {}
    for indices in (range(_FIRST, len(rows)), range(_FIRST - 1, -1, -1)):
        free = seed
        for index in indices:
            free, fitted[index] = _refit(free, n, TEMPERATURES[index], rows[index], 0.03)
    return [fitted[index] for index in range(len(rows))]


_GRID = "Each harmonic has 200 rows, for theta = kT/mc^2 from 1e-4 to 1 in logarithmic steps."


def thermal_line_table(rows: list[list[float]]) -> Table:
    """Return the table, given the rows of all harmonics."""
    about = f"""Thermal lines in a tangled field (Marcowith & Malzac 2003, section 6), computed anew, to 5e-5.
{_GRID}
A row holds log j + (x - 1)^2 / (2 x theta), with j in units of n_e e^2 nu_b / c, at 121 values of
x = nu / (n nu_b). For q = -1, -59/60, ... 1 and a = (1 + theta) / theta, they are given by
    asinh(a log x) = asinh(a acosh(1 + 700 theta)) q (1 + 2 |q|) / 3."""
    return Table(about, {"line_rows": rows})


def thermal_fit_table(rows: list[list[float]]) -> Table:
    """Return the table of parameters, given the rows of all harmonics."""
    about = f"""Parameters of the four-piece fit to thermal lines (Marcowith & Malzac 2003, section 6), computed anew.
Down to 1e-4 of the peak, the fit is within 8% from theta = 1e-3 up, and within 0.8 to 1.25 below.
{_GRID}
A row holds nu_max / (n nu_b), log N_max, log N1, log N2 and p1 to p8, with N in units of
n_e e^2 nu_b / c. Interpolate each linearly in log(theta)."""
    return Table(about, {"fit_rows": rows})
