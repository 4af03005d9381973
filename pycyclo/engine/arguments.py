"""From what a caller passes to checked arrays in CGS units, and from results back to the caller's form."""

from collections.abc import Iterable
from functools import lru_cache
from math import pi
from typing import Any

import numpy as np

from .axes import Axes, axes_of, check_axes
from .containers import Array, Mask, unwrap, wrap
from .units import MOMENTUM

#: None for all of them, one harmonic, or several to be summed; or CONTINUOUS, for the integral over every real order.
Harmonics = int | Iterable[int] | str | None
CONTINUOUS = "continuous"

LARGEST_INPUT = 1e60
LARGEST_GAMMA = 1e12
LARGEST_HARMONIC = 1_000_000_000
_NUMBERS = float, np.float64, int
#: Up to this size, argmin takes less time than min needs to start.
_SHORT = 1000
SINGLE_ROUNDING = 1.2e-7  # relative, with a little to spare


class ShapeError(ValueError):
    """Arguments do not broadcast."""

    #: Those that had been checked, by name.
    shapes: dict[str, tuple[int, ...]]


@lru_cache(maxsize=256)
def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape to which these broadcast. A fit asks about the same few a million times."""
    return np.broadcast_shapes(*shapes)


def everywhere(holds: Any) -> bool:
    """Return np.all(holds), in a fifth of its time for a small array."""
    return bool(np.count_nonzero(holds) == holds.size if getattr(holds, "ndim", 0) else holds)


def anywhere(holds: Any) -> bool:
    """Return np.any(holds), as quickly."""
    return bool(np.count_nonzero(holds) if getattr(holds, "ndim", 0) else holds)


def require(name: str, array: Array, good: Any, valid: str) -> None:
    """Raise a ValueError that names the first element of `array` that is not `good`."""
    if everywhere(good):
        return
    index = tuple(map(int, np.unravel_index(np.argmin(good), np.shape(good))))
    place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    raise ValueError(f"{name} must be {valid}, not {float(np.broadcast_to(array, np.shape(good))[index])!r}{place}")


def _widened(limit: float, sign: int) -> float:
    """Return a limit with room for its rounding to single precision."""
    return (
        limit if abs(limit) > 1e38 or float(np.float32(limit)) == limit else limit + sign * SINGLE_ROUNDING * abs(limit)
    )


class Arguments:
    """The arguments of one call: it converts and checks each, and remembers their shapes, units and masks.

    A bad value is excused at a point that is masked or empty, and is replaced by a harmless one. Without
    `broadcast`, each argument has a shape of its own.
    """

    def __init__(self, *, masks: bool = True, broadcast: bool = True) -> None:
        self.has_units = False
        #: Those of the arguments that have axes, by name; and that to which they all broadcast.
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.shape: tuple[int, ...] = ()
        self.axes: dict[str, Axes] = {}
        self.mask: Mask | None = None
        #: Where each argument has a stand-in.
        self.excused: dict[str, Any] = {}
        self._amounts: tuple[Any, ...] = ()
        self._takes_masks, self._broadcast = masks, broadcast

    def unless_empty(self, *amounts: Any) -> "Arguments":
        """Let the further arguments be anything where one of these `amounts` is 0, and return itself."""
        self._amounts = amounts
        return self

    def convert(self, name: str, value: Any, unit: str) -> Array:
        """Return `value` as an array in `unit`, without a check of its range. Masked elements are NaN."""
        if type(value) is np.ndarray and value.dtype == np.float64:
            self.include(name, value.shape if self._broadcast else (), {})
            return value
        array, mask, had_units = unwrap(name, value, unit)
        self.has_units |= had_units
        if self._broadcast and array.ndim:
            self.include(name, array.shape, axes_of(value))
        if mask is None:
            return array
        if not self._takes_masks and mask.any():
            raise TypeError(f"{name} has masked values; fill them or leave them out")
        self.add_mask(mask if self._takes_masks else None)
        return np.where(mask, np.nan, array)

    def add_mask(self, mask: Mask | None) -> None:
        """Mask more points."""
        if mask is not None:
            self.mask = mask if self.mask is None else self.mask | mask

    def admit(self, name: str, array: Array, good: Any, valid: str, harmless: Any) -> Array:
        """Return `array`, which must be `good` wherever it is not excused."""
        if good is np.True_ or everywhere(good):
            return array
        allowed = good if self.mask is None else good | self.mask
        for amount in self._amounts:
            allowed = allowed | (amount == 0)
        require(name, array, allowed, valid)
        self.excused[name] = self.excused.get(name, False) | ~np.asarray(good)
        return np.where(good, array, harmless)

    def as_given(self, name: str, array: Any) -> Any:
        """Return a checked argument with NaN in place of its stand-ins."""
        return np.where(self.excused[name], np.nan, array) if name in self.excused else array

    def include(self, name: str, shape: tuple[int, ...], axes: Axes) -> None:
        """Note the shape and the named axes of an argument, which must go with those before it."""
        if not shape:
            return
        if axes:
            self.axes = self.axes | {name: axes}
            check_axes(self.axes)
        self.shapes[name] = shape
        try:
            self.shape = common_shape(self.shape, shape) if self.shape else shape
        except ValueError:
            listed = ", ".join(f"{key} {value}" for key, value in self.shapes.items())
            error = ShapeError(f"the shapes do not broadcast: {listed}")
            error.shapes = self.shapes
            raise error from None

    def common_axes(self) -> Axes:
        """Return the named axes of the broadcast arguments."""
        if not self.axes:
            return {}
        found = [item for axes in self.axes.values() for item in axes.items()]
        return dict(sorted(found, key=lambda item: (item[1].chosen, item[1].labels is not None)))

    def number(
        self, name: str, value: Any, unit: str, low: float = 0.0, high: float = LARGEST_INPUT, endless: bool = False
    ) -> Array:
        """Return `value` as an array in `unit`, all of it from `low` to `high`, or if `endless` also +inf."""
        if type(value) in _NUMBERS and (low <= value <= high or (endless and value == np.inf)):
            return np.float64(value)  # type: ignore[return-value]  # It acts as an array without axes, but is faster.
        array = self.convert(name, value, unit)
        if low <= float(array) <= high if array.ndim == 0 else array.size == 0 or within(array, low, high):
            return array
        good = (array >= _widened(low, -1)) & (array <= _widened(high, 1))
        valid = f"from {low:.8g} to {high:.8g} {unit}".rstrip()
        if not endless:
            return np.asarray(np.clip(self.admit(name, array, good, valid, max(low, 0.0)), low, high))
        array = self.admit(name, array, good | (array == np.inf), f"{valid}, or inf", high)
        return np.where(array == np.inf, array, np.clip(array, low, high))

    def photon(self, nu: Any, field: Any) -> tuple[Array, Array]:
        """Return the frequency and the field."""
        return self.number("nu", nu, "Hz"), self.number("B", field, "G")

    def angle(self, name: str, value: Any) -> Array:
        """Return an angle to the field."""
        return self.number(name, value, "rad", high=pi)

    def momentum(self, beta: Any, gamma: Any, momentum: Any, unit: str = MOMENTUM) -> Array:
        """Return gamma beta from the one of the three that is given. `unit` is the particle's m c."""
        if sum(value is not None for value in (beta, gamma, momentum)) != 1:
            raise TypeError("give the electron's energy as exactly one of beta=, gamma= and momentum=")
        if momentum is not None:
            return self.number("momentum", momentum, unit, high=LARGEST_GAMMA)
        if gamma is not None:
            factor = self.number("gamma", gamma, "", 1.0, LARGEST_GAMMA)
            return np.asarray(np.sqrt((factor - 1) * (factor + 1)))
        speed = self.convert("beta", beta, "")
        speed = self.admit("beta", speed, (speed >= 0) & (speed < 1), "at least 0 and below 1", 0.0)
        return np.asarray(speed / np.sqrt((1 - speed) * (1 + speed)))

    def whole(self, name: str, value: Any, highest: int = LARGEST_HARMONIC) -> Array:
        """Return harmonic numbers."""
        values = self.convert(name, value, "")
        good = (values >= 1) & (values <= highest) & (values == np.floor(values))
        return self.admit(name, values, good, f"a whole number from 1 to {highest}", 1.0)

    @property
    def is_plain(self) -> bool:
        """Whether no argument had a unit or a mask."""
        return self.mask is None and not self.has_units

    def result(self, values: Any, unit: str) -> Any:
        """Return a scalar for a scalar, a Quantity if any argument was one, and a masked array if any was one."""
        if self.mask is None and not self.has_units:
            return values if getattr(values, "ndim", 0) else np.asarray(values)[()]
        return wrap(values, self.mask, unit if self.has_units else None)


def within(array: Array, low: float, high: float) -> bool:
    """Return whether all of an array that is not empty is from `low` to `high`. NaN is not."""
    if array.size == 1:
        return bool(low <= array.item() <= high)
    if array.size < _SHORT:
        return bool(low <= array.item(array.argmin()) and array.item(array.argmax()) <= high)
    return bool(array.min() >= low and array.max() <= high)


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """Return one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return str(value)


def flag(name: str, value: Any) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def kinetic_energy(momentum: Array) -> Array:
    """Return gamma - 1 with all its digits."""
    square = momentum * momentum
    return np.asarray(square / (1 + np.sqrt(1 + square)))


def checked_rtol(rtol: Any) -> float:
    """Return the tolerance, which is one number for the whole call."""
    if type(rtol) is float and 1e-9 <= rtol <= 0.1:
        return rtol
    value = Arguments(masks=False).number("rtol", rtol, "", 1e-9, 0.1)
    if value.ndim:
        raise TypeError("rtol must be a single number from 1e-09 to 0.1")
    return float(value)


def is_continuous(harmonics: Harmonics) -> bool:
    """Return whether an integral over every real order is asked for."""
    return isinstance(harmonics, str) and harmonics == CONTINUOUS


def harmonic_runs(harmonics: Harmonics, highest: int = LARGEST_HARMONIC) -> list[tuple[int, int]]:
    """Return the first and last of each run of consecutive harmonics. (0, 0) stands for all."""
    if harmonics is None:
        return [(0, 0)]
    if isinstance(harmonics, str):
        if harmonics == CONTINUOUS:
            raise ValueError("harmonics='continuous' is not offered here; see coefficients, slab and ray")
        raise TypeError(f"harmonics must be None, whole numbers or 'continuous', not {harmonics!r}")
    if isinstance(harmonics, range) and harmonics:
        Arguments().whole("harmonics", np.array([harmonics[0], harmonics[-1]], dtype=float), highest)
        if abs(harmonics.step) == 1:
            return [(min(harmonics[0], harmonics[-1]), max(harmonics[0], harmonics[-1]))]
    listed = list(harmonics) if isinstance(harmonics, Iterable) and not hasattr(harmonics, "shape") else harmonics
    values = Arguments(masks=False).whole("harmonics", listed, highest)
    if values.ndim > 1 or values.size == 0:
        raise ValueError("harmonics must be None, one whole number, or a flat sequence that is not empty")
    ordered = np.sort(values.ravel())
    steps = np.diff(ordered)
    if not steps.all():
        raise ValueError(f"harmonics lists {ordered[np.argmin(steps)]:.0f} twice")
    return [(int(run[0]), int(run[-1])) for run in np.split(ordered, np.flatnonzero(steps > 1) + 1)]
