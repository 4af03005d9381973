"""Warnings about some of a call's points: how many, and which is the first."""

from collections.abc import Callable, Iterator
from math import prod
from typing import Any, Self

import numpy as np

from ..errors import PycycloWarning, warn
from .arguments import Arguments, anywhere, common_shape

#: The points that are tested at once, since rays have very many.
_BLOCK = 1 << 15
_Test = tuple[Callable[..., Any], tuple[Any, ...]]


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cover a shape in order, each with at most _BLOCK points."""
    if prod(shape) <= _BLOCK:
        yield ()
    elif (inner := prod(shape[1:])) <= _BLOCK:
        yield from ((slice(start, start + _BLOCK // inner),) for start in range(0, shape[0], _BLOCK // inner))
    else:
        yield from ((row, *rest) for row in range(shape[0]) for rest in _blocks(shape[1:]))


def _tally(tests: list[_Test], given: Arguments) -> tuple[int, int, tuple[int, ...]]:
    """Return at how many unmasked points any test holds, the number of all points, and the index of the first."""
    shown = True if given.mask is None else ~given.mask
    own = common_shape(np.shape(shown), *{np.shape(it) for _, arrays in tests for it in arrays})
    whole = common_shape(own, *given.extents)
    views = [
        (test, [it if np.shape(it) == own != () else np.broadcast_to(it, own) for it in arrays])
        for test, arrays in tests
    ]
    count = first = seen = 0
    for block in _blocks(own):
        holds = np.logical_or.reduce([test(*(it[block] for it in arrays)) for test, arrays in views])
        if given.mask is not None:
            holds = holds & np.broadcast_to(shown, own)[block]
        if not count and holds.any():
            first = seen + int(holds.argmax())
        count, seen = count + int(np.count_nonzero(holds)), seen + holds.size
    if not count:
        return 0, prod(whole), ()
    index = (0,) * (len(whole) - len(own)) + tuple(map(int, np.unravel_index(first, own)))
    return count * prod(whole) // seen, prod(whole), index


class PointWarnings:
    """Gathers what may be wrong at the points of the `given` arguments. Leaving `with` warns once of each cause."""

    def __init__(self, given: Arguments) -> None:
        self._given = given
        self._tests: dict[tuple[type[PycycloWarning], str], list[_Test]] = {}

    def where(self, category: type[PycycloWarning], cause: str, test: Callable[..., Any], *arrays: Any) -> None:
        """Add the points at which a test of the `arrays` holds."""
        if prod(common_shape(*(getattr(it, "shape", ()) for it in arrays))) <= _BLOCK:
            # Few points are tested at once, and mostly leave nothing to count.
            holds = test(*map(np.asarray, arrays))
            if not anywhere(holds):
                return
            test, arrays = np.asarray, (holds,)
        self._tests.setdefault((category, cause), []).append((test, arrays))

    def at(self, category: type[PycycloWarning], cause: str, holds: Any) -> None:
        """Add the points at which an array is true."""
        if anywhere(holds):
            self.where(category, cause, np.asarray, holds)

    def __enter__(self) -> Self:
        """Start to gather."""
        return self

    def __exit__(self, error: object, *_: object) -> None:
        """Warn, unless the call has failed."""
        for (category, cause), tests in () if error else self._tests.items():
            count, total, index = _tally(tests, self._given)
            if count:
                warn(category.about(cause, count, total, index))


def warn_if(category: type[PycycloWarning], cause: str, given: Arguments, holds: Any) -> None:
    """Warn at once about the points at which an array is true, if there are any."""
    if anywhere(holds):
        with PointWarnings(given) as problems:
            problems.at(category, cause, holds)
