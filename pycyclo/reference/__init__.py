"""Plain NumPy and SciPy twins of the compiled routines, for checking them.

They share no code with the Fortran, take plain CGS numbers, and validate nothing. They add the harmonics
one by one on fixed Gauss rules, so they are slow, and reach about 1e-7 up to a few thousand harmonics.
"""

from .bins import binned, energy_density, total_power
from .cold_plasma import free_free
from .electron import cross_section, harmonic_power, power, window_cross_section, window_power
from .populations import absorption, emissivity
from .products import cross_section_fit, power_fit, thermal_fit, thermal_table
from .rays import ray
from .stokes import stokes_coefficients
from .zone import kernel_step

__all__ = [
    "absorption",
    "binned",
    "cross_section",
    "cross_section_fit",
    "emissivity",
    "energy_density",
    "free_free",
    "harmonic_power",
    "kernel_step",
    "power",
    "power_fit",
    "ray",
    "stokes_coefficients",
    "thermal_fit",
    "thermal_table",
    "total_power",
    "window_cross_section",
    "window_power",
]
