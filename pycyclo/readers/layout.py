"""The options that say how a particle file is laid out."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..constants import KEV

#: In erg. None stands for the particle's rest energy.
ENERGY_UNITS = {
    "mc2": None,
    "erg": 1.0,
    "eV": KEV / 1e3,
    "keV": KEV,
    "MeV": 1e3 * KEV,
    "GeV": 1e6 * KEV,
    "TeV": 1e9 * KEV,
}
CHOICES = {
    "log10": ("both", "energy", "number"),
    "energy": ("total", "kinetic", "momentum"),
    "energy_unit": ENERGY_UNITS,
}


@dataclass(frozen=True)
class Layout:
    """The options of `Tabulated.from_file`."""

    columns: Sequence[int | str] | None = None
    log10: str | None = None
    energy: str | None = None
    energy_unit: str | None = None
    volume: float | None = None
    snapshot: int | None = None
    lines: tuple[int, int] | None = None
    #: Whether messages name the command line's flags, or Python's arguments.
    flags: bool = False

    def option(self, name: str, value: str | list[Any] | None = None) -> str:
        """Return an option, perhaps with a value, as the caller would write it."""
        if self.flags:
            words = map(str, value if isinstance(value, list) else filter(None, [value]))
            return shlex.join([f"--{name.replace('_', '-')}", *words])
        return f"{name}={value!r}" if value else f"{name}="

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in tuple(allowed):
                raise ValueError(f"{self.option(name)} must be one of {', '.join(allowed)}, not {value!r}")
        if self.columns is not None and (isinstance(self.columns, str) or np.shape(self.columns) != (2,)):
            raise TypeError(f"{self.option('columns')} must be two names or numbers, not {self.columns!r}")
        if self.lines is not None and not (np.shape(self.lines) == (2,) and all(map(is_whole, self.lines))):
            raise TypeError(f"{self.option('lines')} must be the numbers of two lines, not {self.lines!r}")
        if self.snapshot is not None and not (is_whole(self.snapshot) and self.snapshot):
            raise ValueError(f"{self.option('snapshot')} counts from 1, or from -1 for the last, not {self.snapshot!r}")
        if self.energy_unit not in (None, "mc2") and self.energy is None:
            raise ValueError(f"{self.option('energy_unit')} needs {self.option('energy')} total, kinetic or momentum")


def is_whole(value: Any) -> bool:
    """Return whether a value is an integer."""
    return isinstance(value, Integral) and not isinstance(value, bool)
