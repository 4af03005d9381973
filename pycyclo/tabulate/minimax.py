"""Fitting for a small worst error, posed so that the answer does not depend on rounding."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from ..engine.containers import Array

_NUDGE = 1e-5  # of central differences, whose error is then 1e-10
_MOST_STEPS = 1500
#: The longest move of a parameter in one run. It keeps an early step from leaping into another valley.
_REACH = 0.5


def _remembering(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Keep the latest result, since the cost and the constraints each ask for it."""
    cached = lru_cache(1)(lambda key: function(np.frombuffer(key)))
    return lambda z: cached(z.tobytes())


def minimax(errors: Callable[[Array], Array], start: Array, evenness: float, stiffness: float) -> Array:
    """Return the parameters that minimise max|errors| + evenness mean(errors^2) + stiffness |parameters - start|^2.

    `errors` takes parameters of shape (size, trials, 1) and returns (trials, points). The worst error alone
    leaves the curve free wherever it is not the worst. The mean square fixes it there, and the stiffness
    fixes the parameters that the curve hardly depends on. The search runs until it converges, or fails.
    """
    size = start.size
    nudges = _NUDGE * np.hstack([np.eye(size), -np.eye(size)])

    @_remembering
    def at(z: Array) -> Array:
        return np.asarray(errors(z[:size, None, None])[0])

    @_remembering
    def jacobian(z: Array) -> Array:
        trials = errors((z[:size, None] + nudges)[..., None])
        return np.asarray((trials[:size] - trials[size:]).T / (2 * _NUDGE))

    # The last variable is a bound on every |error|.
    def cost(z: Array) -> float:
        return float(z[-1] + evenness * np.mean(at(z) ** 2) + stiffness * np.sum((z[:-1] - start) ** 2))

    def gradient(z: Array) -> Array:
        values = at(z)
        return np.append(2 * evenness / values.size * values @ jacobian(z) + 2 * stiffness * (z[:-1] - start), 1.0)

    def margins(z: Array) -> Array:
        return np.ravel(z[-1] + np.outer([-1, 1], at(z)))

    def slopes(z: Array) -> Array:
        rates = jacobian(z)
        return np.column_stack([np.vstack([-rates, rates]), np.ones(2 * len(rates))])

    best = start
    for _ in range(40):
        with np.errstate(all="ignore"):
            found = minimize(
                cost,
                np.append(best, np.abs(at(best)).max()),
                jac=gradient,
                method="SLSQP",
                bounds=[*((value - _REACH, value + _REACH) for value in best), (0, None)],
                constraints={"type": "ineq", "fun": margins, "jac": slopes},
                options={"maxiter": _MOST_STEPS, "ftol": 1e-11},
            )
        moved, best = np.abs(found.x[:-1] - best).max(), found.x[:-1]
        if found.success and moved < 0.99 * _REACH:
            return np.asarray(best)
    raise ArithmeticError(f"a fit did not converge: {found.message}")
