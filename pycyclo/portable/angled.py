"""An ordered field, from tables/thermal_stokes.txt. Its twin, cyclo_angled_table.f90, has the equations."""

from functools import cache
from math import log, pi
from typing import Any

import numpy as np

from ..engine.arguments import flag
from ..physics.stokes import StokesCoefficients
from ..storage.installed import installed
from ..storage.table_file import read_table
from .cells import COLDEST, HOTTEST, Cells, Lines
from .contour import contour
from .line_series import line_series

_DEGREE, _FUNCTIONS, _QUANTUM = 5, 5, 2.0**-22
#: Above this s and this exponent, the absorption underflows and the first terms in 1/s^2 give rho.
_FAR_S, _FAR_EXPONENT = 300, 800
#: The range of s and the highest theta of `lines`, with room for rounding.
_LINES_S, _LINES_THETA = (1e-6, 15.0001), 0.100001
#: Above this s theta S^2 the line series cancel, and below it the absorption of the contour drowns.
_WARM = 0.95
#: A cubic spline in log(theta) on these knots gives the Bessel functions to 1e-7.
_KNOTS = np.linspace(log(COLDEST), log(HOTTEST), 400)


@cache
def _table() -> dict[str, Any]:
    from scipy.interpolate import CubicSpline
    from scipy.special import k0e, k1e

    table = {name: np.array(it) for name, it in read_table(installed("tables") / "thermal_stokes.txt").blocks.items()}
    terms = _QUANTUM * table["stokes_terms"].reshape(len(table["stokes_terms"]), -1, _FUNCTIONS)
    # Row 0 serves the cells outside the table: f4 = 1, and the others are 0.
    outside = np.zeros_like(terms[:1])
    outside[0, 0, 3] = 1
    table["terms"] = np.concatenate([outside, terms]).transpose(1, 0, 2).copy()
    z = np.exp(-_KNOTS)
    k2 = k0e(z) + 2 * k1e(z) / z
    table["bessel"] = CubicSpline(2 * np.arange(z.size), np.log([k0e(z) / k2, k1e(z) / k2, k2]).T).c
    return table


def _bessel(cells: Cells) -> list[Any]:
    """Return the logarithms of K_0/K_2, K_1/K_2 and exp(z) K_2, at z = 1/theta."""
    patch, x = cells.split((cells.log_theta - float(_KNOTS[0])) / float(_KNOTS[1] - _KNOTS[0]), _KNOTS.size - 1)
    values: Any = 0.0
    for terms in _table()["bessel"]:
        values = values * (x[:, None] + 1) + cells.take(terms, patch)
    return cells.columns(values)


def _functions(cells: Cells, log_q: Any, w: Any, sine: Any, far: Any) -> tuple[list[Any], Any]:
    """Return the table's five functions, and where it has them."""
    xp, table = cells.xp, _table()
    knee, compression = table["stokes_knee"].tolist()
    coordinates = xp.maximum(log_q, knee + (log_q - knee) / compression), w, sine
    patch, inside, powers = 0, ~far, []
    for x, (start, end, count) in zip(coordinates, table["stokes_axes"].tolist(), strict=True):
        own, power = cells.split((x - start) * (count / (end - start)), int(count))
        patch, inside = patch * int(count) + own, inside & (x >= start) & (x <= end)
        powers.append(power[:, None])
    row = cells.take(table["stokes_patch"], patch)
    row = xp.where(inside, row, xp.zeros_like(row))
    terms = iter(table["terms"][::-1])

    def horner(axis: int, degree: int) -> Any:
        if axis == len(powers):
            return cells.take(next(terms), row)
        total = horner(axis + 1, 0)
        for rest in range(1, degree + 1):
            total = total * powers[axis] + horner(axis + 1, rest)
        return total

    return cells.columns(horner(0, _DEGREE)), row > 0


def _with_lines(
    cells: Cells, angle: Any, sine: Any, cosine: Any, log_k2: Any, values: list[Any], tabulated: Any
) -> tuple[list[Any], Any]:
    """Return the table's `values` with those of the lines where it has none, and where that is."""
    xp = cells.xp
    if cells.dtype != xp.float64:
        raise TypeError("lines=True needs double precision; in JAX, call jax.config.update('jax_enable_x64', True)")
    inside = (cells.log_s >= log(_LINES_S[0])) & (cells.log_s <= log(_LINES_S[1])) & ~tabulated
    inside = inside & (cells.log_theta <= log(_LINES_THETA)) & ~cells.frozen
    # Any other cell gets harmless values, so that its gradient stays finite.
    s, theta = (xp.where(inside, xp.exp(it), xp.full_like(it, 0.1)) for it in (cells.log_s, cells.log_theta))
    lines, facing = Lines(s, 1 / theta, sine, xp.abs(cosine)), xp.sign(cosine)
    # The sine is kept above 0, but along the field only the first harmonic radiates.
    true_sine = xp.clip(xp.where(angle < pi, xp.sin(angle), xp.zeros_like(angle)), 1e-150)
    emission, response, found = line_series(cells, lines, xp.log(true_sine) - xp.log(sine)), contour(cells, lines), []
    warm = s * theta * sine**2 > _WARM
    alpha = xp.where(warm, -xp.imag(response.I), xp.ones_like(s))
    log_size = xp.where(warm, xp.log(alpha * theta), emission.log_size)
    linear = xp.where(warm, -xp.imag(response.Q) / alpha, emission.linear)
    circular = xp.where(warm, -xp.imag(response.V) / alpha, emission.circular)
    for unit in (cells.log_unit, cells.log_kirchhoff):
        size = cells.size(log_size - log_k2 + unit, inside)
        found += [size, size * linear, size * circular * facing]
    size = cells.size(cells.log_faraday - log_k2, inside)
    found += [size * xp.real(response.Q), size * xp.real(response.V) * facing]
    return [xp.where(inside, new, old) for new, old in zip(found, values, strict=True)], inside


def stokes_coefficients(
    nu: Any, B: Any, theta_e: Any, n_e: Any, angle: Any, *, lines: bool = False
) -> tuple[StokesCoefficients, Any]:
    """Return the eight coefficients of thermal electrons, and where they are covered.

    Parameters
    ----------
    nu, B, theta_e, n_e, angle : array or float
        In Hz, gauss, mc^2, 1/cm^3 and radians from 0 to pi. They broadcast.
    lines : bool
        Also cover the cells in which single harmonics show, up to s = 15 and theta = 0.1. It needs double precision.

    Returns
    -------
    eight : StokesCoefficients
        Arrays of the arguments' library, precision and device, with the signs of `pycyclo.stokes_coefficients`. Where
        they are not covered, j and alpha are 0, and rho has its form for high frequencies.
    covered : array of bool
        Where they are good to 1e-4, or to what the precision allows.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> eight, covered = pc.portable.stokes_coefficients(np.array([230e9]), 30.0, 10.0, 1e6, 1.0)
    >>> print(f"{eight.j_I[0]:.2e}", covered)
    1.23e-16 [ True]
    """
    cells = Cells(nu, B, theta_e, n_e, angle)
    xp, log_s, log_z, (angle,) = cells.xp, cells.log_s, -cells.log_theta, cells.others
    in_range = (angle >= 0) & (angle <= pi * (1 + 1e-7))
    cells.valid, angle = cells.valid & in_range, xp.where(in_range, angle, xp.ones_like(angle))
    sine, cosine = xp.clip(xp.sin(angle), 1e-12), xp.cos(angle)
    log_sine = xp.log(sine)
    log_w = (log(6) + log_z - log_s - 2 * log_sine) / 3
    log_q = log(3) + log_z - log_sine - log_w
    # Past the table's w, the exponent at that height is still a lower bound.
    log_top = xp.clip(log_w, max=log(_table()["stokes_axes"][1, 1]))
    w, z, q = xp.exp(log_top), xp.exp(log_z), xp.exp(xp.clip(log_q, -20.0, 10.0))
    rise = xp.exp(xp.clip(2 * log_q + log_top - log_w, max=40.0)) * (1 - w**2 * (1 / 90 - w**2 / 2800))
    exponent = rise / (xp.sqrt(z**2 + rise) + z)
    far = (exponent > _FAR_EXPONENT) & (log_s > log(_FAR_S))
    f, tabulated = _functions(cells, log_q, xp.exp(xp.clip(log_w, max=2.0)), sine, far)
    log_k0, log_k1, log_k2 = _bessel(cells)

    logarithm = log(2) + 2 * log_s + log_z + log_w - log_k2 + xp.log1p(q**2) - 4 * log_q + f[0] - exponent
    circular = cosine * w * f[2]
    linear = -xp.sqrt(xp.clip(1 - circular**2 - 4 * f[1] / (2 + q), 1e-12))
    sizes = [cells.size(logarithm + unit, tabulated) for unit in (cells.log_unit, cells.log_kirchhoff)]
    values = [it for size in sizes for it in (size, size * linear, size * circular)]
    # The logarithms hold every factor that can be far from 1.
    log_conversion = xp.log(xp.exp(log_k1) + 6 / z) - xp.log1p(100 * xp.exp(-4 * xp.clip(log_q, -20.0))) - log_s
    rotation = xp.exp(log_k0) - f[4] * xp.exp(-log_k2)
    values.append(-2 * f[3] * cells.size(cells.log_faraday + log_conversion + 2 * log_sine, in_range))
    values.append(4 * cosine * rotation * cells.size(cells.log_faraday, in_range))
    covered = tabulated | far
    if flag("lines", lines):
        values, inside = _with_lines(cells, angle, sine, cosine, log_k2, values, tabulated)
        covered = covered | inside
    *eight, covered = cells.results(values, covered)
    return StokesCoefficients(*eight), covered
