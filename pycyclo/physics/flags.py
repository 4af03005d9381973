"""The message for each flag that the Fortran can set at a point."""

from typing import Any

import numpy as np

from ..engine.arguments import Arguments, common_shape
from ..engine.core import core, numbers
from ..engine.driver import UNCONVERGED, flags_of
from ..engine.point_warnings import warn_if
from ..errors import AccuracyWarning, PlasmaWarning, PycycloWarning, QuantumWarning

_RAY = numbers.FLAG_OF_RAY
_WARNINGS: dict[int, tuple[type[PycycloWarning], str]] = {
    numbers.LIMIT_VACUUM: (
        PlasmaWarning,
        "the vacuum treatment fails: nu is below ten times the plasma frequency, or ten times Razin's. "
        "Check that nu is in Hz and B in gauss; then give a plasma_density, unless the Faraday depth is small",
    ),
    numbers.LIMIT_CLASSICAL: (
        QuantumWarning,
        "the classical theory fails: in this field a photon takes over a tenth of a particle's kinetic energy",
    ),
    numbers.LIMIT_COLD_MODES: (
        PlasmaWarning,
        "cold modes fail: near the first harmonic, the resonant electrons themselves change the waves. "
        "The area of the line holds, but not its shape; a ray through the whole layer, with position, is right",
    ),
    numbers.LIMIT_CONTINUOUS: (
        AccuracyWarning,
        "harmonics='continuous' has no meaning below twice the cyclotron frequency, where single lines are all there "
        "is. Leave out harmonics at those frequencies; in a fit, keep B below nu/(5.6 MHz) gauss",
    ),
    numbers.FLAG_UNCONVERGED: (AccuracyWarning, UNCONVERGED),
    numbers.FLAG_PLANCK: (
        QuantumWarning,
        "the classical theory fails: h nu is so far above kT that j / B_nu overflows",
    ),
    numbers.FLAG_INFINITE_RHO: (
        AccuracyWarning,
        "the Faraday terms of a cold plasma are infinite at the cyclotron frequency",
    ),
    numbers.FLAG_INFINITE_CELL: (
        AccuracyWarning,
        "a cell has an infinite coefficient: at a resonance, or where h nu is far above kT",
    ),
    numbers.FLAG_INFINITE_LIGHT: (
        AccuracyWarning,
        "the intensity is infinite: a maser that never saturates, or the peak of a single energy",
    ),
    numbers.FLAG_SATURATED: (
        AccuracyWarning,
        "a maser amplifies the light by more than 15 e-folds. A real one would saturate, because the light changes "
        "the electrons; pycyclo keeps them as they are, so the intensity is only an upper limit",
    ),
    numbers.FLAG_WEAK_FARADAY: (
        AccuracyWarning,
        "slab and intensity assume strong Faraday rotation, but here it is below one radian, and that changes the "
        "result. Call ray with the same length and angle, and without a plasma_density: it includes the rotation",
    ),
    numbers.FLAG_OTHER_PARTICLES: (
        AccuracyWarning,
        "the background is emitted mostly in the ordinary mode, as by particles of the other charge. Those would "
        "change the modes of the slab, so its polarisation is wrong; add them to the population instead",
    ),
    numbers.FLAG_QUANTUM_COLLISIONS: (
        QuantumWarning,
        "the classical theory of free-free emission fails: h nu is not far below kT",
    ),
    numbers.FLAG_RELATIVISTIC_COLLISIONS: (
        AccuracyWarning,
        "free_free leaves out relativity, which counts above kT = 0.1 mc^2",
    ),
    numbers.FLAG_RESONANT_COLLISIONS: (
        AccuracyWarning,
        "free-free emission is infinite at the cyclotron frequency without a plasma_density",
    ),
    _RAY * numbers.DOUBT_LAYER: (
        AccuracyWarning,
        "a resonance layer falls between two cells, which are too coarse for it; "
        "give position in place of length, and the ray finds every layer",
    ),
    _RAY * numbers.DOUBT_PHASE: (
        AccuracyWarning,
        "the plasma is too thin in Faraday depth for its two modes to lose their phase, so the "
        "polarisation is wrong; leave out plasma_density, and count its electrons in the population",
    ),
    _RAY * numbers.DOUBT_MODES: (
        AccuracyWarning,
        "the incoming Ray is not in the modes of the first cell, so the two rays differ from one "
        "through all their cells; join the cells in one call, or pass tuple(incoming) if a vacuum lies between",
    ),
    _RAY * numbers.DOUBT_ACROSS: (
        AccuracyWarning,
        "at 90 degrees the lines of a single energy have no width, so the ray misses their layers; "
        "move the angle by 1e-4, or give the electrons a spread of energy",
    ),
}


def report(flags: Any, given: Arguments, ignored: int = 0, refusal: str = "the Fortran refused its arguments") -> None:
    """Raise the error, or give the warnings, that the flags of some points call for."""
    if not np.count_nonzero(flags):
        return
    present = int(np.bitwise_or.reduce(flags, axis=None)) & ~ignored
    if present & numbers.FLAG_OUT_OF_MEMORY:
        raise MemoryError("there is not enough memory for the Fortran's work arrays")
    if present & numbers.FLAG_REFUSED:
        raise ValueError(refusal)
    for flag, (category, cause) in _WARNINGS.items():
        if present & flag:
            warn_if(category, cause, given, flags & flag > 0)


def check_classical(given: Arguments, field: Any, kinetic: Any) -> None:
    """Warn where the classical theory fails for one electron."""
    shape = common_shape(np.shape(field), np.shape(kinetic))
    report(flags_of(core.quantum, shape, [field, kinetic]), given)
