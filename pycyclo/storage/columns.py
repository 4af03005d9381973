"""Columns of numbers, as Fortran programs, spreadsheets and people write them."""

import codecs
import math
import re
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

LARGEST_FILE = 200_000_000

# Fortran drops the exponent's letter when the exponent has three digits: 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)(\(.*\))?", re.IGNORECASE)
_COMMENT = re.compile(r"[#!%].*|//.*")
_SHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # It looks like a comment.
_MISSING = re.compile(r"n/?a|null|none|missing", re.IGNORECASE)
_REPEAT = re.compile(r"([1-9]\d?)\*([^*]+)")  # list-directed output: 3*0.0
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class ColumnsError(ValueError):
    """A file of numbers cannot be read without guessing."""


@dataclass(frozen=True)
class Columns:
    """The rows of a file, the line that each came from, and the lower-case words of each line above them."""

    path: Path
    headings: list[list[str]]
    rows: list[list[float]]
    lines: list[int]
    #: The same words with any brackets that touch them, as in n(p); and those lines as they stand.
    labels: list[list[str]]
    texts: list[str]
    #: For each column that holds something else than numbers, the first such place. Its rows have NaN there.
    faults: dict[int, str]

    def column(self, place: int) -> list[float]:
        """Return a column, counted from 0, which must hold numbers alone."""
        if place in self.faults:
            raise ColumnsError(self.faults[place])
        return [row[place] for row in self.rows]

    def header(self, known: Container[str]) -> list[str]:
        """Return the last heading that has a name for each column and a `known` one among them, or else []."""
        fitting = [names for names in self.headings if len(names) == len(self.rows[0])]
        return next((names for names in reversed(fitting) if any(name in known for name in names)), [])


def _decode(path: Path) -> str:
    with path.open("rb") as stream:
        data = stream.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ColumnsError(f"{path}: the file is larger than {LARGEST_FILE // 10**6} MB")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    # Only titles and comments can hold bytes of another code page, and their text does not matter.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ColumnsError(f"{path}: this is not a text file; write the numbers with a formatted WRITE, or as CSV")
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\u2212", "-")


def _cells(line: str, separator: str | None) -> list[str]:
    cells = [cell.strip().strip("\"'").strip() for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fields(line: str) -> tuple[list[str], str]:
    """Return the fields of a line, and what separates them."""
    if ";" in line:
        separator = ";"
    elif "," not in line:
        separator = " "
    elif "\t" in line.strip() and not re.search(r",\s|\s,", line):
        separator = "\t"
    else:
        separator = ","
    fields = _cells(line, None if separator == " " else separator)
    repeated = [_REPEAT.fullmatch(field) for field in fields]
    return [
        copy for field, it in zip(fields, repeated, strict=True) for copy in ([it[2]] * int(it[1]) if it else [field])
    ], separator


def _value(field: str, separator: str) -> float | None:
    if match := _NUMBER.fullmatch(field if separator == "," else field.replace(",", ".", 1)):
        return None if match[3] and "." not in match[1] else float(f"{match[1]}e{match[2] or match[3] or 0}")
    return None


def _fault(field: str) -> str:
    if not field:
        return "is empty"
    if "**" in field:
        return f"is {field!r}: the number overflowed its Fortran format, so widen the format"
    if _NOT_FINITE.fullmatch(field) or _NUMBER.fullmatch(field):
        return f"is {field!r}, which is not a finite number"
    if re.fullmatch(r"[-+\d.,eEdD\s]+", field):
        return f"is {field!r}: numbers ran together, or the separators are mixed; decimal commas need ; between columns"
    return f"is {field!r}, which is not a number"


def _is_data(fields: list[str], values: list[float | None]) -> bool:
    """Tell a row, however damaged, from a title or a header."""
    wordy = [
        value is None
        and re.search(r"[^\W\d_]", field)
        and not (_NOT_FINITE.fullmatch(field) or re.match(r"[+-]?\.?\d", field))
        for field, value in zip(fields, values, strict=True)
    ]
    if len(fields) < 2 and not re.fullmatch(r"[-+.\d]+[eEdD][-+.\deEdD]+", fields[0]):
        return False
    if not any(re.search(r"\d", field) for field in fields):
        return all("**" in field for field in fields) and len(fields) > 1
    numbers = sum(value is not None for value in values)
    return not any(wordy) or (
        sum(map(bool, wordy)) == 1 and numbers >= len(fields) - 1 and (not wordy[0] or numbers > 1)
    )


def _check_title(path: Path, titles: list[tuple[int, list[str], str]], width: int) -> None:
    """Refuse a last title that is more likely the first row, with a word in place of a number."""
    if not titles:
        return
    *above, (number, fields, separator) = titles
    words = [field for field in fields if _value(field, separator) is None]
    if len(fields) != width or len(words) in (0, width):
        return
    # "Harmonic 3" may stand over two columns, but not under their header.
    if separator != " " or _MISSING.fullmatch(words[0]) or (above and len(above[-1][1]) == width):
        column = fields.index(words[0]) + 1
        raise ColumnsError(
            f"{path}, line {number}: column {column} {_fault(words[0])}; if this is a title, start it with #"
        )


def _names(line: str, before: str = "") -> list[str]:
    """Return the names in a header, without any units in brackets that have this pattern `before` them."""
    bare = re.sub(before + r"(\[[^]]{0,80}\]|\([^)]{0,80}\))", "", line.lstrip("#!% \t/").lower())
    return _cells(bare, next((mark for mark in ";," if mark in bare), None))


def _check_marks(path: Path, marked: dict[str, list[tuple[int, str]]], separators: set[str]) -> None:
    if marked["."] and marked[","]:
        line, field = max(marked["."][0], marked[","][0])
        raise ColumnsError(
            f"{path}, line {line}: {field!r} is ambiguous, as the file has both decimal points and commas"
        )
    # Between semicolons, 1.234 may be a thousand; between tabs, 1,234 may.
    suspects = marked["."] if ";" in separators else marked[","]
    if suspects and all(_GROUPED.fullmatch(field) for _, field in suspects):
        line, field = suspects[0]
        raise ColumnsError(f"{path}, line {line}: {field!r} is ambiguous: a decimal, or thousands? Use an exponent")


def _pattern(line: str) -> list[bool]:
    """Return which fields of a line are numbers."""
    fields, separator = _fields(_COMMENT.sub("", line))
    return [_value(field, separator) is not None for field in fields]


def read_columns(path: Path, text: bool = False) -> Columns:
    """Read a file, or raise `ColumnsError` with the line and the cause.

    Text may stand only above the numbers. With `text`, it may stand in columns too, until one of those is asked for.
    """
    rows: list[list[float]] = []
    lines: list[int] = []
    headings: list[list[str]] = []
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    titles: list[tuple[int, list[str], str]] = []
    separators = set()
    texts: list[str] = []
    faults: dict[int, str] = {}
    content = re.split(r"\r\n|\r|\n", _decode(path))
    # A row with several words looks like a title, unless it has the pattern of the last row.
    last = next((it for it in map(_pattern, reversed(content)) if it), []) if text else []
    for number, line in enumerate(content, start=1):
        if (comment := _COMMENT.search(line)) and (error := _SHEET_ERROR.match(comment[0])):
            raise ColumnsError(f"{path}, line {number}: a cell holds the spreadsheet error {error[0]}")
        fields, separator = _fields(_COMMENT.sub("", line))
        values = [_value(field, separator) for field in fields]
        if not rows and not (fields and (_is_data(fields, values) or (sum(last) > 1 and _pattern(line) == last))):
            headings.append(_names(line))
            texts += [line] * bool(line.strip())
            if fields:
                titles.append((number, fields, separator))
            continue
        if not fields or re.fullmatch(r"[-=_\s]{3,}", line) or (None in values and _names(line) in headings):
            continue  # a blank, a rule, or the heading again
        row = [value if value is not None and math.isfinite(value) else math.nan for value in values]
        # In a row with fewer than two numbers, or in one that is too long, a word is a fault wherever it stands.
        strict = not text or sum(map(math.isfinite, row)) < 2 or len(row) > len(rows[0] if rows else row)
        for column, (field, value) in enumerate(zip(fields, row, strict=True)):
            if math.isnan(value):
                fault = f"{path}, line {number}: column {column + 1} {_fault(field)}"
                if strict:
                    raise ColumnsError(fault)
                faults.setdefault(column, fault)
                continue
            for mark, found in marked.items():
                if mark in field:
                    found.append((number, field))
        if rows and separator != " " and all(map(math.isnan, rows[0][len(row) :])):
            row += rows[0][len(row) :]  # the empty last cells of a column of text
        if rows and len(row) != len(rows[0]):
            raise ColumnsError(
                f"{path}, line {number}: {len(fields)} columns, where line {lines[0]} has {len(rows[0])}"
            )
        separators.add(separator)
        rows.append(row)
        lines.append(number)
    if not rows:
        raise ColumnsError(f"{path}: there is no row of two or more numbers")
    _check_title(path, titles, len(rows[0]))
    _check_marks(path, marked, separators)
    return Columns(path, headings, rows, lines, [_names(line, r"(?<!\S)") for line in texts], texts, faults)
