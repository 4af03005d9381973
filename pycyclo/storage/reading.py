"""The names and the units of a file's columns, and the one warning that says what is in doubt.

Only the grammar of `headers` changes a number. The patterns here look for other text that may speak of a column,
and all that they can do is to warn.
"""

import re
import shlex
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.units import ForeignUnitError, converted, described, spelled
from ..errors import PycycloWarning, warn
from .headers import Label, clauses_of, is_unit, labels_of, parts_of, units_of
from .table import Columns
from .text import ColumnsError

#: For a column that is wanted in each of these units: the common noun for it, and other units that it might be in.
_SIGNS = {
    "cm": ("length|height", r"[kKM]?m|KM|k?pc|AU|au|\w*met(er|re)s?|solar radii|R_?(sun|g)"),
    "G": ("field", r"[muµμn]?T|[kMmuµμ]G|\w*[Tt]eslas?|\w+gauss"),
    "rad": ("angle", r"°|[Dd]eg\w*|DEG\w*|arc\w+"),
    "deg": ("angle", r"rad(ians?)?"),
    "K": ("temp(erature)?", r"[kM]K|[kM]?eV"),
    "Hz": ("frequenc(y|ie)", r"[kMGT]Hz"),
    "cm-3": ("densit(y|ie)|ne", r"cubic m\w*|(1 ?/ ?)?k?m\W{0,3}[3³]|1 ?/ ?\(?[kMGT]?eV"),
    "mc2": ("energ(y|ie)", r"[kMGT]?eV|ergs?|J"),
}
_NO_SIGNS = ("(?!)", "(?!)")
#: What a plain title does not have: a figure, a bracket or an operator, or a word that brings a unit or a factor.
_QUALIFIER = re.compile(
    r"[\d\[(=*/^\u00d7]|\b(in|per|x|times|units?|is|are|scale|factor|log\w*|lg|ln|\w\w+ed)\b", re.IGNORECASE
)
#: What speaks of every column at once, unless it says CGS.
_OF_ALL = re.compile(r"\b(SI|MKSA?|(?i:code units|(all|both)( the)? (values|columns|numbers|quantities)))\b")
#: The unit of a value, as in B = 1 T at the base, is the value's alone.
_VALUE = re.compile(r"= ?[-+]?\.?\d[-+.\deE]* \[?([^\s\]]+)\]?")
_TITLE = re.compile(r"\W+.*\s(spectrum|table|distribution|data|model|profile)\W*", re.IGNORECASE)
#: In words. A line with longer names, none of them known, is a title.
_LONGEST_NAME = 3
#: Totals are printed with few digits.
_ROUNDED = 1e-3
#: A warning names at most this many doubts, each with at most this many characters of the file.
_MOST_DOUBTS, _LONGEST_QUOTE = 3, 60


class Use(NamedTuple):
    """How a column is read."""

    place: int
    #: A pattern for its names.
    names: str
    #: The unit that it has unless the file states one, and the one that the file states.
    unit: str
    stated: str | None
    #: Whether an option gave its unit, which leaves no doubt.
    settled: bool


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


def _candidate(part: str, line: str, place: int, width: int, knows: Callable[[Label], object]) -> _Candidate | None:
    if not (labels := labels_of(part, width)) or units_of(part, width) or _TITLE.match(line):
        return None
    known, is_bare = sum(bool(knows(it)) for it in labels), line.lstrip().startswith(part.strip())
    longest = _LONGEST_NAME if is_bare or all(it.unit for it in labels) else 1
    if not known and max(len(it.name.split()) for it in labels) > longest:
        return None
    names_alone = known > 0 and not any(it.unit for it in labels)
    return _Candidate(known, is_bare, names_alone, not known and not part.replace(" ", "").isalpha(), place, labels)


def split_unit(option: str) -> tuple[str, str | None]:
    """Return the name and any unit in an option such as length[km]."""
    match = re.fullmatch(r"(.*?)\s*\[(.*)\]\s*", option)
    return (match[1].strip(), match[2].strip()) if match else (option.strip(), None)


def is_same_unit(one: str, other: str) -> bool:
    """Return whether two labels name one unit."""
    try:
        return bool(np.allclose(converted(np.array([1.0, 2.0]), one, spelled(other)), [1, 2], rtol=1e-6, atol=0))
    except ValueError:
        return False


def _fits(text: str, wanted: str) -> bool:
    """Return whether a text in a comment is a unit: a common one, or any that converts to the one that is wanted."""
    if is_unit(text):
        return True
    targets = {"": [], "mc2": ["erg"], "cm-3": ["cm-3", "erg-1 cm-3"]}.get(wanted, [wanted])
    for target in targets if spelled(text) else []:
        with suppress(ValueError):
            converted(np.ones(1), text, target)
            return True
    return False


def is_plain(name: str, unit: str) -> bool:
    """Return whether a name holds no logarithm, no factor, and no other unit than the one that is wanted."""
    suffixes = _SIGNS.get(unit, _NO_SIGNS)[1]
    marked = re.search(rf"(?i)(^|_)(log|lg|ln)|[\d*/^]|_({suffixes})$", name)
    return not marked or bool(re.fullmatch(r"col(umn)?_?\d+", name))


def quoted(text: str) -> str:
    """Return the start of a text, as a message quotes it."""
    return repr(" ".join(text.split())[:_LONGEST_QUOTE])


class Reading:
    """One reading of a table, by a caller that says which labels it `knows`."""

    def __init__(self, table: Columns, knows: Callable[[Label], object]) -> None:
        self.table, self.header = table, table.header
        self.doubts: list[str] = []
        self.uses: list[Use] = []
        self._names = ["skip"] * table.width
        #: The units by place; and the clauses that may state one by name, and those between rows, which may not.
        self.units: list[list[str]] = []
        self.clauses: list[tuple[str, Label | None]] = []
        parts = [(part, line) for line in table.above for part in parts_of(line)]
        #: The header as it is written, and whether that is outside a comment.
        self.text, self.is_bare = "", bool(self.header)
        #: The lines that would name the columns as well, but differently.
        self.rivals: list[str] = []
        found = [_candidate(part, line, place, table.width, knows) for place, (part, line) in enumerate(parts)]
        if not self.header and (best := max(filter(None, found), default=None)):
            self.header, self.is_bare, self.text = best.labels, best.is_bare, parts[best.place][0]
            equals = (it for it in found if it and it.names_alone and it.known == best.known > 1)
            self.rivals = [parts[it.place][0] for it in equals if [label.name for label in it.labels] != self.names]
            del parts[best.place]
        for part, _ in parts:
            if units := units_of(part, table.width):
                self.units.append(units)
            else:
                self.clauses += clauses_of(part)
        self.clauses += [it for line in table.below for part in parts_of(line) for it in clauses_of(part)]
        for line, number in table.between.items():
            part = parts_of(line)[0]
            if line not in table.above and part.split() != self.text.split():
                self.clauses += [(clause, None) for clause, _ in clauses_of(part)]
                if labels_of(part, table.width) or units_of(part, table.width):
                    table.doubts.append(f"line {number} may be a new header")

    @property
    def names(self) -> list[str]:
        """The names in the header, in lower case."""
        return [label.name for label in self.header or []]

    def unit(self, place: int, names: str, default: str, given: str | None) -> str | None:
        """Take a column into use, and return the unit that an option has `given` or the file states, if any."""
        own = self.header[place] if self.header else Label("", "", None)
        names += f"|{re.escape(own.name)}" * bool(own.name)
        stated = [own.unit, *(units[place] for units in self.units)]
        for clause, label in list(self.clauses):
            if label and re.fullmatch(f"({names})s?", label.name, re.IGNORECASE) and _fits(label.unit or "", default):
                stated.append(label.unit)
                self.clauses.remove((clause, label))
        others = [it for it in stated if it and it.lower() != "cgs"]
        unit = others.pop(0) if others else None
        if given is not None:
            if unit and not is_same_unit(unit, given) and is_unit(unit):
                raise ColumnsError(f"{self.table.path}: column {place + 1} is in {unit}, but an option says [{given}]")
            unit = given
        elif unit:
            self.doubts += [
                f"column {place + 1} is also said to be in {it}" for it in others if not is_same_unit(unit, it)
            ]
        else:
            self._refuse_attributes(names, default)
        self.uses.append(Use(place, names, default, unit, given is not None))
        return unit

    def _refuse_attributes(self, names: str, default: str) -> None:
        """Refuse the unit that a table format gives beside its columns."""
        for key, unit in self.table.attributes.items():
            subject = re.sub(r"[_ -]?units?[_ -]?", "", key)
            general = subject != key and (subject in ("", "system") or key == "bunit")
            # Beside columns with units of their own, it can only mislead about a unit that is peculiar to CGS.
            general &= default in ("cm", "G", "cm-3") or not any(it.unit for it in self.header or [])
            own = subject != key and re.fullmatch(f"(?i){names}|{_SIGNS.get(default, _NO_SIGNS)[0]}", subject)
            if (general or own) and not re.search("(?i)cgs|gaussian", unit) and not is_same_unit(unit, default):
                raise ColumnsError(
                    f"{self.table.path}: the attribute {key} = {unit} is no column's own unit; give each column its own"
                )

    def take(
        self, place: int, name: str, unit: str | None, given: str | None, allowed: str | None = None
    ) -> NDArray[np.float64]:
        """Return the column `name` in `unit`, or as it is for None, with the cells that `Columns.column` allows."""
        values, stated = self.table.column(place, allowed), self.unit(place, re.escape(name), unit or "", given)
        self._names[place] = name
        # An option may rename a column, but that does not explain the header's own name.
        label = self.header[place] if self.header and self.names[place] != name.lower() else Label("", "", None)
        own = label.name if label.unit else label.full
        if given is None and not is_plain(own, unit or ""):
            self.doubts.append(f"the name {quoted(own)} of column {place + 1} is not understood")
        if stated is None or unit is None or is_same_unit(stated, unit):
            return values
        # "none" leaves any column as it is, but arbitrary units leave only a pure number so.
        if not spelled(stated) and not stated.lower().startswith("a"):
            return values
        fault = f"{self.table.path}: the column {name} is in {stated}"
        if unit and name.lower().endswith(f"_{unit.lower()}"):
            raise ColumnsError(f"{fault}, but its name says {unit}")
        try:
            return converted(values, stated, unit)
        except ValueError as error:
            beside_our_name = self.header and self.header[place].name == name.lower() and self.header[place].unit
            if given or not isinstance(error, ForeignUnitError) or (unit and beside_our_name):
                raise ColumnsError(f"{fault}, and must be convertible to {described(unit)}: {error}") from None
        self.forget_unit()
        return values

    def as_option(self) -> str:
        """Return the columns that were taken with their units, as an option gives them."""
        units = {use.place: f"[{use.stated or use.unit}]" for use in self.uses}
        return shlex.quote(",".join(name + units.get(place, "") for place, name in enumerate(self._names)))

    def forget_unit(self, column: int = -1) -> None:
        """Note that the unit of one of the columns in use is not understood, and was left out."""
        use = self.uses[column]
        self.doubts.append(f"the unit {quoted(use.stated or '')} of column {use.place + 1} is not understood")
        self.uses[column] = use._replace(stated=None)

    def _speaks_of(self, clause: str, use: Use) -> bool:
        noun, units = _SIGNS.get("mc2" if use.unit.endswith(("eV", "erg")) else use.unit, _NO_SIGNS)
        if _OF_ALL.search(clause) and not use.stated and not re.search("(?i)cgs|gaussian", clause):
            return True
        unit = re.escape(use.stated or use.unit)
        # What agrees with the reading says nothing: the column's number before its name, and the unit that it has.
        clause = re.sub(rf"(?i)^(col\w* ?)?{use.place + 1}:(?= ?({use.names}|{noun})(?!\w))", "", clause)
        clause = re.sub(rf"(\bin |[\[(])({unit}|cm\^-3|(?i:cgs))[\])]?$", "", clause)
        if (value := _VALUE.search(clause)) and is_unit(value[1]):
            clause = clause.replace(value[0], "")
        after_a_word = re.search(rf"(\b(in|per|of) |[:=(\[{{/_] ?|^)({units})(?![\w-]| [A-Z])", clause)
        units_alone = all(map(is_unit, clause.split())) and re.search(rf"\b({units})(?!\w)", clause)
        if not use.stated and (after_a_word or units_alone):
            return True
        own = rf"{use.names}|({noun})s?|col(umn)? ?{use.place + 1}|(first|second|last) col\w*"
        named = re.findall(rf"(?i)(?<![\w/(])(?<! in )({own})s?(?!\w)", clause)
        every = "|".join(it.names for it in self.uses)
        rest = re.sub(rf"(?i)(?<![\w/])({every})(\(({every})\))?(?![\w/])", "", clause)
        return len(named) > 1 or bool(named and (_QUALIFIER.search(rest) or re.search(rf" ({units})$", rest)))

    def _is_total(self) -> bool:
        """Return whether the last row is the sum of the others, in the columns that are used."""
        columns = [self.table.rows[:, use.place] for use in self.uses if self.table.rows[-1, use.place]]
        if len(self.table.rows) < 4 or not columns:
            return False
        summed = all(np.isclose(it[-1], it[:-1].sum(), _ROUNDED, 0) for it in columns)
        # Each step of a grid that doubles is nearly the sum of those before it.
        return summed and not all(np.allclose(it[-1] / [2, 4], it[[-2, -3]], 10 * _ROUNDED, 0) for it in columns)

    def warn(self, columns_option: str, lines_option: str | None, more: Iterable[str] = ()) -> None:
        """Warn once, if there is any doubt. The options are those that say how the file was read."""
        unused = set(self.names) - {self.names[use.place] for use in self.uses if self.header}
        texts = [clause for clause, label in self.clauses if not (label and label.name in unused)]
        for use in (it for it in self.uses if not it.settled):
            self.doubts += [f"{quoted(it)} may be the header too" for it in self.rivals]
            spoken = next((it for it in texts if self._speaks_of(it, use)), None)
            self.doubts += [f"the text {quoted(spoken)} may speak of column {use.place + 1}"] if spoken else []
        of_rows = [*self.table.doubts, *[f"line {self.table.lines[-1]} may sum up the others"] * self._is_total()]
        sentences = list(more)
        for doubts, option in ((self.doubts, columns_option), (of_rows, lines_option)):
            if doubts and option:
                listed = "; ".join(list(dict.fromkeys(doubts))[:_MOST_DOUBTS])
                sentences.append(f"{listed}. The file was read as with {option}: give that option, or what is right")
        if sentences:
            warn(PycycloWarning(f"{self.table.path}: {'. Also, '.join(sentences)}"))
