"""From the bytes of a text file to the cells of its lines, and from a cell to a number."""

import codecs
import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path

LARGEST_FILE = 200_000_000
SPACE = " "

# Fortran drops the exponent's letter when the exponent has three digits: 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
_BARE_EXPONENT = re.compile(r"(\.\d*)(?=[+-]\d{3}\b)")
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
#: In characters. A block's lines take several times as many bytes.
_BLOCK = 1 << 16
#: The lines at each end of a file that show its separator and its columns.
_SAMPLE = 200


class ColumnsError(ValueError):
    """A file of numbers cannot be read without guessing."""


def contents(path: Path) -> bytes:
    """Return the bytes of a file that is not too large."""
    with path.open("rb") as stream:  # A pipe has no size, and a read reserves all that it asks for.
        data = stream.read(min(path.stat().st_size or LARGEST_FILE, LARGEST_FILE) + 1)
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
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\u2212", "-")


def _join_quoted(lines: list[str]) -> None:
    """Move the rest of a quoted cell that runs over several lines up into its first."""
    for start, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search("," + line):
            later = lines[start + 1 : start + _MOST_LINES_IN_A_CELL]
            count = next((k for k, it in enumerate(later, 1) if it.count('"') % 2), 0)
            # A stray quote must not swallow rows.
            if not any(sum(map(is_numeral, re.split(r"[,;\s]+", it.split('"')[0]))) > 1 for it in later[:count]):
                lines[start : start + count + 1] = [" ".join([line, *later[:count]]), *[""] * count]


def blocks(text: str) -> Iterator[tuple[Sequence[int], list[str]]]:
    """Yield the numbers and the texts of the lines that are not blank, a block at a time."""
    start, first = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _BLOCK) + 1 or len(text)
        for _ in range(_MOST_LINES_IN_A_CELL):
            if text.count('"', start, stop) % 2 == 0:
                break
            stop = text.find("\n", stop) + 1 or len(text)
        lines = text[start:stop].removesuffix("\n").split("\n")
        if text.find('"', start, stop) >= 0:
            _join_quoted(lines)
        numbers = range(first, first + len(lines))
        filled = list(map(str.strip, lines))
        yield (numbers, lines) if all(filled) else (list(compress(numbers, filled)), list(compress(lines, filled)))
        start, first = stop, first + len(lines)


def number(cell: str, decimal_comma: bool = False) -> float | None:
    """Return the value of a cell, which may be infinite or NaN, or None if it is no numeral."""
    if match := _NUMBER.fullmatch(re.sub(r",(?=\d)", ".", cell, count=1) if decimal_comma and "," in cell else cell):
        return None if match[3] and "." not in match[1] else float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(cell.partition("(")[0]) if _NOT_FINITE.fullmatch(cell) else None


def is_numeral(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return number(cell, True) is not None


def is_words(line: str) -> bool:
    """Return whether a line is a comment, or has no number among its cells."""
    return bool(_COMMENT.match(line.lstrip())) or not any(map(is_numeral, re.split(r"[,;\s]+", line)))


def as_c_numbers(text: str) -> str:
    """Return a text with Fortran's exponents as NumPy reads them."""
    text = text.replace("D", "e").replace("d", "e")
    # The first search starts from a literal, and so is ten times quicker than the second.
    return _BARE_EXPONENT.sub(r"\1e", text) if re.search(r"-(?<=[\d.]-)", text) else text


def with_nan(text: str, separator: str) -> str:
    """Return a text with nan in its empty cells."""
    text = f"\n{text}\n"
    # Matches do not overlap, so a run of separators takes two passes.
    for before, after in [(separator, separator)] * 2 + [(separator, "\n"), ("\n", separator)]:
        text = text.replace(before + after, f"{before}nan{after}")
    return text[1:-1]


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
    if separator != SPACE and re.fullmatch(rf"#{{3,}}{separator}(?=.*\d)[-+.,;\t\deE# ]*", line):
        return list(
            map(unquoted, raw_cells(line, separator))
        )  # A spreadsheet shows #### for a number that is too wide.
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


def sample_of(text: str, first: int, last: int) -> list[str]:
    """Return the first and the last of some lines of a text, without those that are comments."""
    found: list[str] = []
    for numbers, lines in blocks(text):
        chosen = lines[bisect(numbers, first - 1) : bisect(numbers, last)]
        found += [line for line in (chosen if len(found) < _SAMPLE else chosen[-_SAMPLE:]) if line[0] not in "#!%"]
        del found[_SAMPLE:-_SAMPLE]
    return found


def separator_of(sample: Sequence[str]) -> str:
    """Return what separates the cells of a file: the mark that leaves most lines with two numbers."""

    def merit(separator: str) -> int:
        return sum(sum(it is not None for it in values(line, separator)[1]) > 1 for line in sample)

    marks = [";", *"\t" * _has_tab_stops(sample), ",", SPACE]
    if _has_decimal_commas(sample):
        marks.remove(",")
    best = max(marks, key=merit)
    return best if merit(best) else next((mark for mark in marks if any(mark in line for line in sample)), SPACE)
