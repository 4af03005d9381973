"""A kinetic code's time step, from its equations, with dense matrices and a general root finder."""

from typing import Any

import numpy as np
from scipy.optimize import root
from scipy.special import exprel

from ..constants import ELECTRON_MASS, LIGHT_SPEED, REST_ENERGY


def kernel_step(
    kernel: Any,
    N: Any,
    J: Any,
    dt: float,
    injection: Any = 0,
    escape: Any = 0,
    photon_escape: Any = 0,
    cooling: Any = 0,
    diffusion: Any = 0,
    background: Any = (0, 0),
) -> tuple[Any, Any]:
    """Return N and J as `Kernel.step` does, for plain numbers, a grid without a node at rest, and a moderate step.

    Returns
    -------
    tuple of ndarray
        dN/dgamma and the mean intensity after the step.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 7), np.geomspace(0.3, 3, 6), 1e3)
    >>> N, J = pc.reference.kernel_step(kernel, 0, 0, 10.0, injection=1.0, photon_escape=1.0)
    >>> print(f"{kernel.weights @ N / kernel.weights.sum():.3f}")
    10.000
    """
    states, steps = kernel.gamma * kernel.momentum, np.diff(kernel.gamma)
    identity = np.eye(states.size)
    above, below = identity[1:], identity[:-1]
    mean, per_photon = (above + below) / 2, 1 / (2 * ELECTRON_MASS * kernel.nu**2)
    power = mean @ (states[:, None] * kernel.power)
    drift = mean @ (states * (kernel.cooling + cooling))
    sizes = states * (kernel.cooling + np.abs(cooling) + diffusion / kernel.gamma)
    ratios = np.clip(sizes[:-1] / sizes[1:], 1e-3, 1e3)

    def respond(light: Any) -> tuple[Any, Any]:
        spread = power @ (kernel.widths * per_photon * light) + mean @ (states * diffusion) + 1e-200
        x = steps * drift / spread
        lean = np.where(np.abs(x) < 1e-4, 0.5 - x / 12, (1 - 1 / exprel(x)) / x)[:, None]
        scale = 2 * ratios[:, None] ** lean / (1 + ratios[:, None])
        means, differences = scale * steps[:, None] * ((1 - lean) * above + lean * below), scale * (above - below)
        flux = scale * (spread / steps)[:, None] * (above / exprel(-x)[:, None] - below / exprel(x)[:, None])
        matrix = np.diag(kernel.weights * states * (1 + dt * escape)) + dt / REST_ENERGY * (above - below).T @ flux
        g = np.linalg.solve(matrix, kernel.weights * (N + dt * injection))
        j = means @ g @ power / (4 * np.pi) + background[0]
        alpha = -(differences @ g) @ power * per_photon / (4 * np.pi) + background[1]
        gains = J + LIGHT_SPEED * dt * (j + np.maximum(-alpha, 0) * light) + 1e-200
        return g * states, gains / (1 + dt * (photon_escape + LIGHT_SPEED * np.maximum(alpha, 0)))

    start = respond(respond(np.zeros(kernel.nu.size))[1])[1]
    found = root(lambda y: y - np.log(respond(np.exp(y))[1]), np.log(start), method="lm", tol=1e-13)
    if np.abs(found.fun).max() > 1e-7:
        raise ArithmeticError("the reference has not converged; take a shorter step")
    return respond(np.exp(found.x))[0], np.exp(found.x)
