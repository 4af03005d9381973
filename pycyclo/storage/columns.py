"""Columns of numbers, as Fortran programs, spreadsheets and people write them. No row is ever taken for a title."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from . import text
from .astropy_tables import read_table
from .headers import headings_of
from .prose import is_unit
from .table import Columns
from .text import SPACE, ColumnsError

__all__ = ["Columns", "ColumnsError", "read_columns"]

_SIGNATURES = {b"SIMPLE  =": "fits", b"\x89HDF": "hdf5"}
_MISSING = re.compile(r"n/?a|null|none|missing|#.*", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_RULE = re.compile(r"[-=_+|,;\s]*")
_SNAPSHOT = re.compile(r"\W*(?:[^\W\d][\w ]*[=:]|(?:t|time|step|snapshot|iteration)\b)\s*[-+]?\.?\d.*", re.IGNORECASE)
#: Other comments, such as # break = 100, may stand amid one snapshot.
_TIME_COMMENT = re.compile(r"\W+(?:t|(?i:time|step|snapshot|iteration))\s*[=:\s]\s*[-+]?\.?\d.*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|all)\W*|Σ", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]
    values: list[float | None]

    @property
    def numeric(self) -> tuple[int, ...]:
        """The places of its numbers."""
        return tuple(place for place, value in enumerate(self.values) if value is not None)


def _line(number: int, line: str, separator: str) -> _Line:
    """Split a line by the file's separator, or by another if that leaves numbers alone."""
    if separator != SPACE and re.fullmatch(rf"#{{3,}}{separator}(?=.*\d)[-+.,;\t\deE# ]*", line):
        # A spreadsheet shows #### for a number that is wider than its column.
        cells = [cell.strip() for cell in text.raw_cells(line, separator)]
        return _Line(number, line, cells, [text.number(cell, separator != ",") for cell in cells])
    own = _Line(number, line, *text.values(line, separator))
    if len(own.numeric) < 2:
        for other in (_Line(number, line, *text.values(line, mark)) for mark in (";", ",", SPACE)):
            if len(other.numeric) == len(other.cells) > 1 and not (separator != "," and re.search(r"\d,\d", line)):
                return other
    return own


def _is_row(line: _Line, numeric: tuple[int, ...], separator: str) -> bool:
    """Tell a row, however damaged, from a title, given the places at which most rows have numbers."""
    cells, own = line.cells, line.numeric
    if own and set(numeric) <= set(own):
        return True
    if len(cells) < 2:
        return bool(cells and re.fullmatch(r"[-+.\d]+[eEdD][-+.\deEdD]+", cells[0]) and not own)  # numbers run together
    if separator != SPACE and set(own) & set(numeric):
        return True
    damaged = [cell for cell in cells if "**" in cell[:2] or re.match(r"[+-]?\.?\d[-+.,\d\seEdD*]*$", cell)]
    words = [cell for cell in cells if cell not in damaged and not text.is_numeral(cell)]
    return bool(damaged) and (not any(words) or (len(words) == 1 and (words[0] != cells[0] or len(damaged) > 1)))


def _is_lone_number(line: _Line) -> bool:
    return line.numeric == (0,) and not any(line.cells[1:])


def _check_titles(path: Path, titles: list[_Line], width: int, wordy_rows: bool) -> None:
    """Refuse a last title that may be the first row: with a word in place of a number, or with more words."""
    if not (titles := [it for it in titles if it.cells]) or _SNAPSHOT.fullmatch(titles[-1].text):
        return
    *above, last = titles
    words = [cell for cell, value in zip(last.cells, last.values, strict=True) if value is None]
    if not words or not last.numeric:
        return
    # "Harmonic 3" may stand over two columns, but not under their header.
    in_place = len(last.cells) == width and (_MISSING.fullmatch(words[0]) or (above and len(above[-1].cells) == width))
    if in_place or (wordy_rows and len(last.numeric) > 1):
        raise ColumnsError(
            f"{path}, line {last.number}: column {last.cells.index(words[0]) + 1} {text.fault(words[0])}; "
            "if this is a title, start it with #"
        )


def _check_first_row(path: Path, titles: list[_Line], rows: list[_Line], width: int, separator: str) -> None:
    """Refuse a short first row, which would pass for a title, and a line of counts or indices that passes for a row."""
    named = False
    for line in titles:
        # Fortran programs often write the number of rows above them.
        if named and _is_lone_number(line) and not line.values[0] == len(rows) > 2:
            raise ColumnsError(
                f"{path}, line {line.number}: 1 column, where line {rows[0].number} has {width}; "
                "if this is a title, start it with #"
            )
        named |= not line.numeric and any(len(it.labels) == width for it in headings_of([line.text], width))
    first, *others = rows
    if width < 2 or not all(map(str.isdecimal, first.cells)) or all("".join(it.cells).isdecimal() for it in others):
        return
    indices = separator != SPACE and not titles and first.values == list(range(width))
    if indices or (len(others) > 2 and first.values in ([len(others), width], [width, len(others)])):
        raise ColumnsError(
            f"{path}, line {first.number}: this may {'number the' if indices else 'count the rows and'} columns; "
            "if so, start it with #, and if it is a row, write a number of it with an exponent"
        )


def _check_marks(path: Path, rows: list[_Line], separator: str) -> None:
    marked = {
        mark: [(row.number, row.cells[place]) for row in rows for place in row.numeric if mark in row.cells[place]]
        for mark in ".,"
    }
    if marked["."] and marked[","]:
        line, cell = max(marked["."][0], marked[","][0])
        raise ColumnsError(
            f"{path}, line {line}: {cell!r} is ambiguous, as the file has both decimal points and commas"
        )
    # Between semicolons, 1.234 may be a thousand; elsewhere, 1,234 may.
    suspects = marked["."] if separator == ";" else marked[","]
    if suspects and all(_GROUPED.fullmatch(cell) for _, cell in suspects):
        line, cell = suspects[0]
        raise ColumnsError(f"{path}, line {line}: {cell!r} is ambiguous: a decimal, or thousands? Use an exponent")


def _width(path: Path, rows: list[_Line], separator: str) -> int:
    """Return the number of columns. Rows may differ in length only by the text that follows their numbers."""
    whole = [row for row in rows if len(row.numeric) > 1] or rows
    numbers_end = [max(row.numeric, default=0) + 1 for row in whole]
    width = max(max((k + 1 for k, cell in enumerate(row.cells) if cell), default=1) for row in whole)
    if len({len(row.cells) for row in whole}) == 1:
        return width
    # A cell too few or too many shifts the numbers that follow it.
    for row, end in zip(whole, numbers_end, strict=True):
        if end != numbers_end[0] and (
            separator == SPACE or min(len(it.cells) for it in (row, whole[0])) < max(end, numbers_end[0])
        ):
            expected = f"line {whole[0].number} has {len(whole[0].cells)}"
            raise ColumnsError(f"{path}, line {row.number}: {len(row.cells)} columns, where {expected}")
    return min(width, max(numbers_end) + 1) if separator == SPACE else width


def _units_beside(rows: list[_Line]) -> list[str]:
    """Return the units in the columns that hold nothing else. A column of T alone may be Fortran's .true."""
    places = [k for k in range(min(len(row.cells) for row in rows)) if is_unit(rows[0].cells[k])]
    columns = [sorted({row.cells[k] for row in rows}) for k in places]
    units = [unit for column in columns if all(map(is_unit, column)) for unit in column]
    return [] if set(units) == {"T"} else units


def _text_columns(path: Path, content: str, snapshots: bool) -> Columns:
    numbered = list(text.records(content))
    separator = text.separator_of([line for _, line in numbered])
    lines = [_line(number, line, separator) for number, line in numbered]
    patterns = Counter(line.numeric for line in reversed(lines) if len(line.numeric) > 1)
    numeric = max(patterns, key=patterns.__getitem__, default=(0, 1))
    first = next((k for k, line in enumerate(lines) if _is_row(line, numeric, separator)), None)
    if first is None:
        numeric, first = (0,), next((k for k, line in enumerate(lines) if _is_lone_number(line)), None)
    if first is None:
        raise ColumnsError(f"{path}: there is no row of numbers")
    repeated = {tuple(line.text.lstrip("#!%/").split()) for line in lines[:first]}
    rows: list[_Line] = []
    starts = []
    for line in lines[first:]:
        if len(line.numeric) == len(line.cells) > 0 or _is_row(line, numeric, separator):
            rows.append(line)
        elif snapshots and (_SNAPSHOT if line.cells else _TIME_COMMENT).fullmatch(line.text):
            starts.append(len(rows))
        elif any(line.cells) and not _RULE.fullmatch(line.text) and tuple(line.text.split()) not in repeated:
            rows.append(line)  # Its text is a fault of each column that is used.
    width = _width(path, rows, separator)
    above = [line.text for line in lines[:first]]
    if separator != SPACE:  # A last column may have a name, and nothing in it.
        named = [len(line.cells) for line in lines[:first] if all(line.cells)]
        width = max([width, *(size for size in named[-2:] if size == len(rows[0].cells))])
    _check_titles(path, lines[:first], width, len(numeric) < width)
    _check_first_row(path, lines[:first], rows, width, separator)
    _check_marks(path, rows, separator)
    table = []
    faults: dict[int, str] = {}
    graver: dict[int, str] = {}
    for row in rows:
        values = [math.nan if value is None else value for value in row.values[:width]]
        table.append(values + [math.nan] * (width - len(values)))
        for place, value in enumerate(table[-1]):
            if not math.isfinite(value) and place not in graver:
                fault = (
                    f"{path}, line {row.number}: column {place + 1} {text.fault(''.join(row.cells[place : place + 1]))}"
                )
                faults.setdefault(place, fault)
                if value != -math.inf:
                    graver[place] = fault
    summary = len(rows) > 1 and any(map(_SUMMARY.fullmatch, set(rows[-1].cells) - set(rows[-2].cells)))
    notes = list(dict.fromkeys(line.text for line in lines[first:] if not line.cells and line.text not in above))
    notes += [f"# in {unit}" for unit in _units_beside(rows)]
    numbers, headings = [row.number for row in rows], headings_of(above, width)
    return Columns(path, headings, table, numbers, faults, graver, starts, summary, footnotes=headings_of(notes, width))


def read_columns(path: Path, snapshots: bool = False) -> Columns:
    """Read a file, or raise `ColumnsError` with the line and the cause. Text in a column is a fault once that is used.

    With `snapshots`, a line such as t=30.0 may stand between rows.
    """
    data = text.contents(path)
    for signature, form in _SIGNATURES.items():
        if data.startswith(signature):
            return read_table(path, str(path.resolve()), form)
    content = text.decoded(path, data)
    if content.lstrip().startswith("# %ECSV") and re.search(r"(?m)^#.*\bunit: ", content):
        return read_table(path, content.strip().splitlines(), "ascii.ecsv")
    return _text_columns(path, content, snapshots)
