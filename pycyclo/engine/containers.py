"""Taking numbers out of whatever holds them, without losing a unit or a mask.

No library is imported here: a value of its types can only exist once the caller has imported it.
"""

import numbers
import reprlib
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import PycycloWarning, warn
from .units import converted, described, spelled

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_DEEPEST = 64  # NumPy's limit on dimensions
_UNIT_KEYS = ("units", "unit", "bunit")
_PLAIN = {float, int, np.float64, np.float32, np.int64}


class Contents(NamedTuple):
    """Numbers in the unit that was asked for, the mask that they had, and whether they were an astropy quantity."""

    values: Array
    mask: Mask | None = None
    had_units: bool = False


def _numbers(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
            array = array.astype(float)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a number or a regular array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {reprlib.repr(value)}")
    return array.astype(np.float64, copy=False)


def _converted(name: str, values: Array, given: Any, unit: str | None) -> Array:
    """Return numbers that are in the astropy unit `given`, in `unit`."""
    if unit is None:
        raise TypeError(f"{name} must be plain numbers in CGS units, and not in {given}")
    try:
        return converted(values, given, unit)
    except ValueError as error:
        raise ValueError(f"{name} must be convertible to {described(unit)}: {error}") from None


def _label(value: Any) -> Any:
    """Return the unit that a container names in its attributes, or None."""
    attributes = getattr(value, "attrs", None)
    keys = [key for key in attributes if str(key).lower() in _UNIT_KEYS] if isinstance(attributes, Mapping) else []
    label = attributes[keys[0]] if attributes and keys else None
    return label.decode() if isinstance(label, bytes) else label


def _labelled(name: str, contents: Contents, label: Any, unit: str | None) -> Contents:
    """Apply the unit that a file or an xarray names in its attributes."""
    if contents.had_units or spelled(str(label)) in ("", unit):
        return contents
    try:
        values = _converted(name, contents.values, label, unit)
    except ValueError:
        raise TypeError(
            f"{name} is labelled with the unit {label!r}, which cannot be converted to {described(unit or '')}; "
            "pass an astropy Quantity, or plain CGS numbers"
        ) from None
    # A label survives arithmetic, so the caller may have converted the numbers already.
    if not np.array_equal(values, contents.values, equal_nan=True):
        warn(
            PycycloWarning(
                f"{name} is labelled with the unit {label!r}, and was converted to {described(unit or '')}. "
                "If its numbers were converted already, pass its .values; to be rid of this warning, pass a Quantity"
            )
        )
    return contents._replace(values=values)


def _items(name: str, items: Sequence[Any], unit: str | None, depth: int) -> Contents:
    if set(map(type, items)) <= _PLAIN:
        return Contents(_numbers(name, items))
    parts = [unwrap(name, item, unit, depth + 1) for item in items]
    values = _numbers(name, [part.values for part in parts])
    if len({part.had_units for part in parts if part.values.any() or part.had_units}) > 1 and unit:
        raise ValueError(f"{name} must be convertible to {unit}: some of its values have a unit, and others none")
    masks = [np.zeros(part.values.shape, bool) if part.mask is None else part.mask for part in parts]
    masked = any(part.mask is not None for part in parts)
    return Contents(values, np.array(masks) if masked else None, any(part.had_units for part in parts))


def _inside(value: Any) -> Any:
    """Return what a container holds, which may be another container."""
    library = type(value).__module__.partition(".")[0]
    if hasattr(value, "__dask_graph__") and library != "xarray":
        return value.compute()
    if hasattr(value, "unmasked"):
        return value.unmasked
    if library == "pandas" and hasattr(value, "columns"):
        return [list(row) for row in zip(*(column.values for _, column in value.items()), strict=True)]
    if library == "pandas" and isinstance(getattr(value, "values", None), np.ndarray):
        return value.values
    if isinstance(value, np.ma.MaskedArray) or library == "xarray" or hasattr(value, "uncertainty"):
        return value.data
    if isinstance(value, np.ndarray):
        return value.view(np.ndarray)
    return np.asanyarray(value)


def unwrap(name: str, value: Any, unit: str | None, depth: int = 0) -> Contents:
    """Return the contents of an argument in `unit`. If that is None, any unit is refused."""
    if type(value) in _PLAIN or (type(value) is np.ndarray and value.dtype != object):
        return Contents(_numbers(name, value))
    if depth > _DEEPEST:
        raise ValueError(f"{name} must be a number or a regular array of numbers: it is nested too deeply")
    if type(value) is np.ndarray:
        flat = _items(name, list(value.flat), unit, depth)
        shape = value.shape + flat.values.shape[1:]
        return Contents(flat.values.reshape(shape), None if flat.mask is None else flat.mask.reshape(shape), flat[2])
    if hasattr(value, "colnames"):  # astropy's Table and Row, whose columns hold the units
        if not hasattr(value, "table"):
            raise TypeError(f"{name} is a whole table; pass one of its columns")
        cells = [value.table[column][value.index : value.index + 1 or None] for column in value.colnames]
        values, mask, had_units = _items(name, cells, unit, depth)
        return Contents(values[:, 0], None if mask is None else mask[:, 0], had_units)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | range):
        return _items(name, value, unit, depth)
    if not any(hasattr(value, key) for key in ("__array__", "units", "unit")) or isinstance(value, np.generic):
        return Contents(_numbers(name, value))

    if (jax := sys.modules.get("jax")) and isinstance(value, jax.core.Tracer):
        raise TypeError(
            f"{name} is being traced by JAX, but this function runs compiled Fortran, which JAX cannot follow. "
            'For gradients and jit, use pycyclo.portable, or see "A gradient" in the manual\'s page on fitting'
        )
    label = _label(value)
    own = [getattr(holder, "units", None) for holder in (value, getattr(value, "dtype", None))]
    if label is None and isinstance(own[0], str):
        label = own[0]
    elif label is None and any(it is not None for it in own):
        raise TypeError(f"{name} carries units, but is not an astropy Quantity; pass one, or plain CGS numbers")
    inside, given = _inside(value), getattr(value, "unit", None)
    if type(inside) is type(value) and not hasattr(value, "unmasked"):
        inside = np.asarray(value)
    contents = unwrap(name, inside, unit, depth + 1)
    if given is not None and "astropy.units" in sys.modules and not contents.had_units and label is None:
        contents = Contents(_converted(name, contents.values, given, unit), contents.mask, True)
    elif label is not None or (given is not None and not contents.had_units):
        contents = _labelled(name, contents, given if label is None else label, unit)
    mask = getattr(value, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_ | bool):
        inner = False if contents.mask is None else contents.mask
        contents = contents._replace(mask=np.broadcast_to(np.logical_or(mask, inner), contents.values.shape))
    return contents


def wrap(values: Any, mask: Mask | None, unit: str | None) -> Any:
    """Return a result with its mask and its astropy unit, if it has them. A scalar stays a scalar."""
    if mask is not None:
        values, mask = (np.array(it) for it in np.broadcast_arrays(values, mask))
    if unit is None:
        return (np.asarray(values) if mask is None else np.ma.MaskedArray(values, mask))[()]
    from astropy.units import Quantity

    if mask is None:
        return Quantity(values, unit, copy=None)
    from astropy.utils.masked import Masked

    return Masked(Quantity(values, unit, copy=None), mask)
