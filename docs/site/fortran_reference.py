"""Write the reference pages of the Fortran and C interfaces from their own source. `make reference` runs this."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pycyclo.bindings import declarations, glossary
from pycyclo.bindings.forms import outer_arguments, outer_name
from pycyclo.bindings.fortran import marked
from pycyclo.bindings.library import PARTS, Library

FORTRAN = Path(__file__).parents[2] / "fortran"
_PROCEDURE = r"((?:^ *!>.*\n)*)( *(?:pure|elemental) .*\b(?:subroutine|function) {}\((?s:.*?))\n\n"
_TYPE = r"(?s) *type :: cyclo_options\n.*?end type cyclo_options"
_NOTICE = "<!-- Written by `make reference` from the Fortran source. Edit that, and not this page. -->"
_PAPER = '"The paper" is [Marcowith & Malzac (2003)](https://arxiv.org/abs/astro-ph/0309107).'
_HEADS = {
    "fortran77.md": f"""# Fortran 77

This page lists every external subroutine, by [the part of the export](../fortran.md#one-file) that holds it.
Start with [the guide](../guides/fortran.md). {_PAPER}

The routines are not all alike. These differences stay, so that existing programs keep working:

- **ANGLE has two places.** It follows the density in `CYCLO_THERMAL_ANGLE` and `CYCLO_POPULATION_ANGLE`. In the
  routines for cells, rays and a plasma, it comes before KIND.
- **ORDER has two meanings.** For a kernel, it is the order of the slope. In `CYCLO_RAY_SAMPLES`, it is 0 for an
  ordered field and 1 for a tangled one.
- **The harmonic 0** is the sum of all harmonics, but only of the first ten in the paper's fits and table.
- **The field and the population** are single values in `CYCLO_POPULATION`, but arrays in the routines for cells.
- **ALPHA** is the width of a frequency window in the `_WINDOW` routines, and not an absorption.""",
    "modern.md": f"""# Modern Fortran

This page lists every procedure of `use cyclo`. In your program, the kind `dp` is called `cyclo_real`.
[Fortran and C](../fortran.md#modern-fortran) gives the conventions. {_PAPER}""",
    "c.md": f"""# C

Everything here is in `cyclo.h`. [The guide](../guides/fortran.md#c-and-c) shows how to link it. {_PAPER}

The functions follow [the Fortran 77 routines](fortran77.md), and share their differences in the order of arguments.
One thing is new: C counts the frequency **bins** of a kernel, where Fortran counts their edges.""",
}


def _block(language: str, code: str) -> str:
    return f"```{language}\n{textwrap.dedent(code)}\n```"


def _old(library: Library) -> Iterator[str]:
    for part, modules in PARTS.items():
        yield f"## Part `{part}`"
        for routine, entry in marked([it for it in library.routines if it.module in modules], "fortran"):
            arguments = [*outer_arguments(routine, entry), declarations.STATUS]
            names = [outer_name(entry, it.name).upper() for it in arguments]
            rows = ["| argument | type | intent | meaning |", "| --- | --- | --- | --- |"]
            for name, it in zip(names, arguments, strict=True):
                kind = "INTEGER" if it.type == "integer" else "REAL" if entry.form == "real" else "DOUBLE PRECISION"
                shape = ", ".join(outer_name(entry, extent).upper() for extent in it.shape)
                rows.append(
                    f"| `{name}{f'({shape})' * bool(shape)}` | {kind} | {it.intent} | {glossary.meaning(entry, it)} |"
                )
            call = textwrap.fill(f"CALL {entry.name.upper()}({', '.join(names)})", 80, subsequent_indent="     ")
            yield f"### {entry.name.upper()}"
            yield from (_block("fortran", call), declarations.summary(routine, entry), "\n".join(rows))


def _public_names(library: Library) -> Iterator[tuple[str, str, str]]:
    """Yield what `use cyclo` offers: each name, its name in its own module, and the text of that module."""
    facade = re.sub(r"&\n *", "", library.modules["cyclo"])
    for module, only in re.findall(r"^ *use (\w+), only: (.*)", facade, re.MULTILINE):
        for item in only.split(", "):
            name, _, own = item.partition(" => ")
            yield name, own or name, library.modules[module]


def _modern(library: Library) -> Iterator[str]:
    yield from ("## Options", _block("fortran", re.findall(_TYPE, library.modules["cyclo_arguments"])[0]))
    yield "## Procedures"
    for name, own, text in sorted(_public_names(library)):
        generic = re.findall(rf"interface {own}\n *module procedure (.*)", text)
        specifics = generic[0].split(", ") if generic else [own]
        found = {it: match for it in specifics if (match := re.search(_PROCEDURE.format(it), text, re.MULTILINE))}
        if not found:  # a constant or a type
            continue
        summary = " ".join(re.findall(r"!> ([^@].*)", "".join(match[1] for match in found.values())))
        if not summary:
            raise ValueError(f"the public procedure {name} has no comment")
        yield from (f"### {name}", summary)
        for specific, match in found.items():
            heading, *lines = re.sub(r"&\n *", "", match[2]).replace(f" {specific}(", f" {name}(").splitlines()
            heading = textwrap.fill(heading, 90, subsequent_indent=" " * 9).replace("\n", " &\n")
            yield _block("fortran", "\n".join([heading, *(line for line in lines if "intent(" in line)]))


def _c(library: Library) -> Iterator[str]:
    """Yield the header, with a heading over each function."""
    blocks = library.header().split("\n\n")
    named = [(found[1], it) for it in blocks if (found := re.search(r"^int (\w+)\(", it, re.MULTILINE))]
    yield from ("## Conventions and constants", _block("c", "\n\n".join(blocks[: blocks.index(named[0][1])])))
    yield "## Functions"
    for name, block in named:
        comment, prototype = block.split("*/\n")
        prototype = textwrap.fill(" ".join(prototype.split()), 95, subsequent_indent="    ")
        yield from (f"### {name}", re.sub(r"^/\*|\n \*", "", comment).strip(), _block("c", prototype))


def pages() -> dict[str, str]:
    """Return the text of each page in docs/reference."""
    library = Library(FORTRAN)
    writers = {"fortran77.md": _old, "modern.md": _modern, "c.md": _c}
    return {name: "\n\n".join([_NOTICE, _HEADS[name], *write(library)]) + "\n" for name, write in writers.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        (FORTRAN.parent / "docs/reference" / file).write_text(text, encoding="utf-8")
