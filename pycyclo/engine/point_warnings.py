"""Warnings about some of a call's points: how many, and which is the first."""

from math import prod
from typing import Any

import numpy as np

from ..errors import PycycloWarning, warn
from .arguments import Arguments, anywhere, common_shape


def warn_if(category: type[PycycloWarning], cause: str, given: Arguments, holds: Any) -> None:
    """Warn about the points of the `given` arguments at which an array is true, if any of them is not masked."""
    if not anywhere(holds):
        return
    holds = np.asarray(holds if given.mask is None else holds & ~given.mask)
    whole = common_shape(holds.shape, given.shape)
    if count := int(np.count_nonzero(holds)) * prod(whole):
        first = tuple(map(int, np.unravel_index(holds.argmax(), holds.shape)))
        warn(category.about(cause, count // holds.size, prod(whole), (0,) * (len(whole) - holds.ndim) + first))
