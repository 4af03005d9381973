"""Choosing the knots of a table: for a function, and for a table against another variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.containers import Array, unwrap
from ..engine.core import core, numbers

MOST_KNOTS = 100_000
ENERGIES = ("total", "kinetic", "momentum")
_PER_DECADE = 30
#: No interval is split below this share of its gamma, so a jump ends as a steep slope.
_NARROWEST = 1e-9
#: Values below this share of the largest are at the edge of underflow, and need no digits.
_FAINTEST = 1e-100
#: The longest step in log(x) over which a cubic in log(gamma) follows a power of the kinetic energy or the momentum.
_LONGEST_STEP = 0.05


def _values(function: Callable[[Any], Any], gamma: Array) -> Array:
    try:
        result = function(gamma.copy())
    except (TypeError, ValueError):  # It may take one number alone.
        result = [function(it) for it in gamma.tolist()]
    values, mask, _ = unwrap("dn_dgamma", result, "cm-3")
    if values.shape not in ((), gamma.shape):
        raise ValueError(f"dn_dgamma must return one value for each gamma, not shape {values.shape} for {gamma.shape}")
    values = np.broadcast_to(values if mask is None else np.where(mask, np.nan, values), gamma.shape)
    if (bad := ~np.isfinite(values)).any():
        raise ValueError(f"dn_dgamma must be finite, not {values[bad][0]} at gamma = {float(gamma[bad][0])!r}")
    return values


def sample(
    function: Callable[[Any], Any], low: float, high: float, breaks: Array, rtol: float, rounding: float
) -> tuple[Array, Array]:
    """Return knots and values whose interpolation is within `rtol` of the function, halfway between them."""
    start = max(low - 1, 1e-6 * min(high - 1, 1))
    steps = 1 + np.geomspace(start, high - 1, int(_PER_DECADE * np.log10((high - 1) / start)) + 9)
    sides = np.outer(breaks, [1 - _NARROWEST / 2, 1 + _NARROWEST / 2]).ravel()
    gamma = np.unique(np.clip(np.concatenate([[low], steps[int(start == low - 1) : -1], sides, [high]]), low, high))
    values = _values(function, gamma)
    while gamma.size <= MOST_KNOTS:
        if values.min() < -rounding * max(values.max(), 0):
            raise ValueError(f"dn_dgamma must be at least 0, not {values.min()} at gamma = {gamma[values.argmin()]}")
        known = np.where(values > _FAINTEST * values.max(), values, 0.0)
        if not known.any():
            return gamma, known
        wide = np.diff(gamma) > _NARROWEST * gamma[1:] * 1.01
        # The slope's error vanishes halfway, so the points that are tried stand to both sides of that.
        tried = gamma[:-1][wide] * (gamma[1:][wide] / gamma[:-1][wide]) ** np.array([[1 / 3], [2 / 3]])
        exact, found = _values(function, tried.ravel()).reshape(tried.shape), np.empty(tried.size)
        core.distribution(tried.ravel(), numbers.KIND_TABULATED, np.r_[gamma, known / known.max()], 1.0, found)
        found *= known.max()
        error = np.abs(found.reshape(tried.shape) - np.maximum(exact, 0))
        wrong = (error > rtol / 2 * np.abs(exact) + 1e6 * _FAINTEST * values.max()).any(axis=0)
        if not wrong.any():
            return gamma, known
        gamma, order = np.unique(np.concatenate([gamma, tried[:, wrong].ravel()]), return_index=True)
        values = np.concatenate([values, exact[:, wrong].ravel()])[order]
    raise ValueError(f"dn_dgamma is too rough: {MOST_KNOTS} points do not give it to rtol = {rtol:g}")


def _between(x: Array, rows: Array, known: Any, more: Array) -> Array:
    """Return rows that are `known` to be positive at the same knots, at `more` places. Beside a 0 they are linear."""
    from scipy.interpolate import PchipInterpolator

    left = np.clip(np.searchsorted(x, more) - 1, 0, x.size - 2)
    share, curved = (more - x[left]) / np.diff(x)[left], known[left] & known[left + 1]
    values = rows[:, left] * (1 - share) + rows[:, left + 1] * share
    if curved.any():
        cubic = PchipInterpolator(np.log(x[known]), np.log(rows[:, known]), axis=1)
        values[:, curved] = np.exp(cubic(np.log(more[curved])))
    return np.asarray(values)


def _refined(x: Array, values: Array) -> tuple[Array, Array]:
    """Return tables with more knots where they are far apart, so that a power of x stays one against gamma."""
    rows = values.reshape(-1, x.size)
    known, log_x = (x > 0) & (rows > 0), np.log(np.where(x > 0, x, 1))
    curved = (known[:, :-1] & known[:, 1:]).any(axis=0) & (x[:-1] < 1e6)
    parts = np.where(curved, np.ceil(np.diff(log_x) / _LONGEST_STEP), 1).astype(int)
    added = [np.linspace(log_x[i], log_x[i + 1], parts[i] + 1)[1:-1] for i in np.flatnonzero(parts > 1)]
    if not added or parts.sum() >= MOST_KNOTS or (np.diff(log_x[known.any(axis=0)]) <= 0).any():
        return x, values
    more = np.exp(np.concatenate(added))
    filled = np.empty((len(rows), more.size))
    patterns, group = np.unique(known, axis=0, return_inverse=True)
    for k, pattern in enumerate(patterns):
        filled[group.ravel() == k] = _between(x, rows[group.ravel() == k], pattern, more)
    merged, order = np.unique(np.concatenate([x, more]), return_index=True)
    return merged, np.hstack([rows, filled])[:, order].reshape(*values.shape[:-1], -1)


def against_gamma(x: Array, dn_dx: Array, variable: str) -> tuple[Array, Array]:
    """Return gamma and dN/dgamma, for an energy or a momentum x in units of mc^2 or mc, along the last axis."""
    if variable == "total":
        return np.maximum(x, 1.0), dn_dx
    x, values = _refined(x, dn_dx)
    gamma = 1 + x if variable == "kinetic" else np.hypot(1, x)
    if variable == "momentum":
        values = np.divide(values * gamma, x, out=np.zeros_like(values), where=x > 0)
    # The slowest knots may round to one gamma.
    gamma, kept = np.unique(gamma, return_index=True)
    return gamma, values[..., kept]
