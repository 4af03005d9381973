"""The names and the units of columns, from the lines above the numbers."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..engine.units import spelled
from .prose import Mention, is_unit, mentions
from .text import raw_cells, unquoted

_MARK = r"\s*(?:[#!%]+|//)"
_BRACKET = r"\[[^]]{0,80}\]|\((?:[^()]|\([^()]{0,40}\)){0,80}\)"
_WORD = re.compile(rf"(?:{_BRACKET}|[^\s\[(])+")
#: What people put before a name with a space: log N, kinetic energy, gamma^2 N, E x dN/dE.
_PREFIX = re.compile(r"(log|lg|ln)_?(10)?|kinetic|total|lorentz|\w+(\^|\*\*)-?[\d.]+|\w+[²³]|[*×·]", re.IGNORECASE)  # noqa: RUF001
#: The variable of a function, as in B(z) and n(gamma).
_VARIABLE = re.compile(r"[a-fh-jlnp-su-zγ]|gamma|E|Ek|E_k")  # noqa: RUF001
_BASE_UNIT = (
    r"[TGMkcmuµμn]?(?:m|G|T|K|eV|Hz)|(?i:ergs?|J|[km]?pc|au|r_?sun|rad(?:ians?)?|deg(?:rees?)?|cc|kev|mev|gev|tev)|°|Å"
)
_UNIT_WORD = r"(?i:(?:kilo|milli|micro|mega)?(?:gauss|teslas?|kelvins?|met(?:er|re)s?))"
_UNIT = re.compile(
    rf"(?:[#1]|1e[-+]?\d+|10\^-?\d+)? ?/?\(?(?:{_BASE_UNIT}|{_UNIT_WORD})"
    r"(?![^\W\d])[-\w^*/{}()⁻¹²³]*(?: [-\w^*/{}()⁻¹²³]*[\d¹²³])*"
)
_UNITS_LINE = re.compile(r"(?i)\s*(?:(?:the |cgs |SI )?units?(?: are)?\s*[:=]?|in )\s*")


class Label(NamedTuple):
    """What stands over one column."""

    #: In lower case, without any brackets, and with those that touch it, as in n(p).
    name: str
    full: str
    unit: str | None
    #: The name as it is written.
    written: str = ""


def label_of(text: str) -> Label:
    """Return the name and the unit of a text such as B(z) [G], length (km), or angle in degrees."""
    text = unquoted(text)
    full = re.sub(rf"(?<!\S)(?:{_BRACKET})", "", text).strip().lower()
    if (worded := re.fullmatch(r"(\S+) (?:in|/) (.+)", text)) and _UNIT.fullmatch(worded[2]):
        return Label(worded[1].lower(), worded[1].lower(), worded[2])
    brackets = list(re.finditer(_BRACKET, text))
    unit = None
    if brackets and (last := brackets[-1]).end() == len(text):
        touches = last.start() > 0 and not text[last.start() - 1].isspace()
        inside = last[0][1:-1].strip()
        is_variable = _VARIABLE.fullmatch(inside) or (touches and re.match(r"(?i)n\(g|(log|lg|ln)\w*\(", text))
        unit = None if last[0][0] == "(" and is_variable else inside
    name = re.sub(_BRACKET, "", text).strip()
    return Label(name.lower(), full, unit, name)


def _spaced(line: str) -> list[str]:
    """Return the texts between spaces. A unit in brackets joins the name before it, if that has none yet."""
    texts: list[str] = []
    for word in re.findall(rf'"[^"]*"|{_WORD.pattern}', line):
        before = label_of(texts[-1]) if texts else None
        if before and before.name and before.unit is None and re.fullmatch(_BRACKET, word):
            texts[-1] += " " + word
        else:
            texts.append(word)
    return texts


def _joined(texts: list[str]) -> list[str]:
    """Return the texts with each prefix joined to the name that follows it."""
    joined: list[str] = []
    for text in texts:
        if joined and (_PREFIX.fullmatch(joined[-1].split()[-1]) or text in ("*", "×", "·")):  # noqa: RUF001
            joined[-1] += " " + text
        else:
            joined.append(text)
    return joined


def _split(line: str, width: int) -> list[str]:
    """Return the texts of a line, split in a way that gives one for each column if any does."""
    line = re.sub(r"(?<=\w), ?([kMGT]?eV)(?= +\S)", r" [\1]", line)  # as in "E,MeV  N"
    bare = re.sub(_BRACKET, "", line)
    ways = []
    for mark in ";\t,":
        if mark in bare:
            texts = [it.strip() for it in raw_cells(line, mark)]
            while len(texts) > width and not texts[-1]:
                texts.pop()
            ways.append(texts)
    ways += (
        [] if re.search("[,;]", bare) else [_spaced(line), re.split(r"\s{2,}", line.strip()), _joined(_spaced(line))]
    )
    return next((texts for texts in ways if len(texts) == width), ways[0])


def _parts(line: str) -> Iterator[str]:
    """Yield a line without its comment's mark, and then by itself any comment that follows its text."""
    text = re.sub(rf"^{_MARK}", "", line)
    blank = re.sub(_BRACKET, lambda it: "_" * len(it[0]), text)
    if later := re.search(r"\s(?:[#!%]|//)", blank):
        yield text[: later.start()]
        yield text[later.end() :]
    else:
        yield text


@dataclass(frozen=True)
class Heading:
    """One line above the numbers."""

    text: str
    labels: list[Label]
    #: If the line holds units alone, those.
    units: list[str] | None = None

    @property
    def names(self) -> list[str]:
        """The names in lower case."""
        return [label.name for label in self.labels]

    @cached_property
    def mentions(self) -> list[Mention]:
        """The units that it states, if it is read as free text."""
        return list(mentions(self.text))


def _is_known(text: str | None) -> bool:
    return bool(text and (_UNIT.fullmatch(text) or is_unit(text)))


def _units_alone(text: str, width: int) -> list[str] | None:
    announced = _UNITS_LINE.match(text)
    texts = [unquoted(it) for it in _split(text[announced.end() :] if announced else text, width)]
    filled = [it for it in texts if spelled(it)]
    bracketed = [bool(re.fullmatch(_BRACKET, it)) for it in filled]
    known = [_is_known(it) for it in filled]
    if not filled or not (all(bracketed) or 2 * sum(known) > len(filled) - bool(announced)):
        return None
    return [it[1:-1].strip() if re.fullmatch(_BRACKET, it) else it for it in texts]


def headings_of(lines: Sequence[str], width: int) -> list[Heading]:
    """Return what the lines say of `width` columns."""
    texts = [text for line in lines for text in _parts(line) if re.search(r"[\w°]", text)]
    return [Heading(text, list(map(label_of, _split(text, width))), _units_alone(text, width)) for text in texts]


def header_among(headings: Sequence[Heading], width: int, known: Container[str]) -> Heading | None:
    """Return the last heading that has a name for each column, and a `known` one among them."""
    fitting = [it for it in headings if len(it.labels) == width and any(name in known for name in it.names)]
    return next((it for it in reversed(fitting) if it.units is None), fitting[-1] if fitting else None)


def _by_place(heading: Heading, header: Heading | None, width: int) -> Sequence[str | None] | None:
    """Return the unit of each column, if the heading lists them in the columns' order and is no free text."""
    if heading.units is not None and heading is not header:
        return heading.units if len(heading.units) == width else None
    units = [label.unit for label in heading.labels]
    if heading is header:
        return units
    # A title may have as many words as there are columns, and a comment may name them in another order.
    known = sum(map(_is_known, units))
    listed = known > 1 and not set(heading.names) & set(header.names) if header else known > 0
    return units if listed and len(units) == width else None


def stated_units(headings: Sequence[Heading], header: Heading | None, width: int, place: int, name: str) -> list[str]:
    """Return every unit that the headings give for the column of this name, at this place."""
    found = []
    for heading in headings:
        if (units := _by_place(heading, header, width)) is not None:
            found.append(units[place])
        if heading is not header:
            found += [it.unit for it in heading.mentions if it.is_about(name)]
    column_numbers = (str(place), str(place + 1))
    return list(dict.fromkeys(unit for unit in found if unit and unit not in column_numbers))


def unplaced_units(headings: Sequence[Heading], header: Heading | None, width: int, names: Sequence[str]) -> list[str]:
    """Return the units that free text states of none of these names."""
    free = [it for it in headings if _by_place(it, header, width) is None and not (header and it.text == header.text)]
    return [it.unit for heading in free for it in heading.mentions if not any(map(it.is_about, names))]


def stray_units(headings: Sequence[Heading], header: Heading | None, width: int) -> list[str]:
    """Return the units on lines that do not have one for each column."""
    lines = [it.units for it in headings if it.units is not None and it is not header and len(it.units) != width]
    return [unit for units in lines for unit in units if _UNIT.fullmatch(unit)]
