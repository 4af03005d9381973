"""The Fortran of the entry points: for Fortran 77, for C and for f2py."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from .forms import EDGE_COUNTS, OPTIONS, is_array, outer_arguments, outer_name
from .signatures import Argument, Entry, Routine

NOTICE = "Derived from the signatures in pycyclo's Fortran. Edit those, and not this."
#: Where the names that an entry point may need come from.
_HOMES = {
    "cyclo_arguments": ("cyclo_options", "momentum_of"),
    "cyclo_constants": ("dp",),
    "cyclo_points": ("at", "block_of_points", "first_block", "next_block", "report"),
    "cyclo_single": ("absorption_unit", "emission_unit", "in_units", "weak_field", "weak_nu_b"),
    "cyclo_status": ("cyclo_invalid_input", "cyclo_out_of_memory"),
}


def _wrapped(line: str, indent: int) -> str:
    margin = " " * indent
    if line.startswith("!>"):
        return textwrap.fill(line[3:], 120, initial_indent=f"{margin}!> ", subsequent_indent=f"{margin}!> ")
    return " &\n".join(textwrap.wrap(margin + line, 120, subsequent_indent=margin + " " * 5, break_on_hyphens=False))


def _merged(declarations: list[str]) -> Iterator[str]:
    for attributes, lines in groupby(declarations, lambda line: line.partition(" :: ")[0]):
        yield f"{attributes} :: {', '.join(line.partition(' :: ')[2] for line in lines)}"


def _procedure(routine: Routine, heading: str, ending: str, declared: list[str], body: list[str], indent: int) -> str:
    words = set(re.findall(r"\w+", " ".join(declared + body)))
    homes = {module: [name for name in names if name in words] for module, names in _HOMES.items()}
    uses = [f"use {module}, only: {', '.join(names)}" for module, names in homes.items() if names]
    # An entry point for Python may have the name of its routine.
    uses.append(f"use {routine.module}, only: {'routine => ' * ('routine' in words)}{routine.name}")
    inner = [*uses, *(["implicit none", "!f2py threadsafe"] if indent == 0 else []), *_merged(declared), "", *body]
    summary = [_wrapped(f"!> {routine.summary}", indent)] if routine.summary else []
    return "\n".join(
        [*summary, _wrapped(heading, indent), *(_wrapped(it, indent + 3) for it in inner), " " * indent + ending, ""]
    )


def _extents(shape: Iterable[str]) -> str:
    return f"({text})" if (text := ", ".join(shape)) else ""


def _module(name: str, uses: list[str], public: list[str], procedures: list[str]) -> str:
    head = [*uses, "implicit none", "private", *(f"public :: {it}" for it in public)]
    return "\n".join(
        [f"module {name}", *(f"   {line}" for line in head), "", "contains", "", *procedures, f"end module {name}\n"]
    )


def _loop(routine: Routine) -> str:
    """Return an elemental routine as one for many points."""
    loop = routine.over_points()
    types = {"real": "real(dp)", "integer": "integer", "type": "type(cyclo_options)"}
    declared, before = ["type(block_of_points) :: points", "integer :: found(1), i"], []
    actual: list[str] = []
    for it in reversed(loop.arguments):
        declared.insert(
            0, f"{types[it.type]}, intent({it.intent}){', optional' * it.optional} :: {it.name}{'(:)' * it.assumed}"
        )
        value = f"at({it.name}, i)" if it.type == "real" else f"{it.name}(min(i, size({it.name})))"
        value = value if it.intent == "in" else f"{it.name}(i)"
        if it.optional and it.assumed:
            declared.append(f"{types[it.type]}, allocatable :: one_{it.name}")
            before.append(f"   if (present({it.name})) one_{it.name} = {value}")
            value = f"one_{it.name}"
        actual.insert(0, {"status": "found(1)", "options": "options"}.get(it.name, value))
    if "found(1)" not in actual:
        declared.append("integer :: status(1)")
    sizes = ", ".join(f"size({it.name})" for it in loop.arguments if it.intent == "in" and not it.optional)
    first = next(it.name for it in loop.arguments if it.intent == "out")
    body = [
        f"call first_block(size({first}), 1, [{sizes}], status, points)",
        "found = 0",
        "do while (points%count > 0)",
    ]
    body += ["   i = points%first", *before, f"   call {routine.name}({', '.join(actual)})"]
    body += ["   call report(found, points, status)", "   call next_block(points)", "end do"]
    heading = f"pure subroutine {loop.name}{_extents(it.name for it in loop.arguments)}"
    return _procedure(replace(routine, summary=""), heading, f"end subroutine {loop.name}", declared, body, 3)


def _is_long(entry: Entry, argument: Argument) -> bool:
    """Return whether an input may be of any size. An expression for it could then overflow the stack."""
    shape = argument.shape[:-1] if argument.per_point and not is_array(entry, argument) else argument.shape
    return argument.type == "real" and not all(extent.isdecimal() for extent in shape)


def _allocation(name: str, shape: list[str]) -> list[str]:
    return [
        f"allocate ({name}{_extents(shape)}, stat=found(1))",
        "ierr = cyclo_out_of_memory",
        "if (found(1) /= 0) return",
    ]


def _input(entry: Entry, argument: Argument) -> str:
    """Return the expression that an entry point passes for an input."""
    name = outer_name(entry, argument.name)
    if _is_long(entry, argument):
        return name if entry.language == "c" else f"own_{argument.name}"
    value = f"int({name})" if argument.type == "integer" else name if entry.language == "c" else f"real({name}, dp)"
    if name != argument.name and argument.name in EDGE_COUNTS:
        value += " + 1"
    if name == "beta" and argument.name == "momentum":
        value = f"momentum_of({value})"
    if entry.form == "real":
        value = {"nu": f"{value}*weak_nu_b", "field": "weak_field", "density": "1.0_dp"}.get(argument.name, value)
    if not argument.per_point or is_array(entry, argument):
        return value
    leading = [f"int({outer_name(entry, it)})" if it.isalpha() else it for it in argument.shape[:-1]]
    return f"reshape({value}, [max({', '.join(leading)}, 0), 1])" if leading else f"[{value}]"


def _call(routine: Routine, entry: Entry, outputs: dict[str, str]) -> list[str]:
    """Return the statements that call a routine, given what it is to fill."""
    actual = [
        f"{it.name}={outputs[it.name] if it.intent != 'in' else _input(entry, it)}"
        for it in routine.arguments
        if it.intent != "in" or not it.optional or it.name in entry.words
    ]
    if options := [f"{word}={_input(entry, OPTIONS[word])}" for word in entry.words if word in OPTIONS]:
        actual.append(f"options=cyclo_options({', '.join(options)})")
    checks = [f"if ({outer_name(entry, 'count')} < 0) found = cyclo_invalid_input"] * (
        entry.form in ("spectrum", "cells")
    )
    return [f"call {routine.name}({', '.join(actual)})", *checks]


def _status(routine: Routine) -> str:
    return "found" if any(it.name == "status" and it.shape for it in routine.arguments) else "found(1)"


def _old_signature(routine: Routine, entry: Entry) -> tuple[str, list[str]]:
    """Return the first line of a Fortran 77 entry point, and the declarations of its arguments."""
    arguments, declared = outer_arguments(routine, entry), []
    for it in sorted(arguments, key=lambda it: it.type != "integer"):
        kind = "integer" if it.type == "integer" else "real" if entry.form == "real" else "double precision"
        shape = _extents(outer_name(entry, extent) for extent in it.shape)
        declared.append(f"{kind}, intent({it.intent}) :: {outer_name(entry, it.name)}{shape}")
    names = _extents([*(outer_name(entry, it.name) for it in arguments), "ierr"])
    return f"pure subroutine {entry.name}{names}", [*declared, "integer, intent(out) :: ierr"]


def _old_entry(routine: Routine, entry: Entry) -> str:
    """Return a Fortran 77 entry point. It converts from and to the caller's own types, whatever flags made them."""
    arguments = outer_arguments(routine, entry)
    inner = {it.name: it for it in routine.arguments}
    locals_, before, after, outputs = [], [], [], {"status": _status(routine)}
    for it in sorted(arguments, key=lambda it: it.type != "integer"):
        name, shape = outer_name(entry, it.name), [outer_name(entry, extent) for extent in it.shape]
        one = it.name in inner and len(inner[it.name].shape) != len(it.shape)
        if it.intent == "in":
            if it.name in inner and _is_long(entry, inner[it.name]):
                locals_.append(f"real(dp), allocatable :: own_{it.name}{_extents(':' * (len(shape) + one))}")
                before += _allocation(f"own_{it.name}", shape + ["1"] * one)
                before.append(f"own_{it.name}{_extents([*':' * len(shape), *'1' * one])} = real({name}, dp)")
            continue
        if it.type == "integer":  # The library is compiled with the caller's default integers.
            outputs[it.name] = name
            continue
        outputs[it.name] = value = f"own_{it.name}"
        if all(extent.isdecimal() for extent in shape):
            locals_.append(f"real(dp) :: {value}{_extents(shape + ['1'] * one)}")
        else:
            locals_.append(f"real(dp), allocatable :: {value}{_extents(':' * len(shape))}")
            before += _allocation(value, shape)
        value += _extents([*":" * len(shape), "1"]) * one
        before += [f"{value} = real({name}, dp)"] * (it.intent == "inout")
        if entry.form == "real":
            value = f"in_units({value}, {'emission' if it.name in ('power', 'emissivity') else 'absorption'}_unit)"
        after.append(f"{name} = {'real' if entry.form == 'real' else 'dble'}({value})")
    heading, declared = _old_signature(routine, entry)
    declared += [*locals_, "integer :: found(1)"]
    body = [*before, *_call(routine, entry, outputs), *after, "ierr = found(1)"]
    return _procedure(routine, heading, f"end subroutine {entry.name}", declared, body, 0)


def _c_entry(routine: Routine, entry: Entry) -> str:
    arguments = outer_arguments(routine, entry)
    inner = {it.name: it for it in routine.arguments}
    declared = []
    for it in sorted(arguments, key=lambda it: it.type != "integer"):
        is_passed_on = it.intent != "in" or (it.name in inner and _is_long(entry, inner[it.name]))
        shape = (*it.shape, *"1" * (len(inner[it.name].shape) - len(it.shape))) if is_passed_on else it.shape
        passing = ", value" * (it.intent == "in" and not shape)
        kind = "integer(c_int)" if it.type == "integer" else "real(c_double)"
        declared.append(f"{kind}{passing}, intent({it.intent}) :: {outer_name(entry, it.name)}{_extents(shape)}")
    names = _extents(outer_name(entry, it.name) for it in arguments)
    heading = f"integer(c_int) function {entry.name}{names} result(status) bind(c)"
    outputs = {it.name: it.name for it in arguments} | {"status": _status(routine)}
    declared.append("integer :: found(1)")
    before: list[str] = []
    after = ["status = int(found(1), c_int)"]
    for it in arguments:
        if it.type == "integer" and it.intent == "out":  # A flag may make the library's integers longer than C's.
            outputs[it.name] = f"own_{it.name}"
            extents = [outer_name(entry, extent) for extent in it.shape]
            declared.append(f"integer{', allocatable' * bool(extents)} :: own_{it.name}{_extents(':' * len(extents))}")
            before += [f"allocate (own_{it.name}{_extents(extents)})"] * bool(extents)
            after.append(f"{it.name} = int(own_{it.name}, c_int)")
    body = [*before, *_call(routine, entry, outputs), *after]
    return _procedure(routine, heading, f"end function {entry.name}", declared, body, 3)


def _python_entry(routine: Routine, entry: Entry) -> str:
    """Return what f2py wraps. Python brings the arrays to fill, and passes an empty array for one that is absent."""
    names, declared, locals_, before, actual = [], [], [], [], []
    lengths: list[str] = []
    for it in routine.arguments:
        if it.name == "options":
            names += ["harmonic", "last_harmonic", "rtol", "smooth", "barred"]
            declared += [
                "integer, intent(in) :: harmonic, last_harmonic, smooth, barred",
                "double precision, intent(in) :: rtol",
            ]
            actual.append("cyclo_options(harmonic, last_harmonic, rtol, smooth /= 0, barred)")
            continue
        names.append(it.name)
        actual.append(f"given_{it.name}" if it.optional else it.name)
        shape = [f"{it.name}_{axis}" for axis in range(1, len(it.shape) + 1)] if it.assumed else it.shape
        lengths += shape if it.assumed else []
        kind = "integer" if it.type == "integer" else "double precision"
        intent = "inout" if it.intent == "out" and shape else it.intent
        declared.append(f"{kind}, intent({intent}){', target' * it.optional} :: {it.name}{_extents(shape)}")
        if it.optional:
            locals_.append(f"{kind}, pointer, contiguous :: given_{it.name}{_extents(':' * len(shape))}")
            before += [f"nullify (given_{it.name})", f"if (size({it.name}) > 0) given_{it.name} => {it.name}"]
    declared = [f"integer, intent(in) :: {', '.join(lengths)}"] * bool(lengths) + declared + locals_
    body = [*before, f"call routine({', '.join(actual)})"]
    heading = f"subroutine {entry.name}{_extents(names + lengths)}"
    return _procedure(replace(routine, summary=""), heading, f"end subroutine {entry.name}", declared, body, 0)


def marked(routines: list[Routine], language: str) -> Iterator[tuple[Routine, Entry]]:
    """Return each entry point of a language, with the routine for many points that it calls."""
    return ((it.over_points(), entry) for it in routines for entry in it.entries if entry.language == language)


def modules(routines: list[Routine]) -> str:
    """Return the module of loops over elemental routines, and that of the C entry points."""
    elemental, entries = [it for it in routines if it.elemental], list(marked(routines, "c"))
    loops = _module("cyclo_loops", [], [it.over_points().name for it in elemental], list(map(_loop, elemental)))
    uses = ["use, intrinsic :: iso_c_binding, only: c_double, c_int"]
    c = _module("cyclo_c", uses, [entry.name for _, entry in entries], [_c_entry(*pair) for pair in entries])
    return "\n".join([f"! {NOTICE}\n", loops, c])


def old_entries(routines: list[Routine]) -> str:
    """Return the Fortran 77 entry points."""
    return "\n".join([f"! {NOTICE}\n", *(_old_entry(*pair) for pair in marked(routines, "fortran"))])


def old_interfaces(routines: list[Routine]) -> str:
    """Return the module cyclo_f77, with which a compiler can check the calls of the Fortran 77 entry points."""
    lines = [
        "!> Explicit interfaces of the Fortran 77 routines.",
        "module cyclo_f77",
        "   implicit none",
        "   interface",
    ]
    for routine, entry in marked(routines, "fortran"):
        heading, declared = _old_signature(routine, entry)
        lines += [_wrapped(heading, 6), *(_wrapped(it, 9) for it in ["implicit none", *_merged(declared)])]
        lines.append(f"      end subroutine {entry.name}")
    return "\n".join([*lines, "   end interface", "end module cyclo_f77", ""])


def python_entries(routines: list[Routine]) -> str:
    """Return the entry points that the Python package calls."""
    return "\n".join([f"! {NOTICE}\n", *(_python_entry(*pair) for pair in marked(routines, "python"))])
