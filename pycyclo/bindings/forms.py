"""The arguments of an entry point, given its routine and its form."""

from collections.abc import Iterator
from dataclasses import replace

from .signatures import Argument, Entry, Routine

#: The names that Fortran 77 and pycyclo.legacy use.
_OLD_NAMES = {
    "nu": "freq",
    "field": "b",
    "theta": "thetae",
    "density": "dens",
    "harmonic": "n",
    "given": "npar",
    "parameters": "params",
    "emissivity": "emis",
    "absorption": "absorb",
    "intensity": "intens",
    "coefficients": "coeffs",
    "azimuth": "azim",
    "incoming": "stokin",
    "status": "ierr",
    "nu_edges": "edges",
    "dn_dgamma": "dndg",
    "mean_intensity": "meanj",
}
#: With the word "bins", C counts bins where Fortran counts their edges.
EDGE_COUNTS = {"nedges": "bins", "nnew": "new_bins"}
#: The components of cyclo_options that an entry point may offer.
OPTIONS = {"harmonic": Argument("harmonic", "integer"), "rtol": Argument("rtol", "real")}


def is_array(entry: Entry, argument: Argument) -> bool:
    """Return whether an entry point keeps the axis that runs over the points."""
    return entry.form == "cells" or (entry.form == "spectrum" and (argument.name == "nu" or argument.intent == "out"))


def outer_name(entry: Entry, name: str) -> str:
    """Return what an entry point calls an argument or an extent."""
    if name == "momentum" and "beta" in entry.words:
        return "beta"
    if "bins" in entry.words:
        return EDGE_COUNTS.get(name, name)
    if entry.language == "c":
        return name
    by_form = {"real": {"nu": "s"}, "spectrum": {"count": "nfreq"}, "cells": {"count": "ncell"}}
    return (_OLD_NAMES | by_form.get(entry.form, {})).get(name, name)


def _inputs(routine: Routine, entry: Entry) -> Iterator[Argument]:
    if entry.form in ("spectrum", "cells"):
        yield Argument("count", "integer")
    hidden = {"options", *entry.words, *(("field", "density") if entry.form == "real" else ())}
    for argument in routine.arguments:
        if argument.intent != "in" or argument.optional or argument.name in hidden:
            continue
        if argument.per_point and argument.shape[0] == "given":
            yield Argument("given", "integer")
        yield argument
    known = OPTIONS | {argument.name: argument for argument in routine.arguments}
    yield from (known[word] for word in entry.words if word in known)


def _extent(entry: Entry, extent: str) -> str:
    count = extent.removesuffix(" - 1")
    if "bins" not in entry.words or count not in EDGE_COUNTS:
        return extent
    return EDGE_COUNTS[count] + " + 1" * (count == extent)


def outer_arguments(routine: Routine, entry: Entry) -> list[Argument]:
    """Return the arguments of an entry point, under the routine's names, but without the status."""
    outputs = (it for it in routine.arguments if it.intent != "in" and it.name != "status")
    arguments = (
        replace(it, shape=it.shape[:-1]) if it.per_point and not is_array(entry, it) else it
        for it in (*_inputs(routine, entry), *outputs)
    )
    return [replace(it, shape=tuple(_extent(entry, extent) for extent in it.shape)) for it in arguments]


def lengths(arguments: list[Argument]) -> set[str]:
    """Return the arguments that only give the length of another."""
    given = [argument for argument in arguments if argument.intent != "out"]
    return {extent for argument in given for extent in argument.shape} & {argument.name for argument in arguments}
