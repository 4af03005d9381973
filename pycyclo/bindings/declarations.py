"""What declares the entry points to other languages: the C header, and Python's modules."""

import textwrap

from .forms import lengths, outer_arguments, outer_name
from .fortran import NOTICE, marked
from .signatures import Argument, Entry, Enumeration, Routine

_LEGACY = f'''"""The compiled routines under their Fortran 77 names, in lower case. docs/fortran.md describes them.

Each takes the Fortran's input arguments in their order, without the lengths of arrays, and returns its
outputs as a tuple that ends in IERR. As in Fortran, a bad value gives a status and no exception. A wrong
type raises, and so does a unit. Masked points give masked results.
"""

# {NOTICE}

from numpy.typing import ArrayLike

from .engine.containers import Array
from .engine.core import core
from .engine.plain import Points, array, integer, real
'''
_CONVENTIONS = """Units are Gaussian CGS and radians, THETAE is kT/mc^2, and N is a harmonic, or 0 for their sum.
IERR is 0 for success, 1 for invalid input, 2 outside the range, and 3 if the tolerance may be missed."""
_SINGLE = " Here it is in single precision, at S = nu/nu_b, for one electron, in the paper's normalisation."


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


def _legacy_function(routine: Routine, entry: Entry) -> str:
    arguments = outer_arguments(routine, entry)
    inputs = [it for it in arguments if it.intent != "out" and it.name not in lengths(arguments)]
    types = {"real": "float", "integer": "int"}
    signature = ", ".join(
        f"{outer_name(entry, it.name)}: {'ArrayLike' if it.shape else types[it.type]}" for it in inputs
    )
    results = ", ".join("Array" if it.shape else "float" for it in arguments if it.intent != "in")
    summary = textwrap.fill(routine.summary + _SINGLE * (entry.form == "real"), 110)
    lines = [f'"""{summary}\n\n{_CONVENTIONS}\n"""']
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
