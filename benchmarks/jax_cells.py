"""The cost of pycyclo.portable under jax.jit on one core, beside the fit of Leung, Gammie & Noble (2011) in JAX."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import jv

from pycyclo import portable
from pycyclo.constants import HERTZ_PER_GAUSS, POWER_PER_GAUSS

CELLS = 100_000


def leung(nu: Any, B: Any, theta: Any, n_e: Any, angle: Any) -> Any:
    """Return j_I alone, with K_2(1/theta) taken as 2 theta^2, as ray tracers do."""
    scale = 2 / 9 * theta**2 * jnp.sin(angle)
    x = nu / (HERTZ_PER_GAUSS * B * scale)
    shape = (jnp.sqrt(x) + 2 ** (11 / 12) * x ** (1 / 6)) ** 2 * jnp.exp(-jnp.cbrt(x))
    return n_e * POWER_PER_GAUSS * B * 2**0.5 * np.pi * scale / (6 * theta**2) * shape


def seconds(call: Callable[..., Any], *arguments: Any) -> float:
    """Return the best time of several calls."""
    times = []
    for _ in range(8):
        start = time.perf_counter()
        jax.block_until_ready(call(*arguments))
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    """Print the cost of a cell of an accretion flow, in both precisions."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rng = np.random.default_rng(0)
    s, theta = 300 * 3e5 ** rng.random(CELLS), 0.3 * 300 ** rng.random(CELLS)
    cells = np.broadcast_arrays(230e9, 230e9 / HERTZ_PER_GAUSS / s, theta, 1e4, np.arccos(rng.uniform(-1, 1, CELLS)))
    unit = seconds(jv, 10, np.linspace(0.01, 10, CELLS))
    calls = (portable.stokes_coefficients, 5), (portable.coefficients, 4), (leung, 5)
    for double in (False, True):
        with jax.enable_x64(double):
            for function, count in calls:
                cost = seconds(jax.jit(function), *map(jnp.asarray, cells[:count])) / unit
                print(f"{function.__name__}, {'double' if double else 'single'} precision: {cost:.2f} jv")
    s, theta = rng.uniform(1.5, 15, CELLS), 0.004 * 20 ** rng.random(CELLS)
    polar = np.broadcast_arrays(3e7 * HERTZ_PER_GAUSS * s, 3e7, theta, 1e15, cells[-1])
    with jax.enable_x64(True):
        with_lines, start = jax.jit(partial(portable.stokes_coefficients, lines=True)), time.perf_counter()
        with_lines.lower(*polar).compile()
        print(f"with lines, it compiles in {time.perf_counter() - start:.1f} s")
        print(f"and a polar's cell takes {seconds(with_lines, *map(jnp.asarray, polar)) / unit:.1f} jv")


if __name__ == "__main__":
    main()
