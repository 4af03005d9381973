"""Fitting for the smallest worst error."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from .._arguments import Array


def minimax(errors: Callable[[Array], Array], start: Array, stiffness: float, steps: int = 60) -> Array:
    """Return the parameters that minimise max|errors| + stiffness |parameters - start|^2.

    `errors` takes parameters of shape (size, trials, 1) and returns (trials, points). The stiffness picks
    one of the many nearly equal solutions, so that neighbouring fits stay close enough to interpolate.
    """
    size, nudge = start.size, 1e-6

    def at(parameters: Array) -> Array:
        return np.asarray(errors(parameters[:, None, None])[0])

    def cost(z: Array) -> tuple[float, Array]:
        shift = z[:-1] - start
        return float(z[-1] + stiffness * shift @ shift), np.append(2 * stiffness * shift, 1.0)

    def margins(z: Array) -> Array:
        values = at(z[:-1])
        return np.concatenate([z[-1] - values, z[-1] + values])

    def slopes(z: Array) -> Array:
        trials = errors((z[:-1, None] + nudge * np.eye(size, size + 1, 1))[..., None])
        jacobian = (trials[1:] - trials[0]).T / nudge
        return np.column_stack([np.vstack([-jacobian, jacobian]), np.ones(2 * len(jacobian))])

    best = np.append(start, np.abs(at(start)).max())

    def keep(z: Array) -> None:
        nonlocal best
        candidate = np.append(z[:-1], np.abs(at(z[:-1])).max())
        if cost(candidate)[0] < cost(best)[0]:
            best = candidate

    with np.errstate(all="ignore"):
        minimize(
            cost,
            best,
            jac=True,
            method="SLSQP",
            bounds=[*((value - 4, value + 4) for value in start), (0, None)],
            constraints={"type": "ineq", "fun": margins, "jac": slopes},
            callback=keep,
            options={"maxiter": steps, "ftol": 1e-7},
        )
    return best[:-1]
