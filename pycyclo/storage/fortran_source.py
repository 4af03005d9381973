"""Fortran source made from the tables."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .table_file import read_table

_LARGEST_CONSTANT = 700  # numbers in a named constant, whose statement may have 255 lines
_STATEMENT = 600  # numbers in one DATA statement


def _continued(values: list[Any]) -> str:
    text = ", ".join(str(value) if isinstance(value, int) else f"{value!r}_dp" for value in values)
    return " &\n".join(textwrap.wrap(text, 110, break_on_hyphens=False))


def _declaration(name: str, block: list[Any]) -> Iterator[str]:
    nested = isinstance(block[0], list)
    values = [value for row in block for value in row] if nested else block
    shape = f"{len(block[0])}, {len(block)}" if nested else f"{len(block)}"
    kind = "integer(int32)" if isinstance(values[0], int) else "real(dp)"
    if len(values) <= _LARGEST_CONSTANT:
        yield f"{kind}, parameter :: {name}({shape}) = reshape([ &\n{_continued(values)}], [{shape}])"
        return
    yield f"{kind}, protected, save :: {name}({shape})"
    for row, numbers in enumerate(block if nested else [block], start=1):
        for start in range(0, len(numbers), _STATEMENT):
            part = numbers[start : start + _STATEMENT]
            section = f"{start + 1}:{start + len(part)}" + (f", {row}" if nested else "")
            yield f"data {name}({section}) / &\n{_continued(part)} /"


def table_module(path: Path) -> str:
    """Return the module `cyclo_<file name>_data`, which holds each block of a table as an array."""
    table, module = read_table(path), f"cyclo_{path.stem}_data"
    lines = [f"! {line}".rstrip() for line in table.about.splitlines()]
    lines += [f"module {module}", "use, intrinsic :: iso_fortran_env, only: dp => real64, int32"]
    lines += ["implicit none", "public", "private :: dp, int32"]
    for name, block in table.blocks.items():
        lines.extend(_declaration(name, block))
    return "\n".join([*lines, f"end module {module}", ""])
