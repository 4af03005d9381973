"""The classical limits and the published closed forms, to compare with. The manual gives their errors.

The published forms were read from public codes and tested against the exact sums, not read from the
papers, so no equation numbers are cited for them. Arguments and units are those of the exact functions.
"""

from ..physics.electron import total_power
from .electron import (
    cyclotron_power,
    ghisellini_haardt_svensson,
    ghisellini_svensson_cross_section,
    ghisellini_svensson_power,
    synchrotron_power,
)
from .thermal import dexter, leung, mahadevan, petrosian, wardzinski_zdziarski

__all__ = [
    "cyclotron_power",
    "dexter",
    "ghisellini_haardt_svensson",
    "ghisellini_svensson_cross_section",
    "ghisellini_svensson_power",
    "leung",
    "mahadevan",
    "petrosian",
    "synchrotron_power",
    "total_power",
    "wardzinski_zdziarski",
]
