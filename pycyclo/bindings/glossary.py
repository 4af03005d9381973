"""What the arguments of the entry points mean, for the docstrings of pycyclo.legacy and for the manual."""

from typing import Any

from .forms import outer_name
from .signatures import Argument, Entry

_FIVE = " A first axis of 5 holds I, Q, V, O and X."
#: For each name in the Fortran: its meaning, and a value for an example if it can be an input.
_ARGUMENTS: dict[str, tuple[str, Any]] = {
    "nu": ("The frequency in Hz.", 4e9),
    "s": ("The frequency over the cyclotron frequency.", 1.5),
    "field": ("The magnetic field in gauss.", 1e3),
    "beta": ("The electron's speed over c.", 0.5),
    "mom": ("The rising momenta, gamma beta.", [0.5, 1.0]),
    "edges": ("The rising edges of the bins, in Hz.", [1e9, 2e9, 4e9]),
    "momentum": ("The rising momenta, gamma beta.", [0.5, 1.0]),
    "nu_edges": ("The rising edges of the bins, in Hz.", [1e9, 2e9, 4e9]),
    "new_edges": ("Those of the new bins.", [2e9, 3e9, 4e9]),
    "new_field": ("The new field in gauss.", 1.5e3),
    "order": ("The order of the slope in the absorption: 2, 4, or 0 for that of the logarithm.", 2),
    "dn_dgamma": ("dN/dgamma in 1/cm^3 at each momentum.", [0.0, 0.0]),
    "mean_intensity": ("The mean intensity in each bin, in erg/s/cm^2/Hz/sr.", 1e-8),
    "dt": ("The length of the step in s.", 1.0),
    "injection": ("The dN/dgamma that is added each second, in 1/cm^3/s.", [1.0, 1.0]),
    "escape": ("The rate at which electrons leave, in 1/s.", [0.0, 0.0]),
    "photon_escape": ("The rate at which photons leave, in 1/s.", 1.0),
    "other_cooling": ("One electron's loss to other processes, in erg/s. A negative one accelerates.", [0.0, 0.0]),
    "other_diffusion": ("The diffusion in energy by other processes, in erg/s.", [0.0, 0.0]),
    "other_j": ("The emissivity of other processes, in erg/s/cm^3/Hz/sr.", 0.0),
    "other_alpha": ("The absorption of other processes, in 1/cm.", 0.0),
    "new_number": ("dN/dgamma after the step.", None),
    "new_intensity": ("The mean intensity after the step.", None),
    "weights": ("The width in gamma that each momentum stands for.", None),
    "nband": ("The number of diagonals: odd, and at least 3, or 9 for the order 4.", 3),
    "theta": ("The temperature, kT/mc^2.", 0.01),
    "density": ("The number density in 1/cm^3.", 1e6),
    "plasma": ("The density of all free electrons in 1/cm^3, or 0 for a vacuum.", 1e8),
    **{name: (f"The density of {name} in 1/cm^3.", 1.0) for name in ("electrons", "positrons", "protons")},
    "angle": ("The angle between the field and the light, in radians.", 1.0),
    "azimuth": ("The direction of the projected field, anticlockwise from the Q axis, in radians.", 0.0),
    "harmonic": ("One harmonic, or 0 for their sum.", 0),
    "rtol": ("The relative accuracy, from 1e-9 to 0.1.", 1e-6),
    "alpha": ("The width of the window, over the frequency.", 0.01),
    "kind": ("The kind of population, such as 1 for thermal electrons.", 1),
    "parameters": ("The parameters of that kind, such as kT/mc^2.", [0.1]),
    "gamma": ("The Lorentz factors.", [1.5, 2.0]),
    "radius": ("The radius of the sphere in cm.", 1e9),
    "distance": ("The luminosity distance in cm.", 1e20),
    "redshift": ("The cosmological redshift.", 0.0),
    "doppler": ("The Doppler factor of the source's motion.", 1.0),
    "flux": ("The flux density in erg/s/cm^2/Hz.", None),
    "depth": ("The path through the slab in cm. It is not an optical depth.", 1e9),
    "length": ("The length of a cell in cm.", 1e9),
    "position": ("The position of each sample in cm.", [0.0, 1e9]),
    "coupling": ("Of the modes: 0 for exact, 1 for weak, 2 for strong. Add 4 for modes that emerge circular.", 0),
    "incoming": ("I, Q, U and V of the light that enters from behind.", 0.0),
    "outgoing": ("I, Q, U and V of the light that leaves.", 0.0),
    "mass": ("The particles' mass, in electron masses.", 1.0),
    "doubts": (
        "The sum of 1 for a missed layer, 2 for a thin plasma, 4 for light not in its modes, 8 for 90 degrees.",
        None,
    ),
    "limits": ("The sum of 1 for the classical theory, 2 for the vacuum, 4 for cold modes, 8 for continuous.", None),
    "background": ("The coefficients of any other process.", 0.0),
    "coefficients": (
        "j_I, j_Q, j_V, alpha_I, alpha_Q, alpha_V, and then any rho_Q and rho_V.",
        [1e-15, 0, 0, 1e-9] + [0] * 4,
    ),
    "emissivity": ("The emissivity in erg/s/cm^3/Hz/sr.", 1e-15),
    "absorption": ("The absorption in 1/cm.", 1e-9),
    "summed_j": ("The sum of the emissivities of all particles.", 1e-15),
    "summed_alpha": ("The sum of their absorptions.", 1e-9),
    "ordinary": ("That of the ordinary mode.", 1.0),
    "extraordinary": ("That of the extraordinary mode.", 2.0),
    "ratio": ("The ratio of the axes of the modes' ellipses.", 0.5),
    "power": ("One electron's power in erg/s/Hz.", 1e-20),
    "new_power": ("The same in the new field and bins.", None),
    "cooling": ("What one electron emits into the bins, in erg/s.", None),
    "heating": ("What one electron absorbs, in erg/s.", None),
    "diffusion": ("The coefficient of diffusion in energy, in erg/s.", None),
    "band": ("The diagonals of the rate matrix in 1/s, from the highest down.", None),
    "photons": ("The photons in each bin, in 1/s/cm^3/sr.", None),
    "total": ("The power in erg/s/cm^3.", None),
    "energy": ("The kinetic energy in erg/cm^3.", None),
    "sigma": ("One electron's cross-section in cm^2.", None),
    "intensity": ("The intensity in erg/s/cm^2/Hz/sr.", None),
    "stokes": ("I, Q, U and V in erg/s/cm^2/Hz/sr.", None),
    "linear": ("Stokes Q.", None),
    "circular": ("Stokes V.", None),
    "index2": ("The mean of n^2. Divide the emissivity by it before you carry it along a ray.", None),
    "count": ("The number of frequencies, cells or samples.", None),
    "given": ("The number of parameters.", None),
    "nedges": ("The number of edges.", None),
    "nnew": ("The number of new edges.", None),
    "nmom": ("The number of momenta.", None),
    "status": (
        "0 for success, 1 for invalid input, 2 outside the range, 3 if rtol may be missed, 4 without memory.",
        None,
    ),
}
#: Where a name means something else.
_EXCEPTIONS = {
    ("cyclo_dn_dgamma", "dn_dgamma"): ("dN/dgamma in 1/cm^3 at each of them.", None),
    ("cyclo_kernel", "order"): ("The order of the derivative, 2 or 4.", 4),
    ("cyclo_kernel", "emissivity"): ("The matrix that turns dN/dgamma into the emissivity.", None),
    ("cyclo_kernel", "absorption"): ("The matrix that turns dN/dgamma into the absorption.", None),
    ("cyclo_ray_samples", "order"): ("0 for an ordered field, and 1 for a tangled one.", 0),
}


def _look_up(entry: Entry, argument: Argument) -> tuple[str, Any]:
    name = outer_name(entry, argument.name)
    return _EXCEPTIONS.get((entry.name, argument.name)) or _ARGUMENTS[name if name in ("s", "beta") else argument.name]


def meaning(entry: Entry, argument: Argument) -> str:
    """Return a sentence or two on an argument of a Fortran 77 entry point."""
    text = _look_up(entry, argument)[0]
    if entry.form == "real" and argument.intent == "out" and argument.type == "real":
        unit = "2 pi e^3 B/mc^2" if argument.name in ("power", "emissivity") else "pi^2 e/B"
        return f"{text.partition(' in ')[0]}, per electron, in units of {unit}."
    return text + _FIVE * (argument.shape[:1] == ("5",))


def example(entry: Entry, argument: Argument) -> str:
    """Return a valid value of an input, as Python code. There are two of whatever is counted."""
    value = _look_up(entry, argument)[1]
    shape = [int(extent) if extent.isdecimal() else 2 for extent in argument.shape]
    if isinstance(value, list):
        listed = f"[{', '.join(f'{it:g}' for it in value)}]"
        return f"np.transpose([{listed}] * 2)" if len(shape) == 2 else listed
    if argument.shape[:1] == ("5",):  # unpolarised
        shares = [1, 0, 0, *[1 if "alpha" in argument.name or argument.name == "absorption" else 0.5] * 2]
        return f"np.outer({shares}, [{value:g}] * 2)" if len(shape) == 2 else f"{value:g} * np.array({shares})"
    return f"np.full({shape[0] if len(shape) == 1 else tuple(shape)}, {value:g})" if shape else f"{value:g}"
