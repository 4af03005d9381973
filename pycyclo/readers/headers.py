"""The lines above the numbers that have a text for each column: the header, and a line of units."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..engine.units import spelled
from .text import raw_cells, unquoted

_BRACKET = r"\[[^]]{0,80}\]|\((?:[^()]|\([^()]{0,40}\)){0,80}\)"
_WORD = rf'"[^"]*"|(?:{_BRACKET}|[^\s\[(])+'
#: The words that make one name with the word that follows them.
_PREFIX = re.compile(r"(log|lg|ln)_?(10)?|kinetic|total|lorentz", re.IGNORECASE)
_LOGARITHM = re.compile(r"(log|lg|ln)\w*", re.IGNORECASE)
#: The variable of a function, as in B(z) and n(gamma).
_VARIABLE = re.compile(r"[a-fh-jlnp-su-zγ]|gamma|E|Ek|E_k")  # noqa: RUF001
_SYMBOL = (
    r"[TGMkcmuµμn]?(?:m|G|T|K|Hz)|mc|°|Å|(?i:[kmgt]?ev|ergs?|J|[km]?pc|au|r_?sun|rad(?:ians?)?|deg(?:rees?)?|cc|km|cm|cgs"
    r"|(?:kilo|milli|micro|mega)?(?:gauss|teslas?|kelvins?|met(?:er|re)s?))"
)
#: A factor, a symbol, and then only what powers and quotients add.
_UNIT = re.compile(
    rf"(?:[#1]|1e[-+]?\d+|10\^-?\d+)? ?/? ?\(?(?:{_SYMBOL})(?![^\W\d])"
    r"(?:[\^*/{(⁻¹²³]|-?\d|$)[-\w^*/{}()⁻¹²³]*(?: [-\w^*/{}()⁻¹²³]*[\d¹²³])*"
)
#: "in" has these spellings. After the signs among them, a figure starts a value and no unit.
_IN = re.compile(r"(?i)(\S+?)(?: (?:is |are )?in (?:units of )?| (?=per )|(?: ?[:=] ?| [-/] )(?! ?[-+.\d]))(.+)")
_LEAD = re.compile(r"\s*(?:[#!%]+|//)?\s*(?:(?:cgs |SI )?units?(?:\s*:| are\b|(?<=s) )|columns\s*:)?", re.IGNORECASE)
_TITLE = re.compile(r"\W+.*\s(spectrum|table|distribution|data|model|profile)\W*", re.IGNORECASE)
#: In words. A line with longer names, none of them known, is a title.
_LONGEST_NAME = 3


class Label(NamedTuple):
    """What stands over one column."""

    #: In lower case: without any brackets, and with those that touch it, as in n(p).
    name: str
    full: str
    unit: str | None
    #: The text as it is written; the p of n(p); and whether every bracket was understood.
    written: str = ""
    variable: str = ""
    is_whole: bool = True


class Header(NamedTuple):
    """The labels of the columns, and the line that they came from."""

    labels: list[Label] | None = None
    text: str = ""
    #: Whether it stands outside a comment.
    is_bare: bool = True
    #: The lines that would name the columns as well, but differently.
    rivals: Sequence[str] = ()


class _Candidate(NamedTuple):
    """A line that has a name for each column. The header is the greatest of them, by these fields in their order."""

    known: int
    is_bare: bool
    #: A line of NAME [UNIT] beside it may be in another order.
    names_alone: bool
    #: Among lines without a known name, one of words alone is the more likely to be a title.
    has_signs: bool
    place: int
    labels: list[Label]


def is_unit(text: str) -> bool:
    """Return whether a text outside brackets is a unit. In doubt it is none."""
    return bool(_UNIT.fullmatch(text) or _UNIT.fullmatch(spelled(text)))


def _worded(text: str) -> Label | None:
    match = _IN.fullmatch(text)
    return label_of(match[1])._replace(unit=match[2].replace("per ", "1/")) if match else None


def label_of(text: str) -> Label:
    """Return the name and the unit of a text such as B(z) [G], length (km), or angle in degrees."""
    text = unquoted(text)
    if (worded := _worded(text)) and is_unit(worded.unit or ""):
        return worded
    unit, brackets = None, list(re.finditer(_BRACKET, text))
    variables = [it for it in brackets if it[0][0] == "(" and it.start() and _VARIABLE.fullmatch(it[0][1:-1])]
    # In n(g) the letter is gamma, but in B(g) it is a unit.
    variables += brackets[:1] * bool(re.match(r"(?i)n\(g(am|amma_e)?\)", text) and not variables)
    arguments = [it for it in brackets if it[0][0] == "(" and _LOGARITHM.fullmatch(text[: it.start()])]
    others = [it for it in brackets if it not in variables + arguments]
    if others and others[-1].end() == len(text) and not re.fullmatch(r"(?i)n\(g[^[ ]*", text):
        unit = others.pop()[0][1:-1].strip()
    name, full = (re.sub(it, "", text).strip().lower() for it in (_BRACKET, rf"(?<!\S)(?:{_BRACKET})"))
    return Label(name, full, unit, text, variables[0][0][1:-1].lower() if variables else "", not others)


def _spaced(line: str) -> list[str]:
    """Return the texts between spaces. A unit in brackets joins the name before it, if that has none yet."""
    texts: list[str] = []
    for word in re.findall(_WORD, line):
        before = label_of(texts[-1]) if texts else Label("", "", "")
        if before.name and before.unit is None and (re.fullmatch(_BRACKET, word) or _PREFIX.fullmatch(texts[-1])):
            texts[-1] += " " + word
        else:
            texts.append(word)
    return texts


def parts_of(line: str) -> list[str]:
    """Return a line without its comment's mark, and then by itself any comment that follows its text."""
    text = _LEAD.sub("", line, count=1)
    later = re.search(r"\s(?:[#!%]|//)", re.sub(_BRACKET, lambda it: "_" * len(it[0]), text))
    return [text[: later.start()], _LEAD.sub("", text[later.start() :], count=1)] if later else [text]


def _cells(text: str, width: int, by_spaces: list[list[str]]) -> list[str] | None:
    """Return a text for each column, if some separator gives that."""
    bare = re.sub(_BRACKET, "", text)
    ways = [[unquoted(it) for it in raw_cells(text, mark)] for mark in ";\t," if mark in bare]
    ways = [it[:width] if not any(it[width:]) else it for it in ways] + by_spaces * (not re.search("[,;]", bare))
    return next((it for it in ways if len(it) == width), None)


def labels_of(text: str, width: int) -> list[Label] | None:
    """Return the labels of a line that has a name for each column."""
    text = re.sub(r"(?<=\w), ?([kMGT]?eV)(?= +\S)", r" [\1]", text)  # as in "E,MeV  N"
    cells = _cells(text, width, [_spaced(text), re.findall(_WORD, text), re.split(r"\s{2,}", text.strip())])
    labels = [label_of(it) for it in cells or []]
    if not any(it.name for it in labels) or any(it.name == "in" or it.name.endswith(":") for it in labels):
        return None
    # Brackets that hold another column's name, as in N(TeV), are no unit; nor is the column's own number.
    names = {it.name for it in labels if len(it.name) > 1}
    return [
        it._replace(unit=None)
        if it.unit in (str(k), str(k + 1)) or it.full in {f"{it.name}({n})" for n in names}
        else it
        for k, it in enumerate(labels)
    ]


def units_of(text: str, width: int) -> list[str] | None:
    """Return the units of a line that has one for each column. Those of pure numbers may be left empty."""
    cells = _cells(text, width, [re.findall(_WORD, text), re.split(r"\s{2,}", text.strip())]) or []
    filled = [it for it in cells if spelled(it)]
    if any(label_of(it).name and label_of(it).unit for it in filled if not is_unit(it)):
        return None  # A name with its unit makes this a header.
    if 2 * sum(bool(re.fullmatch(_BRACKET, it)) or is_unit(it) for it in filled) <= len(filled):
        return None
    units = [it[1:-1].strip() if re.fullmatch(_BRACKET, it) else it for it in cells]
    return ["" if it in (str(k), str(k + 1)) else it for k, it in enumerate(units)]


def _candidate(part: str, line: str, place: int, width: int, knows: Callable[[Label], object]) -> _Candidate | None:
    if not (labels := labels_of(part, width)) or units_of(part, width) or _TITLE.match(line):
        return None
    known, is_bare = sum(bool(knows(it)) for it in labels), line.lstrip().startswith(part.strip())
    longest = _LONGEST_NAME if is_bare or all(it.unit for it in labels) else 1
    if not known and max(len(it.name.split()) for it in labels) > longest:
        return None
    names_alone = known > 0 and not any(it.unit for it in labels)
    return _Candidate(known, is_bare, names_alone, not known and not part.replace(" ", "").isalpha(), place, labels)


def header_of(parts: Sequence[tuple[str, str]], width: int, knows: Callable[[Label], object]) -> Header:
    """Return the header among some texts, each given with its whole line. The caller says which labels it `knows`."""
    found = [it for place, (part, line) in enumerate(parts) if (it := _candidate(part, line, place, width, knows))]
    if not found:
        return Header(is_bare=False)
    best = max(found, key=lambda it: it[:-1])
    equals = [it for it in found if it.names_alone and it.known == best.known > 1]
    rivals = [parts[it.place][0] for it in equals if [a.name for a in it.labels] != [a.name for a in best.labels]]
    return Header(best.labels, parts[best.place][0], best.is_bare, rivals)
