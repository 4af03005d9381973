"""From the bytes of a text file to the cells of its lines, and from a cell to a number."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

LARGEST_FILE = 200_000_000
SPACE = " "

# Fortran drops the exponent's letter when the exponent has three digits: 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)(\(.*\))?", re.IGNORECASE)
# A spreadsheet's errors, and a percentage, only look like comments.
_SHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_COMMENT = re.compile(rf"(?!{_SHEET_ERROR})#|!|//|(?<!\d)%|%(?![,;\s]|$)")
_REPEAT = re.compile(r"([1-9]\d?)\*([^*]+)")  # list-directed output: 3*0.0
_QUOTED = r"""(?:"(?:[^"]|"")*"|'[^']*')"""
_CELLS = {mark: re.compile(rf"( *{_QUOTED} *|[^{mark}]*)(?:{mark}|$)") for mark in ";\t,"}
_CELLS[SPACE] = re.compile(rf"({_QUOTED}(?!\S)|\S+)")
_OPEN_QUOTE = re.compile(r'[,;\t]"(?:[^"]|"")*$')
_MOST_LINES_IN_A_CELL = 100
_SAMPLE = 200


class ColumnsError(ValueError):
    """A file of numbers cannot be read without guessing."""


def contents(path: Path) -> bytes:
    """Return the bytes of a file that is not too large."""
    with path.open("rb") as stream:
        data = stream.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ColumnsError(f"{path}: the file is larger than {LARGEST_FILE // 10**6} MB")
    return data


def decoded(path: Path, data: bytes) -> str:
    """Return the text of a file."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # The Western code pages agree on the signs that units have.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace").removeprefix("ï»¿")
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise ColumnsError(f"{path}: this is not a text file; write the numbers with a formatted WRITE, or as CSV")
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\u2212", "-")


def records(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, with their numbers. A quoted cell may run over several."""
    lines, start = re.split(r"\r\n|\r|\n", text), 0
    while start < len(lines):
        stop = start + 1
        if '"' in lines[start] and _OPEN_QUOTE.search("," + lines[start]) and lines[start].count('"') % 2:
            ends = (k for k, it in enumerate(lines[stop : start + _MOST_LINES_IN_A_CELL], stop) if it.count('"') % 2)
            last = next(ends, start)
            # A stray quote must not swallow rows.
            if not any(
                sum(map(is_numeral, re.split(r"[,;\s]+", it.split('"')[0]))) > 1 for it in lines[stop : last + 1]
            ):
                stop = last + 1
        if (line := " ".join(lines[start:stop])).strip():
            yield start + 1, line
        start = stop


def number(cell: str, decimal_comma: bool = False) -> float | None:
    """Return the value of a cell, which may be infinite or NaN, or None if it is no numeral."""
    if match := _NUMBER.fullmatch(re.sub(r",(?=\d)", ".", cell, count=1) if decimal_comma and "," in cell else cell):
        return None if match[3] and "." not in match[1] else float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(cell.partition("(")[0]) if _NOT_FINITE.fullmatch(cell) else None


def is_numeral(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return number(cell, True) is not None


def fault(cell: str) -> str:
    """Say why a cell is not a finite number."""
    if not cell:
        return "is empty"
    if "**" in cell:
        return f"is {cell!r}: the number overflowed its Fortran format, so widen the format"
    if re.fullmatch(_SHEET_ERROR, cell):
        return f"holds the spreadsheet error {cell}"
    if _NOT_FINITE.fullmatch(cell) or _NUMBER.fullmatch(cell):
        return f"is {cell!r}, which is not a finite number"
    if re.fullmatch(r"[-+\d.,eEdD\s]+", cell):
        return f"is {cell!r}: numbers ran together, or the separators are mixed; decimal commas need ; between columns"
    return f"is {cell!r}, which is not a number"


def unquoted(cell: str) -> str:
    """Return a cell without its quotes and spaces."""
    return cell.strip().strip("\"'").strip()


def raw_cells(line: str, separator: str) -> list[str]:
    """Return the cells of a line as they stand. The last may be empty."""
    found: list[str] = _CELLS[separator].findall(line)
    return found[:-1] if separator != SPACE and not line.endswith(separator) else found


def cells(line: str, separator: str) -> list[str]:
    """Return the cells before any comment. That starts a cell or follows a number: within a word, its mark is text."""
    found: list[str] = []
    for raw in raw_cells(line, separator):
        cell = unquoted(raw)
        if (mark := _COMMENT.search(raw)) and (not (before := raw[: mark.start()].strip()) or is_numeral(before)):
            return found + [before] * bool(before)
        repeat = _REPEAT.fullmatch(cell)
        found += [repeat[2]] * int(repeat[1]) if repeat else [cell]
    return found


def values(line: str, separator: str) -> tuple[list[str], list[float | None]]:
    """Return the cells of a line, and their numbers."""
    found = cells(line, separator)
    decimal_comma = separator in ";\t" or ("\t" if separator == SPACE else '"') in line.strip()
    return found, [number(cell, decimal_comma) for cell in found]


def _has_tab_stops(lines: Sequence[str]) -> bool:
    """Tell a spreadsheet's tabs, one between any two cells, from those that people type to align columns."""
    rows = [line.split("\t") for line in lines if "\t" in line and cells(line, "\t")]
    return len(set(map(len, rows))) == 1 and all(any(map(str.strip, column)) for column in zip(*rows, strict=True))


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Tell rows such as 2,5 1,1 from rows of three cells, of which the middle one is text."""
    rows = [re.split(r"[\s;|]+", line.strip()) for line in lines if re.search(r"\d,\d", line)]
    if 2 * sum(len(row) > 1 and all(map(is_numeral, row)) for row in rows) >= len(rows) > 0:
        return True
    return any(re.search(r"\d,\d+\t|\t[-+]?\d+,\d", line) and not re.search(r",\s|\s,", line) for line in lines)


def separator_of(lines: Sequence[str]) -> str:
    """Return what separates the cells of a file: the mark that leaves most lines with two numbers."""
    sample = [*lines[:_SAMPLE], *lines[_SAMPLE:][-_SAMPLE:]]

    def merit(separator: str) -> int:
        return sum(sum(it is not None for it in values(line, separator)[1]) > 1 for line in sample)

    marks = [";", *"\t" * _has_tab_stops(sample), ",", SPACE]
    if _has_decimal_commas(sample):
        marks.remove(",")
    best = max(marks, key=merit)
    return best if merit(best) else next((mark for mark in marks if any(mark in line for line in sample)), SPACE)
