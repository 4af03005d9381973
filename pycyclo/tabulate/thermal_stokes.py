"""The table of a Maxwellian's eight coefficients where its harmonics overlap. cyclo_angled_table.f90 reads it."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebpts1, chebvander
from scipy.special import kve

from ..engine.containers import Array
from ..engine.core import core
from ..engine.driver import Routine
from ..errors import AccuracyWarning
from ..storage.table_file import Table

#: The range and the number of patches in log(q), w and S. Below the KNEE, log(q) is compressed.
AXES = ((-4.4, 7.6, 40), (0.0, 2.4, 8), (0.0, 1.0, 3))
KNEE, COMPRESSION = -2.0, 5.0
DEGREE = 5
QUANTUM = 2.0**-22
GOAL = 2e-5
_SAMPLES = 8
_POWERS = [powers for powers in product(range(DEGREE + 1), repeat=3) if sum(powers) <= DEGREE]
_OUTPUTS = ("exponent", "alpha_i", "alpha_q", "alpha_v", "rho_q", "rho_v", "ripple")


def _functions(q: Array, w: Array, sine: Array) -> tuple[Array, Array, Array]:
    """Return the five functions, the errors in them that count as 1, and the share of the ripple."""
    z = q * sine * w / 3
    s = 6 * z / (w**3 * sine**2)
    exponent, alpha_i, alpha_q, alpha_v, rho_q, rho_v, ripple = Routine(core.saddle, _OUTPUTS)(
        s=s, theta=1 / z, sine=sine, tolerance=1e-9
    )
    rise = q**2 * (1 - w**2 / 90 + w**4 / 2800)
    k0, k1, k2 = (kve(order, z) for order in range(3))
    unit_q, unit_v = -(k1 / k2 + 6 / z) * q**4 / (s**3 * (100 + q**4)), 2 / (s**2 * k2)
    logarithm = np.log(alpha_i * k2 * q**4 / (z**2 * w * (1 + q**2))) + rise / (np.sqrt(z**2 + rise) + z) - exponent
    share = (1 - (alpha_q / alpha_i) ** 2 - (1 - sine**2) * (alpha_v / alpha_i) ** 2) * (2 + q) / 4
    values = [logarithm, share, alpha_v / (alpha_i * w), rho_q / unit_q, k0 - rho_v / unit_v]
    dimming = np.exp(-exponent)
    units = [1 + 0 * q, share, values[2], np.hypot(rho_q, alpha_q * dimming / sine**2) / -unit_q]
    units.append(np.hypot(rho_v, alpha_v * dimming) / unit_v)
    return np.array(values), np.array(units), ripple


def _basis(x: Array) -> Array:
    columns = chebvander(x, DEGREE).T
    return np.array([np.einsum("a,b,c->abc", *columns[list(powers)]).ravel() for powers in _POWERS]).T


def _to_powers() -> Array:
    single = [np.pad(cheb2poly(np.eye(k + 1)[k]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
    return np.array([[np.prod([single[k][m] for k, m in zip(a, b, strict=True)]) for a in _POWERS] for b in _POWERS])


def stokes_slab(index: int) -> list[list[int] | None]:
    """Return the terms of each patch in one slab of log(q), or None where it would miss the goal."""
    x = chebpts1(_SAMPLES)
    basis, conversion = _basis(x), _to_powers()
    patches: list[list[int] | None] = []
    for place in product([index], range(AXES[1][2]), range(AXES[2][2])):
        axes = (
            low + (high - low) * (k + (1 + x) / 2) / count for k, (low, high, count) in zip(place, AXES, strict=True)
        )
        log_q, w, sine = (it.ravel() for it in np.meshgrid(*axes, indexing="ij"))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # Where the lines show, the patch is left out.
            values, units, ripple = _functions(np.exp(np.minimum(log_q, KNEE + COMPRESSION * (log_q - KNEE))), w, sine)
        patches.append(None)
        if np.isfinite(values).all() and ripple.max() < GOAL:
            terms = np.linalg.lstsq(basis, values.T)[0]
            if (np.abs(basis @ terms - values.T) < GOAL * units.T).all():
                patches[-1] = np.rint(conversion @ terms / QUANTUM).astype(int).ravel().tolist()
    return patches


def thermal_stokes_table(slabs: list[list[list[int] | None]]) -> Table:
    """Return the table, given the patches of all slabs."""
    patches = [patch for slab in slabs for patch in slab]
    terms = [patch for patch in patches if patch]
    rows = iter(range(1, len(terms) + 1))
    about = f"""A Maxwellian at an angle, to 5e-5: the five functions that cyclo_angled_table.f90 defines.
stokes_axes: the start, the end and the number of equal patches in log(q), in w and in the sine.
stokes_knee: below this log(q), the first axis is compressed by this factor.
stokes_patch: each patch's row in stokes_terms, or 0 if it is not covered. The sine varies fastest.
stokes_terms: in units of 2^-22, the five coefficients of each a^i b^j c^k with i + j + k <= {DEGREE}.
Here a, b and c run from -1 to 1 along the three axes of the patch, and k varies fastest.
A last row of zeros lets vectors read past one."""
    blocks: dict[str, list[Any]] = {
        "stokes_axes": [list(map(float, axis)) for axis in AXES],
        "stokes_knee": [KNEE, COMPRESSION],
        "stokes_patch": [next(rows) if patch else 0 for patch in patches],
        "stokes_terms": [*terms, [0] * len(terms[0])],
    }
    return Table(about, blocks)
