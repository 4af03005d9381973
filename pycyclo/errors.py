"""The warnings and errors of pycyclo."""

import sys
import warnings
from types import FrameType
from typing import Self

from .storage.table_file import TableError

__all__ = ["AccuracyWarning", "PlasmaWarning", "PycycloWarning", "QuantumWarning", "TableError"]


class PycycloWarning(UserWarning):
    """The base of every warning from pycyclo.

    Attributes
    ----------
    count, total : int
        How many points it concerns, and how many there are. Both are 0 if it is about the whole call.
    index : tuple of int
        The first of those among the broadcast arguments. A warning about whole rays counts rays, and one about a
        `Kernel`'s field counts its momenta. No masked point is counted.
    """

    cause, count, total = "", 0, 0
    index: tuple[int, ...] = ()

    @classmethod
    def about(cls, cause: str, count: int, total: int, index: tuple[int, ...], place: str = "") -> Self:
        """Return the warning for `count` of `total` points.

        :meta private:
        """
        place = place or f"index {index[0] if len(index) == 1 else index}"
        warning = cls(f"{cause} [{count} of {total} points, first at {place}]" if index else cause)
        warning.cause, warning.count, warning.total, warning.index = cause, count, total, index
        return warning


class AccuracyWarning(PycycloWarning):
    """A result may miss `rtol`."""


class QuantumWarning(PycycloWarning):
    """The classical theory fails: a photon takes a large share of an electron's energy."""


class PlasmaWarning(PycycloWarning):
    """The vacuum treatment fails: the frequency is near the plasma frequency or Razin's."""


def _mark_as_repeat(warning: PycycloWarning, frame: FrameType) -> None:
    """Make a loop warn once. Python knows a repeat by its line and its text, whose count may have changed."""
    shown = frame.f_globals.get("__warningregistry__", {})
    place = type(warning), frame.f_lineno
    for key in list(shown):
        if key[1:] == place and key[0].startswith(warning.cause):
            shown[str(warning), *place] = shown.pop(key, True)


def warn(warning: Warning) -> None:
    """Warn at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    if frame is not None and isinstance(warning, PycycloWarning) and warning.cause:
        _mark_as_repeat(warning, frame)
    warnings.warn(warning, stacklevel=level)
