"""The text format of everything in tables/. docs/maintainers/tables.md describes it."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .atomic import write_whole

FORMAT_VERSION = 1
_KINDS = {"integer": int, "real": float}


class TableError(ValueError):
    """A table file is missing, damaged, or in a format that this release does not know."""


@dataclass(frozen=True)
class Table:
    """Named blocks of numbers, each a list or a list of equal rows, and the text that explains them."""

    about: str
    blocks: dict[str, list[Any]]


def _checksum(lines: list[str]) -> str:
    # Words, not bytes: a change of line endings or spacing is no damage.
    return hashlib.sha256(" ".join(" ".join(lines).split()).encode()).hexdigest()


def _block_lines(name: str, block: list[Any]) -> Iterator[str]:
    nested = isinstance(block[0], list)
    rows = block if nested else [[value] for value in block]
    kind = "integer" if isinstance(rows[0][0], int) else "real"
    yield f"block {name} {kind} {len(rows)}" + (f" {len(rows[0])}" if nested else "")
    yield from (" ".join(map(repr, row)) for row in rows)


def write_table(path: Path, table: Table) -> None:
    """Write `table` to `path`, completely or not at all."""
    comments = [f"# {line}".rstrip() for line in [*table.about.splitlines(), "Made by `pycyclo tables`."]]
    body = [f"format {FORMAT_VERSION}"]
    for name, block in table.blocks.items():
        body.extend(_block_lines(name, block))
    write_whole(path, "\n".join([*comments, *body, f"sha256 {_checksum(body)}", ""]))


def _read_blocks(lines: Iterator[str]) -> dict[str, list[Any]]:
    blocks: dict[str, list[Any]] = {}
    for heading in lines:
        _, name, kind, count, *columns = heading.split()
        rows = [list(map(_KINDS[kind], next(lines).split())) for _ in range(int(count))]
        width = int(columns[0]) if columns else 1
        if not rows or any(len(row) != width or not math.isfinite(sum(row)) for row in rows):
            raise ValueError(f"block {name} does not hold {count} rows of {width} finite numbers")
        blocks[name] = rows if columns else [row[0] for row in rows]
    return blocks


def read_table(path: Path) -> Table:
    """Read a table, or raise `TableError` with the reason why it cannot be trusted."""
    remedy = "Restore the file, or rebuild it with `pycyclo tables`."
    try:
        data = path.read_bytes()
    except OSError as error:
        raise TableError(f"cannot read the table {path}: {error.strerror}. {remedy}") from None
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    body = [line for line in lines if not line.startswith("#")]
    first = body[0].split() if body else []
    if len(first) != 2 or first[0] != "format":
        raise TableError(f"{path} is not a pycyclo table: it does not start with a format line. {remedy}")
    if first[1] != str(FORMAT_VERSION):
        raise TableError(f"{path} has format {first[1]}, and this release reads format {FORMAT_VERSION}.")
    try:
        if not body[-1].startswith("sha256"):
            raise ValueError("it does not end with its checksum, so it was cut short or added to")
        if body[-1].split()[1:] != [_checksum(body[:-1])]:
            raise ValueError("its numbers do not match its checksum")
        blocks = _read_blocks(iter(body[1:-1]))
    except (ValueError, KeyError, StopIteration) as error:
        raise TableError(f"the table {path} is damaged: {str(error) or 'rows are missing'}. {remedy}") from None
    return Table("\n".join(line[2:] for line in lines if line.startswith("#")), blocks)
