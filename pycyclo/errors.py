"""The warnings and errors of pycyclo."""

import sys
import warnings
from types import FrameType

from .storage.table_file import TableError

__all__ = ["AccuracyWarning", "PlasmaWarning", "PycycloWarning", "QuantumWarning", "TableError"]


class PycycloWarning(UserWarning):
    """The base of every warning from pycyclo."""


class AccuracyWarning(PycycloWarning):
    """A result may miss `rtol`."""


class QuantumWarning(PycycloWarning):
    """The classical theory fails: a photon takes a large share of an electron's energy."""


class PlasmaWarning(PycycloWarning):
    """The vacuum treatment fails: the frequency is near the plasma frequency or Razin's."""


def warn(message: str, category: type[PycycloWarning]) -> None:
    """Warn at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
