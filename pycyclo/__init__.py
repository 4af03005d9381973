"""Cyclo-synchrotron emission and absorption, exact at any energy, after Marcowith & Malzac (2003).

Units are Gaussian CGS, angles are radians, and every numeric argument broadcasts as in NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _imports, mm03
from .engine.core import instruction_set
from .engine.threads import get_threads, set_threads
from .errors import AccuracyWarning, PlasmaWarning, PycycloWarning, QuantumWarning, TableError
from .physics.bins import Binned, binned
from .physics.coefficients import Coefficients, absorption, coefficients, emissivity
from .physics.collisions import free_free
from .physics.electron import cross_section, cyclotron_frequency, harmonic_power, power, total_power
from .physics.kernel import Kernel
from .physics.pitch import Beam, LossCone
from .physics.populations import BrokenPowerLaw, Kappa, Mixture, Monoenergetic, Population, PowerLaw, Tabulated, Thermal
from .physics.rays import Ray, ray
from .physics.slabs import Slab, intensity, slab
from .physics.spheres import sphere
from .physics.stokes import StokesCoefficients, stokes_coefficients
from .physics.zone import Zone

if TYPE_CHECKING:
    from . import approximations, compiled, legacy, portable, reference  # type: ignore[attr-defined, unused-ignore]

__path__.append(str(_imports.ALIASES))

__all__ = [
    "AccuracyWarning",
    "Beam",
    "Binned",
    "BrokenPowerLaw",
    "Coefficients",
    "Kappa",
    "Kernel",
    "LossCone",
    "Mixture",
    "Monoenergetic",
    "PlasmaWarning",
    "Population",
    "PowerLaw",
    "PycycloWarning",
    "QuantumWarning",
    "Ray",
    "Slab",
    "StokesCoefficients",
    "TableError",
    "Tabulated",
    "Thermal",
    "Zone",
    "absorption",
    "approximations",
    "binned",
    "coefficients",
    "compiled",
    "cross_section",
    "cyclotron_frequency",
    "emissivity",
    "free_free",
    "get_threads",
    "harmonic_power",
    "instruction_set",
    "intensity",
    "legacy",
    "mm03",
    "portable",
    "power",
    "ray",
    "reference",
    "set_threads",
    "slab",
    "sphere",
    "stokes_coefficients",
    "total_power",
]
#: These load on first use: SciPy alone takes longer to import than all the rest.
_LAZY = ("approximations", "compiled", "legacy", "portable", "reference")


def __getattr__(name: str) -> Any:
    if name in _LAZY or (_imports.ALIASES / f"{name}.py").is_file():
        return importlib.import_module(f".{name}", __name__)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
