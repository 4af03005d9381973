"""What populations and their factors share: checked parameters that are immutable, comparable and picklable."""

from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np

from ..engine.arguments import Arguments
from ..engine.axes import Axes
from ..engine.containers import Array, Mask, wrap


def _frozen(value: Array) -> Any:
    if not getattr(value, "ndim", 0):
        return float(value)
    frozen = np.array(value)
    frozen.flags.writeable = False
    return frozen


class Record:
    """Parameters that broadcast, with the units and the mask that they came with."""

    #: The constructor's numeric arguments, in the order in which the Fortran takes them.
    _fields: ClassVar[tuple[str, ...]]
    #: The argument that keeps its unit in a pickle, and that unit.
    _carrier: ClassVar[tuple[str, str]]
    #: The constructor's other arguments, with their defaults.
    _defaults: ClassVar[dict[str, Any]] = {}
    _has_units: bool
    _shape: tuple[int, ...]
    _axes: Axes = {}  # noqa: RUF012  It is replaced, and never changed.
    _mask: Mask | None = None
    #: The numeric attributes without their mask, and with a harmless stand-in for any value that an empty cell lacks.
    _plain: dict[str, Any]
    #: The same with NaN for those, which a ray between samples must not interpolate.
    _lacking: dict[str, Any]

    def _keep(self, given: Arguments, values: dict[str, Any]) -> dict[str, Any]:
        """Set the attributes, and return them as plain values."""
        plain = {name: float(it) if isinstance(it, float) else _frozen(it) for name, it in values.items()}
        lacking, own = plain, vars(self)
        if given.excused:
            # One bad parameter spoils the others.
            gaps = reduce(np.logical_or, given.excused.values()) & (True if given.mask is None else ~given.mask)
            lacking = plain | {
                name: _frozen(np.where(gaps, np.nan, plain[name])) for name in self._fields if gaps.any()
            }
        own.update(lacking, _plain=plain, _lacking=lacking, _has_units=given.has_units, _shape=given.shape)
        if given.axes:
            own["_axes"] = given.common_axes()
        if given.mask is not None:
            own.update({name: wrap(it, given.mask, None) for name, it in lacking.items()}, _mask=np.array(given.mask))
        return plain

    def _join(self, given: Arguments, name: str) -> None:
        """Add its shape, its units and its mask to those of a call."""
        given.has_units |= self._has_units
        if self._shape or self._mask is not None:
            given.include(name, self._shape, self._axes)
            given.add_mask(self._mask)

    def _chosen(self) -> dict[str, Any]:
        """Return the other arguments that are not at their defaults."""
        values = {name: getattr(self, name) for name in self._defaults}
        return {name: value for name, value in values.items() if not np.array_equal(value, self._defaults[name])}

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields} | self._chosen()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        # Only public names go into a pickle, so later releases can open it.
        keywords = self._keywords()
        if self._has_units:
            name, unit = self._carrier
            keywords[name] = wrap(self._plain[name], self._mask, unit)
        return partial(type(self), **keywords), ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        ours: list[Any]
        theirs: list[Any]
        ours, theirs = (
            [
                it._mask,
                *(np.nan_to_num(value, nan=-1e300, posinf=np.inf) for value in it._lacking.values()),
                *(getattr(it, name) for name in it._defaults if name not in it._plain),
            ]
            for it in (self, other)
        )
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def __hash__(self) -> int:
        return hash(tuple(np.add(value, 0.0).tobytes() for value in self._lacking.values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._keywords().items())})"
