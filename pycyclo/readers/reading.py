"""One reading of a table: which line is its header, the unit of each column, and what the user is told."""

import re
import shlex
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.units import ForeignUnitError, converted, described, spelled
from ..errors import PycycloWarning, warn
from .comments import units_in
from .headers import Header, Label, header_of, is_unit, labels_of, parts_of, units_of
from .report import report
from .table import Columns
from .text import ColumnsError

#: Totals are printed with few digits.
_ROUNDED = 1e-3
#: A warning names at most this many problems, and a message quotes at most this many characters of the file.
_MOST_PROBLEMS, _LONGEST_QUOTE = 3, 60


class Use(NamedTuple):
    """How a column is read."""

    place: int
    #: The unit that it has unless another is stated, and the one that the file or an option states.
    unit: str
    stated: str | None
    #: Whether an option gave the unit, and whether nothing did, not even the column's name.
    is_confirmed: bool
    is_assumed: bool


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


def quoted(text: str) -> str:
    """Return the start of a text, as a message quotes it."""
    return repr(" ".join(text.split())[:_LONGEST_QUOTE])


class Reading:
    """One reading of a table, by a caller that says which labels it `knows`."""

    def __init__(self, table: Columns, knows: Callable[[Label], object]) -> None:
        self.table, self.uses = table, list[Use]()
        self._names = ["skip"] * table.width
        #: What is wrong with the names or the units, for the warning.
        self.problems: list[str] = []
        parts = [(part, line) for line in table.above for part in parts_of(line)]
        found = Header(table.header) if table.header else header_of(parts, table.width, knows)
        self.header, self.text, self.is_bare, self._rivals = found.labels, found.text, found.is_bare, found.rivals
        others = [part for part, _ in parts if part.split() != found.text.split()]
        #: The lines of units, and all other text.
        self._units = [units for part in others if (units := units_of(part, table.width))]
        self._comments = [part for part in others if not units_of(part, table.width)]
        self._comments += [part for line in table.below for part in parts_of(line)]
        for line, number in table.between.items():
            part = parts_of(line)[0]
            if line not in table.above and part.split() != found.text.split():
                self._comments.append(part)
                if labels_of(part, table.width) or units_of(part, table.width):
                    table.problems.append(f"line {number} may be a new header")
        #: For the report: the text that was not used, and the units that came from comments.
        self.unused = [*filter(str.strip, self._comments), *table.metadata]
        self._from_comments: list[str] = []

    @property
    def names(self) -> list[str]:
        """The names in the header, in lower case."""
        return [label.name for label in self.header or []]

    def unit(self, place: int, names: str, default: str, given: str | None, is_known: bool = False) -> str | None:
        """Take a column into use, and return the unit that an option has `given` or the file states, if any.

        `names` is a pattern for the other names of the column. `is_known` says that it needs no unit to be stated.
        """
        own = self.header[place] if self.header else Label("", "", None)
        own_names = re.escape(own.name or self._names[place])
        if self._names[place] != "skip":
            own_names += f"|{re.escape(self._names[place])}"
        in_table = [it for it in (own.unit, *(units[place] for units in self._units)) if it]
        in_comments = [unit for it in self._comments for unit in units_in(it, own_names, names, default)]
        unit, *others = [it for it in in_table + in_comments if it.lower() != "cgs"] or [""]
        if given is not None:
            if unit and not is_same_unit(unit, given) and is_unit(unit) and unit in in_table:
                raise ColumnsError(f"{self.table.path}: column {place + 1} is in {unit}, but an option says [{given}]")
        else:
            differing = [it for it in others if not is_same_unit(unit, it)]
            self.problems += [f"column {place + 1} is also said to be in {it}" for it in differing]
            self.problems += [f"the name {quoted(own.written)} is not understood"] * (not own.is_whole)
            self._from_comments += [f"[{unit}] for column {place + 1}"] * bool(unit and unit not in in_table)
        stated = (unit or None) if given is None else given
        is_assumed = given is None and not (in_table or unit or is_known)
        self.uses.append(Use(place, default, stated, given is not None, is_assumed))
        return stated

    def take(
        self, place: int, name: str, unit: str | None, given: str | None, allowed: str | None = None
    ) -> NDArray[np.float64]:
        """Return the column `name` in `unit`, or as it is for None, with the cells that `Columns.column` allows."""
        self._names[place] = name
        is_renamed = bool(self.header) and self.names[place] != name.lower()
        unit_in_name = bool(unit) and name.lower().endswith(f"_{unit}".lower())
        is_known = (unit == "" or unit_in_name) and not is_renamed
        values, stated = self.table.column(place, allowed), self.unit(place, "(?!)", unit or "", given, is_known)
        if self.header and is_renamed:
            self.unused.append(self.header[place].written)
        if stated is None or unit is None or is_same_unit(stated, unit):
            return values
        # "none" leaves any column as it is, but arbitrary units leave only a pure number so.
        if not spelled(stated) and not stated.lower().startswith("a"):
            return values
        fault = f"{self.table.path}: the column {name} is in {stated}"
        if unit_in_name:
            raise ColumnsError(f"{fault}, but its name says {unit}")
        try:
            return converted(values, stated, unit)
        except ValueError as error:
            beside_our_name = self.header and not is_renamed and self.header[place].unit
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
        self.problems.append(f"the unit {quoted(use.stated or '')} of column {use.place + 1} is not understood")
        self.uses[column] = use._replace(stated=None)

    def _is_total(self) -> bool:
        """Return whether the last row is the sum of the others, in the columns that are used."""
        columns = [self.table.rows[:, use.place] for use in self.uses if self.table.rows[-1, use.place]]
        if len(self.table.rows) < 4 or not columns:
            return False
        summed = all(np.isclose(it[-1], it[:-1].sum(), _ROUNDED, 0) for it in columns)
        # Each step of a grid that doubles is nearly the sum of those before it.
        return summed and not all(np.allclose(it[-1] / [2, 4], it[[-2, -3]], 10 * _ROUNDED, 0) for it in columns)

    def tell(self, columns_option: str, lines_option: str | None, more: Iterable[str] = ()) -> None:
        """Give at most one warning and one report. The options are those that would read the file as it was read."""
        if not all(use.is_confirmed for use in self.uses):
            self.problems += [f"{quoted(it)} may be the header too" for it in self._rivals]
        of_rows = [*self.table.problems, *[f"line {self.table.lines[-1]} may sum up the others"] * self._is_total()]
        sentences = list(more)
        for problems, option in ((self.problems, columns_option), (of_rows, lines_option)):
            if problems and option:
                listed = "; ".join(list(dict.fromkeys(problems))[:_MOST_PROBLEMS])
                sentences.append(f"{listed}. The file was read as with {option}: give that option, or what is right")
        if sentences:
            warn(PycycloWarning(f"{self.table.path}: {'. Also, '.join(sentences)}"))
        if self._from_comments:
            reason = f"a comment gave {' and '.join(self._from_comments)}"
        elif self.unused and any(use.is_assumed for use in self.uses):
            reason = f"text such as {quoted(self.unused[0])} was not interpreted"
        else:
            return
        if not self.problems:  # Their warning has named the same option.
            report(f"{self.table.path}: {reason}. The file was read as with {columns_option}: give that to confirm it")
