"""Warnings about some of a call's points: how many, and which is the first."""

from collections.abc import Callable, Iterable
from math import prod
from typing import Any

import numpy as np

from ..errors import PycycloWarning, warn

#: Those of a call's arguments. They are broadcast only once there is something to say.
Shapes = Iterable[tuple[int, ...]]


def warn_where(
    category: type[PycycloWarning], cause: str, shapes: Shapes, test: Callable[..., Any], *arrays: Any
) -> None:
    """Warn if a test of the `arrays` holds at any point. It takes them in pieces, since rays have very many points."""
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    count = first = seen = 0
    for parts in np.nditer(arrays, flags, order="C", buffersize=1 << 15):
        holds = test(*parts) if len(arrays) > 1 else test(parts)
        if not count and holds.any():
            first = seen + int(holds.argmax())
        count, seen = count + int(np.count_nonzero(holds)), seen + holds.size
    if not count:
        return
    own = np.broadcast_shapes(*map(np.shape, arrays))
    whole = np.broadcast_shapes(own, *shapes)
    index = (0,) * (len(whole) - len(own)) + tuple(map(int, np.unravel_index(first, own)))
    if total := prod(whole):
        warn(category.about(cause, count * total // seen, total, index))


def warn_if(category: type[PycycloWarning], cause: str, shapes: Shapes, holds: Any) -> None:
    """Warn about the points at which an array `holds` true, if there are any."""
    if holds.any():
        warn_where(category, cause, shapes, np.asarray, holds)
