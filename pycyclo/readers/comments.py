"""The one thing that is understood in a comment: the name of a column, some filler, and a unit that fits the column."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np

from ..engine.units import ForeignUnitError, converted, spelled
from .headers import is_unit

#: What may stand between a name and its unit. Only after "in" can a figure be a factor: B = 1 T is a value.
_FILLER = re.compile(
    r"(?:\(\w+\)(?= *\S))?(?:[ _]units?\b)?(?:,? (?:is|are|given|measured)\b)*"
    r"(?:,? (?P<in>in) (?:units of )?|(?P<sign> ?[:=] ?| [-/] )| ?)",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"\[([^]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{((?:[^{}]|\{[^{}]*\})*)\}")
_FIGURE = re.compile(r"[-+.]?\d")
_CLAUSE_START = re.compile(r"(?:^\W*|[,;\])] ?| and )$")
#: The exceptions: "converted from N in m^-3", "length in km = 5", and the names of stars, as in "B in T Tauri stars".
_FORMER_UNIT = re.compile(r"\bfrom (?:the )?$", re.IGNORECASE)
_VALUE_FOLLOWS = re.compile(r"[)\]}]? ?[:=] ?[-+.]?\d")
_STAR = re.compile(r"T (?:[A-Z][a-z]|dwarf)")
#: In words, and in characters.
_MOST_WORDS, _LONGEST_UNIT = 4, 80


@lru_cache(maxsize=256)
def _fits(text: str, wanted: str) -> bool:
    """Return whether a text is a unit that converts to the one that is wanted."""
    targets = {"mc2": ["erg / c"], "cm-3": ["cm-3", "erg-1 cm-3", "c / (erg cm3)", "erg-1"]}.get(wanted, [wanted])
    for target in targets if wanted and spelled(text) else []:
        try:
            with suppress(ForeignUnitError):
                converted(np.ones(1), text, target)
                return True
        except ValueError:  # astropy is not installed, and the column's reader will say so.
            return is_unit(text)
    return False


def _starts(text: str) -> Iterator[str]:
    """Yield the first words of a text, the longest run first, without the signs that close a clause."""
    words = re.split(r"[,;|]|\.(?: |$)", text)[0].split(" ")[:_MOST_WORDS]
    for count in range(len(words), 0, -1):
        start = " ".join(words[:count])
        yield from dict.fromkeys([start, re.sub(r"[)\]}:]$", "", start)])


def _unit_after(rest: str, wanted: str, starts_clause: bool) -> str | None:
    """Return the unit with which the text after a name starts, if it has one."""
    # In length(km) the bracket is the unit, but in n(gamma) it is the variable.
    for filler in filter(None, [_FILLER.match(rest), _FILLER.match("")]):
        text = rest[filler.end() :]
        if bracket := _BRACKETED.match(text):
            # Amid other words, as in "loop length (1e4 km)", a figure starts a value.
            texts, end, may_have_factor = [bracket[0][1:-1].strip()], bracket.end(), starts_clause
        elif filler.end() and not _STAR.match(text):
            texts, end, may_have_factor = list(_starts(text)), 0, False
        else:
            continue
        for written in texts:
            unit = re.sub(r"^per ", "1/", written)
            is_value = _FIGURE.match(written) and not (filler["in"] or may_have_factor or re.match(r"1/\w", written))
            # With no more than a space before it, a word must be a common unit, and T may be the temperature.
            is_marked = bracket or filler["in"] or filler["sign"] or (is_unit(unit) and unit != "T")
            if is_marked and not is_value and _fits(unit, wanted):
                return None if _VALUE_FOLLOWS.match(text, end or len(written)) else unit
    return None


def units_in(comment: str, own_names: str, other_names: str, wanted: str) -> list[str]:
    """Return the units that a comment states for a column that is wanted in the unit `wanted`.

    The names are patterns. A column's own name counts anywhere, and its other names at the start of a clause.
    """
    comment, found = " ".join(comment.split()), []
    for name in re.finditer(rf"(?i)(?<![\w/])(?:(?P<own>{own_names})|{other_names})s?(?=_unit|(?![\w/]))", comment):
        before = comment[max(0, name.start() - _LONGEST_UNIT) : name.start()]
        starts_clause = bool(_CLAUSE_START.search(before))
        if (name["own"] or starts_clause) and not _FORMER_UNIT.search(before):
            unit = _unit_after(comment[name.end() : name.end() + _LONGEST_UNIT], wanted, starts_clause)
            found += [unit] if unit else []
    return found
