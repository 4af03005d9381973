"""Columns of numbers, as Fortran programs, spreadsheets and people write them.

The first and the last lines show the separator, and which columns hold numbers. NumPy then parses every run of
lines that has just that form, and the others are taken one by one.
"""

import math
import re
import sys
from array import array
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import text
from .astropy_tables import binary_form, read_table
from .headers import is_unit
from .table import LOG_OF_ZERO, MISSING, OTHER, Columns
from .text import SPACE, ColumnsError

__all__ = ["Columns", "ColumnsError", "read_columns"]

_MISSING = re.compile(r"|n/?a|nan|null|none|missing|#n/a", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SNAPSHOT = re.compile(r"\W*(?:[^\W\d][\w ]*[=:]|(?:t|time|step|snapshot|iteration)\b)\s*[-+]?\.?\d.*", re.IGNORECASE)
#: Other comments, such as # break = 100, may stand amid one snapshot.
_TIME_COMMENT = re.compile(r"\W+(?:t|(?i:time|step|snapshot|iteration))\s*[=:\s]\s*[-+]?\.?\d.*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|all)\W*|Σ", re.IGNORECASE)
#: For fewer lines than this, a call to NumPy is no quicker.
_SHORTEST_RUN = 4
#: The lines above the rows among which a header and its units stand.
_LAST_TITLES = 4


class _Line(NamedTuple):
    cells: list[str]
    values: list[float | None]
    #: The places of its numbers.
    numeric: tuple[int, ...]


def _split(line: str, separator: str) -> _Line:
    cells, values = text.values(line, separator)
    return _Line(cells, values, tuple(place for place, value in enumerate(values) if value is not None))


def _line(line: str, separator: str) -> _Line:
    """Split a line by the file's separator, or by another if that leaves numbers alone."""
    own = _split(line, separator)
    if own.cells and len(own.numeric) < 2 and not (separator != "," and re.search(r"\d,\d", line)):
        others = (_split(line, mark) for mark in (";", ",", SPACE))
        return next((it for it in others if len(it.numeric) == len(it.cells) > 1), own)
    return own


class _Rows:
    """Gathers the rows of a text, and what stands around them."""

    def __init__(self, path: Path, sample: list[str], snapshots: bool) -> None:
        self.path, self.snapshots, self.separator = path, snapshots, text.separator_of(sample)
        lines = [_line(it, self.separator) for it in sample]
        patterns = Counter(line.numeric for line in reversed(lines) if len(line.numeric) > 1)
        self.numeric = max(patterns, key=patterns.__getitem__, default=(0, 1))
        self.has_usual_form = patterns[self.numeric] > 1
        if not any(map(self._is_row, lines)):
            self.numeric = (0,)
        rows = [it for it in lines if len(it.numeric) > 1 and self._is_row(it)] or list(filter(self._is_row, lines))
        if not rows:
            raise ColumnsError(f"{path}: there is no row of numbers")
        #: The first row that has all its numbers.
        self.model = rows[0]
        self.width = max(max((k + 1 for k, cell in enumerate(row.cells) if cell), default=1) for row in rows)
        if self.separator == SPACE and len({len(row.cells) for row in rows}) > 1:  # A note has any number of words.
            self.width = min(self.width, max(max(row.numeric, default=0) for row in rows) + 2)
        elif any(len(it.cells) == len(self.model.cells) and all(it.cells) for it in lines):
            self.width = max(self.width, len(self.model.cells))  # A last column may have a name, and nothing in it.
        self.values, self.lines = array("d"), array("i")
        self.table = Columns(path, np.empty(0), np.empty(0, np.intc), {})
        #: The lines since the last row, with their numbers; the cells of the first row; and the last row.
        self.pending: dict[str, int] = {}
        self.first_cells: list[str] = []
        self.last_row = ""
        #: How a line starts that NumPy could not take for a row.
        self._aside = re.compile(r"[#!%/]|[^\W\d]" if 0 in self.numeric else "[#!%/]")
        #: For each decimal mark that has occurred, where it first did, if it may still part thousands.
        self.marks: dict[str, str | None] = {}

    def _is_row(self, line: _Line) -> bool:
        """Tell a row, however damaged, from a title."""
        cells, own = line.cells, line.numeric
        if own and set(self.numeric) <= set(own):
            return True
        if len(cells) < 2:  # numbers that ran together
            return bool(cells and re.fullmatch(r"[-+.\d]+[eEdD][-+.\deEdD]+", cells[0]) and not own)
        if self.separator != SPACE and set(own) & set(self.numeric):
            return True
        damaged = [cell for cell in cells if "**" in cell[:2] or re.match(r"[+-]?\.?\d[-+.,\d\seEdD*]*$", cell)]
        words = [cell for cell in cells if cell not in damaged and not text.is_numeral(cell)]
        return bool(damaged) and (not any(words) or (len(words) == 1 and (words[0] != cells[0] or len(damaged) > 1)))

    def take(self, numbers: Sequence[int], lines: list[str]) -> None:
        """Take some lines: by NumPy if it can, and else by halves. Comments and titles among them go one by one."""
        initials = "".join([line.lstrip()[0] for line in lines])
        asides = [it.start() for it in self._aside.finditer(initials)]
        runs = [slice(before + 1, after) for before, after in pairwise([-1, *asides, len(lines)])]
        rows = list(chain.from_iterable(lines[run] for run in runs))
        if len(rows) < _SHORTEST_RUN:
            for number, line in zip(numbers, lines, strict=True):
                self._take_line(number, line)
        elif self.lines and (values := self._parsed(rows)) is not None:
            for skipped, run in enumerate(runs):
                if run.start < run.stop:
                    self.values.frombytes(values[run.start - skipped : run.stop - skipped].tobytes())
                    self.lines.extend(numbers[run])
                    self.table.between |= self.pending
                    self.pending, self.last_row = {}, lines[run.stop - 1]
                if run.stop < len(lines):
                    self._take_line(numbers[run.stop], lines[run.stop])
        else:
            middle = len(lines) // 2
            self.take(numbers[:middle], lines[:middle])
            self.take(numbers[middle:], lines[middle:])

    def _parsed(self, lines: list[str]) -> NDArray[np.float64] | None:
        """Return the values of lines that all have the form of most rows, or else None."""
        whole, count = "\n".join(lines), len(self.model.cells)
        # A decimal mark is met line by line until it is known to be one.
        if any(mark in whole and self.marks.get(mark, "") is not None for mark in {".", ","} - {self.separator}):
            return None
        # A column may hold any text, once it is known to have some. One past the width may hold nothing.
        wordy = [
            k for k in range(count) if k >= self.width or (k not in self.numeric and (k, OTHER) in self.table.faults)
        ]
        if max(self.numeric) >= count or (wordy and any(mark in whole for mark in ("#", "!", "%", "//", "*"))):
            return None
        plain = text.as_c_numbers(whole.replace(",", ".") if "," in self.marks else whole).replace("!", "#")
        delimiter = None if self.separator == SPACE else self.separator
        if delimiter and any(kind == MISSING and place not in wordy for place, kind in self.table.faults):
            plain = text.with_nan(plain, delimiter)
        fields = [(str(k), "U4" if k in wordy else float) for k in range(count)]
        try:
            found = np.loadtxt(plain.split("\n"), fields, "#", delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        if len(found) != len(lines) or any(set(found[str(k)]) - {"", "nan"} for k in range(self.width, count)):
            return None
        values = np.full((len(lines), self.width), np.nan)
        for place in set(range(count)) - set(wordy):  # The first fault of each kind needs its line and its text.
            column = values[:, place] = found[str(place)]
            kinds = {MISSING: np.isnan(column), LOG_OF_ZERO: column == -np.inf, OTHER: column == np.inf}
            if any(bad.any() and (place, kind) not in self.table.faults for kind, bad in kinds.items()):
                return None
        return values

    def _take_line(self, number: int, raw: str) -> None:
        line = _line(raw, self.separator)
        if self._is_row(line) or (self.lines and len(line.numeric) == len(line.cells) > 0):
            self._take_row(number, line)
            self.last_row = raw
        elif self.snapshots and (_SNAPSHOT if line.cells else _TIME_COMMENT).fullmatch(raw) and self.lines:
            self.table.starts.append(len(self.lines))
        elif re.search(r"[\w°]", raw.replace("_", "")):
            self.pending.pop(raw, None)
            self.pending[raw] = number

    def _take_row(self, number: int, row: _Line) -> None:
        where, cells, model = f"{self.path}, line {number}", row.cells, self.model
        # A cell too few or too many shifts the numbers that follow it.
        if len(row.numeric) > 1 and len(cells) != len(model.cells) and row.numeric[-1:] != model.numeric[-1:]:
            last = max(row.numeric + model.numeric)
            if self.separator == SPACE or min(len(cells), len(model.cells)) <= last:
                raise ColumnsError(self._ragged(number, row))
        for place in range(self.width):
            value, cell = (row.values[place], cells[place]) if place < len(cells) else (None, "")
            self.values.append(math.nan if value is None else value)
            if value is None or not math.isfinite(value):
                kind = LOG_OF_ZERO if value == -math.inf else MISSING if _MISSING.fullmatch(cell) else OTHER
                self.table.faults.setdefault((place, kind), f"{where}: column {place + 1} {text.fault(cell)}")
            elif mark := "," if "," in cell else "." if "." in cell else "":
                self._note_mark(mark, cell, where)
        if self.lines:
            self.table.between |= self.pending
        else:
            self.table.above, self.first_cells = self.pending, cells
        self.pending = {}
        self.lines.append(number)

    def _ragged(self, number: int, row: _Line) -> str:
        """Say which line has the wrong number of columns: this row, or the first if most are like this one."""
        if self.lines and self.has_usual_form and row.numeric == self.numeric != self.model.numeric:
            return (
                f"{self.path}, line {self.lines[0]}: {len(self.model.cells)} columns, where the rows below have "
                f"{len(row.cells)}; if it is no row, choose the rows with --lines, --cell-lines or lines="
            )
        return (
            f"{self.path}, line {number}: {len(row.cells)} columns, where the rows above have {len(self.model.cells)}"
        )

    def _note_mark(self, mark: str, cell: str, where: str) -> None:
        if self.marks.keys() - {mark}:
            raise ColumnsError(f"{where}: {cell!r} is ambiguous, as the file has both decimal points and commas")
        # Between semicolons, 1.234 may be a thousand; elsewhere, 1,234 may.
        if _GROUPED.fullmatch(cell) and (mark == ".") == (self.separator == ";"):
            self.marks.setdefault(mark, f"{where}: {cell!r} is ambiguous: a decimal, or thousands? Use an exponent")
        else:
            self.marks[mark] = None

    def check_ends(self) -> None:
        """Note the titles that may be rows, and the first and last rows that may be none."""
        table, titles = self.table, [(it, _line(it, self.separator)) for it in list(self.table.above)[-_LAST_TITLES:]]
        named = False
        for raw, line in titles:
            # Fortran programs often write the number of rows above them.
            count = line.values == [len(table.rows)] and len(table.rows) > 2
            like_a_row = len(line.cells) in (1, self.width) and (named or _MISSING.fullmatch("".join(line.cells[:1])))
            wordy = len(line.numeric) > 1 and len(self.numeric) < self.width
            if line.numeric and not count and (like_a_row or wordy) and not _SNAPSHOT.fullmatch(raw):
                table.problems.append(f"line {table.above[raw]} may be a damaged row, and was left out")
            named |= not line.numeric and len(text.raw_cells(raw.lstrip("#!%/ "), self.separator)) >= self.width
        first, others = table.rows[0].tolist(), len(table.rows) - 1
        indices = self.separator != SPACE and not titles and first == list(range(self.width))
        counts = others > 2 and first in ([others, self.width], [self.width, others])
        if (indices or counts) and self.width > 1 and "".join(self.first_cells).isdecimal():
            table.problems.append(
                f"line {table.lines[0]} may {'number the' if indices else 'count the rows and'} columns"
            )
        if others and any(map(_SUMMARY.fullmatch, {*_line(self.last_row, self.separator).cells} - {*self.first_cells})):
            table.problems.append(f"line {table.lines[-1]} may sum up the others")
        for raw, number in (table.between | self.pending).items():
            cells, closing = _line(raw, self.separator).cells, raw in self.pending and len(raw.split()) == 1
            if any(cells) and not closing and raw.split() not in [it.lstrip("#!%/").split() for it, _ in titles]:
                table.problems.append(f"line {number} is no row of numbers, and was left out")
                break

    def finished(self) -> Columns:
        """Return the table."""
        if not self.lines:
            raise ColumnsError(f"{self.path}: there is no row of numbers")
        for ambiguity in filter(None, self.marks.values()):
            raise ColumnsError(ambiguity)
        self.table.rows = np.frombuffer(self.values).reshape(-1, self.width)
        self.table.lines = np.frombuffer(self.lines, np.intc)
        self.table.below = [*self.pending, *(f"[{cell}]" for cell in self.first_cells if is_unit(cell))]
        return self.table


def read_columns(path: Path, lines: tuple[int, int] | None = None, snapshots: bool = False) -> Columns:
    """Read a file, or raise `ColumnsError` with the line and the cause. Text in a column is a fault once that is used.

    `lines` are those of the first and the last row. With `snapshots`, a line such as t=30.0 may stand between rows.
    """
    first, last = lines or (1, sys.maxsize)
    if not 1 <= first <= last:
        raise ColumnsError(f"{path}: the lines must be a first and a last one, counted from 1, not {first} and {last}")
    data = text.contents(path)
    if form := binary_form(path, data):
        return read_table(path, str(path.resolve()), form, first, last)
    content = text.decoded(path, data)
    del data
    if re.match(r"\s*# %ECSV", content):
        # Without units and masks it is also plain text, which can be read where astropy is not installed.
        if find_spec("astropy") or re.search(r"(?mi)^#.*(unit|mask)", content):
            return read_table(path, content.strip().splitlines(), "ascii.ecsv", first, last)
        content = re.sub(r"(?m)^# (%ECSV|---|datatype:|schema:|- \{name: ).*", "", content)
    rows = _Rows(path, text.sample_of(content, first, last), snapshots)
    for numbers, texts in text.blocks(content):
        start, stop = bisect(numbers, first - 1), bisect(numbers, last)
        rows.pending |= {it: number for number, it in zip(numbers, texts[:start], strict=False) if text.is_words(it)}
        rows.take(numbers[start:stop], texts[start:stop])
    table = rows.finished()
    if lines is None:
        rows.check_ends()
    return table
