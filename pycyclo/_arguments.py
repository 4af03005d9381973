"""From what a caller passes to checked arrays in CGS units, and from results back to the caller's form."""

import numbers
import reprlib
import sys
from collections.abc import Iterable
from math import pi
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
#: None for all of them, one harmonic, or several to be summed.
Harmonics = int | Iterable[int] | None

LARGEST_INPUT = 1e60
LARGEST_GAMMA = 1e8
LARGEST_HARMONIC = 1_000_000_000


def _holds_quantity(value: Any, quantity: type) -> bool:
    if isinstance(value, list | tuple):
        return any(_holds_quantity(item, quantity) for item in value)
    return isinstance(value, quantity) or getattr(value, "unit", None) is not None


def _to_array(name: str, value: Any) -> Array:
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise TypeError(f"{name} has masked values; fill them or leave them out")
    if hasattr(value, "units") and hasattr(value, "to"):
        raise TypeError(f"{name} carries units, but is not an astropy Quantity; pass one, or plain CGS numbers")
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
            array = array.astype(float)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a number or a regular array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {reprlib.repr(value)}")
    return array.astype(np.float64, copy=False)


def require(name: str, array: Array, good: Any, valid: str) -> None:
    """Raise a ValueError that names the first element of `array` that is not `good`."""
    if np.all(good):
        return
    index = tuple(map(int, np.unravel_index(np.argmin(good), np.shape(good))))
    place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    raise ValueError(f"{name} must be {valid}, not {float(np.broadcast_to(array, np.shape(good))[index])!r}{place}")


class Arguments:
    """The arguments of one call: it converts and checks each, and remembers their shapes and whether any had units."""

    def __init__(self) -> None:
        self.has_units = False
        self.shapes: dict[str, tuple[int, ...]] = {}

    def convert(self, name: str, value: Any, unit: str) -> Array:
        """Return `value` as an array in `unit`, without a check of its range."""
        units = sys.modules.get("astropy.units")
        if units is not None and _holds_quantity(value, units.Quantity):
            self.has_units = True
            if np.any(getattr(value, "mask", False)):
                raise TypeError(f"{name} has masked values; fill them or leave them out")
            equivalencies = {
                "Hz": units.spectral,
                "G": lambda: [(units.G, units.Unit("erg(1/2) cm(-3/2)"))],
                "K": lambda: units.temperature() + units.temperature_energy(),
                "keV": units.temperature_energy,
            }.get(unit, list)()
            try:
                value = units.Quantity(value, dtype=np.result_type(float, getattr(value, "dtype", float)))
                with np.errstate(divide="ignore"):
                    value = value.to_value(unit, equivalencies)
            except (units.UnitsError, TypeError) as error:
                raise ValueError(f"{name} must be convertible to {unit or 'a pure number'}: {error}") from None
        array = _to_array(name, value)
        self.include(name, array.shape)
        return array

    def include(self, name: str, shape: tuple[int, ...]) -> None:
        """Note the shape of an argument, which must broadcast with those before it."""
        if not shape:
            return
        self.shapes[name] = shape
        try:
            if len(self.shapes) > 1:
                np.broadcast_shapes(*self.shapes.values())
        except ValueError:
            listed = ", ".join(f"{key} {value}" for key, value in self.shapes.items())
            raise ValueError(f"the shapes do not broadcast: {listed}") from None

    def number(self, name: str, value: Any, unit: str, low: float = 0.0, high: float = LARGEST_INPUT) -> Array:
        """Return `value` as an array in `unit`, all of it from `low` to `high`."""
        array = self.convert(name, value, unit)
        if not (low <= float(array) <= high if array.ndim == 0 else array.size == 0 or _within(array, low, high)):
            require(name, array, (array >= low) & (array <= high), f"from {low:.8g} to {high:.8g} {unit}".rstrip())
        return array

    def photon(self, nu: Any, field: Any) -> tuple[Array, Array]:
        """Return the frequency and the field."""
        return self.number("nu", nu, "Hz"), self.number("B", field, "G")

    def angle(self, name: str, value: Any) -> Array:
        """Return an angle to the field."""
        # In single precision, pi rounds upwards.
        return np.asarray(np.minimum(self.number(name, value, "rad", high=float(np.float32(pi))), pi))

    def momentum(self, beta: Any, gamma: Any, momentum: Any) -> Array:
        """Return gamma beta from the one of the three that is given."""
        if sum(value is not None for value in (beta, gamma, momentum)) != 1:
            raise TypeError("give the electron's energy as exactly one of beta=, gamma= and momentum=")
        if momentum is not None:
            return self.number("momentum", momentum, "", high=LARGEST_GAMMA)
        if gamma is not None:
            factor = self.number("gamma", gamma, "", 1.0, LARGEST_GAMMA)
            return np.asarray(np.sqrt((factor - 1) * (factor + 1)))
        speed = self.convert("beta", beta, "")
        require("beta", speed, (speed >= 0) & (speed < 1), "at least 0 and below 1")
        return np.asarray(speed / np.sqrt((1 - speed) * (1 + speed)))

    def result(self, values: Any, unit: str) -> Any:
        """Return a scalar for a scalar, and a Quantity if any argument was one."""
        if self.has_units:
            from astropy.units import Quantity

            return Quantity(values, unit, copy=None)
        return np.asarray(values)[()]


def _within(array: Array, low: float, high: float) -> bool:
    return bool(array.min() >= low and array.max() <= high)


def kinetic_energy(momentum: Array) -> Array:
    """Return gamma - 1 with all its digits."""
    square = momentum * momentum
    return np.asarray(square / (1 + np.sqrt(1 + square)))


def checked_rtol(rtol: Any) -> float:
    """Return the tolerance, which is one number for the whole call."""
    value = Arguments().number("rtol", rtol, "", 1e-9, 0.1)
    if value.ndim:
        raise TypeError("rtol must be a single number from 1e-09 to 0.1")
    return float(value)


def whole_numbers(name: str, values: Array, highest: int = LARGEST_HARMONIC) -> Array:
    """Return `values`, which must all be harmonic numbers."""
    good = (values >= 1) & (values <= highest) & (values == np.floor(values))
    require(name, values, good, f"a whole number from 1 to {highest}")
    return values


def harmonic_runs(harmonics: Harmonics, highest: int = LARGEST_HARMONIC) -> list[tuple[int, int]]:
    """Return the first and last of each run of consecutive harmonics. (0, 0) stands for all."""
    if harmonics is None:
        return [(0, 0)]
    if isinstance(harmonics, range) and harmonics:
        whole_numbers("harmonics", np.array([harmonics[0], harmonics[-1]], dtype=float), highest)
        if abs(harmonics.step) == 1:
            return [(min(harmonics[0], harmonics[-1]), max(harmonics[0], harmonics[-1]))]
    listed = list(harmonics) if isinstance(harmonics, Iterable) and not hasattr(harmonics, "shape") else harmonics
    values = whole_numbers(
        "harmonics", _to_array("harmonics", harmonics if isinstance(harmonics, str) else listed), highest
    )
    if values.ndim > 1 or values.size == 0:
        raise ValueError("harmonics must be None, one whole number, or a flat sequence that is not empty")
    ordered = np.sort(values.ravel())
    steps = np.diff(ordered)
    if not steps.all():
        raise ValueError(f"harmonics lists {ordered[np.argmin(steps)]:.0f} twice")
    return [(int(run[0]), int(run[-1])) for run in np.split(ordered, np.flatnonzero(steps > 1) + 1)]
