"""The warnings and errors of pycyclo."""

import inspect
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


#: The filters that were in force at the last warning, and the causes and places that have been shown under them.
_shown: tuple[object, set[tuple[object, ...]]] = (None, set())


def _action(warning: Warning, frame: FrameType) -> str:
    """Return what the filters do with a warning from this frame."""
    module = frame.f_globals.get("__name__", "")
    for action, message, category, modules, line in warnings.filters:
        in_module = modules is None or (module == modules if isinstance(modules, str) else modules.match(module))
        in_text = message is None or message.match(str(warning))
        if isinstance(warning, category) and in_text and in_module and line in (0, frame.f_lineno):
            return action
    return "default"


def _is_repeat(warning: PycycloWarning, frame: FrameType) -> bool:
    """Make a loop warn once.

    Python would not: it knows a repeat by its text, whose count may have changed, and it forgets all of them whenever
    a library enters `catch_warnings`. That makes a new list of filters, but puts the old one back.
    """
    global _shown
    # With context-aware warnings, `filters` is not the list in force.
    if getattr(sys.flags, "context_aware_warnings", False) or _action(warning, frame) not in ("default", "once"):
        return False
    if _shown[0] is not warnings.filters:
        _shown = warnings.filters, set()
    key = type(warning), warning.cause or str(warning), frame.f_code.co_filename, frame.f_lineno
    seen = key in _shown[1]
    _shown[1].add(key)
    return seen


def warn(warning: Warning) -> None:
    """Warn at the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    if frame is None or not isinstance(warning, PycycloWarning) or not _is_repeat(warning, frame):
        warnings.warn(warning, stacklevel=level)
