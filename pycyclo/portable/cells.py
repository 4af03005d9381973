"""The arguments of both functions as flat logarithms, in which nothing overflows in single precision."""

from collections.abc import Callable
from functools import reduce
from math import log
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import array_namespace, device, is_jax_namespace

from ..constants import ELECTRON_MASS, HERTZ_PER_GAUSS, PLANCK, POWER_PER_GAUSS, REST_ENERGY

#: The range of theta. Colder electrons have the Faraday terms of the coldest, and radiate no more.
COLDEST, HOTTEST = 1e-9, 1e6
#: s = nu/nu_b is kept within this factor of 1.
_FURTHEST = 1e20
#: Past this h nu/kT, Kirchhoff's law could make a large absorption of an emission that the library counts as 0.
_MOST_QUANTUM = 300
#: The steps of a loop between two states that JAX keeps for the gradient.
RUN = 8


class Lines(NamedTuple):
    """What the cyclotron lines of a cell depend on: nu/nu_b, 1/theta, and the sine and the size of the cosine."""

    s: Any
    z: Any
    sine: Any
    cosine: Any


class Cells:
    """Frequency, field, temperature, density and any `others`, broadcast and flattened."""

    def __init__(self, *arguments: Any) -> None:
        if any(hasattr(it, "unit") or hasattr(it, "units") or np.ma.isMaskedArray(it) for it in arguments):
            raise TypeError("portable takes plain arrays in CGS units, without a unit or a mask")
        # Beside the arrays of another library, those of NumPy are constants, as numbers are.
        foreign = [it for it in arguments if not isinstance(it, int | float | np.ndarray | np.generic)]
        arrays = foreign or [it for it in arguments if hasattr(it, "dtype")] or [np.zeros(())]
        self.xp = xp = array_namespace(*arrays)
        self.device = device(arrays[0])
        floats = [it.dtype for it in arrays if xp.isdtype(it.dtype, "real floating")]
        self.dtype = xp.result_type(xp.float32, *floats) if floats else xp.asarray(0.0).dtype
        own = {id(it) for it in arrays}
        whole = xp.broadcast_arrays(
            *(xp.astype(it, self.dtype) if id(it) in own else self.table(it) for it in arguments)
        )
        self.shape = whole[0].shape
        nu, field, theta, density, *self.others = (xp.reshape(it, (-1,)) for it in whole)
        # The quotient of any two sizes up to this one is finite, and so is a derivative.
        self.largest = float(xp.finfo(self.dtype).max) ** 0.4
        least = 1 / self.largest
        self.empty = (density == 0) | (field == 0)
        self.valid = (nu > least) & (nu < 1e30) & (theta >= 0) & (theta <= HOTTEST)
        for value in (field, density):
            self.valid = self.valid & (value > least) & (value < max(self.largest, 1e25))
        nu, field, theta, density = (xp.where(self.valid, it, xp.ones_like(it)) for it in (nu, field, theta, density))
        # The quotient comes first, since a cyclotron line needs every digit of s.
        field = xp.clip(field, max=self.largest)
        within = xp.minimum(xp.maximum(nu / HERTZ_PER_GAUSS, field / _FURTHEST), field * _FURTHEST)
        self.log_s, self.log_theta = xp.log(within / field), xp.log(xp.clip(theta, COLDEST))
        self.frozen = theta < COLDEST
        self.valid = self.valid & (xp.abs(self.log_s) < log(_FURTHEST / 2)) & (field < self.largest)
        log_nu = xp.log(nu)
        #: Of n_e e^2 nu_b/c, the unit of the emission; and of that over 2 m nu^2, the unit of the Faraday terms.
        self.log_unit = xp.log(density) + xp.log(field) + log(POWER_PER_GAUSS)
        self.log_faraday = self.log_unit - 2 * log_nu - log(2 * ELECTRON_MASS)
        x = xp.exp(xp.clip(log_nu - self.log_theta + log(PLANCK / REST_ENERGY), -20.0, 20.0))
        self.valid = self.valid & (x < _MOST_QUANTUM)
        #: Of the unit of the emission over Planck's function, which gives the absorption.
        self.log_kirchhoff = self.log_faraday - self.log_theta + x + xp.log(-xp.expm1(-x) / x)

    def table(self, values: Any) -> Any:
        """Return real numbers as an array like the arguments."""
        if isinstance(values, np.ndarray):  # PyTorch takes no reversed axis, and no foreign order of bytes.
            values = np.asarray(values, values.dtype.newbyteorder("="), order="C")
        return self.xp.asarray(values, dtype=self.dtype, device=self.device)

    def take(self, values: Any, rows: Any) -> Any:
        """Return some rows of a NumPy array, of reals or of integers."""
        table = self.table(values) if values.dtype.kind == "f" else self.xp.asarray(values, device=self.device)
        return self.xp.take(table, rows, axis=0)

    def columns(self, values: Any) -> list[Any]:
        """Return the columns of a matrix."""
        if is_jax_namespace(self.xp):
            # XLA fuses nothing across a product. Without one it stores every term of a polynomial, at ten times the
            # cost. No other library gets one, since their products may drop to half precision.
            values = self.xp.matmul(values, self.table(np.eye(values.shape[1])), precision="highest")
        return [values[:, k] for k in range(values.shape[1])]

    def count_down(self, step: Callable[[Any, Any], Any], state: Any, first: int, runs: int) -> Any:
        """Return the state after `step(state, k)` for k = first, first - 1 and so on, RUN times `runs` in all."""
        orders = first - np.arange(float(RUN * runs))
        if not is_jax_namespace(self.xp):
            return reduce(step, orders.tolist(), state)
        # Unrolled, the gradient of such a loop takes XLA many minutes to compile.
        import jax

        def run(state: Any, orders: Any) -> Any:
            return jax.lax.scan(lambda state, k: (step(state, k), None), state, orders)[0], None

        return jax.lax.scan(jax.checkpoint(run), state, self.table(orders.reshape(runs, RUN)))[0]

    def split(self, place: Any, count: int) -> tuple[Any, Any]:
        """Return which of `count` unit patches holds a place, and the place within it from -1 to 1."""
        xp = self.xp
        patch = xp.floor(xp.clip(place, 0.0, count - 0.5))
        return xp.astype(patch, xp.int32), xp.clip(2 * (place - patch) - 1, -1.5, 1.5)

    def size(self, logarithm: Any, known: Any) -> Any:
        """Return the exponential, or 0 where it is not `known`. One that is too large makes its cell invalid."""
        xp, highest = self.xp, log(self.largest)
        known = known & self.valid
        self.valid = self.valid & ~(known & (logarithm > highest))
        return xp.where(known, xp.exp(xp.clip(logarithm, max=highest)), xp.zeros_like(logarithm))

    def results(self, values: list[Any], covered: Any) -> list[Any]:
        """Return the values and then where they are covered, in the shape of the arguments."""
        return [self.xp.reshape(it, self.shape) for it in (*values, self.empty | (covered & self.valid))]
