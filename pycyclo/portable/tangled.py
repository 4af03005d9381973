"""A tangled field, from tables/thermal_sum.txt. This is the twin of cyclo_patches.f90."""

from functools import cache
from typing import Any

import numpy as np

from ..physics.coefficients import Coefficients
from ..storage.installed import installed
from ..storage.table_file import read_table
from .cells import Cells

_TERMS, _QUANTUM, _NOT_COVERED = 8, 1e-6, 0


@cache
def _table() -> dict[str, Any]:
    table = {name: np.array(it) for name, it in read_table(installed("tables") / "thermal_sum.txt").blocks.items()}
    table["first"] -= 1
    table["terms"] = _QUANTUM * table["terms"].T.reshape(_TERMS, _TERMS, -1).transpose(0, 2, 1).copy()
    table["scale"] = np.where(table["patch"] > 0, 2 / np.diff(table["edges"], append=np.inf), 0)
    return table


def _piece(cells: Cells, slab: Any) -> Any:
    """Return the last piece of each slab that starts at or below log(s), by bisection."""
    xp, table = cells.xp, _table()
    low, high = cells.take(table["first"], slab), cells.take(table["first"][1:], slab)
    for _ in range(int(np.diff(table["first"]).max()).bit_length()):
        middle = (low + high) // 2
        above = cells.take(table["edges"], middle) <= cells.log_s
        low, high = xp.where(above, middle, low), xp.where(above, high, middle)
    return low


def coefficients(nu: Any, B: Any, theta_e: Any, n_e: Any) -> tuple[Coefficients, Any]:
    """Return the emissivity and the absorption of thermal electrons in a tangled field, and where they are covered.

    Parameters
    ----------
    nu, B, theta_e, n_e : array or float
        In Hz, gauss, mc^2 and 1/cm^3. They broadcast.

    Returns
    -------
    both : Coefficients
        Arrays of the arguments' library, precision and device. They are 0 where the table does not reach.
    covered : array of bool
        Where they are good to 1e-4, or to what the precision allows.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> both, covered = pc.portable.coefficients(np.array([1e10]), 1e3, 0.1, 1e6)
    >>> print(f"{both.emissivity[0]:.2e}", covered)
    9.28e-16 [ True]
    """
    cells, table = Cells(nu, B, theta_e, n_e), _table()
    xp, slabs, (coldest, hottest) = cells.xp, table["first"].size - 1, table["span"].tolist()
    slab, u = cells.split((cells.log_theta - coldest) * (slabs / (hottest - coldest)), slabs)
    piece = _piece(cells, slab)
    start, scale = cells.take(np.maximum(table["edges"], -1e3), piece), cells.take(table["scale"], piece)
    v, row = xp.clip((cells.log_s - start) * scale - 1, -1.5, 1.5), cells.take(table["patch"], piece)
    place = xp.where(row > 0, row - 1, xp.zeros_like(row))
    along: Any = 0.0
    for terms in table["terms"][::-1]:
        along = along * u[:, None] + cells.take(terms, place)
    logarithm: Any = 0.0
    for term in reversed(cells.columns(along)):
        logarithm = logarithm * v + term
    covered = (cells.log_theta >= coldest) & (cells.log_theta <= hottest) & (row != _NOT_COVERED)
    values = [cells.size(logarithm + unit, covered & (row > 0)) for unit in (cells.log_unit, cells.log_kirchhoff)]
    *both, covered = cells.results(values, covered)
    return Coefficients(*both), covered
