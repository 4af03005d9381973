"""The named axes of xarray and pandas. Arguments broadcast by position, so their names must agree with that."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np


class Axis(NamedTuple):
    """An axis that is longer than 1."""

    name: Any
    #: Its coordinates, as an index of pandas, or None.
    labels: Any
    #: Whether the user chose the name, and not xarray.
    chosen: bool


#: By their place, which counts back from -1.
Axes = Mapping[int, Axis]


def axes_of(value: Any) -> Axes:
    """Return the named or labelled axes of an argument."""
    if isinstance(value, list | tuple) and value and axes_of(value[0]):
        if len({np.shape(item) for item in value}) > 1:
            return {}
        for item in value[1:]:
            check_axes({"the first item of a list": axes_of(value[0]), "another": axes_of(item)})
        return axes_of(value[0])
    library = type(value).__module__.partition(".")[0]
    if library == "xarray" and hasattr(value, "ndim"):
        indexes = getattr(value, "indexes", {})
        found = [
            Axis(name if chosen else f"{name} of {value.ndim}", indexes.get(name), chosen)
            for name in value.dims
            for chosen in [not re.fullmatch(r"dim_\d+", str(name))]
        ]
    elif library == "pandas" and hasattr(value, "axes"):
        found = [Axis(index.name, index, index.name is not None) for index in value.axes]
    else:
        return {}
    return {place - len(found): axis for place, axis in enumerate(found) if value.shape[place] > 1}


def moved(axes: Axes, places: int) -> Axes:
    """Return the axes as they stand after `places` more have been added behind them, or removed if it is negative."""
    return {place - places: axis for place, axis in axes.items() if place - places < 0}


def _conflict(place: int, one: Axis, other_place: int, other: Axis) -> str | None:
    namesakes = one.name is not None and one.name == other.name
    if place != other_place:
        return f"have the dimension {one.name!r} in different places" if namesakes else None
    if one.chosen and other.chosen and not namesakes:
        return f"would pair the dimension {one.name!r} with {other.name!r}"
    if one.labels is None or other.labels is None or len(one.labels) != len(other.labels):
        return None
    if not one.labels.equals(other.labels) and (namesakes or one.labels.isin(other.labels).any()):
        return "have their labels in another order, or other labels, along one axis"
    return None


def _share_labels(one: Axis | None, other: Axis | None) -> bool:
    if one is None or other is None or one.labels is None or other.labels is None:
        return False
    # Any two axes of one length share pandas' default index.
    return type(one.labels).__name__ != "RangeIndex" and bool(one.labels.equals(other.labels))


def _misplaced(one: Axis, other: Axis, partners: tuple[Axis | None, Axis | None]) -> str | None:
    """Name the fault of two axes that have the same labels, and are paired with `partners` that do not."""
    if (one.chosen and other.chosen) or any(_share_labels(one, it) for it in partners):
        return None
    return "have the same labels on axes in different places" if _share_labels(one, other) else None


def check_axes(arguments: Mapping[str, Axes]) -> None:
    """Refuse arguments that their positions would pair otherwise than their names do."""
    listed = [(name, place, axis) for name, axes in arguments.items() for place, axis in axes.items()]
    for (first, place, one), (second, other_place, other) in combinations(listed, 2):
        if first == second:
            continue
        partners = arguments[second].get(place), arguments[first].get(other_place)
        if fault := _conflict(place, one, other_place, other) or (
            place != other_place and _misplaced(one, other, partners)
        ):
            raise ValueError(
                f"{first} and {second} {fault}; arguments are paired by position, so align and transpose them first "
                "(xarray.broadcast does both), or pass their .values"
            )
