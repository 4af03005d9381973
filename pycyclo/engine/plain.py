"""The arguments of pycyclo.legacy. Raw f2py would take an array's first element, and drop a unit or a mask."""

import numbers
import reprlib
from functools import reduce
from typing import Any

import numpy as np

from .axes import axes_of, check_axes
from .containers import Array, unwrap, wrap


def _unmasked(name: str, value: Any) -> Array:
    values, mask, _ = unwrap(name, value, None)
    if mask is not None and mask.any():
        raise TypeError(f"{name} has masked values; fill them or leave them out")
    return values


def real(name: str, value: Any) -> float:
    """Return one real number."""
    if type(value) is float:
        return value
    if (values := _unmasked(name, value)).ndim:
        raise TypeError(f"{name} must be one plain real number, not {reprlib.repr(value)}")
    return float(values)


def integer(name: str, value: Any) -> int:
    """Return one integer."""
    if type(value) is not int and (
        _unmasked(name, value).ndim or not isinstance(np.asarray(value)[()], numbers.Integral)
    ):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    if not -(2**31) <= value < 2**31:
        raise ValueError(f"{name} must fit a 32-bit integer, not {value!r}")
    return int(value)


def array(name: str, value: Any, shape: tuple[int | None, ...]) -> Array:
    """Return an array of this shape, in which None stands for any length but 0."""
    values = _unmasked(name, value)
    if values.ndim != len(shape):
        raise TypeError(f"{name} must be an array of plain real numbers with {len(shape)} axes, not {values.ndim}")
    if values.size == 0:
        raise ValueError(f"{name} must not be empty")
    if any(wanted not in (None, length) for wanted, length in zip(shape, values.shape, strict=True)):
        raise ValueError(f"{name} must have {shape[0]} values, not {len(values)}")
    return values


class Points:
    """Arrays whose last axis runs over the same points. A point that is masked in one is empty in all."""

    def __init__(self, **arrays: Any) -> None:
        contents = {name: unwrap(name, value, None) for name, value in arrays.items()}
        check_axes({name: axes_of(value) for name, value in arrays.items()})
        self._values = {id(arrays[name]): it.values for name, it in contents.items()}
        if len({it.values.shape[-1] for it in contents.values() if it.values.ndim}) > 1:
            shapes = ", ".join(f"{name} {it.values.shape}" for name, it in contents.items())
            raise ValueError(f"the last axes must have one length: {shapes}")
        masks = [it.mask.any(axis=tuple(range(it.mask.ndim - 1))) for it in contents.values() if it.mask is not None]
        self._mask = np.asarray(reduce(np.logical_or, masks)) if masks else None

    def filled(self, given: Any) -> Array:
        """Return one of the arrays, with 0 at the masked points."""
        values = self._values[id(given)]
        return values if self._mask is None else np.where(self._mask, 0.0, values)

    def masked(self, results: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return the results with the mask, and then the status."""
        return results if self._mask is None else (*(wrap(it, self._mask, None) for it in results[:-1]), results[-1])
