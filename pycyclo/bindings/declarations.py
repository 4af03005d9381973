"""What declares the entry points to other languages: the C header, and Python's modules."""

import textwrap

from . import glossary
from .forms import lengths, outer_arguments, outer_name
from .fortran import NOTICE, marked
from .signatures import Argument, Entry, Enumeration, Routine

_LEGACY = f'''"""The compiled routines under their Fortran 77 names, in lower case.

Each takes the Fortran's input arguments in their order, without the lengths of arrays, and returns its
outputs as a tuple that ends in IERR. As in Fortran, a bad value gives a status and no exception. A wrong
type raises, and so does a unit. Masked points give masked results.
"""

# {NOTICE}

from __future__ import annotations

from numpy.typing import ArrayLike

from .engine.containers import Array
from .engine.core import core
from .engine.plain import Points, array, integer, real
'''
_SINGLE = " This form is in single precision, and takes the units of the paper's figures in place of those."
STATUS = Argument("status", "integer", "out")


def _c_comment(text: str) -> str:
    return textwrap.fill(f"/* {text} */", 118, subsequent_indent=" * ")


def _c_enum(enumeration: Enumeration) -> str:
    members = [
        f"    {name.upper()} = {value},{f' /* {note} */' if note else ''}" for name, value, note in enumeration.members
    ]
    members[-1] = members[-1].replace(",", "", 1)
    return "\n".join([_c_comment(enumeration.summary), f"enum {enumeration.name} {{", *members, "};\n"])


def _c_prototype(routine: Routine, entry: Entry) -> str:
    declared, shapes = [], []
    for it in outer_arguments(routine, entry):
        name, kind = outer_name(entry, it.name), "int" if it.type == "integer" else "double"
        pointer = bool(it.shape) or it.intent != "in"
        declared.append(f"{'const ' * (pointer and it.intent == 'in')}{kind}\0{'*' * pointer}{name}".replace(" ", "\0"))
        shapes += [name + "".join(f"[{extent}]" for extent in reversed(it.shape))] * bool(it.shape)
    start = f"int {entry.name}("
    prototype = textwrap.fill(f"{start}{', '.join(declared)});", 118, subsequent_indent=" " * len(start))
    arrays = f" Arrays: {', '.join(shapes)}." if shapes else ""
    return "\n".join([_c_comment(routine.summary + arrays), prototype.replace("\0", " "), ""])


def c_header(template: str, routines: list[Routine], enumerations: list[Enumeration]) -> str:
    """Return cyclo.h."""
    parts = [*map(_c_enum, enumerations), *(_c_prototype(*pair) for pair in marked(routines, "c"))]
    return template.replace("@DECLARATIONS@\n", "\n".join(parts))


def _checked(entry: Entry, argument: Argument) -> str:
    name = outer_name(entry, argument.name)
    if not argument.shape:
        return f'{argument.type}("{name}", {name})'
    shape = tuple(int(extent) if extent.isdecimal() else None for extent in argument.shape)
    return f'array("{name}", {name}, {shape})'


def summary(routine: Routine, entry: Entry) -> str:
    """Return what a Fortran 77 entry point does."""
    return routine.summary + _SINGLE * (entry.form == "real")


def _docstring(routine: Routine, entry: Entry, inputs: list[Argument], outputs: list[Argument]) -> str:
    def described(it: Argument) -> str:
        shape = ", ".join(outer_name(entry, extent) for extent in it.shape) + "," * (len(it.shape) == 1)
        kind = f"array of shape ({shape})" if shape else "int" if it.type == "integer" else "float"
        text = textwrap.indent(textwrap.fill(glossary.meaning(entry, it), 105), "    ")
        return f"{outer_name(entry, it.name)} : {kind}\n{text}"

    given = [f"{outer_name(entry, it.name)}={glossary.example(entry, it)}" for it in inputs]
    call = f">>> {', '.join(outer_name(entry, it.name) for it in outputs)} = legacy.{entry.name}("
    if len(call + ", ".join(given)) < 100:
        example = [f"{call}{', '.join(given)})"]
    else:
        example = [call, *(f"...     {it}," for it in given), "... )"]
    imports = [">>> import numpy as np"] * any("np." in it for it in given) + [">>> from pycyclo import legacy"]
    sections = {
        "Parameters": map(described, inputs),
        "Returns": map(described, outputs),
        "Examples": [*imports, *example, ">>> ierr", "0"],
    }
    parts = ("\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items())
    return "\n\n".join([textwrap.fill(summary(routine, entry), 110), *parts])


def _legacy_function(routine: Routine, entry: Entry) -> str:
    arguments = outer_arguments(routine, entry)
    inputs = [it for it in arguments if it.intent != "out" and it.name not in lengths(arguments)]
    types = {"real": "float", "integer": "int"}
    signature = ", ".join(
        f"{outer_name(entry, it.name)}: {'ArrayLike' if it.shape else types[it.type]}" for it in inputs
    )
    results = ", ".join("Array" if it.shape else types[it.type] for it in arguments if it.intent != "in")
    outputs = [*(it for it in arguments if it.intent != "in"), STATUS]
    lines = [f'"""{_docstring(routine, entry, inputs, outputs)}\n"""']
    # A mask has no place on the result of a whole ray, so there it is refused.
    pointwise = any(it.shape[-1:] == ("count",) for it in arguments if it.intent != "in")
    points = [
        outer_name(entry, it.name)
        for it in inputs
        if it.shape[-1:] == ("count",) and pointwise and entry.form != "whole"
    ]
    values = [_checked(entry, it) for it in inputs]
    for name in points:
        values = [value.replace(f", {name},", f", points.filled({name}),") for value in values]
    call = "\n".join([f"core.{entry.name}(", *(f"    {value}," for value in values), ")"])
    if points:
        lines += [f"points = Points({', '.join(f'{name}={name}' for name in points)})", f"results = {call}"]
    lines.append(f"return {'points.masked(results)' if points else call}")
    signature = signature if len(signature) < 60 else f"\n    {signature}\n"
    return (
        f"def {entry.name}({signature}) -> tuple[{results}, int]:\n" + textwrap.indent("\n".join(lines), "    ") + "\n"
    )


def legacy_module(routines: list[Routine]) -> str:
    """Return pycyclo/legacy.py."""
    entries = list(marked(routines, "fortran"))
    names = "".join(f'    "{name}",\n' for name in sorted(entry.name for _, entry in entries))
    return "\n\n".join([f"{_LEGACY}\n__all__ = [\n{names}]\n", *(_legacy_function(*pair) for pair in entries)])


def numbers_module(enumerations: list[Enumeration]) -> str:
    """Return pycyclo/_numbers.py, which holds the Fortran's named constants."""
    lines = [f"{name.upper().removeprefix('CYCLO_')} = {value}" for it in enumerations for name, value, _ in it.members]
    return "\n".join([f'"""{NOTICE}"""\n', *lines, ""])
