"""The arguments of a kinetic code's time step, and its one compiled call for each zone."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import LARGEST_INPUT, Arguments, require, within
from ..engine.core import core
from ..engine.driver import unconverged
from ..engine.point_warnings import warn_if
from ..errors import AccuracyWarning
from ..hints import Array
from .slabs import INTENSITY_UNIT
from .source import ABSORPTION, EMISSION, UNITS

LARGEST_RATE = 1e30
MOST_BINS = 2000
_FAILED = "the step did not converge, so it does not conserve energy. Take several shorter steps"


class Zone(NamedTuple):
    """The electrons and the photons that `Kernel.step` returns.

    Attributes
    ----------
    N : ndarray of shape (..., momenta)
        dN/dgamma in 1/cm^3.
    J : ndarray of shape (..., bins)
        The mean intensity in erg/s/cm^2/Hz/sr.
    """

    N: Array
    J: Array


class Input(NamedTuple):
    """The unit of an argument, the grid that it lies on, and its range. An amount may undershoot 0 a little."""

    unit: str
    grid: str
    lowest: float = 0.0
    is_amount: bool = False


#: In the order in which the Fortran takes them.
INPUTS = {
    "N": Input("cm-3", "momenta", is_amount=True),
    "J": Input(INTENSITY_UNIT, "bins", is_amount=True),
    "injection": Input("cm-3 s-1", "momenta", is_amount=True),
    "escape": Input("1 / s", "momenta"),
    "photon_escape": Input("1 / s", "bins"),
    "cooling": Input("erg / s", "momenta", -LARGEST_RATE),
    "diffusion": Input("erg / s", "momenta"),
    "background emissivity": Input(UNITS[EMISSION], "bins", is_amount=True),
    "background absorption": Input(UNITS[ABSORPTION], "bins", -LARGEST_RATE),
}


def on_grid(given: Arguments, name: str, value: Any, size: int) -> Array:
    """Return a checked argument whose last axis has `size` values. One number stands for all of them."""
    unit, grid, lowest, is_amount = INPUTS[name]
    array = given.number(name, value, unit, *((-LARGEST_INPUT,) if is_amount else (lowest, LARGEST_RATE)))
    if array.shape[-1:] not in ((), (1,), (size,)):
        raise ValueError(f"{name} must be one number, or one for each of the {size} {grid}, not of shape {array.shape}")
    if is_amount and array.size and not within(array, 0, LARGEST_INPUT):
        least = -1e-3 * np.max(np.atleast_1d(array), axis=-1, keepdims=True)
        require(name, array, array >= np.minimum(least, 0), "at least 0, to within 1e-3 of its largest value")
    return array if array.shape[-1:] == (size,) else array * np.ones(size)


def advance(parts: dict[str, Array], given: Arguments, dt: Any, values: list[Any], background: Any) -> Zone:
    """Return the zones after a step. `parts` are those of the kernel, and `values` the first seven of INPUTS."""
    bins, momenta = parts["power"].shape
    if bins > MOST_BINS:
        raise ValueError(f"a step takes {MOST_BINS} bins at most, not {bins}")
    if background is not None and (not isinstance(background, tuple | list) or len(background) != 2):
        raise TypeError("background must be a pair of emissivity and absorption in each bin")
    pairs = zip(INPUTS.items(), [*values, *(background or (0.0, 0.0))], strict=True)
    arrays = [on_grid(given, name, it, bins if form.grid == "bins" else momenta) for (name, form), it in pairs]
    zones, time = Arguments(), given.number("dt", dt, "s", high=LARGEST_RATE)
    zones.include("dt", time.shape, {})
    for name, array in zip(INPUTS, arrays, strict=True):
        zones.include(f"the zones of {name}", array.shape[:-1], {})
    if shape := zones.shape:
        time, arrays = np.broadcast_to(time, shape), [np.broadcast_to(it, (*shape, it.shape[-1])) for it in arrays]
    number, light, status = np.empty((*shape, momenta)), np.empty((*shape, bins)), np.zeros(shape, np.intc)
    for zone in np.ndindex(shape) if shape else [()]:
        own = [it[zone] for it in arrays]
        status[zone] = core.kernel_step(*parts.values(), time[zone], *own, number[zone], light[zone])
    warn_if(AccuracyWarning, _FAILED, zones, unconverged(status))
    return Zone(given.result(number, "cm-3"), given.result(light, INTENSITY_UNIT))
