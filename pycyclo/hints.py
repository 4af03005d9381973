"""The types of arguments and results, for annotations.

A `Quantity` and a masked array are both arrays. A result is an `Array` if the first argument is one. Otherwise
another argument, or a parameter of the population, may still be one, so the result is `Values`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .engine.arguments import Harmonics
from .engine.containers import Array

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    T_co = TypeVar("T_co", covariant=True, default=Any)
else:  # A default needs Python 3.13.
    from typing import TypeVar

    T_co = TypeVar("T_co", covariant=True)

__all__ = ["Array", "ArrayLike", "Energy", "Harmonics", "Many", "Medium", "Sum", "T_co", "Values", "View"]

#: An argument that has at least one axis.
Many = NDArray[Any] | Sequence[Any]
#: A result: one number if every argument is one, and else an array.
Values = np.float64 | Array


class Energy(TypedDict, total=False):
    """The three ways to give one electron's energy."""

    beta: ArrayLike | None
    gamma: ArrayLike | None
    momentum: ArrayLike | None


class Sum(TypedDict, total=False):
    """Which harmonics are summed, and how well."""

    harmonics: Harmonics
    rtol: float


class Medium(Sum, total=False):
    """The same, in a vacuum or in a plasma."""

    plasma_density: ArrayLike | None


class View(Medium, total=False):
    """The same, in one direction and polarisation."""

    angle: ArrayLike | None
    polarization: str
